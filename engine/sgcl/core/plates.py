"""A *plate* is the passes of a loop that have one body. What differs between them is in columns.

In the body, a column of numbers is a formula's leaf, like a parameter whose name starts with `@`
and whose range is that of the column. A variable that differs, such as `N[i]`, has a name like
`N[@3]`. Only the outermost block of a program holds plates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from threading import Lock
from typing import Any, TypeAlias

from sgcl.common.origins import Origin
from sgcl.core import program as core
from sgcl.core.evaluation import Value
from sgcl.core.parts import Footprints, only
from sgcl.core.passes import later_block
from sgcl.core.rewriter import Rewriter
from sgcl.core.walk import formulas_in
from sgcl.formulas import Formula, Real, parameters_of, substitution, variable, variables_of

COLUMN = "@"
_EMPTY = core.Block((), ())
_WRITING = Lock()


@dataclass(slots=True, eq=False)
class Plate:
    """Each column has an entry for each pass. It is None where that pass does not use it."""

    body: core.Block  # its origins are those of the loop's first pass
    depth: int  # how many loops are around this one
    passes: Sequence[int]  # ascending, and counted from 1
    # They stand where a real number may. An entry may be a formula of parameters.
    numbers: Mapping[str, Sequence[Value | None]]
    # They stand in observations, where a missing value leaves the observation out, and in `Holds`.
    counts: Mapping[str, Sequence[int | None]]
    names: Mapping[str, Sequence[str | None]]
    # By statement: the columns that it reads, and what it has become for their entries.
    _filled: dict[int, tuple[list[str], dict[Any, core.Statement | None]]] = field(
        default_factory=dict, repr=False
    )

    def written(self, row: int, numbers: Sequence[int] | None = None) -> core.Block:
        """One pass, or its statements at these positions, as if it had been written out."""
        numbers = range(len(self.body.statements)) if numbers is None else numbers
        made = {n: statement for n in numbers if (statement := self._statement(n, row)) is not None}
        block = core.Block(list(made.values()), only(self.body, list(made)).origins)
        return later_block(block, self.depth, self.passes[row] - 1)

    def _statement(self, number: int, row: int) -> core.Statement | None:
        """Equal ones are one object. None for an observation that is missing."""
        statement = self.body.statements[number]
        if number not in self._filled:
            read = set[str]().union(*Footprints().of(statement))
            read.update(*(formula.parameters for formula in formulas_in(statement)))
            self._filled[number] = [name for name in sorted(read) if self._column(name)], {}
        used, known = self._filled[number]
        entries = tuple([self._column(name)[row] for name in used])
        if entries not in known:
            pairs = list(zip(used, entries, strict=True))
            values = {name: entry for name, entry in pairs if name not in self.names}
            names = {name: entry for name, entry in pairs if name in self.names and entry}
            is_missing = values.get(observed_column(statement) or "", 0) is None
            known[entries] = None if is_missing else Filling(values, names).statement(statement)
        return known[entries]

    def _column(self, name: str) -> Sequence[Any]:
        return self.numbers.get(name) or self.counts.get(name) or self.names.get(name) or ()


class Filling(Rewriter):
    """Puts in values for columns, and leaves out what they show not to run."""

    def __init__(self, values: Mapping[str, Value | None], names: Mapping[str, str]) -> None:
        self._missing = {name for name, value in values.items() if value is None}
        known: dict[str, Value] = {name: each for name, each in values.items() if each is not None}
        known |= {own: variable(name) for own, name in names.items() if own != name}
        substituted = substitution(known)

        def number(value: Real) -> Real:
            reads = parameters_of(value), variables_of(value)
            return value if all(map(known.keys().isdisjoint, reads)) else substituted(value)

        super().__init__(number, lambda name: names.get(name, name))

    def block(self, block: core.Block) -> core.Block:
        if self._missing:
            kept = [n for n, each in enumerate(block.statements) if not self._is_missing(each)]
            block = only(block, kept)
        return super().block(block)

    def _is_missing(self, statement: core.Statement) -> bool:
        return observed_column(statement) in self._missing

    def _afresh(self, statement: core.Statement) -> core.Statement:
        if not isinstance(statement, core.Branch):
            return super()._afresh(statement)
        arms, decided = [], False
        for arm in statement.arms:
            event = core.FALSE if decided else self._event(arm.event)
            body = _EMPTY if core.truth(event) is False else self.block(arm.body)
            arms.append(core.Arm(event, body, arm.origin))
            decided |= core.truth(event) is True
        return core.Branch(tuple(arms), _EMPTY if decided else self.block(statement.otherwise))

    def _event(self, event: core.Event) -> core.Event:
        found = super()._event(event)
        if isinstance(found, core.Not) and (inner := core.truth(found.event)) is not None:
            return core.FALSE if inner else core.TRUE
        if not isinstance(found, core.And | core.Or):
            return found
        every = isinstance(found, core.And)
        if any(core.truth(each) is (not every) for each in found.events):
            return core.FALSE if every else core.TRUE
        rest = tuple(each for each in found.events if core.truth(each) is None)
        if len(rest) < 2:
            return rest[0] if rest else core.TRUE if every else core.FALSE
        return type(found)(rest)


def observed_column(statement: object) -> str | None:
    """The column whose values a statement observes, if it does."""
    if type(statement) is core.Observe and type(event := statement.event) is core.Drawn:
        return event.value.name if is_column(event.value) else None  # type: ignore[union-attr]
    return None


def is_column(value: object) -> bool:
    return isinstance(value, Formula) and value.name.startswith(COLUMN)


# Statements that are written out, or the plates of one loop, whose passes may alternate.
Stretch: TypeAlias = core.Block | tuple[Plate, ...]


class PlatedBlock(core.Block):
    """Its statements and origins are only written out once they are asked for."""

    __slots__ = ("_write", "outline")

    def __init__(self, outline: Sequence[Stretch], write: Callable[[], core.Block]) -> None:
        self.outline, self._write = outline, write

    def __getattr__(self, name: str) -> Any:
        if name not in ("statements", "origins"):
            raise AttributeError(name)
        with _WRITING:
            written = self._write()
            self.statements, self.origins = written.statements, written.origins
        return getattr(written, name)

    def pieces_at(self, start: int) -> Iterator[core.Block]:
        for stretch in reversed(self.outline):
            if isinstance(stretch, core.Block):
                yield stretch
                continue
            held = [plate for plate in stretch if _spans(plate.body.origins, start)]
            rows = [(n, row, plate) for plate in held for row, n in enumerate(plate.passes)]
            for _, row, plate in sorted(rows, key=lambda each: -each[0]):
                yield plate.written(row)

    def __reduce__(self) -> tuple[object, ...]:
        return PlatedBlock, (self.outline, self._write)

    def __repr__(self) -> str:
        return f"PlatedBlock({self.outline!r})"


def outline_of(block: core.Block) -> Sequence[Stretch]:
    return block.outline if isinstance(block, PlatedBlock) else [block]


def _spans(origins: Sequence[Origin], start: int) -> bool:
    return any(origin.start <= start < origin.end for origin in origins)
