"""Turns the items of `return` into variables where it can, since those have the cheapest rules.

A whole-number formula becomes a temporary at the end of the program, if it is affine in the wide
counts. It is shifted so that it is never negative. Every other formula is left for `densities`.
"""

from fractions import Fraction
from math import lcm, prod
from typing import NamedTuple

from sgcl import core
from sgcl.core import Block, Origin, Program, Support, support
from sgcl.formulas import Formula, Real, bounds, is_whole, parts, variable, variables_of
from sgcl.inference.densities.numerics.algebra import replaced
from sgcl.inference.planning.bases import width_of
from sgcl.inference.queries import rewriting

_NARROW = 2048  # a count with more values is only taken in sums
_MOST_CASES = 1_000_000
_ONE = Fraction(1)


class Item(NamedTuple):
    label: str
    value: Real
    variable: str | None  # if the value is this variable plus the offset
    offset: int = 0


class Asked(NamedTuple):
    body: Block
    items: list[Item]
    supports: dict[str, Support]  # of the variables that the items need

    @property
    def together(self) -> set[str]:
        formulas = (item.value for item in self.items if item.variable is None)
        return {name for each in formulas for name in variables_of(each)}


def asked(program: Program, name: str | None) -> Asked:
    """The variable or item of this name, or else what is returned, or else every variable."""
    chosen = [item for item in program.items if name in (None, item.label)]
    if not chosen:
        chosen = [core.Returned(n, variable(n)) for n in ([name] if name else program.supports)]
    temporaries = _Temporaries(program)
    items = [temporaries.item(each) for each in chosen]
    needed = (
        n for i in items for n in ([i.variable] if i.variable else sorted(variables_of(i.value)))
    )
    body = program.body
    if temporaries.statements:
        body = rewriting.appended(body, *temporaries.statements, origin=program.end)
    return Asked(body, items, {name: temporaries.supports[name] for name in needed})


class _Temporaries:
    def __init__(self, program: Program) -> None:
        self.statements: list[core.Statement] = []
        self.supports = dict(program.supports)
        self._end: Origin = program.end

    def item(self, item: core.Returned) -> Item:
        if item.variable is not None:
            return Item(item.label, item.value, item.variable)
        value = item.value
        for part in parts([item.value]):
            if part.operation in ("less", "equal") and (decided := self._comparison(part)):
                value = replaced(value, {part: variable(decided)})
        if (split := self._split(value)) is None or any(c < 0 for _, c in split[0]):
            return Item(item.label, value, None)
        terms, rest = split
        offset = min(self._least(rest), 0)
        return Item(item.label, value, self._sum(terms, rest - offset), offset)

    def _least(self, value: Real) -> int:
        low = bounds(value, {n: self.supports[n][1:] for n in variables_of(value)})[0]
        assert low is not None
        return -int(-low // 1)

    def _split(self, value: Real) -> tuple[list[tuple[str, Fraction]], Real] | None:
        """Whole multiples of counts, and a rest with few cases that has a value in each."""
        if not isinstance(value, Formula) or value.parameters or not value.variables:
            return None
        if not is_whole(value, lambda name: self.supports[name].integer):
            return None
        if any(not self.supports[name].integer or _may_fail(value) for name in value.variables):
            return None
        terms: list[tuple[str, Fraction]] = []
        rest: Real = value
        for term, share in value.terms if value.operation == "sum" else [(value, _ONE)]:
            if term.name and (share > 0 or self._width(term.name) > _NARROW):
                terms.append((term.name, share))
                rest -= term * share
        names = sorted(variables_of(rest))
        low, high = bounds(rest, {name: self.supports[name][1:] for name in names})
        if low is None or high is None or high - low > _MOST_CASES:
            return None
        return (terms, rest) if prod(map(self._width, names)) <= _MOST_CASES else None

    def _width(self, name: str) -> float:
        return width_of(self.supports[name]) or float("inf")

    def _sum(self, terms: list[tuple[str, Fraction]], rest: Real) -> str:
        if len(terms) == 1 and terms[0][1] == 1 and rest == 0:
            return terms[0][0]
        statement = core.Assign(name := f"#item {len(self.supports)}", tuple(terms), rest)
        self.statements.append(statement)
        self.supports[name] = support.after(statement, self.supports)
        return name

    def _comparison(self, part: Formula) -> str | None:
        """A temporary that is 1 or 0, for a sum of wide counts against a formula of narrow ones."""
        gap = part.operands[0] - part.operands[1]
        if not isinstance(gap, Formula) or all(self._width(n) <= _NARROW for n in gap.variables):
            return None
        gap = gap * lcm(*(number.denominator for number in gap.numbers))
        for sign in (1, -1):
            split = self._split(gap * sign)
            if split is None or not split[0] or any(share < 0 for _, share in split[0]):
                continue
            terms, limit = split[0], -split[1] + (sign < 0 and part.operation == "less")
            if isinstance(limit, Fraction) and limit > _MOST_CASES:
                return None
            shift = Fraction(-min(self._least(limit), 0))
            total, event = self._sum(terms, shift), None
            if isinstance(limit, Fraction):
                last = int(limit + shift)
                event = core.Among(total, range(last) if part.operation == "less" else (last,))
            relation = "<" if part.operation == "less" else "="
            test = event or core.Compare(total, relation, self._sum([], limit + shift))  # type: ignore[arg-type]
            return self._indicator(test, sign > 0 or part.operation == "equal")
        return None

    def _indicator(self, event: core.Event, holds: bool) -> str:
        name = f"#item {len(self.supports)}"
        self.supports[name] = Support(True, 0, 1)
        then, otherwise = (
            Block([core.Assign(name, (), Fraction(each))], [self._end])
            for each in (holds, not holds)
        )
        self.statements.append(core.Branch((core.Arm(event, then, self._end),), otherwise))
        return name


def _may_fail(value: Formula) -> bool:
    """Whether it divides by a variable, or takes a log or a root of one."""
    return any(
        (part.operation == "log" and part.variables)
        or (part.operation == "mod" and variables_of(part.operands[1]))
        or (
            part.operation == "power"
            and variables_of(part.operands[0])
            and not (is_whole(part.operands[1], bool) and (bounds(part.operands[1])[0] or 0) >= 0)
        )
        for part in parts([value])
    )
