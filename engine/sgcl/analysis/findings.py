"""Collects the checker's diagnostics, so that one mistake gives one error."""

from collections.abc import Hashable

from sgcl.analysis.lowering import Written, mentions
from sgcl.analysis.names.scope import MISSING, Binding, Problem, Scope, Undefined, Unusable
from sgcl.common.diagnostics import Diagnostic, Edit, Fix, Related
from sgcl.common.wording import brief, nearest

_MOST_SUGGESTIONS = 20
_MOST_RELATED = 20


class _Undefined:
    def __init__(self, candidates: list[str]) -> None:
        self.candidates = candidates
        self.spans: dict[tuple[int, int], None] = {}


class Findings:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.passes: tuple[int, ...] = ()  # of the loops around the statement; 0 is any later one
        self.loops: list[tuple[str, Binding]] = []  # the variables of the `for` loops among them
        self.errors: dict[int, Diagnostic] = {}  # by the offset of the statement
        self.failed: set[int] = set()  # the statements that could not be lowered
        self._warnings: dict[int, Diagnostic] = {}
        self._causes: set[Hashable] = set()
        self._undefined: dict[str, _Undefined] = {}
        self._doubtful: list[tuple[str, int, int]] = []

    def error(self, diagnostic: Diagnostic, statement: int) -> None:
        if statement not in self.errors:
            self.errors[statement] = self._in_this_pass(diagnostic)

    def warn(self, diagnostic: Diagnostic) -> None:
        self._warnings.setdefault(diagnostic.start, diagnostic)

    def unusable(self, why: Unusable, statement: int, *parts: Written, runs: bool = True) -> None:
        """Report why these parts of the statement at an offset have no meaning."""
        if runs:
            self.failed.add(statement)
        if isinstance(why, Problem):
            if why.cause is None or why.cause not in self._causes:
                self._causes.add(why.cause)
                self.error(why.diagnostic, statement)
        elif isinstance(why, Undefined):
            scope = self._scope
            for name in (name for part in parts for name in mentions(part)):
                text, start, end = name.text, statement + name.start, statement + name.end
                if text in scope.variables or text in scope.bindings or text == MISSING:
                    continue
                if runs:
                    self._add_undefined(text, start, end)
                else:  # in a later pass it may run, after the name is set
                    self._doubtful.append((text, start, end))

    def _add_undefined(self, name: str, start: int, end: int) -> None:
        if name not in self._undefined:
            scope, suggest = self._scope, len(self._undefined) < _MOST_SUGGESTIONS
            known = [*scope.bindings, *reversed(scope.variables)] if suggest else []
            self._undefined[name] = _Undefined(known)
        self._undefined[name].spans[start, end] = None

    def _in_this_pass(self, diagnostic: Diagnostic) -> Diagnostic:
        if not self.passes:
            return diagnostic
        passes = " of ".join(
            f"pass {number:,}" if number else "a later pass" for number in reversed(self.passes)
        )
        values = " and ".join(
            f"`{name}` is {MISSING if binding.value is None else brief(binding.value)}"  # type: ignore[arg-type]  # never a series
            for name, binding in self.loops
        )
        place = f"This first happens in {passes}{', where ' if values else ''}{values}."
        return diagnostic._replace(message=f"{diagnostic.message} {place}")

    def diagnostics(self) -> list[Diagnostic]:
        for name, start, end in self._doubtful:
            if name not in self._scope.variables:
                self._add_undefined(name, start, end)
        undefined = [self._explain(name, found) for name, found in self._undefined.items()]
        return [*self.errors.values(), *undefined, *self._warnings.values()]

    def _explain(self, name: str, found: _Undefined) -> Diagnostic:
        spans = sorted(found.spans)
        related = [Related("It is also read here", *span) for span in spans[1:_MOST_RELATED]]
        fixes = []
        if (later := self._scope.variables.get(name)) is not None:
            advice = f"Set it first; `{name} := 0;` will do if it should start at 0."
            related.insert(0, Related(f"`{name}` is first set here", later, later + len(name)))
        elif meant := nearest(name, found.candidates):
            advice = f"Did you mean `{meant}`?"
            fixes.append(Fix(f"Write `{meant}`", tuple(Edit(*span, meant) for span in spans)))
        else:
            advice = f"Draw it with `{name} ~ …;`, or declare it with `const` or `data`."
        message = f"No earlier statement gives `{name}` a value, so it cannot be read. {advice}"
        return Diagnostic(
            "undefined-variable", "error", message, *spans[0], tuple(related), tuple(fixes)
        )
