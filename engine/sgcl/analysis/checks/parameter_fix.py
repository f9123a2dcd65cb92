"""The quick fix that makes a real variable with a constant prior a parameter.

A parameter may stand in any arithmetic, so this lifts most restrictions on real variables. A fix
is offered only after the changed model has been checked.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from sgcl.analysis.checks.non_affine import MAY_BE_REAL
from sgcl.analysis.names.mentions import Setter, mentions
from sgcl.common.diagnostics import Diagnostic, Edit, Fix, apply_edits
from sgcl.common.wording import listed
from sgcl.distributions import WRITTEN_PRIORS
from sgcl.syntax import tree, walk

_CODES = ("non-affine", "unsupported-distribution", "unbounded-loop", "invalid-parameter")
_MOST_CHECKS = 8  # of changed models, for the diagnostics of one text
_MOST_FIXES = 2
_WORD = "param "
_OF_REALS = (
    " A parameter with a prior may stand in any arithmetic, and so may a normal effect, such as "
    "`U[i] ~ Normal(0, sd);`."
)


class ParameterFixes:
    def __init__(
        self,
        source: tree.Source,
        diagnostics: Sequence[Diagnostic],
        check: Callable[[str], Sequence[Diagnostic]],
    ) -> None:
        self._source, self._check = source, check
        self._errors = {(each.code, each.start) for each in _errors(diagnostics)}
        self._checked: dict[frozenset[str], list[Diagnostic]] = {}
        self._setters: dict[str, list[Setter]] = defaultdict(list)
        self._eligible: dict[str, int] = {}  # each with the offset of its one draw
        body = source.body
        for statement, start in zip(body.statements, body.offsets, strict=True):
            if isinstance(statement, tree.Draw) and _has_prior(statement):
                self._eligible[statement.target.text] = start
        if self._eligible:
            for statement, _ in walk.statements(body):
                if isinstance(statement, Setter):
                    self._setters[statement.target.text].append(statement)
                elif isinstance(statement, tree.Normalize):
                    self._eligible = {}  # it would rescale each value of a parameter by itself
        self._eligible = {n: at for n, at in self._eligible.items() if len(self._setters[n]) == 1}

    def offered(self, diagnostic: Diagnostic) -> Diagnostic:
        """With the fixes that mend it, and the advice in its message."""
        if diagnostic.severity != "error" or diagnostic.code not in _CODES:
            return diagnostic
        if diagnostic.code == "non-affine" and diagnostic.fixes:  # it has an exact way out
            return diagnostic
        found: dict[frozenset[str], Fix] = {}
        for name in self._suspects(diagnostic) if self._eligible else ():
            if len(found) < _MOST_FIXES and (names := self._enough(name, diagnostic, _MOST_CHECKS)):
                found.setdefault(frozenset(names), self._fix(names))
        if not found:
            advice = _OF_REALS * (MAY_BE_REAL in diagnostic.message)
            return diagnostic._replace(message=diagnostic.message + advice)
        fixes = tuple(found.values())
        advice = (
            f"{fixes[0].title}: write `param` before each such draw. A parameter may stand in any "
            "arithmetic, and is integrated numerically."
        )
        if len(fixes[0].edits) == 1:
            advice = advice.replace("each such draw", "its draw")
        return diagnostic._replace(
            message=f"{diagnostic.message} {advice}", fixes=(*fixes, *diagnostic.fixes)
        )

    def fix_for(self, name: str) -> Fix | None:
        most = len(self._checked) + _MOST_CHECKS
        names = self._enough(name, None, most) if name in self._eligible else None
        return self._fix(names) if names else None

    def _fix(self, names: list[str]) -> Fix:
        first, *others = names
        title = f"Make `{first}` a parameter" + (f", and {listed(others)} too" if others else "")
        starts = sorted(self._eligible[name] for name in names)
        return Fix(title, tuple(Edit(start, start, _WORD) for start in starts))

    def _enough(self, name: str, mended: Diagnostic | None, most: int) -> list[str] | None:
        """The name, and the others that must change with it. No new error may come of it."""
        names = [name]
        while frozenset(names) in self._checked or len(self._checked) < most:
            faults = [
                error
                for error in self._errors_with(names)
                if (error.code, error.start) not in self._errors
                or (mended is not None and self._statement(error) == self._statement(mended))
            ]
            # Errors elsewhere that the same change mends are taken along.
            related = [e for e in self._errors_with(names) if e.code in _CODES or e in faults]
            more = [n for error in related for n in self._suspects(error) if n not in names]
            if not more:
                return None if faults else names
            names += list(dict.fromkeys(more))
        return None

    def _errors_with(self, names: list[str]) -> list[Diagnostic]:
        """Of the changed model, at their places in the model as it is."""
        if (key := frozenset(names)) not in self._checked:
            edits = self._fix(names).edits
            found = []
            for error in _errors(self._check(apply_edits(self._source.text, edits))):
                start = error.start
                for edit in edits:
                    start = start if start < edit.start else max(start - len(_WORD), edit.start)
                found.append(error._replace(start=start))
            self._checked[key] = found
        return self._checked[key]

    def _statement(self, diagnostic: Diagnostic) -> tuple[tree.Statement, int] | None:
        around = walk.statements_at(self._source.body, diagnostic.start)
        return around[-1] if around else None

    def _suspects(self, diagnostic: Diagnostic) -> list[str]:
        """The eligible variables that its statement reads, directly or through assignments."""
        if (found := self._statement(diagnostic)) is None:
            return []
        statements = [found[0]]
        if diagnostic.code == "unbounded-loop" and isinstance(found[0], tree.While | tree.Loop):
            statements += [each for each, _ in walk.statements(found[0].body)]
        parts = [part for each in statements for part, _ in walk.expressions(each, 0)]
        first, start = found
        if isinstance(first, tree.Draw) and diagnostic.start != start + first.distribution.start:
            parts.remove(first.target)  # its arguments are at fault, and not its distribution
        names = list(dict.fromkeys(name.text for part in parts for name in mentions(part)))
        for name in names:  # which grows
            for setter in self._setters.get(name, ()):
                if isinstance(setter, tree.Assign):
                    names += sorted({read.text for read in mentions(setter)}.difference(names))
        return [name for name in names if name in self._eligible]


def _errors(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return [each for each in diagnostics if each.severity == "error"]


def _has_prior(draw: tree.Draw) -> bool:
    call = draw.distribution
    if draw.indices or draw.operator.symbol != "~" or not isinstance(call, tree.Call):
        return False
    if (
        call.function.text == "Normal"
    ):  # that draws an effect, which may stand where a parameter may
        return False
    return call.function.text in WRITTEN_PRIORS or call.bracket == "["
