"""What names mean at one place: variables, constants, data, parameters, `for` variables."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal, NamedTuple, TypeAlias

from sgcl.analysis.names.series import Cell, DataFile, Datum, Heading, Series, indexed
from sgcl.common.diagnostics import Diagnostic, Edit, Fix, Related
from sgcl.common.wording import shortened
from sgcl.formulas import Formula
from sgcl.syntax import tree

__all__ = [
    "MISSING", "NOUNS", "PI_NAME", "Binding", "BindingKind", "Cell", "DataFile", "Datum", "Heading",
    "Inlined", "Misfit", "Missing", "Problem", "Scope", "Series", "Undefined", "Unusable", "Whole",
    "indexed",
]  # fmt: skip

BindingKind: TypeAlias = Literal["const", "data", "loop", "param"]

MISSING, PI_NAME = "NA", "pi"
NOUNS: dict[BindingKind, str] = {
    "const": "a constant",
    "data": "a data series",
    "loop": "the variable of a `for` loop",
    "param": "a parameter",
}


class Inlined(NamedTuple):
    """Where a node that was put in for a call was written."""

    function: str
    start: int
    end: int

    @property
    def link(self) -> Related:
        return Related(f"This is the place in `{self.function}`", self.start, self.end)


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


class Whole(Problem):
    """It is a whole series or table, which some places take value by value."""


class Misfit(Problem):
    """It does not suit the supports of its variables, though it might suit tighter ones."""

    implies: frozenset[str] = frozenset()  # counts that it may go through without `enumerate`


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
        self.functions: dict[str, tree.Def | None] = {}  # None for one that has a mistake
        self.inlined: dict[object, Inlined] = {}  # by the node
        self.used: set[Formula | Series] = set()  # the elements, and whole arrays, that were read
        self.has_pi = True  # whether the program leaves that name its meaning
        # The latest normal effect of each name, with its indices. In its place may be the span of
        # a draw that only some cases make, or None after a mistake.
        self.effects: dict[str, Formula | tuple[int, int] | None] = {}
        self.effect_names: dict[str, int] = {}  # without indices, with the first draw's offset
        self.effect_draws: dict[str, tuple[int, int]] = {}  # by the name of the parameter

    def knows(self, name: str) -> bool:
        known = name in self.variables or name in self.bindings or name in self.families
        return known or name in self.effect_names

    def members(self, family: str) -> list[str]:
        """The variables, or the effects, that are set with this name and indices."""
        names, head = self.effects if family in self.effect_names else self.variables, f"{family}["
        return [name for name in names if name.startswith(head)]

    def span(self, node: tree.Expression) -> tuple[int, int]:
        """Where it is written, which may be in a function."""
        if (place := self.inlined.get(node)) is not None:
            return place.start, place.end
        return self.base + node.start, self.base + node.end

    def between(self, start: int, end: int, within: tree.Expression) -> tree.Expression:
        """Stands for some operands of a chain. In a function, those have no span of their own."""
        return within if within in self.inlined else tree.Invalid(start, end, ())

    def written(self, node: tree.Expression) -> str:
        start, end = self.span(node)
        return self.text[start:end]

    def quote(self, node: tree.Expression) -> str:
        return f"`{shortened(self.written(node))}`"

    def replacing(self, node: tree.Expression, text: str) -> Fix:
        edit = Edit(*self.span(node), text)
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
        if (place := self.inlined.get(node)) is not None:
            related = (place.link, *related)
            fixes = tuple(f for f in fixes if not any(start <= e.start <= end for e in f.edits))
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
                advice = f"To condition on its values, write `observe {name.text} ~ …;`."
            elif drawn and binding.kind == "param":
                advice = f"Give its prior where it is declared: `param {name.text} ~ …;`."
            elif drawn:
                advice = "To condition on its value, put `observe` before it."
            message = (
                f"`{name.text}` is already {NOUNS[binding.kind]}, which is fixed before inference "
                f"and cannot be set again. {advice}"
            )
            raise self.problem("syntax", message, name, related=(binding.declared_here(name.text),))

        if name.text in self.effect_names:
            start = self.effect_names[name.text]
            message = (
                f"`{name.text}` is a normal effect, which only `{name.text} ~ Normal(…);` can set. "
                f"Choose another name, or name a formula of it, as in `const x = {name.text} + 1;`."
            )
            first = Related(f"`{name.text}` is first drawn here", start, start + len(name.text))
            raise self.problem("syntax", message, name, related=(first,))

    def check_new(self, name: tree.Name) -> None:
        self.check_unbound(name)
        if (start := self.variables.get(name.text, self.families.get(name.text))) is not None:
            message = (
                f"`{name.text}` is already a variable, and a name has one meaning at a time. "
                "Choose another name."
            )
            first = Related(f"`{name.text}` is first set here", start, start + len(name.text))
            raise self.problem("syntax", message, name, related=(first,))
