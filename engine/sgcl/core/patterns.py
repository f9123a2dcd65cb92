"""Tells which statements are the same but for the names of their variables."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeAlias, assert_never

from sgcl.core import program as core
from sgcl.core.distribution import Distribution
from sgcl.core.walk import inner_blocks
from sgcl.formulas import Formula, Real, substitution, variable

_Names: TypeAlias = dict[str, int]  # each name, and how many others came before it


class Pattern(NamedTuple):
    number: int  # equal for statements that differ in their `names` alone
    names: tuple[str, ...]  # in order of first appearance
    size: int  # about how many simple statements and weights are written in it


class Patterns:
    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[core.Statement, Pattern] = {}
        self._renamed: dict[Formula, tuple[Real, list[str]]] = {}

    def of(self, statement: core.Statement) -> Pattern:
        found = self._known.get(statement)
        if found is None:
            names: _Names = {}
            key, size = self._key(statement, names)
            number = self._numbers.setdefault((type(statement).__name__, key), len(self._numbers))
            found = self._known[statement] = Pattern(number, tuple(names), size)
        return found

    def of_sequence(self, statements: Iterable[core.Statement]) -> Hashable:
        return self._sequence(statements, {})[0]

    def _sequence(
        self, statements: Iterable[core.Statement], names: _Names
    ) -> tuple[Hashable, int]:
        key: list[int] = []
        total = 0
        for statement in statements:
            number, own, size = self.of(statement)
            key.append(number)
            key += [names.setdefault(name, len(names)) for name in own]
            total += size
        return tuple(key), total

    def _key(self, statement: core.Statement, names: _Names) -> tuple[Hashable, int]:
        match statement:
            case core.Draw(target, law, adds):
                arguments = self._distribution(law, names)
                return (self._values([target], names), adds, arguments), len(arguments)
            case core.Observe(event):
                return self._event(event, names), 1
            case core.Branch(arms):
                tests = tuple([self._event(arm.event, names) for arm in arms])
                return self._compound(tests, inner_blocks(statement), names)
            case core.Assign(target, terms, constant):
                flat = [part for term in terms for part in term]
                return self._values([target, constant, *flat], names), 1 + len(terms)
            case core.Decrement(target, amount):
                return self._values([target, amount], names), 1
            case core.Interpolate(target, source, at_zero, at_one):
                return self._values([target, source, at_zero, at_one], names), 1
            case core.Exponentiate(target, base, exponent):
                return self._values([target, base, exponent], names), 1
            case core.Forbid(event, _, shown):
                return (self._event(event, names), self._values(shown, names)), 1
            case core.Normalize(variables, body):
                return self._compound(self._values(variables, names), [body], names)
            case core.While(event, passes):
                return self._compound(self._event(event, names), passes, names)
            case core.SolvedWhile(event, body):
                return self._compound(self._event(event, names), [body], names)
            case core.Repeat(count, body):
                return self._compound(self._values([count], names), [body], names)
        assert_never(statement)

    def _compound(
        self, head: Hashable, bodies: Iterable[core.Block], names: _Names
    ) -> tuple[Hashable, int]:
        keys = [self._sequence(body.statements, names) for body in bodies]
        return (head, *[key for key, _ in keys]), sum([size + 1 for _, size in keys])

    def _event(self, event: core.Event, names: _Names) -> Hashable:
        match event:
            case core.Among():
                return names.setdefault(event.variable, len(names)), event.values
            case core.Drawn(value, law):
                return "~", self._values([value], names), self._distribution(law, names)
            case core.Compare(left, relation, right):
                return relation, self._values([left, right], names)
            case core.Holds(formula):
                return "holds", self._values([formula], names)
            case core.Not(inner):
                return "not", self._event(inner, names)
            case core.And(events) | core.Or(events):
                return type(event).__name__, *[self._event(each, names) for each in events]
        assert_never(event)

    def _distribution(self, law: Distribution, names: _Names) -> tuple[Hashable, ...]:
        key: list[Hashable] = [type(law)]
        for field in law.__match_args__:
            value = getattr(law, field)
            key += self._values(value if isinstance(value, tuple) else [value], names)
        return tuple(key)

    def _values(
        self, values: Iterable[Real | int | str | None], names: _Names
    ) -> tuple[Hashable, ...]:
        key: list[Hashable] = []
        for value in values:
            if isinstance(value, str):
                key.append(names.setdefault(value, len(names)))
            elif isinstance(value, Formula):
                renamed, own = self._without_names(value)
                key.append((renamed, *[names.setdefault(name, len(names)) for name in own]))
            else:  # a pair of integers is far quicker to hash than a fraction
                key.append(None if value is None else value.as_integer_ratio())
        return tuple(key)

    def _without_names(self, formula: Formula) -> tuple[Real, list[str]]:
        if not formula.variables:
            return formula, []
        if formula not in self._renamed:
            own = sorted(formula.variables)
            numbered = {name: variable(f"#{place}") for place, name in enumerate(own)}
            self._renamed[formula] = substitution(numbered)(formula), own
        return self._renamed[formula]
