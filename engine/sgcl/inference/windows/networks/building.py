"""Turns statements into a network. Each variable stands for a formula of the axes so far."""

from collections.abc import Callable, Collection
from fractions import Fraction
from math import inf, lgamma, log
from typing import NamedTuple, assert_never

from sgcl import core
from sgcl.core import Block, Origin
from sgcl.core.parts import Footprints, read_by
from sgcl.core.walk import inner_blocks
from sgcl.distributions import Binomial, NegBinomial, Poisson
from sgcl.distributions.kinds import Discrete, count, number
from sgcl.formulas import (
    Formula,
    Real,
    apply,
    power,
    substitution,
    variable,
    variables_of,
)
from sgcl.inference.factors.network import Site, sites_within
from sgcl.inference.lowering.steps import Place
from sgcl.inference.windows.networks.assembly import Assembly
from sgcl.inference.windows.networks.frames import NoWindowError
from sgcl.inference.windows.networks.network import (
    Axis,
    Gate,
    Probe,
    axes_of,
    is_affine,
    is_linear,
    mean_and_variance,
    stepped_axes,
    symbol,
)
from sgcl.inference.windows.networks.weights import (
    ALWAYS,
    Cases,
    Listed,
    Mass,
    Number,
    Rest,
    Weight,
    Within,
    truth_of,
)

_ZERO = Fraction(0)


class ValueWatch(NamedTuple):
    variable: str
    probe: Probe


def _ceiling(law: Discrete, value: Number) -> float:
    """No Poisson or negative binomial gives a value more than the Poisson with that mean does."""
    if type(law) not in (Poisson, NegBinomial) or isinstance(value, Formula) or value <= 0:
        return 0.0
    return float(value * log(value) - value - lgamma(value + 1))


class Builder(Assembly):
    """Raises `NoWindowError` where a statement has no factors."""

    def __init__(
        self,
        block: Block,
        watched: Callable[[Origin], bool] | None = None,
        columns: Collection[str] = (),
    ) -> None:
        super().__init__(columns)
        self.values: dict[Origin, ValueWatch] = {}
        self.chains: dict[tuple[Origin, ...], Probe] = {}  # of the number of the arm that is taken
        self.unreached: list[Site] = []
        self._watched = watched
        self._variables: dict[str, Real] = {}
        self._footprints = Footprints()
        try:
            self._add(block)
        except NoWindowError as error:
            error.origin = self._place and self._place.origin
            raise

    def _add(self, block: Block) -> None:
        for position, statement in enumerate(block.statements):
            self._place = Place(block, position)
            match statement:
                case core.Observe(event):
                    self._observe(event)
                case core.Forbid(event, _, shown):
                    factor = self._factor(self._event(event), also=map(self._read, shown))
                    factor.forbid, factor.shown = statement, tuple(map(self._read, shown))
                case core.Branch():
                    self._branch(statement)
                case core.Repeat(passes, body):
                    self._repeat(self._read(passes), body)
                case core.Normalize():
                    raise NoWindowError("it has a `normalize` in a branch, or with variables")
                case core.While() | core.SolvedWhile():
                    raise NoWindowError("it has a `while` loop")
                case _:
                    self._set(statement, block, position)

    def _set(self, statement: core.Setting, block: Block, position: int) -> None:
        name = statement.target
        self._variables[name] = self._value(statement)
        if self._watched and name[0] != "#" and self._watched(origin := block.origins[position]):
            self.values[origin] = ValueWatch(name, self.probe(variable(name)))

    def _value(self, statement: core.Setting) -> Real:
        held, given = self._held, self._given
        match statement:
            case core.Draw(target, distribution, adds):
                drawn = self._draw(target, self._law(distribution))
                return drawn + held(target) if adds else drawn
            case core.Assign(_, terms, constant):
                return sum((given(by) * held(name) for name, by in terms), given(constant))
            case core.Decrement(target, amount):
                taken = given(amount)  # first, as it may give the target an axis of its own
                rest = held(target) - taken
                safe = self.bounds(rest)[0] >= 0 or self._is_share(taken, held(target))
                return rest if safe else apply("max", self._read(target) - taken, 0)
            case core.Interpolate(_, source, at_zero, at_one):
                share = self._read(source)
                return given(at_zero) * (1 - share) + given(at_one) * share
            case core.Exponentiate(_, base, exponent):
                return power(given(base), self._read(exponent))
        assert_never(statement)

    def _repeat(self, passes: Real, body: Block) -> None:
        """So many draws of some laws add up to one draw of the same kind."""
        written = self._footprints.of_block(body).writes
        for position, statement in enumerate(body.statements):
            law = None
            if isinstance(statement, core.Draw) and statement.adds:
                read = self._footprints.of(core.Draw("", statement.distribution, False)).reads
                law = None if read & written else self._law(statement.distribution)
            if isinstance(law, Poisson):
                law = Poisson(law.rate * passes)
            elif isinstance(law, Binomial):
                law = Binomial(count(number(law.trials) * passes), law.chance)
            elif isinstance(law, NegBinomial):
                law = NegBinomial(number(law.successes) * passes, law.chance)
            else:
                raise NoWindowError("it has a loop whose number of passes is a variable")
            assert isinstance(statement, core.Draw)
            self._place, name = Place(body, position), statement.target
            self._variables[name] = self._draw(name, law) + self._held(name)

    # Values

    def _held(self, name: str) -> Real:
        return self._variables.get(name, _ZERO)

    def _read(self, name: str) -> Real:
        """A count of several axes gets one of its own, so that they can be summed out."""
        self._variables[name] = found = self._gathered(self._held(name), name)
        return found

    def _given(self, value: Number) -> Real:
        if not isinstance(value, Formula) or not value.variables:
            return value + _ZERO
        try:
            return substitution({name: self._read(name) for name in sorted(value.variables)})(value)
        except ArithmeticError:  # a `Forbid` before it tells whether that can happen
            return _ZERO

    def probe(self, value: Real) -> Probe:
        """Of a formula of the variables, as they are now."""
        linear = substitution(self._variables)(value) if is_linear(value) else None
        if linear is not None and len(variables_of(value)) > 1 and is_linear(linear):
            found = self._gathered(linear, min(variables_of(value)))
        else:
            found = self._given(value)
        self._make_jagged(stepped_axes([found]), keeps_plain=True)
        return self._probe(found)

    def _law(self, distribution: core.Distribution) -> Discrete:
        if not isinstance(distribution, Discrete):
            raise NoWindowError(f"it draws a real number from `{distribution.written()[0]}`")
        law = distribution.by_cases().mapped(self._given)
        assert isinstance(law, Discrete)
        return law

    # Events

    def _event(self, event: core.Event) -> Weight:
        match event:
            case core.Drawn(value, distribution):
                return self._masses(self._law(distribution), self._given(value))
            case core.Among(name, values):
                tested = self._tested(self._read(name))
                if isinstance(values, range):
                    return Within(values.start, tested, values.stop - 1)
                return Listed(tested, values)
            case core.Compare(left, relation, right):
                gap = self._tested(self._read(right) - self._read(left))
                return Within(0, gap, 0) if relation == "=" else Within(1, gap, None)
            case core.Holds(formula):
                return Rest(Within(0, self._tested(self._given(formula)), 0))
            case core.Not(inner):
                return self._unless(inner)
            case core.And(events):
                return Mass([], *map(self._event, events))
            case core.Or(events):
                return Rest(Mass([], *map(self._unless, events)))
        assert_never(event)

    def _unless(self, event: core.Event) -> Weight:
        if isinstance(event, core.Not):
            return self._event(event.event)
        if isinstance(event, core.Drawn):
            law = self._law(event.distribution)
            if not isinstance(total := law.total_weight(), Formula) and total != 1:
                raise NoWindowError("its chances do not add up to 1")
            self._make_jagged(axes_of(map(self._read, sorted(read_by(event)))))
        return Rest(self._event(event))

    def _observe(self, event: core.Event) -> None:
        if isinstance(event, core.And) and event.events:
            for each in event.events:
                self._observe(each)
            return
        factor = self._factor(self._event(event))
        if self._gate is not None:
            return
        match event:
            case core.Drawn(value, distribution):
                law, seen = self._law(distribution), self._given(value)
                factor.ceiling, spread = _ceiling(law, seen), mean_and_variance(law)
                numbers = [seen, *(each for each, _ in law.numbers())]
                factor.is_smooth = spread is not None and not stepped_axes(numbers)
                factor.is_plain = factor.is_smooth and all(map(is_affine, numbers))
                if type(law) is Binomial and not variables_of(seen):
                    self._narrow(number(law.trials), self.bounds(seen)[0], inf)
            case core.Among(name, values) if values:
                self._narrow(self._read(name), values[0], values[-1])
            case core.Not(core.Among(name, range(start=0, stop=stop))):
                self._narrow(self._read(name), stop, inf)

    # Branches

    def _branch(self, branch: core.Branch) -> None:
        place, outer, bodies = self._place, self._gate, inner_blocks(branch)
        if (certain := self._certain_arm(branch)) is not None:
            self._watch_arms(branch, Fraction(certain))
            for arm, body in enumerate(bodies):
                (self._add if arm == certain else self._never_reach)(body)
            return
        reads, writes = self._footprints.of(branch)
        for name in sorted(reads):
            self._read(name)
        failed = [self._unless(arm.event) for arm in branch.arms]
        held = [*(self._event(arm.event) for arm in branch.arms), ALWAYS]
        chances = {arm: Mass([], *failed[:arm], own) for arm, own in enumerate(held)}
        # In an arm of another branch, one more value stands for not being reached.
        axis = self._axis(Axis("#arm", 0, len(bodies) - (outer is None)))
        taken = symbol(axis)
        self._make_jagged([axis])
        unreached = Within(len(bodies), taken, None)
        self._factor(Cases(taken, chances, Rest(ALWAYS)), unreached).draws = axis
        self._watch_arms(branch, taken)
        before, ends = self._variables, []
        for arm, body in enumerate(bodies):
            self._variables, self._gate = dict(before), Gate(axis, arm)
            self._add(body)
            ends.append({name: self._read(name) for name in sorted(writes)})
        self._variables, self._gate, self._place = before, outer, place
        for name in sorted(writes):
            self._variables[name] = self._joined(taken, [end[name] for end in ends], name)

    def _certain_arm(self, branch: core.Branch) -> int | None:
        """Where the conditions read only numbers that are known, as `t > 1` does in a loop."""
        for arm, event in enumerate(each.event for each in branch.arms):
            if any(variables_of(self._held(name)) for name in read_by(event)):
                return None
            if (holds := truth_of(self._event(event))) is not False:
                return arm if holds else None
        return len(branch.arms)

    def _watch_arms(self, branch: core.Branch, taken: Real) -> None:
        origins = tuple(arm.origin for arm in branch.arms)
        if self._watched and any(map(self._watched, origins)):
            self.chains[origins] = self._probe(taken)

    def _never_reach(self, block: Block) -> None:
        for position in range(len(block.statements) if self._watched else 0):
            sites = sites_within(block, position)
            self.unreached += [s for s in sites if self._watched and s.is_among(self._watched)]
