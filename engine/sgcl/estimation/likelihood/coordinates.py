"""Unbounded coordinates for the parameters: a log for one end of a range, a logit for two."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import special

from sgcl.core import Parameter
from sgcl.distributions import PRIORS
from sgcl.estimation.circuits.functions import Floats, evaluated
from sgcl.estimation.tape import Tape
from sgcl.formulas import Formula, Real, apply, parameter, parameters_of, parts, total, varies

FARTHEST = 700.0  # stands for the end of a range: e^−700 is still a float
_ZERO, _ONE = Fraction(0), Fraction(1)
_MOST_DESCRIBED = 12


class Coordinates:
    """Arrays are by point and then by parameter.

    A parameter is *linked* if an end of its range reads others. The rest are handled all at once.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = parameters
        self.names = [each.name for each in parameters]
        self.inputs = [f"#{name}" for name in self.names]
        self.axes = {name: axis for axis, name in enumerate(self.names)}
        self.bounded = np.array([p.low is not None or p.high is not None for p in parameters], bool)
        self.linked = np.array(
            [varies(p.low or 0) or varies(p.high or 0) for p in parameters], bool
        )
        self._linked = [parameters[axis] for axis in self.linked.nonzero()[0].tolist()]
        self._low = np.array([_fixed(each.low, -np.inf) for each in parameters])
        self._high = np.array([_fixed(each.high, np.inf) for each in parameters])
        above, below = self._low > -np.inf, self._high < np.inf
        self._both = np.flatnonzero(above & below)
        self._one = np.flatnonzero(above ^ below)
        self._sign = np.where(above, 1.0, -1.0)[self._one]
        self._end = np.where(above, self._low, self._high)[self._one]
        self._placed: dict[Formula, Real] = {}
        self._transforms: dict[str, tuple[Real, Real]] = {}
        self._rows = _rows(self._linked, self.axes, parameters)
        for each in self._linked:  # in order, so that a long chain needs no deep stack
            self._transform(each.name)

    def placed(self, value: Real) -> Real:
        """A formula of the parameters, written in the coordinates."""
        if not isinstance(value, Formula):
            return value
        done = self._placed
        for formula in parts([value], done):
            operation = formula.operation
            if operation == "parameter" and formula.name in self.axes:
                done[formula] = self._transform(formula.name)[0]
            elif operation == "parameter" or operation == "variable" or not formula.parameters:
                done[formula] = formula
            elif operation == "sum":
                done[formula] = self._placed_sum(formula)
            else:
                operands = (done[o] if isinstance(o, Formula) else o for o in formula.operands)
                done[formula] = apply(operation, *operands)
        return done[value]

    def _placed_sum(self, formula: Formula) -> Real:
        """What shares of a whole leave, as in 1 − p − q, is a product, in which nothing cancels."""
        constant, shares = formula.numbers[0], dict(formula.terms)
        rests: list[tuple[Real, Fraction]] = []
        while self._rows and constant > 0:
            rows = [self._rows[t.name] for t, c in shares.items() if c < 0 and t.name in self._rows]
            if not rows:
                break
            whole, members = max(rows, key=lambda row: len(row[1]))
            taken = min(constant / whole, -min(shares.get(each, _ZERO) for each in members))
            constant -= taken * whole
            rests.append((self._rest(whole, members), taken))
            for member in members:
                shares[member] = shares.get(member, _ZERO) + taken
        terms = [(self._placed.get(term) or self.placed(term), c) for term, c in shares.items()]
        return total([(constant, _ONE), *terms, *rests])

    def _rest(self, whole: Fraction, members: Sequence[Formula]) -> Real:
        rest: Real = whole
        for member in members:
            rest *= apply("logistic", -parameter(f"#{member.name}"))
        return rest

    def _transform(self, name: str) -> tuple[Real, Real]:
        """The parameter, which rises with its coordinate, and its slope."""
        if (found := self._transforms.get(name)) is None:
            declared, own = self.parameters[self.axes[name]], parameter(f"#{name}")
            low, high = (
                None if e is None else self.placed(e) for e in (declared.low, declared.high)
            )
            if low is not None and high is not None:
                share, rest = apply("logistic", own), apply("logistic", -own)
                value = low * rest if high == 0 else low + (high - low) * share
                found = value, (high - low) * share * rest
            elif low is not None:
                found = low + apply("exp", own), apply("exp", own)
            elif high is not None:
                found = high - apply("exp", -own), apply("exp", -own)
            else:
                found = own, _ONE
            self._transforms[name] = found
        return found

    def log_priors(self) -> list[Real]:
        """The density of each coordinate, given the earlier ones."""
        found = []
        for each in self.parameters:
            assert each.prior is not None
            density = PRIORS[each.prior.family].log_density(each.formula, *each.prior.arguments)
            slope = each.prior.weight * self._transform(each.name)[1]
            found.append(self.placed(density) + apply("log", slope))
        return found

    def log_prior(self) -> Real:
        """The density of the coordinates."""
        return total((each, _ONE) for each in self.log_priors())

    def of(self, formula: Real, points: Floats) -> Floats:
        """A formula of the parameters."""
        placed = self.placed(formula)
        inputs = {name: points[:, self.axes[name[1:]]] for name in parameters_of(placed)}
        found: Floats = evaluated(placed, inputs) + np.zeros(len(points))
        return found

    @cached_property
    def _linked_values(self) -> Tape:
        return Tape([self._transform(each.name)[0] for each in self._linked], self.inputs)

    @cached_property
    def _linked_slopes(self) -> Tape:
        return Tape([self._transform(each.name)[1] for each in self._linked], self.inputs)

    @cached_property
    def _linked_coordinates(self) -> Tape:
        return Tape([unbounded(p.formula, p.low, p.high) for p in self._linked], self.names)

    def declared(self, points: Floats) -> Floats:
        values, both, one = np.array(points, np.float64), self._both, self._one
        low, high, own = self._low[both], self._high[both], points[:, both]
        gap = (high - low) * special.expit(-np.abs(own))
        values[:, both] = np.where(own > 0, high - gap, low + gap)
        values[:, one] = self._end + self._sign * np.exp(self._sign * points[:, one])
        if self._linked:
            values[:, self.linked] = self._linked_values.values(points)
        return values

    def slopes(self, points: Floats) -> Floats:
        """Of each parameter by its own coordinate."""
        slopes, both, own = np.ones(points.shape), self._both, points[:, self._both]
        slopes[:, both] = (self._high - self._low)[both] * special.expit(own) * special.expit(-own)
        slopes[:, self._one] = np.exp(self._sign * points[:, self._one])
        if self._linked:
            slopes[:, self.linked] = self._linked_slopes.values(points)
        return slopes

    def jacobian(self, point: Floats) -> Floats:
        """By parameter and coordinate. It is triangular."""
        found = np.diag(self.slopes(point[None])[0])
        if self._linked:
            found[self.linked] = self._linked_values.jacobian(point)[1]
        return found

    def unbounded(self, values: Floats) -> Floats:
        """NaN for a value outside its range."""
        points, both, one = np.array(values, np.float64), self._both, self._one
        own = values[:, both]
        points[:, both] = np.log(own - self._low[both]) - np.log(self._high[both] - own)
        points[:, one] = self._sign * np.log(self._sign * (values[:, one] - self._end))
        if self._linked:
            points[:, self.linked] = self._linked_coordinates.values(values)
        return np.where(self.bounded, points.clip(-FARTHEST, FARTHEST), points)

    def by_declared(self, values: Floats, points: Floats, gradients: Floats) -> Floats:
        """Gradients by the coordinates of these values, as gradients by the values."""
        found: Floats = np.where(self.linked, 0.0, gradients / self.slopes(points))
        if self._linked:
            tape = self._linked_coordinates
            found += tape.pullback(tape.forward(values), gradients[:, self.linked])
        return found

    def ends(self, values: Floats) -> tuple[Floats, Floats]:
        """Of each range, given the parameters' own values."""
        low, high = (np.tile(side, (len(values), 1)) for side in (self._low, self._high))
        known = dict(zip(self.names, values.T, strict=True)) if self._linked else {}
        for each in self._linked:
            for side, end in ((low, each.low), (high, each.high)):
                if end is not None:
                    side[:, self.axes[each.name]] = evaluated(end, known)
        return low, high

    def prior_quantiles(self, levels: Floats) -> Floats:
        """Turns points in the unit cube into draws from the priors, in declared units."""
        known: dict[str, Floats] = {}
        for (name, _, _, prior, *_), level in zip(self.parameters, levels.T, strict=True):
            assert prior is not None
            arguments = (evaluated(each, known) for each in prior.arguments)
            known[name] = PRIORS[prior.family].quantile(special, level, *arguments)
        return np.column_stack([levels[:, :0], *known.values()])

    def described(self, point: Floats) -> str:
        pairs = zip(self.names[:_MOST_DESCRIBED], self.declared(point[None])[0], strict=False)
        shown = ", ".join(f"`{name}` = {value:.3g}" for name, value in pairs)
        return shown + ", …" * (len(self.names) > _MOST_DESCRIBED)


def unbounded(value: Real, low: Real | None, high: Real | None) -> Real:
    """The log of the distance from a range's one end, or the logit of the place between two."""
    if low is None and high is None:
        return value
    above = Fraction(0) if low is None else apply("log", value - low)
    return above if high is None else above - apply("log", high - value)


def _fixed(end: Real | None, otherwise: float) -> float:
    return otherwise if end is None or varies(end) else float(evaluated(end, {}))


def _rows(
    linked: Sequence[Parameter], axes: dict[str, int], parameters: Sequence[Parameter]
) -> dict[str, tuple[Fraction, list[Formula]]]:
    """For each share of a whole, such as an element of a Dirichlet row: that whole, and the shares
    up to this one. Each ranges from 0 to what the earlier ones leave.
    """
    found: dict[str, tuple[Fraction, list[Formula]]] = {}
    for each in linked:
        if each.low != 0 or not isinstance(each.high, Formula):
            continue
        last = parameters[max(axes[name] for name in each.high.parameters)]
        if last.low != 0 or last.high is None or last.high - last.formula is not each.high:
            continue
        if isinstance(last.high, Fraction):
            found[last.name] = last.high, [last.formula]
        if last.name in found:
            whole, members = found[last.name]
            found[each.name] = whole, [*members, each.formula]
    return found
