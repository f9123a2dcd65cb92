"""The likelihood of parts whose counts are summed over windows.

Parts of one shape, such as the sites of a survey, become the copies of one network. They then
share every table that reads none of the numbers in which they differ.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import fields, is_dataclass
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from sgcl import core
from sgcl.core.parts import Footprints
from sgcl.core.rewriter import Rewriter
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.terms import Evaluation, ExactTerm, Term
from sgcl.formulas import Formula, Real, bounds, parameter, parameters_of
from sgcl.formulas.nodes import node
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries.question import extent, has_large_counts
from sgcl.inference.windows.likelihoods import WindowLikelihood
from sgcl.inference.windows.networks.building import Builder
from sgcl.inference.windows.networks.frames import Floats, Inputs, NoWindowError
from sgcl.inference.windows.networks.normalizing import pieces
from sgcl.inference.windows.networks.tidying import tidied
from sgcl.inference.windows.refusals import unsuited
from sgcl.results import Notice

# Copies share their windows, so the roots of their mean counts must not differ by more.
_ALIKE_COUNTS = 6.0
_MOST_COPIES = 512
_SAMPLED_PARTS = 6
_LEAST_ORDER = 150  # below it, a circuit is always the quicker
# For one value of a circuit: for each draw and square of the order, and its share of the tracing.
_CIRCUIT_SECONDS, _TRACING_SECONDS = 8e-11, 5e-6
_LARGEST_PLAIN = 5e4  # the rounding error in the log of such a count's mass is 2e-10


class _Shape:
    """A part without the names of its variables, and without its observed values and its formulas
    of parameters alone. Those are its `numbers`, which `given` ones replace in its `block`.
    """

    def __init__(self, part: core.Block, given: Sequence[Real | int] | None = None) -> None:
        self.numbers: list[Real | int] = []
        self._given, self._names, self._keys = given, dict[str, int](), list[object]()
        self.block: core.Block = self._of(part)
        self.key = tuple(self._keys)

    def _number(self, value: Real | int) -> Real | int:
        self._keys.append(type(value))
        self.numbers.append(value)
        return value if self._given is None else self._given[len(self.numbers) - 1]

    def _of(self, value: Any) -> Any:
        if isinstance(value, Formula):
            return self._of_formula(value)
        if isinstance(value, core.Block):
            self._keys.append(len(value.statements))
            return core.Block([self._of(each) for each in value.statements], value.origins)
        if isinstance(value, core.Drawn) and isinstance(value.value, int):
            seen: Any = self._number(value.value)
            return core.Drawn(seen, self._of(value.distribution))
        if isinstance(value, core.Origin):
            return value
        if is_dataclass(value):
            self._keys.append(kind := type(value))
            return kind(*[self._of(getattr(value, each.name)) for each in fields(value)])  # type: ignore[misc]
        if type(value) is tuple:
            self._keys.append(len(value))
            return tuple(map(self._of, value))
        if isinstance(value, str) and value not in ("=", "<"):
            self._keys.append((str, self._names.setdefault(value, len(self._names))))
        else:
            self._keys.append(value if isinstance(value, Hashable) else id(value))
        return value

    def _of_formula(self, value: Formula) -> Any:
        if not value.variables and value.parameters:
            return self._number(value)
        if value.operation == "variable":
            self._of(value.name)
            return value
        self._keys.append((value.operation, value.numbers))
        return node(value.operation, self._of(value.operands), value.numbers)


class _Copy(NamedTuple):
    place: int  # among the parts that were given
    part: core.Block  # in the coordinates
    count: int  # type: ignore[assignment]  # hides that of tuples
    numbers: list[Real | int]

    @property
    def level(self) -> float:
        seen = [each for each in self.numbers if isinstance(each, int)]
        return sqrt(sum(seen) / max(len(seen), 1))


class WindowTerm:
    route = "window"

    def __init__(self, model: Model, copies: Sequence[_Copy], budget: Budget) -> None:
        """Raises `NoWindowError`."""
        self._columns: dict[str, Sequence[Real | int]] = {}
        names: dict[tuple[Real | int, ...], Real | int] = {}
        columns = list(zip(*(each.numbers for each in copies), strict=True))
        for values in columns:
            if len(set(values)) > 1 and values not in names:
                self._columns[name := f"#column {len(names)}"] = values
                lows, highs = zip(*map(bounds, values), strict=True)
                ends = (None if None in e else best(e) for e, best in ((lows, min), (highs, max)))
                names[values] = parameter(name, *ends)
        body = _Shape(copies[0].part, [names.get(each, each[0]) for each in columns]).block
        builder = Builder(body, columns=self._columns)
        builder.network.copies = tuple(each.count for each in copies)
        read = set[str]().union(*(parameters_of(n) for each in copies for n in each.numbers))
        read.update(each for each in model.axes if each in builder.parameters)
        self.axes = np.array(sorted(model.axes[name] for name in read), np.int64)
        self._names = [model.coordinates.inputs[axis] for axis in self.axes]
        self._seen = {
            name: np.array([values], np.float64)
            for name, values in self._columns.items()
            if all(isinstance(each, int) for each in values)
        }
        self._origin = body.origins[0]
        typical = self._inputs(np.zeros((1, len(self.axes))))[1]
        self._likelihood = WindowLikelihood(tidied(builder.network), typical, budget)

    def _inputs(self, points: Floats) -> tuple[Inputs, Inputs]:
        """The coordinates, and then those with the columns."""
        rows = len(points)
        given = {name: points[:, [column]] for column, name in enumerate(self._names)}
        outer, columns = Inputs(given, rows), dict(self._seen)
        with np.errstate(all="ignore"):
            for name, values in self._columns.items():
                if name not in columns:
                    columns[name] = np.hstack([outer.of(v) + np.zeros((rows, 1)) for v in values])
        return outer, Inputs(given | columns, rows, _LARGEST_PLAIN)

    def seconds(self, points: float, more_copies: float = 1.0) -> float:
        return self._likelihood.seconds(points, more_copies)

    def evaluate(self, points: Floats, gradient: bool, floors: Floats | None = None) -> Evaluation:
        own = points[:, self.axes]
        gradients = np.zeros((len(own), len(self.axes) * gradient))
        if not len(own):
            return Evaluation(np.zeros(0), np.zeros(0), gradients)
        outer, inputs = self._inputs(own)
        values, errors, slopes = self._likelihood.evaluate(own, inputs, gradient, floors)
        if gradient:
            for name in self._columns.keys() - self._seen.keys():
                for copy, value in enumerate(self._columns[name]):
                    outer.push(value, slopes[name][:, [copy]])
            with np.errstate(all="ignore"):
                through = outer.gradients()[0]
            for column, name in enumerate(self._names):
                gradients[:, [column]] = slopes[name] + through.get(name, 0)
        return Evaluation(values, errors, gradients)

    def examine(self, point: Floats) -> list[Notice]:
        own = point[None, self.axes]
        if self._likelihood.examine(own, self._inputs(own)[1]):
            return []
        message = (
            "The posterior of these counts has a further peak, far from the one that the search "
            "for the parameters went by, so the results may be wrong. Give the counts a prior that "
            "rules out one of the peaks."
        )
        return [Notice("reduced-accuracy", message, self._origin)]


class _Ratio:
    """For parts with `normalize`: a product of evidences, each to the power 1 or −1."""

    route = "window"

    def __init__(self, terms: Sequence[tuple[WindowTerm, int]]) -> None:
        self._terms, self.axes = terms, terms[0][0].axes

    def seconds(self, points: float, more_copies: float = 1.0) -> float:
        return sum(term.seconds(points, more_copies) for term, _ in self._terms)

    def evaluate(self, points: Floats, gradient: bool, floors: Floats | None = None) -> Evaluation:
        values, errors = np.zeros((2, len(points)))
        gradients = np.zeros((len(points), len(self.axes) * gradient))
        for term, power in self._terms:
            found = term.evaluate(points, gradient)
            is_zero = (values == -np.inf) | (found.values == -np.inf)
            values = np.where(is_zero, -np.inf, values + power * np.where(is_zero, 0, found.values))
            errors += found.errors
            if gradient:
                gradients[:, self.axes.searchsorted(term.axes)] += power * found.gradients
        return Evaluation(values, errors, gradients)

    def examine(self, point: Floats) -> list[Notice]:
        return [notice for term, _ in self._terms for notice in term.examine(point)]


def _term(model: Model, copies: Sequence[_Copy], budget: Budget) -> WindowTerm | _Ratio:
    if not any(type(each) is core.Normalize for each in copies[0].part.statements):
        return WindowTerm(model, copies, budget)
    terms = []
    for alike in zip(*(pieces(each.part) for each in copies), strict=True):
        own = [
            copy._replace(part=piece.block, numbers=_Shape(piece.block).numbers)
            for copy, piece in zip(copies, alike, strict=True)
        ]
        terms.append((WindowTerm(model, own, budget), alike[0].power))
    return _Ratio(terms)


def _alike(copies: Sequence[_Copy]) -> Iterator[list[_Copy]]:
    found: list[_Copy] = []
    for copy in sorted(copies, key=lambda each: each.level):
        if found and (copy.level > found[0].level + _ALIKE_COUNTS or len(found) == _MOST_COPIES):
            yield found
            found = []
        found.append(copy)
    yield found


def _window_terms(
    model: Model, parts: Sequence[tuple[core.Block, int]], budget: Budget
) -> Iterator[tuple[list[int], WindowTerm | _Ratio]]:
    """Each with the places of the parts that it sums, counts included. Some may have none."""
    rewriter = Rewriter(model.coordinates.placed)
    effects = {axis for axis, each in enumerate(model.program.parameters) if each.is_effect}
    shapes: dict[Hashable, list[_Copy]] = {}
    for place, (part, count) in enumerate(parts):
        budget.check_time()
        shape = _Shape(placed := rewriter.block(part))
        own = frozenset(effects and effects.intersection(model.axes_of(part).tolist()))
        shapes.setdefault((shape.key, own), []).append(_Copy(place, placed, count, shape.numbers))
    for copies in shapes.values():
        try:
            for group in _alike(copies):
                yield [each.place for each in group], _term(model, group, budget)
        except NoWindowError as error:
            if names := model.program.enumerated & Footprints().of_block(copies[0].part).writes:
                raise unsuited(sorted(names), error) from None


class Preference:
    """Which shapes of part are quicker by windows, even though each one's plan is cheap to make.

    It goes by a few of the `count` parts, and supposes that the others are like them.
    """

    def __init__(
        self, model: Model, count: int, part: Callable[[int], core.Block], budget: Budget
    ) -> None:
        self._rewriter, self._keys = Rewriter(model.coordinates.placed), set[Hashable]()
        places = np.unique(np.linspace(0, count - 1, min(count, _SAMPLED_PARTS)).astype(np.int64))
        sample = [each for each in map(part, places.tolist()) if _is_dear(each)]
        for chosen, term in _window_terms(model, [(each, 1) for each in sample], budget):
            extents = [extent(sample[place]) for place in chosen]
            each = (
                draws * (_CIRCUIT_SECONDS * order**2 + _TRACING_SECONDS) for order, draws in extents
            )
            if term.seconds(4, count / len(places)) / 4 < sum(each) * count / len(places):
                self._keys.add(self._key(sample[chosen[0]]))

    def _key(self, part: core.Block) -> Hashable:
        return _Shape(self._rewriter.block(part)).key

    def __bool__(self) -> bool:
        return bool(self._keys)

    def is_for_windows(self, part: core.Block) -> bool:
        return self._key(part) in self._keys


def _is_dear(part: core.Block) -> bool:
    order, draws = extent(part)
    return draws > 0 and order >= _LEAST_ORDER


def cheapest_term(model: Model, part: core.Block, budget: Budget) -> Term | None:
    """Other than the circuit and the ordinary engine. None if no other route suits the part."""
    if not (model.is_enumerated(part) or has_large_counts(part)):
        return None
    return next((term for _, term in _window_terms(model, [(part, 1)], budget)), None)


def joint_terms(
    model: Model, parts: Sequence[tuple[core.Block, int]], budget: Budget
) -> list[tuple[list[int], Term]]:
    """Terms for parts with their counts. Each is the sum over the parts at some places."""
    found: list[tuple[list[int], Term]] = list(_window_terms(model, parts, budget))
    rest = sorted(set(range(len(parts))).difference(*(places for places, _ in found)))
    return found + [([n], ExactTerm(model, parts[n][0], budget, parts[n][1])) for n in rest]
