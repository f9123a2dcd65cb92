"""Collects the checker's diagnostics, so that one mistake gives one error."""

from collections.abc import Hashable

from sgcl.analysis.checks import non_affine
from sgcl.analysis.checks.non_affine import Split
from sgcl.analysis.checks.parameter_range import ParameterRanges
from sgcl.analysis.checks.undefined_variable import UndefinedNames
from sgcl.analysis.names.mentions import Written
from sgcl.analysis.names.scope import MISSING, Binding, Problem, Scope, Series, Undefined, Unusable
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.wording import shortened
from sgcl.core import Support, support
from sgcl.core.evaluation import Value
from sgcl.core.writing import summarize
from sgcl.syntax import tree


class Findings:
    def __init__(self, scope: Scope, strict: bool) -> None:
        self._scope, self.strict = scope, strict
        self.passes: tuple[int, ...] = ()  # of the loops around the statement; 0 is any later one
        self.loops: list[tuple[str, Binding]] = []  # the variables of the `for` loops among them
        self.errors: dict[int, Diagnostic] = {}  # by the offset of the statement
        self.failed: set[int] = set()  # the statements that could not be translated
        self.ranges = ParameterRanges(scope)
        self._warnings: dict[tuple[int, Hashable], Diagnostic] = {}
        self._notes: dict[int, Diagnostic] = {}
        self._causes: set[Hashable] = set()
        self._undefined = UndefinedNames(scope)
        self._splits: dict[int, Split] = {}
        # For strict checking: each split assignment's values and supports, over all passes.
        self._assigned: dict[int, tuple[tree.Assign, set[Value], dict[str, Support]]] = {}

    def error(self, diagnostic: Diagnostic, statement: int) -> None:
        if statement not in self.errors:
            self.errors[statement] = self._in_this_pass(diagnostic)

    def warn(self, diagnostic: Diagnostic, key: Hashable = None) -> None:
        """A place gets one warning, or one for each key."""
        self._warnings.setdefault((diagnostic.start, key), diagnostic)

    def inform(self, diagnostic: Diagnostic) -> None:
        """Of what is said of one place, the latest counts, and only if that has no error."""
        self._notes[diagnostic.start] = diagnostic

    def split(self, split: Split, statement: int) -> None:
        """Of the passes of a statement, that with the most cases is told."""
        if split.cases > self._splits.setdefault(statement, split).cases:
            self._splits[statement] = split

    def split_assignment(
        self, written: tree.Assign, statement: int, value: Value, supports: dict[str, Support]
    ) -> None:
        _, values, joined = self._assigned.setdefault(statement, (written, set(), {}))
        values.add(value)
        for name, each in supports.items():
            joined[name] = support.join(joined.get(name, each), each)

    def unusable(self, why: Unusable, statement: int, *parts: Written, runs: bool = True) -> None:
        """Report why these parts of the statement at an offset have no meaning."""
        if runs:
            self.failed.add(statement)
        if isinstance(why, Problem):
            if why.cause is None or why.cause not in self._causes:
                self._causes.add(why.cause)
                self.error(why.diagnostic, statement)
        elif isinstance(why, Undefined):
            for part in parts:
                self._undefined.look_in(part, statement, runs)

    def _in_this_pass(self, diagnostic: Diagnostic) -> Diagnostic:
        is_in_the_text = diagnostic.code == "syntax" and set(self.passes) == {1}
        if not self.passes or is_in_the_text:
            return diagnostic
        passes = " of ".join(
            f"pass {number:,}" if number else "a later pass" for number in reversed(self.passes)
        )
        values = " and ".join(f"`{name}` is {_shown(binding)}" for name, binding in self.loops)
        place = f"This first happens in {passes}{', where ' if values else ''}{values}."
        return diagnostic._replace(message=f"{diagnostic.message} {place}")

    def diagnostics(self) -> list[Diagnostic]:
        found = [*self.errors.values(), *self._undefined.diagnostics(), *self.ranges.diagnostics()]
        splits = [self._split(start) for start in self._splits if start not in self.errors]
        notes = [note for start, note in self._notes.items() if start not in self.errors]
        return [*found, *self._warnings.values(), *notes, *splits]

    def _split(self, start: int) -> Diagnostic:
        text = self._scope.text
        notice = non_affine.notice(text, start, self._splits[start], self.strict)
        if start in self._assigned:
            written, (value, *others), supports = self._assigned[start]
            if not others and (fix := non_affine.case_table(text, written, start, value, supports)):
                return notice._replace(fixes=(fix,))
        return notice


def _shown(binding: Binding) -> str:
    value = binding.value
    if isinstance(value, Series):
        return f"row {value.row or binding.position}"
    if isinstance(value, str):
        return f'"{shortened(value)}"'
    return MISSING if value is None else summarize(value)
