"""What names mean at one place: variables, constants, data, parameters, `for` variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from sgcl.common.diagnostics import Diagnostic, Edit, Fix, Related
from sgcl.common.wording import shortened
from sgcl.core.evaluation import Value
from sgcl.formulas import Real
from sgcl.syntax import tree

BindingKind: TypeAlias = Literal["const", "data", "loop", "param"]

MISSING = "NA"
NOUNS: dict[BindingKind, str] = {
    "const": "a constant",
    "data": "a data series",
    "loop": "the variable of a `for` loop",
    "param": "a parameter",
}


def real(value: Value) -> Real:
    return Fraction(value) if isinstance(value, int) else value


def indexed(name: str, indices: Iterable[int]) -> str:
    """The name of an indexed variable, as results have it."""
    return f"{name}[{', '.join(map(str, indices))}]"


class Heading(NamedTuple):
    """A column's name, and where its file has it."""

    name: str
    line: int  # from 1
    start: int  # in characters, from 0
    end: int


class DataFile(NamedTuple):
    written: str  # its path as the model has it
    path: str
    headings: tuple[Heading, ...]  # of the columns that were read
    rows: tuple[int, ...]  # of each value, as a spreadsheet counts
    lines: tuple[int, ...]  # as an editor counts, from 1


class Series:
    """The values of a `data` declaration; None is a missing one. A table's values are its rows."""

    __slots__ = ("name", "row", "source", "values")

    def __init__(
        self,
        name: str,
        values: tuple[Datum | None, ...],
        source: DataFile | None = None,
        row: int | None = None,
    ) -> None:
        self.name, self.values, self.source = name, values, source
        self.row = row  # its position in a table, if it is a row of one

    @property
    def is_table(self) -> bool:
        return bool(self.values) and isinstance(self.values[0], Series)

    def cells(self) -> Iterator[Value | str | None]:
        """Row by row."""
        for value in self.values:
            if isinstance(value, Series):
                yield from value.cells()
            else:
                yield value

    def place(self, position: int) -> str:
        """Where the value at a position, counted from 1, was written."""
        indices = [position] if self.row is None else [self.row, position]
        element = f"`{indexed(self.name, indices)}`"
        if self.source is None:
            return element
        row = self.source.rows[indices[0] - 1]
        return f"{element} ({shortened(self.source.written)}, row {row})"

    def links(self, position: int) -> tuple[Related, ...]:
        """To the line of the file that holds the value at a position."""
        if self.source is None:
            return ()
        line = self.source.lines[(self.row or position) - 1]
        return (Related("The value is in this row", 0, 0, self.source.path, line),)


Datum: TypeAlias = Value | str | Series
Cell: TypeAlias = tuple[Series, int]


class Binding:
    """A name that is resolved before inference. It is not `known` if its declaration failed."""

    __slots__ = ("end", "kind", "known", "position", "series", "start", "value")

    def __init__(self, kind: BindingKind, name: tree.Name, base: int) -> None:
        self.kind = kind
        self.start, self.end = base + name.start, base + name.end
        self.known = False
        self.value: Datum | None = None
        self.series: Series | None = None  # with `position`: the cell that its value comes from
        self.position = 0

    def bind(self, value: Datum | None) -> None:
        self.known, self.value = True, value

    def declared_here(self, name: str) -> Related:
        return Related(f"`{name}` is declared here", self.start, self.end)


class Unusable(Exception):
    """An expression has no meaning. Raised as such, it means that the cause has been reported."""


class Undefined(Unusable):
    """It mentions a name that nothing has defined."""


class Problem(Unusable):
    """It has a mistake. Of the problems with one `cause`, only the first is reported."""

    def __init__(self, diagnostic: Diagnostic, cause: Hashable = None) -> None:
        self.diagnostic, self.cause = diagnostic, cause


class Missing(Problem):
    """It uses a missing value, which only an observation may do."""


class Misfit(Problem):
    """It does not suit the supports of its variables, though it might suit tighter ones."""


class Scope:
    """The names in force, and the statement whose spans are being read."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.base = 0  # the offset that spans are relative to
        self.variables: dict[str, int] = {}  # each with the offset of its first assignment
        self.bindings: dict[str, Binding] = {}
        # The names that are set with indices, each with the offset of its first assignment.
        self.families: dict[str, int] = {}
        self.doubtful: set[str] = set()  # those of them whose members a mistake has left unknown

    def knows(self, name: str) -> bool:
        return name in self.variables or name in self.bindings or name in self.families

    def members(self, family: str) -> list[str]:
        """The variables that are set with this name and indices."""
        return [name for name in self.variables if name.startswith(f"{family}[")]

    def written(self, node: tree.Expression) -> str:
        return self.text[self.base + node.start : self.base + node.end]

    def quote(self, node: tree.Expression) -> str:
        return f"`{shortened(self.written(node))}`"

    def replacing(self, node: tree.Expression, text: str) -> Fix:
        edit = Edit(self.base + node.start, self.base + node.end, text)
        return Fix(f"Write `{shortened(text)}`", (edit,))

    def error(
        self,
        code: str,
        message: str,
        node: tree.Expression | tree.Operator,
        *fixes: Fix,
        related: tuple[Related, ...] = (),
    ) -> Diagnostic:
        start, end = self.base + node.start, self.base + node.end
        return Diagnostic(code, "error", message, start, end, related, fixes)

    def problem(
        self,
        code: str,
        message: str,
        node: tree.Expression | tree.Operator,
        *fixes: Fix,
        related: tuple[Related, ...] = (),
    ) -> Problem:
        return Problem(self.error(code, message, node, *fixes, related=related))

    def misfit(self, code: str, message: str, node: tree.Expression) -> Misfit:
        return Misfit(self.error(code, message, node))

    def check_unbound(self, name: tree.Name, drawn: bool = False) -> None:
        """Only variables change, and no name hides another."""
        if (binding := self.bindings.get(name.text)) is not None:
            advice = "Choose another name."
            if drawn and binding.kind == "data":
                advice = (
                    "To condition on its values, write "
                    f"`for value in {name.text} {{ observe value ~ …; }}`."
                )
            elif drawn and binding.kind == "param":
                advice = f"Give its prior where it is declared: `param {name.text} ~ …;`."
            elif drawn:
                advice = "To condition on its value, put `observe` before it."
            message = (
                f"`{name.text}` is already {NOUNS[binding.kind]}, which is fixed before inference "
                f"and cannot be set again. {advice}"
            )
            raise self.problem("syntax", message, name, related=(binding.declared_here(name.text),))

    def check_new(self, name: tree.Name) -> None:
        self.check_unbound(name)
        if (start := self.variables.get(name.text, self.families.get(name.text))) is not None:
            message = (
                f"`{name.text}` is already a variable, and a name has one meaning at a time. "
                "Choose another name."
            )
            first = Related(f"`{name.text}` is first set here", start, start + len(name.text))
            raise self.problem("syntax", message, name, related=(first,))
