"""The independent parts of a model once its totals are set aside, and each item's share in them.

`T := sum(N)` and `T += N` pass values from all sites to one variable, and yet tie no two of them
together, unless something else reads `T`.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, Mask
from sgcl.core.parts import Footprints, read_by
from sgcl.core.passes import later
from sgcl.core.walk import inner_blocks
from sgcl.estimation.likelihood.executions import Executions, Line
from sgcl.formulas import (
    Formula,
    Real,
    parameters_of,
    substitution,
    total,
    variable,
    variables_of,
)

TOTAL = variable("#total")
NO_PART = -1
_ONE = Fraction(1)
_MOST_ADDITIONS = 50  # that are written into one formula; more make a running total


class Term(NamedTuple):
    part: int
    value: Real  # of that part's variables, or 1
    weight: Real  # it reads no variable


class Total(NamedTuple):
    terms: list[Term]  # of different parts, but for those of none
    outer: Formula | None = None  # a function of `TOTAL`, if the item is not the sum itself


def _uses(statement: core.Statement, footprints: Footprints) -> tuple[set[str], set[str]]:
    """The variables that it adds to, and those that it reads or sets in any other way."""
    reads, writes = footprints.of(statement)
    match statement:
        case core.Draw(target, law, True):
            others = set(footprints.of(core.Draw(target, law, False)).reads)
            return {target}, others
        case core.Assign(target, terms, constant) if (target, _ONE) in terms:
            rest = tuple(term for term in terms if term[0] != target)
            return {target}, set(footprints.of(core.Assign(target, rest, constant)).reads)
        case core.Branch(arms):
            others = {name for arm in arms for name in read_by(arm.event)}
        case core.SolvedWhile(event):
            others = set(read_by(event))
        case core.Repeat(count):
            others = {count}
        case core.Normalize(names):
            others = set(names)
        case _:
            return set(), set(reads | writes)
    added = set[str]()
    for block in inner_blocks(statement):
        for inner in block.statements:
            more, rest_of = _uses(inner, footprints)
            added, others = added | more, others | rest_of
    return added, others


def _assigned(step: core.Assign, known: dict[str, Real]) -> Real:
    def put(value: Real) -> Real:
        return substitution(known)(value) if variables_of(value) else value

    terms = [(known[name] if name in known else variable(name), by) for name, by in step.terms]
    pairs = [(x, by) if isinstance(by, Fraction) else (x * put(by), _ONE) for x, by in terms]
    return total([(put(step.constant), _ONE), *pairs])


class Layout:
    def __init__(self, executions: Executions) -> None:
        self.executions, self._footprints = executions, Footprints()
        # What `:=` makes of other variables' last values, where nothing else reads it.
        self.definitions: list[tuple[Line, str, Real]] = []
        self._untie(self._definitions())
        if self.definitions and not any(self.is_spread(each[2]) for each in self.definitions):
            self._untie([])

    def _ids(self, line: Line, name: str) -> Any:
        if line.plate is None:
            return [self.executions.variables[name]]
        return self.executions.column(line.plate, name)

    def _definitions(self) -> list[Line]:
        lines, found = self.executions.lines, list[Line]()
        if not any(isinstance(each.statement, core.Assign) and not each.plate for each in lines):
            return found
        is_used, is_set = np.zeros((2, len(self.executions.variables)), np.bool_)
        ids, additions = self.executions.variables, 0
        for line in reversed(lines):
            reads, writes = self._footprints.of(step := line.statement)
            if line.plate is None and isinstance(step, core.Assign):
                additions += step.target in reads
                is_last = (
                    not is_used[ids[step.target]] and not is_set[[ids[n] for n in reads]].any()
                )
                if is_last and (step.target not in reads or additions <= _MOST_ADDITIONS):
                    found.append(line)
                    continue
            for name in reads | writes:
                is_used[own := self._ids(line, name)] = True
                is_set[own] |= name in writes
        return found[::-1]

    def _untie(self, definitions: list[Line]) -> None:
        executions, self._known, self.definitions = self.executions, dict[str, Real](), []
        kept = np.ones(executions.count, np.bool_)
        for line in definitions:
            step = line.statement
            assert isinstance(step, core.Assign)
            self._known[step.target] = value = _assigned(step, self._known)
            self.definitions.append((line, step.target, value))
            kept[line.executions] = False
        self._written_out = substitution(self._known)
        is_read = np.zeros(len(executions.variables), np.bool_)
        tables, uses = [np.zeros((3, 0), np.int64)], dict[core.Statement, set[str]]()
        for line in executions.lines:
            if line.plate is None and not kept[line.executions]:
                continue
            reads, writes = self._footprints.of(step := line.statement)
            if step not in uses:
                added, others = _uses(step, self._footprints) if writes else (set(), set())
                uses[step] = added - others
            for name in reads - uses[step]:
                is_read[self._ids(line, name)] = True
            for name in writes:
                columns = self._ids(line, name), line.executions, name in uses[step]
                tables.append(np.array(np.broadcast_arrays(*columns)))
        table = np.hstack(tables)
        ids, setters, adds = table[:, np.lexsort((table[1], table[0]))]
        is_first = np.diff(ids, prepend=-1) != 0
        is_read[ids[~is_first & (adds == 0)]] = True
        self.parts = executions.parts(kept, ~is_read)
        names, labels = list(executions.variables), self.parts.labels[setters]
        self._final = {
            names[n]: part for n, part in zip(ids.tolist(), labels.tolist(), strict=True)
        }
        # For each running total that several parts add to, the part of each addition in turn.
        self.running: dict[str, Ints] = {}
        changes = ~is_first & ~is_read[ids] & (np.diff(labels, prepend=-1) != 0)
        for number in np.unique(ids[changes]).tolist():
            if names[number]:
                self.running[names[number]] = labels[slice(*ids.searchsorted([number, number + 1]))]

    def origin(self, execution: int, origin: core.Origin | None = None) -> core.Origin:
        """Of an execution, or of something within its statement."""
        block, position, plate, _ = self.executions.lines[self.executions.line[execution]]
        origin = origin or block.origins[position]
        if plate is None:
            return origin
        return later(origin, plate.depth, plate.passes[self.executions.row[execution]] - 1)

    def has(self, test: Callable[[core.Statement], bool]) -> Mask:
        """By part, whether some statement passes a test."""
        executions, found = self.executions, np.zeros(self.parts.count + 1, np.bool_)
        passes = np.array([test(line.statement) for line in executions.lines], np.bool_)
        found[self.parts.labels[passes[executions.line]]] = True
        return found[:-1]

    @cached_property
    def _is_random(self) -> Mask:
        return self.has(lambda statement: not isinstance(statement, core.Assign))

    def written_out(self, value: Real) -> Real:
        """In the variables that the parts set."""
        return (
            value
            if self._known.keys().isdisjoint(variables_of(value))
            else self._written_out(value)
        )

    def parts_of(self, value: Real) -> set[int]:
        found = set[int]()
        for name in variables_of(value):
            if name in self.running:
                found.update(self.running[name].tolist())
            elif name in self._final:
                found.add(self._final[name])
        return found

    def is_spread(self, value: Real) -> bool:
        return len(self.parts_of(value)) > 1

    def of_parameters(self, value: Real) -> Real | None:
        """The same as a formula of parameters, if no draw goes into it."""
        if not (names := variables_of(value)):
            return value
        shares: dict[str, list[tuple[Real, Fraction]]] = {name: [] for name in names}
        if self._is_random[chosen := sorted(self.parts_of(value))].any():
            return None
        for part in chosen:
            known: dict[str, Real] = {}
            for step in self.parts.block([part]).statements:
                assert isinstance(step, core.Assign)
                known |= {n: Fraction(0) for n in self._footprints.of(step).reads - known.keys()}
                known[step.target] = _assigned(step, known)
            for name in names.intersection(known):
                if name in self.running or self._final[name] == part:
                    shares[name].append((known[name], _ONE))
        found = substitution({name: total(each) for name, each in shares.items()})(value)
        return found if parameters_of(found) else None

    def total(self, value: Real) -> Total | None:
        """None if it is neither a sum of the parts' own numbers nor a function of one such sum."""
        if (terms := self._terms(value)) is not None:
            return Total(terms)
        inner = value
        while isinstance(inner, Formula):
            random = [each for each in inner.operands if variables_of(each)]
            if not random:
                return None
            inner = random[0] if len(random) == 1 else random[0] - random[1]
            if len(random) == 2 and (terms := self._terms(inner)) is not None:
                return _compared(value, random, terms)
            if (terms := self._terms(inner)) is not None and isinstance(inner, Formula):
                outer = substitution({}, {inner: TOTAL})(value)
                is_plain = isinstance(outer, Formula) and not outer.parameters
                return Total(terms, outer) if is_plain else None  # type: ignore[arg-type]
            if len(random) > 1:
                return None
        return None

    def _terms(self, value: Real) -> list[Term] | None:
        by_part: dict[int, list[tuple[Real, Real]]] = {}
        for term, weight in self._linear(value, _ONE):
            if isinstance(term, Formula) and term.name in self.running:
                owners: Iterable[int] = dict.fromkeys(self.running[term.name].tolist())
            elif len(owners := self.parts_of(term)) > 1:
                return None
            elif not owners and isinstance(term, Formula):  # nothing sets its variables
                zeros = substitution(dict.fromkeys(term.variables, 0))
                term, weight = _ONE, weight * zeros(term)
            for part in owners or [NO_PART]:
                by_part.setdefault(part, []).append((term, weight))
        found = [Term(NO_PART, *each) for each in by_part.pop(NO_PART, [])]
        return found + [_joined(part, each) for part, each in by_part.items()]

    def _linear(self, value: Real, weight: Real) -> Iterator[tuple[Real, Real]]:
        """Terms with their weights. One that reads no variable is the weight of the term 1."""
        if isinstance(value, Formula) and value.operation == "sum":
            if value.numbers[0]:
                yield _ONE, weight * value.numbers[0]
            for term, share in value.terms:
                yield from self._linear(term, share if weight is _ONE else weight * share)
        elif not isinstance(value, Formula) or not value.variables:
            yield _ONE, weight * value
        elif value.operation == "product" and not all(map(variables_of, value.operands)):
            factor, rest = sorted(value.operands, key=lambda each: bool(variables_of(each)))
            yield from self._linear(rest, weight * factor)
        else:
            yield value, weight


def _compared(value: Real, sides: list[Real], terms: list[Term]) -> Total | None:
    """A comparison of two totals is one of their difference with 0."""
    outer = substitution({}, {sides[0]: TOTAL, sides[1]: Fraction(0)})(value)  # type: ignore[dict-item]
    comparisons = (
        each
        for each in (value, 1 - value)
        if isinstance(each, Formula) and each.operation in ("less", "equal")
    )
    if any(list(each.operands) == sides for each in comparisons) and isinstance(outer, Formula):
        return Total(terms, outer)
    return None


def _joined(part: int, terms: list[tuple[Real, Real]]) -> Term:
    """One part's terms as a multiple of a sum with whole coefficients, if they allow it."""
    if len(terms) == 1:
        return Term(part, *terms[0])
    ratios = [weight / terms[0][1] for _, weight in terms]
    fractions = [each for each in ratios if isinstance(each, Fraction)]
    if len(fractions) < len(terms):
        return Term(part, total((term * weight, _ONE) for term, weight in terms), _ONE)
    unit = common_unit(fractions)
    value = total((term, ratio / unit) for (term, _), ratio in zip(terms, fractions, strict=True))
    return Term(part, value, terms[0][1] * unit)


def common_unit(numbers: Iterable[Fraction]) -> Fraction:
    """The largest fraction of which all are whole multiples, or 1 if all are 0."""
    tops, bottoms = zip(*(each.as_integer_ratio() for each in {*numbers, Fraction(0)}), strict=True)
    return Fraction(gcd(*tops) or 1, lcm(*bottoms))
