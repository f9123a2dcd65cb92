"""Starting points at which the model's numbers have the sizes that its data suggest.

A sampled formula is given a target, such as an observed count for a rate, and is solved for its
parameters from the outside in. So a mixture's rates start at counts that were seen, a location
starts among the covariate that it is taken from, and a slope at one over that covariate's spread.
"""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from math import copysign, exp, inf, isfinite, log, sqrt
from random import Random
from typing import Any

import numpy as np

from sgcl.estimation.circuits.functions import Floats, rule
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.search.sample import Number, Sample
from sgcl.formulas import Formula, Real, parts

_SIGMOIDS = {"logistic": 1.0, "pnorm": 0.6}  # each is near logistic(x / this)
LINKS = frozenset({"exp", "expm1", "erf", "sin", "cos", *_SIGMOIDS})  # their arguments have no unit

_TRIALS = np.outer((1, -1), np.logspace(-10, 10, 600)).ravel()

_Sum = tuple[float, list[tuple[Formula, float]]]


def _spread(values: list[float]) -> float:
    mean = sum(values) / len(values)
    spread = sqrt(sum((each - mean) * (each - mean) for each in values) / len(values))
    return spread if spread > 1e-12 * abs(mean) else 0.0


class Starts:
    """The same model gives the same points."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.coordinates, self.sample = likelihood.coordinates, Sample(likelihood)
        self.random = Random(0)
        self.sums: dict[Formula, _Sum] = {}
        self._uses: dict[str, list[Number]] = {}
        for number in self.sample.numbers:
            for name in sorted(number.formula.parameters):
                self._uses.setdefault(name, []).append(number)
        self._company: dict[str, int] = {}  # the fewest parameters of a formula that has this one
        for name, uses in self._uses.items():
            self._company[name] = fewest = min(len(each.formula.parameters) for each in uses)
            uses[:] = [each for each in uses if len(each.formula.parameters) == fewest]
        shares, offsets = dict[Formula, list[float]](), dict[Hashable, list[float]]()
        sizes = [each.size for each in self.sample.numbers if each.size is not None]
        for part in parts([*(each.formula for each in self.sample.numbers), *sizes]):
            if part.operation == "sum":
                constant, terms = float(part.numbers[0]), [(t, float(c)) for t, c in part.terms]
                self.sums[part] = constant, terms
                offsets.setdefault(part.operands, []).append(constant)
                for term, share in terms:
                    shares.setdefault(term, []).append(share)
        self.share_spreads = {term: _spread(each) for term, each in shares.items()}
        self.offset_spreads = {terms: _spread(each) for terms, each in offsets.items()}
        names, declared = self.coordinates.names, self.coordinates.parameters
        self._runs: list[list[int]] = []  # of parameters that each lie above the one before
        for axis, each in enumerate(declared):
            if axis and isinstance(each.low, Formula) and each.low.name == names[axis - 1]:
                if not self._runs or self._runs[-1][-1] != axis - 1:
                    self._runs.append([axis - 1])
                self._runs[-1].append(axis)

    def drawn(self, count: int, given: Mapping[str, float] | None = None) -> Floats:
        """Points in the coordinates, with any `given` values of parameters."""
        return self.completed([given or {}] * count)

    def completed(self, given: list[Mapping[str, float]]) -> Floats:
        """A point for each set of values."""
        coordinates, random = self.coordinates, self.random
        with np.errstate(all="ignore"):
            values = np.array([self._values(each) for each in given])
            for run in self._runs:
                values[:, run] = np.sort(values[:, run], axis=1)
            points = coordinates.unbounded(values)
        for row, axis in zip(*np.nonzero(~np.isfinite(points)), strict=True):
            points[row, axis] = random.gauss(0, 1 if coordinates.bounded[axis] else 0.3)
        return points

    def _values(self, given: Mapping[str, float]) -> list[float]:
        names, draw = self.coordinates.names, _Draw(self, given)
        # In `a + b * Z`, the state with `a` alone comes first, so that `b` can give the other one.
        for name in sorted(self._uses, key=lambda name: self._company[name] + self.random.random()):
            if name not in draw.values:
                draw.solve(self.random.choice(self._uses[name]))
        return [draw.values.get(name, np.nan) for name in names]


class _Draw:
    """One point in the making. With no target, a formula takes a value that is natural to it."""

    def __init__(self, starts: Starts, given: Mapping[str, float]) -> None:
        self._starts, self._random = starts, starts.random
        self.values = dict(given)
        self._steepness = 10 ** self._random.uniform(-1, 0.2)
        self._like_counts: dict[Hashable, bool] = {}

    def _about(self, size: float, spread: float = 1.0) -> float:
        return size * exp(self._random.gauss(0, spread))

    def _count(self) -> float:
        return self._about(self._random.choice(self._starts.sample.counts or [1]) + 0.5, 0.3)

    def _is_like_counts(self, role: Hashable) -> bool:
        """A mean is of the size of the counts, and a shape is not. Both guesses are tried."""
        return self._like_counts.setdefault(role, self._random.random() < 0.5)

    def solve(self, number: Number) -> None:
        # What is left unset starts near 0.
        with suppress(ArithmeticError, ValueError, RecursionError):
            self._aim(number.formula, self._target(number), is_linked=False)

    def _target(self, number: Number) -> float:
        random = self._random
        if number.size is not None:
            size = self._aim(number.size, self._about(3), is_linked=False)
            return size / (size + self._mean(number))
        if number.is_chance and number.seen:
            return 1 / (1 + self._about(1 / random.choice(number.seen) - 1, 0.3))
        if number.is_chance:
            is_rare = self._is_like_counts(number.role) and self._is_like_counts("rare")
            return 1 / (1 + (self._count() if is_rare else self._about(1, 1.2)))
        if number.is_factor or not (number.is_alone or self._is_like_counts(number.role)):
            return self._about(1)
        return self._mean(number)

    def _mean(self, number: Number) -> float:
        if not number.seen:
            return self._count() * self._about(1.4, 0.4)  # some of a hidden count is missed
        count = self._random.choice(number.seen) + 0.5
        return self._about(count, 0.3 / sqrt(count))

    def _is_open(self, value: Real) -> bool:
        return isinstance(value, Formula) and not self.values.keys() >= value.parameters

    def _aim(self, value: Real, target: float | None, is_linked: bool) -> float:
        """Sets the open parameters so that the value is near the target, and gives that value."""
        if not isinstance(value, Formula):
            return float(value)
        operation: Any = value.operation
        if operation == "parameter":
            if value.name not in self.values:
                self.values[value.name] = self._within(value, target)
            return self.values[value.name]
        if operation == "sum":
            return self._sum(value, target, is_linked)
        if operation == "product":
            first, second = sorted(value.operands, key=lambda o: self._is_open(o) * _freedom(o))
            known = self._aim(first, None, is_linked)
            return known * self._aim(
                second, target / known if target and known else None, is_linked
            )
        targets = self._inverse(value, target) if self._is_open(value) else []
        is_linked |= operation in LINKS
        if not targets and target is not None and self._is_open(value):
            return self._tried(value, target, is_linked)
        operands = [
            self._aim(operand, targets[n] if n < len(targets) else None, is_linked)
            for n, operand in enumerate(value.operands)
        ]
        return float(rule(operation).value(*operands))

    def _tried(self, formula: Formula, target: float, is_linked: bool) -> float:
        """For a function with no inverse here, its last open operand is tried at many values."""
        operation: Any = formula.operation
        last = max(n for n, operand in enumerate(formula.operands) if self._is_open(operand))
        operands: list[Any] = [
            _TRIALS if n == last else self._aim(operand, None, is_linked)
            for n, operand in enumerate(formula.operands)
        ]
        misses = np.nan_to_num(np.abs(rule(operation).value(*operands) - target), nan=inf)
        operands[last] = self._aim(formula.operands[last], _TRIALS[misses.argmin()], is_linked)
        return float(rule(operation).value(*operands))

    def _within(self, parameter: Formula, target: float | None) -> float:
        low, high = parameter.known_bounds or (None, None)
        least, most = -inf if low is None else float(low), inf if high is None else float(high)
        for value in (target, -target) if target is not None else ():
            if least < value < most:
                return value
        if low is not None and high is not None:
            return least + (most - least) / (1 + self._about(1, 1.2))
        if low is None and high is None:
            return self._random.gauss(0, 1)
        return least + self._about(1) if high is None else most - self._about(1)

    def _inverse(self, formula: Formula, target: float | None) -> list[float | None]:
        """The targets of the operands."""
        operation, random = formula.operation, self._random
        if operation == "exp" and target and target > 0:
            return [log(target)]
        if operation in _SIGMOIDS and target and 0 < target < 1:
            return [_SIGMOIDS[operation] * log(target / (1 - target))]
        if operation in LINKS:
            return [random.gauss(0, 1.5)]
        if operation == "power":
            base, exponent = formula.operands
            if isinstance(exponent, Formula):
                if isinstance(base, Formula) or base <= 0 or base == 1:
                    return [self._about(1, 0.5), self._about(1, 0.5)]
                return [None, (log(abs(target)) if target else random.gauss(0, 1)) / log(base)]
            sign = random.choice((-1, 1)) if exponent.numerator % 2 == 0 else target or 1
            return [copysign(abs(target) ** (1 / float(exponent)), sign) if target else None]
        if target is None:
            return []
        if operation == "log":
            return [exp(target)]
        if operation == "abs":
            return [target * random.choice((-1, 1))]
        return [target, target] if operation in ("min", "max") else []

    def _sum(self, formula: Formula, target: float | None, is_linked: bool) -> float:
        random, spreads = self._random, self._starts.share_spreads
        value, terms = self._starts.sums[formula]
        slopes, levels = list[tuple[Formula, float]](), list[tuple[Formula, float]]()
        for term, share in terms:
            if not self._is_open(term):
                value += share * self._aim(term, None, is_linked)
            else:
                (slopes if spreads[term] else levels).append((term, share))
        if not slopes and not levels:
            return value
        if target is None and (spread := self._starts.offset_spreads[formula.operands]):
            target = spread * random.choice((-1, 1)) * 10 ** random.uniform(-1, 0)
        if not levels:
            slopes, levels = [], slopes
        size = self._steepness * (1 if is_linked or target is None else abs(target) / 3)
        for term, share in slopes:
            slope = random.gauss(0, size / sqrt(len(slopes))) / spreads[term]
            value += share * self._aim(term, slope, is_linked)
        random.shuffle(levels)
        offset = abs(value)
        for left, (term, share) in zip(range(len(levels), 0, -1), levels, strict=True):
            if target is not None:
                part = (target - value) * (random.uniform(0, 2 / left) if left > 1 else 1) / share
            elif offset:
                part = self._about(offset / abs(share))
            else:
                is_count = not is_linked and self._is_like_counts(term.operation)
                part = (self._count() if is_count else self._about(1)) / abs(share)
            value += share * self._aim(term, part if isfinite(part) else None, is_linked)
        return value


def _freedom(value: Real) -> int:
    """Of two factors, the freer is solved for the target, and the other takes a natural value."""
    if not isinstance(value, Formula):
        return 0
    if value.operation == "parameter":
        return 2 if None not in (value.known_bounds or ()) else 4
    if value.operation == "power" and not isinstance(value.operands[1], Formula):
        return _freedom(value.operands[0])
    if value.operation == "product":
        return max(map(_freedom, value.operands))
    return 3 if value.operation == "exp" else 1
