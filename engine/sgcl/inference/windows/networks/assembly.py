"""Adds axes and factors to a network. It knows formulas of axes, and nothing of variables."""

from collections.abc import Collection, Iterable
from fractions import Fraction
from math import ceil, floor, inf

from sgcl.distributions import Binomial, Dirac, NegBinomial, Poisson
from sgcl.distributions.kinds import Discrete, count
from sgcl.formulas import (
    Formula,
    Real,
    apply,
    bounds,
    is_whole,
    parameters_of,
    variables_of,
)
from sgcl.inference.lowering.steps import Place
from sgcl.inference.windows.networks.frames import NoWindowError
from sgcl.inference.windows.networks.network import (
    COPIES,
    Axis,
    Factor,
    Gate,
    Network,
    Probe,
    axes_of,
    is_affine,
    is_linear,
    mean_and_variance,
    stepped_axes,
    symbol,
)
from sgcl.inference.windows.networks.saddles import Saddled
from sgcl.inference.windows.networks.weights import (
    ALWAYS,
    Cases,
    Idle,
    Mass,
    Number,
    Weight,
    Within,
)

_LARGEST_BOUND = 10**15


def masses_of(law: Discrete, value: Number) -> Weight:
    assert not isinstance(value, Fraction) or value.denominator == 1
    whole = count(value)
    if isinstance(law, Poisson | NegBinomial | Binomial) and whole != law.outcomes()[1]:
        return Saddled(law, whole, Mass(law.mass(whole)))  # factorials rule out the other values
    low, high = law.outcomes()
    return Mass(law.mass(whole), Within(low, whole, high))


class Assembly:
    def __init__(self, columns: Collection[str]) -> None:
        """The `columns` are the parameters that differ between the copies of a part."""
        self.network = Network()
        self.parameters: set[str] = set()  # that the factors read
        self._columns = frozenset(columns)
        self._place: Place | None = None  # of the statement that is being added
        self._gate: Gate | None = None  # and the arm in which it stands
        self._linked: dict[tuple[Formula, Gate | None], Formula] = {}

    def bounds(self, value: Number) -> tuple[float, float]:
        """Whole numbers that enclose it, if it is whole."""
        if not isinstance(value, Formula):
            return float(value), float(value)
        axes = {symbol(n).name: self.network.axes[n] for n in axes_of([value])}
        ends = {
            name: tuple(None if abs(end) == inf else int(end) for end in (axis.low, axis.high))
            for name, axis in axes.items()
        }
        low, high = bounds(value, ends)  # type: ignore[arg-type]
        if low is not None and low > _LARGEST_BOUND:
            raise NoWindowError("its counts are too large for floats")
        return (
            -inf if low is None or low < -_LARGEST_BOUND else float(ceil(low)),
            inf if high is None or high > _LARGEST_BOUND else float(floor(high)),
        )

    def _axis(self, axis: Axis) -> int:
        axis.place, axis.gate = self._place, self._gate
        axis.jagged |= self._gate is not None
        self.network.axes.append(axis)
        return len(self.network.axes) - 1

    def _make_jagged(self, axes: Iterable[int], keeps_plain: bool = False) -> None:
        for each in axes:
            self.network.axes[each].jagged = True
            self.network.is_plain &= keeps_plain

    def _tested(self, value: Real) -> Real:
        self._make_jagged(axes_of([value]))
        return value

    def _narrow(self, value: Number, low: float, high: float) -> None:
        axes = axes_of([value])
        if len(axes) == 1 and isinstance(offset := value - symbol(axes[0]), Fraction):
            axis = self.network.axes[axes[0]]
            if axis.gate is None:
                axis.low = min(max(axis.low, low - float(offset)), axis.high)
                axis.high = max(min(axis.high, high - float(offset)), axis.low)

    def _gathered(self, value: Real, name: str) -> Real:
        if not isinstance(value, Formula) or len(value.variables) < 2 or value.parameters:
            return value
        if not is_whole(value, bool):
            return value
        if value.operation != "sum" or len(value.operands) == 1:
            return self._link(value, name)
        axes = self.network.axes

        def turn(term: Real) -> tuple[bool, int]:
            """Poisson counts come first, where they may be fused."""
            last = axes_of([term])[-1] if variables_of(term) else COPIES
            return type(axes[last].law) is not Poisson, last

        terms = [self._gathered(term, name) * share for term, share in value.terms]
        total, *rest = sorted(terms, key=turn)
        for term in rest:
            total += term
            if isinstance(total, Formula) and len(total.variables) > 1:
                total = self._link(total, name)
        return total + value.numbers[0]

    def _link(self, value: Formula, name: str) -> Formula:
        if (known := self._linked.get((value, self._gate))) is None:
            parents = axes_of([value])
            axis = Axis(name, *self.bounds(value), formula=value, parents=parents)
            known = self._linked[value, self._gate] = symbol(self._axis(axis))
            if not is_linear(value):
                self._make_jagged(axes_of([value, known]))
        return known

    def _joined(self, taken: Formula, values: list[Real], name: str) -> Real:
        """The value that the arm which is taken has left."""
        found = values[0]
        for arm, value in enumerate(values[1:], 1):
            if value is found or value == found:
                continue
            ends = [self.bounds(each) for each in (found, value)]
            earlier = apply("less", taken, arm)
            found = earlier * found + (1 - earlier) * value
            is_count = isinstance(found, Formula) and not found.parameters and is_whole(found, bool)
            if isinstance(found, Formula) and is_count and len(found.variables) > 1:
                found = self._link(found, name)
                axis = self.network.axes[axes_of([found])[0]]
                axis.low, axis.high = min(ends)[0], max(high for _, high in ends)
        return found

    def _is_share(self, part: Real, whole: Real) -> bool:
        axes = axes_of([part])
        law = self.network.axes[axes[0]].law if axes and part is symbol(axes[0]) else None
        return type(law) is Binomial and law.trials is whole

    def _factor(
        self, weight: Weight | None, idle: Weight = ALWAYS, also: Iterable[Number] = ()
    ) -> Factor:
        numbers, gate = list(also), self._gate
        if gate is not None:
            numbers.append(symbol(gate.axis))
            weight = weight and Cases(symbol(gate.axis), {gate.arm: weight}, idle)
        numbers += weight.numbers() if weight else ()
        self.parameters |= (read := frozenset[str]().union(*map(parameters_of, numbers)))
        axes = (COPIES,) * (not self._columns.isdisjoint(read)) + axes_of(numbers)
        factor = Factor(axes, weight, self._place, after=len(self.network.axes))
        self.network.factors.append(factor)
        return factor

    def _probe(self, value: Real) -> Probe:
        is_fixed = not variables_of(value) or (is_linear(value) and len({*self.bounds(value)}) == 1)
        return Probe(value, self._factor(None, also=[value]), self._gate, is_fixed)

    def _masses(self, law: Discrete, value: Number) -> Weight:
        numbers = [value, *(each for each, _ in law.numbers())]
        spread = mean_and_variance(law)
        if spread is None or (not is_linear(value) and variables_of(value)):
            self._make_jagged(axes_of(numbers))
        else:
            self._make_jagged(stepped_axes(numbers))
            self.network.is_plain &= all(map(is_affine, [*numbers, *spread]))
        return masses_of(law, value)

    def _draw(self, name: str, law: Discrete) -> Real:
        if isinstance(law, Dirac):
            return law.value
        least, most = law.outcomes()
        low, high = max(self.bounds(least)[0], 0), inf if most is None else self.bounds(most)[1]
        parents = axes_of(each for each, _ in law.numbers())
        axis = self._axis(Axis(name, low, max(low, high), law=law, parents=parents))
        self.network.is_plain &= type(law) is not NegBinomial  # which may have a spike at 0
        self._factor(self._masses(law, symbol(axis)), Idle(symbol(axis))).draws = axis
        return symbol(axis)
