"""What translation may ask about the variables where a statement stands."""

from collections.abc import Hashable, Iterable, Set
from math import prod
from typing import Literal, TypeAlias

from sgcl.analysis.names.mentions import base_name
from sgcl.analysis.names.scope import Unusable
from sgcl.analysis.supports.relations import Relations
from sgcl.analysis.supports.widening import is_unknown
from sgcl.core import Support
from sgcl.core.evaluation import Number, Value, outcomes
from sgcl.core.state import State
from sgcl.formulas import Formula, Interval, bounds, is_whole, variables_of

Sign: TypeAlias = Literal["<", "<=", "="]  # how a value compares with 0


class Facts:
    def __init__(self, state: State, relations: Relations) -> None:
        self._state, self._relations = state, relations
        self.hidden = False  # in code that never runs, variables have no supports
        self.enumerated: set[str] = set()  # as declared, with or without indices
        self.implied: set[str] = set()  # those that a distribution goes through undeclared
        # These are of the statement at hand; whoever translates it resets them.
        self.consulted = False
        self.related = False  # whether an answer may rest on linear relations
        self.temporaries: dict[str, Support] = {}  # of those that hold whether an event happens
        self.listed: Set[str] = frozenset()  # unbounded counts that pass for bounded ones

    def is_enumerated(self, name: str) -> bool:
        return name in self.enumerated or base_name(name) in self.enumerated

    def is_integer(self, name: str) -> bool:
        return name[0] == "#" or self._state[name].integer

    def open_counts(self, names: Iterable[str]) -> set[str]:
        """Those that are integers with no upper bound."""
        supports = ((name, self._state[name]) for name in names if name[0] != "#")
        return {
            n for n, each in supports if each.integer and each.high is None and not is_unknown(each)
        }

    def support(self, name: str) -> Support:
        self.consulted = True
        found = self.temporaries.get(name) or self._state[name]
        if self.hidden or is_unknown(found):
            raise Unusable
        return found

    def supports(self, names: Iterable[str]) -> dict[str, Support]:
        return {name: self.support(name) for name in sorted(names)}

    def snapshot(self, names: Iterable[str]) -> Hashable:
        """All that an answer about these variables rests on, but for linear relations."""
        supports, known = self._state.supports, self._relations.known
        if known:
            return tuple([(supports.get(name), self._relations.value(name)) for name in names])
        return tuple(map(supports.get, names))

    def only_value(self, name: str) -> Value | None:
        _, low, high = self.support(name)
        return (
            low
            if low == high
            else None
            if name in self.temporaries
            else self._relations.value(name)
        )

    def is_bounded(self, name: str) -> bool:
        """Whether it is a bounded integer, whose cases can be gone through."""
        integer, _, high = self.support(name)
        return integer and (high is not None or name in self.listed)

    def unbounded(self, value: Value) -> frozenset[str]:
        """Its variables that are real, or have no upper bound."""
        return frozenset(name for name in variables_of(value) if not self.is_bounded(name))

    def values(self, name: str) -> range:
        """Of an enumerated count, only its first two."""
        _, low, high = self.support(name)
        return range(int(low), int(low + 1 if high is None else high) + 1)

    def count(self, names: Iterable[str]) -> int:
        """The combinations of the values of bounded integers."""
        return prod(values.stop - values.start for values in map(self.values, names))

    def interval(self, value: Value) -> Interval:
        return bounds(value, {name: self.support(name)[1:] for name in variables_of(value)})

    def is_whole(self, value: Value) -> bool:
        """Whether its form shows that it is."""
        return is_whole(value, lambda name: self.support(name).integer)

    def outcomes(self, value: Value) -> frozenset[Number] | None:
        """Its values wherever it has one, if they are rational and few enough to list."""
        if not isinstance(value, Formula):
            return frozenset({value})
        return outcomes(value, tuple(self.supports(value.variables).values()))

    def decide(self, value: Value, sign: Sign) -> bool | None:
        """Whether the value compares so with 0 in every case, or in none; None if that is open."""
        if (answer := _compared(self.interval(value), sign)) is not None:
            return answer
        if self._relations.active and len(variables_of(value)) > 1 and not self.temporaries:
            self.related = True
            if (answer := _compared(self._relations.bounds(value), sign)) is not None:
                return answer
        answers = {_compared((each, each), sign) for each in self.outcomes(value) or ()}
        return answers.pop() if len(answers) == 1 else None


def _compared(interval: Interval, sign: Sign) -> bool | None:
    low, high = interval
    if low is not None and (low > 0 or (low == 0 and sign == "<")):
        return False
    if high is not None and (high < 0 or (high == 0 and sign == "<=")):
        return sign != "="
    return True if low == high == 0 else None
