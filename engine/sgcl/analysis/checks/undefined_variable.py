"""`undefined-variable`: one error for each name that is read before it has a value."""

from sgcl.analysis.names.mentions import Written, mentions
from sgcl.analysis.names.scope import MISSING, PI_NAME, Problem, Scope
from sgcl.common.diagnostics import Diagnostic, Edit, Fix, Related
from sgcl.common.wording import nearest
from sgcl.syntax import tree

_MOST_SUGGESTIONS = 20
_MOST_RELATED = 20


class _Undefined:
    def __init__(self, candidates: list[str]) -> None:
        self.candidates = candidates
        self.spans: dict[tuple[int, int], None] = {}


def undefined_member(scope: Scope, node: tree.Expression, name: str, family: str) -> Problem:
    """Other variables are set with the name of this one, and indices."""
    members = scope.members(family)
    message = f"No earlier statement gives `{name}` a value, so it cannot be read."
    fixes, last = [], node.positions[-1] if isinstance(node, tree.Index) else None
    by_index = {_indices(each): each for each in members} if '"' in name else {}
    if (meant := by_index.get(nearest(_indices(name), by_index) or "")) is not None:
        message += f" Did you mean `{meant}`?"
        fixes = [scope.replacing(node, meant)] * isinstance(last, tree.String)
    elif members:
        message += f" With its indices, `{family}` has been set last as `{members[-1]}`."
    if family in scope.effect_names and name != family:
        message += f" To predict at a new level, draw its effect: `{name} ~ Normal(…);`."
    return Problem(scope.error("undefined-variable", message, node, *fixes), name)


def _indices(name: str) -> str:
    return name.partition("[")[2][:-1].replace('"', "")


class UndefinedNames:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._undefined: dict[str, _Undefined] = {}
        self._calls: dict[str, tuple[int, int]] = {}  # of the functions that read a name
        self._doubtful: list[tuple[str, int, int]] = []

    def look_in(self, part: Written, statement: int, runs: bool) -> None:
        for name in mentions(part):
            text, start, end = name.text, statement + name.start, statement + name.end
            if (
                self._scope.knows(text)
                or text == MISSING
                or (text == PI_NAME and self._scope.has_pi)
            ):
                continue
            if (place := self._scope.inlined.get(name)) is not None:
                self._calls.setdefault(text, (start, end))
                start, end = place.start, place.end
            if runs:
                self._add_undefined(text, start, end)
            else:  # in a later pass it may run, after the name is set
                self._doubtful.append((text, start, end))

    def _add_undefined(self, name: str, start: int, end: int) -> None:
        if name not in self._undefined:
            scope, suggest = self._scope, len(self._undefined) < _MOST_SUGGESTIONS
            known = (
                [*scope.bindings, *scope.families, *scope.effect_names, *reversed(scope.variables)]
                if suggest
                else []
            )
            self._undefined[name] = _Undefined(known)
        self._undefined[name].spans[start, end] = None

    def diagnostics(self) -> list[Diagnostic]:
        scope = self._scope
        for name, start, end in self._doubtful:
            if not any(
                name in names for names in (scope.variables, scope.families, scope.effect_names)
            ):
                self._add_undefined(name, start, end)
        return [self._explain(name, found) for name, found in self._undefined.items()]

    def _explain(self, name: str, found: _Undefined) -> Diagnostic:
        spans = sorted(found.spans)
        related = [Related("It is also read here", *span) for span in spans[1:_MOST_RELATED]]
        if name in self._calls:
            related.insert(0, Related("The function is called here", *self._calls[name]))
        fixes = []
        if (later := self._scope.variables.get(name)) is not None:
            advice = f"Set it first; `{name} := 0;` will do if it should start at 0."
            related.insert(0, Related(f"`{name}` is first set here", later, later + len(name)))
        elif name in self._scope.families or name in self._scope.effect_names:
            advice = "Set it first."
        elif name.lower() in ("true", "false"):
            number = str(int(name.lower() == "true"))
            advice = "True is written `1`, and false `0`."
            fixes.append(Fix(f"Write `{number}`", tuple(Edit(*span, number) for span in spans)))
        elif meant := nearest(name, found.candidates):
            advice = f"Did you mean `{meant}`?"
            fixes.append(Fix(f"Write `{meant}`", tuple(Edit(*span, meant) for span in spans)))
        else:
            advice = f"Draw it with `{name} ~ …;`, or declare it with `const` or `data`."
        message = f"No earlier statement gives `{name}` a value, so it cannot be read. {advice}"
        return Diagnostic(
            "undefined-variable", "error", message, *spans[0], tuple(related), tuple(fixes)
        )
