"""Copies of statements with other formulas and other names in them."""

from collections.abc import Callable
from typing import assert_never

from sgcl.core import program as core
from sgcl.core.distribution import Count
from sgcl.formulas import Formula, Real


class Rewriter:
    """`name` is given the variables outside formulas; those inside are up to `number`."""

    def __init__(self, number: Callable[[Real], Real], name: Callable[[str], str] = str) -> None:
        self._number, self._name = number, name
        self._done: dict[core.Statement, core.Statement] = {}

    def block(self, block: core.Block) -> core.Block:
        return core.Block([self.statement(each) for each in block.statements], block.origins)

    def statement(self, statement: core.Statement) -> core.Statement:
        if statement not in self._done:
            self._done[statement] = self._afresh(statement)
        return self._done[statement]

    def _count(self, count: Count) -> Count:
        found = self._number(count) if isinstance(count, Formula) else count
        return found if isinstance(found, Formula) else int(found)

    def _afresh(self, statement: core.Statement) -> core.Statement:
        number, name, event, block = self._number, self._name, self._event, self.block
        match statement:
            case core.Observe():
                return core.Observe(event(statement.event))
            case core.Draw(target, distribution, adds):
                return core.Draw(name(target), distribution.mapped(number, name), adds)
            case core.Assign(target, terms, constant):
                changed = ((name(variable), number(factor)) for variable, factor in terms)
                kept = tuple(term for term in changed if term[1] != 0)
                return core.Assign(name(target), kept, number(constant))
            case core.Decrement(target, amount):
                return core.Decrement(name(target), self._count(amount))
            case core.Interpolate(target, source, at_zero, at_one):
                return core.Interpolate(name(target), name(source), number(at_zero), number(at_one))
            case core.Exponentiate(target, base, exponent):
                return core.Exponentiate(name(target), number(base), name(exponent))
            case core.Forbid(forbidden, complaint, shown):
                return core.Forbid(event(forbidden), complaint, tuple(map(name, shown)))
            case core.Branch(arms, otherwise):
                copies = (core.Arm(event(arm.event), block(arm.body), arm.origin) for arm in arms)
                return core.Branch(tuple(copies), block(otherwise))
            case core.Normalize(variables, body):
                return core.Normalize(tuple(map(name, variables)), block(body))
            case core.While(condition, passes):
                return core.While(event(condition), tuple(map(block, passes)))
            case core.SolvedWhile(condition, body, state, origin, reachable):
                renamed = {name(variable): support for variable, support in state.items()}
                columns = {name(variable): column for variable, column in reachable.items()}
                return core.SolvedWhile(event(condition), block(body), renamed, origin, columns)
            case core.Repeat(count, body):
                return core.Repeat(name(count), block(body))
        assert_never(statement)

    def _event(self, event: core.Event) -> core.Event:
        name = self._name
        match event:
            case core.Drawn(value, distribution):
                return core.Drawn(self._count(value), distribution.mapped(self._number, name))
            case core.Among(variable, values):
                return core.Among(name(variable), values)
            case core.Compare(left, relation, right):
                return core.Compare(name(left), relation, name(right))
            case core.Holds(formula):
                found = self._number(formula)
                if isinstance(found, Formula):
                    return core.Holds(found)
                return core.And(()) if found else core.Or(())
            case core.Not(inner):
                return core.Not(self._event(inner))
            case core.And(events) | core.Or(events):
                return type(event)(tuple(map(self._event, events)))
        assert_never(event)
