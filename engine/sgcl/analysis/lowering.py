"""Turns one simple statement or condition into its core node, whatever the supports are.

Equal text is one tree node, so each is lowered once for each set of values of its constants.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias

from sgcl import core
from sgcl.analysis.arithmetic import AFFINE_RULE, Affine, Evaluator
from sgcl.analysis.events import FALSE, TRUE, Events
from sgcl.analysis.interning import Interner
from sgcl.analysis.names.scope import Scope, Unusable
from sgcl.analysis.needs import Need
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.wording import brief
from sgcl.distributions import Binomial
from sgcl.syntax import tree, walk

Simple: TypeAlias = core.Draw | core.Assign | core.Decrement | core.Observe
Written: TypeAlias = tree.Draw | tree.Assign | tree.Observe | tree.Fail | tree.Expression

_MOST_REMEMBERED = 100_000


class Lowered:
    """A statement or a condition. Spans are relative to it."""

    __slots__ = ("event", "needs", "order", "reads", "statement", "warnings")

    statement: Simple | None  # None for a condition, and for an observation of a missing value
    event: core.Event  # what is observed or tested
    reads: tuple[tree.Name, ...]
    needs: tuple[Need, ...]
    warnings: tuple[Diagnostic, ...]
    order: int


# What uses no constant or data, and so holds wherever its names are variables.
Settled: TypeAlias = Mapping[Written, Lowered]


def inputs(written: Written) -> tuple[tree.Expression, ...]:
    """The expressions that a statement or condition reads."""
    match written:
        case tree.Draw():
            return walk.children(written.distribution)
        case tree.Assign():
            return (written.target, written.value)[written.operator.symbol != "-=" :]
        case tree.Observe():
            return (written.event,)
        case tree.Fail():
            return ()
    return (written,)


def leaves(written: Written, *, whole_elements: bool = False) -> list[tree.Name | tree.Index]:
    """The names that it reads, from the left; on request `y[t]` stands for the names in it."""
    found: list[tree.Name | tree.Index] = []
    pending = list(reversed(inputs(written)))
    while pending:
        node = pending.pop()
        if isinstance(node, tree.Name) or (whole_elements and isinstance(node, tree.Index)):
            found.append(node)
        elif isinstance(node, tree.Drawn):
            pending += (*reversed(walk.children(node.distribution)), node.value)
        else:
            pending += reversed(walk.children(node))
    return found


def mentions(written: Written) -> list[tree.Name]:
    return [leaf for leaf in leaves(written) if isinstance(leaf, tree.Name)]


class Lowering:
    def __init__(self, scope: Scope, earlier: Settled) -> None:
        self._scope = scope
        self._earlier = earlier  # from before the last edit
        self.evaluator = Evaluator(scope)
        self._interner = Interner()
        self._events = Events(self.evaluator, self._interner)
        # A name that has been a variable stays one, so these hold for good.
        self.settled: dict[Written, Lowered] = {}
        self.literals: list[tree.Observe] = []
        self._slots: dict[Written, list[tree.Name | tree.Index]] = {}
        self._by_values: dict[tuple[object, ...], Lowered] = {}

    def lower(self, written: Written, base: int) -> Lowered:
        """Raises `Unusable` if it has a mistake."""
        lowered = self.settled.get(written)
        if lowered is not None:
            return lowered
        self._scope.base = base
        lowered = self._earlier.get(written)
        if lowered is not None and self._names_are_variables(written, lowered):
            self.settled[written] = lowered
            return lowered
        key = self._key(written) if written in self._slots else None
        if key is not None and (lowered := self._by_values.get(key)) is not None:
            return lowered
        lowered = self._afresh(written)
        if not self.evaluator.bound:
            self.settled[written] = lowered
        elif key is not None:
            if len(self._by_values) > _MOST_REMEMBERED:
                self._by_values.clear()
            self._by_values[key] = lowered
        elif written not in self._slots:
            self._slots[written] = [
                leaf
                for leaf in leaves(written, whole_elements=True)
                if isinstance(leaf, tree.Index) or leaf.text not in self._scope.variables
            ]
        return lowered

    def _names_are_variables(self, written: Written, lowered: Lowered) -> bool:
        variables, bindings = self._scope.variables, self._scope.bindings
        for name in lowered.reads:
            if name.text not in variables or name.text in bindings:
                return False
        return not (
            isinstance(written, (tree.Draw, tree.Assign)) and written.target.text in bindings
        )

    def literal(self, written: tree.Observe) -> core.Observe | None:
        """A short cut for a valid `observe 1 ~ Bernoulli(0.3)`. Classifiers have thousands."""
        drawn = written.event
        if type(drawn) is not tree.Drawn:
            return None
        number, call = drawn.value, drawn.distribution
        if type(call) is not tree.Call or call.function.text != "Bernoulli":
            return None
        if type(number) is not tree.Number or len(call.arguments) != 1 or call.bracket != "(":
            return None
        chance = call.arguments[0]
        if type(chance) is not tree.Number:
            return None
        value, bottom = number.value.as_integer_ratio()
        numerator, denominator = chance.value.as_integer_ratio()
        if bottom != 1 or numerator > denominator:
            return None
        self.literals.append(written)
        return core.Observe(core.Drawn(value, Binomial(1, chance.value)))

    def _key(self, written: Written) -> tuple[object, ...] | None:
        """The statement with the values of its constants, if they all have one."""
        key: list[object] = [written]
        for slot in self._slots[written]:
            if isinstance(slot, tree.Index):
                try:
                    key.append(self.evaluator.element(slot))
                except Unusable:
                    return None
            elif (binding := self._scope.bindings.get(slot.text)) and binding.known:
                key.append(binding.value)
            else:
                return None
        return tuple(key)

    def _afresh(self, written: Written) -> Lowered:
        evaluator, events = self.evaluator, self._events
        evaluator.reads.clear()
        evaluator.bound = False
        events.needs.clear()
        events.distributions.warnings.clear()
        events.order = 0
        lowered = Lowered()
        lowered.statement, lowered.event = None, TRUE
        if isinstance(written, (tree.Observe, tree.Fail)):
            event = events.observed(written.event) if isinstance(written, tree.Observe) else FALSE
            if event is None or event is TRUE:
                events.needs.clear()
            if event is not None:
                lowered.statement, lowered.event = self._interner.make(core.Observe, event), event
        elif isinstance(written, tree.Draw):
            self._scope.check_unbound(written.target, drawn=written.operator.symbol == "~")
            distribution = events.distributions.lower(written.distribution, observed=False)
            adds = written.operator.symbol == "+~"
            lowered.statement = self._interner.make(
                core.Draw, written.target.text, distribution, adds
            )
        elif isinstance(written, tree.Assign):
            self._scope.check_unbound(written.target)
            subtracts = written.operator.symbol == "-="
            lowered.statement = (self._decrement if subtracts else self._assignment)(written)
        else:
            lowered.event = events.lower(written)
        lowered.reads = tuple(evaluator.reads)
        lowered.needs = tuple(events.needs)
        lowered.warnings = tuple(events.distributions.warnings)
        lowered.order = events.order
        return lowered

    def _assignment(self, written: tree.Assign) -> Simple:
        scope, target = self._scope, written.target.text
        value = self.evaluator.value(written.value)
        terms, constant = value if isinstance(value, Affine) else ({}, value)
        if constant < 0:
            advice = f"To subtract, write `{target} -= {brief(-constant)};`, which stops at 0."
            if not terms:
                rule = "Values are never negative in SGCL, so this must be 0 or more"
                advice = advice if written.operator.symbol == "+=" else ""
                raise self.evaluator.wrong_value(
                    "invalid-parameter", rule, written.value, constant, advice
                )
            message = f"{scope.quote(written.value)} subtracts, and could be negative. "
            raise scope.problem("non-affine", f"{message}{AFFINE_RULE} {advice}", written.value)
        if written.operator.symbol == "+=":
            terms[target] = terms.get(target, 0) + 1
        ordered = tuple([(name, Fraction(terms[name])) for name in sorted(terms)])
        return self._interner.make(core.Assign, target, ordered, Fraction(constant))

    def _decrement(self, written: tree.Assign) -> Simple:
        self.evaluator.value(written.target)
        if isinstance(self.evaluator.value(written.value), Affine):
            message = (
                f"`-=` subtracts a constant, not a variable. {AFFINE_RULE} If the variable is a "
                "bounded integer, write one `if` for each of its values."
            )
            raise self._scope.problem("non-affine", message, written.value)
        amount = self.evaluator.whole(written.value, "What `-=` subtracts")
        self._events.within_order(amount, written.value)
        self._events.needs.append(Need("decremented", written.target))
        return self._interner.make(core.Decrement, written.target.text, amount)
