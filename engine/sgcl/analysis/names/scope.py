"""What names mean at one place: variables, constants, data and the variables of `for`."""

from collections.abc import Hashable
from fractions import Fraction
from typing import Literal, TypeAlias

from sgcl.common.diagnostics import Diagnostic, Edit, Fix, Related
from sgcl.common.wording import shortened
from sgcl.syntax import tree

Number: TypeAlias = int | Fraction  # an `int` wherever it is whole, since that is much faster
BindingKind: TypeAlias = Literal["const", "data", "loop"]

MISSING = "NA"
NOUNS: dict[BindingKind, str] = {
    "const": "a constant",
    "data": "a data series",
    "loop": "the variable of a `for` loop",
}


def plain(value: Number) -> Number:
    return value.numerator if value.denominator == 1 else value


class Series:
    """The values of a `data` declaration; None is a missing one."""

    __slots__ = ("column", "file", "name", "rows", "values")

    def __init__(
        self,
        name: str,
        values: tuple[Number | None, ...],
        file: str | None = None,
        column: str | None = None,
        rows: tuple[int, ...] = (),
    ) -> None:
        self.name, self.values = name, values
        self.file, self.column, self.rows = file, column, rows

    def place(self, position: int) -> str:
        """Where the value at a position, counted from 1, was written."""
        element = f"`{self.name}[{position}]`"
        if self.file is None:
            return element
        return f"{element} ({shortened(self.file)}, row {self.rows[position - 1]})"


class Binding:
    """A name that is resolved before inference. It is not `known` if its declaration failed."""

    __slots__ = ("end", "kind", "known", "position", "series", "start", "value")

    def __init__(self, kind: BindingKind, name: tree.Name, base: int) -> None:
        self.kind = kind
        self.start, self.end = base + name.start, base + name.end
        self.known = False
        self.value: Number | Series | None = None
        self.series: Series | None = None  # with `position`: where `for y in series` has got to
        self.position = 0

    def bind(self, value: Number | Series | None) -> None:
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


class Scope:
    """The names in force, and the statement whose spans are being read."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.base = 0  # the offset that spans are relative to
        self.variables: dict[str, int] = {}  # each with the offset of its first assignment
        self.bindings: dict[str, Binding] = {}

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

    def check_unbound(self, name: tree.Name, drawn: bool = False) -> None:
        """Only variables change, and no name hides another."""
        if (binding := self.bindings.get(name.text)) is not None:
            advice = "Choose another name."
            if drawn and binding.kind == "data":
                advice = (
                    "To condition on its values, write "
                    f"`for value in {name.text} {{ observe value ~ …; }}`."
                )
            elif drawn:
                advice = "To condition on its value, put `observe` before it."
            message = (
                f"`{name.text}` is already {NOUNS[binding.kind]}, which is fixed before inference "
                f"and cannot be set again. {advice}"
            )
            raise self.problem("syntax", message, name, related=(binding.declared_here(name.text),))

    def check_new(self, name: tree.Name) -> None:
        self.check_unbound(name)
        if (start := self.variables.get(name.text)) is not None:
            message = (
                f"`{name.text}` is already a variable, and a name has one meaning at a time. "
                "Choose another name."
            )
            first = Related(f"`{name.text}` is first set here", start, start + len(name.text))
            raise self.problem("syntax", message, name, related=(first,))
