"""Runs simple statements and conditions on supports, and checks what they need of them."""

from collections.abc import Iterable

from sgcl import core
from sgcl.analysis.checks import enumeration, out_of_range
from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.checks.requirements import Causes, Requirement
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.names.mentions import Setter, Written, base_name, leaves, target_of
from sgcl.analysis.names.scope import Misfit, Scope, Unusable
from sgcl.analysis.supports.facts import Facts
from sgcl.analysis.supports.relations import Relations
from sgcl.analysis.supports.widening import UNKNOWN, is_unknown
from sgcl.analysis.translation.cases import Cases, Preparation, indicator, target_of_preparation
from sgcl.analysis.translation.events import UNTOLD
from sgcl.analysis.translation.translator import Settled, Translation, Translator
from sgcl.common.diagnostics import Diagnostic
from sgcl.core import TRUE, Support, support
from sgcl.core.state import State
from sgcl.core.support import COUNTS, ZERO
from sgcl.core.validity import qualities
from sgcl.formulas import variables_of
from sgcl.syntax import tree


class RelationsNeeded(Exception):
    """Variables are subtracted, so the check starts again, and keeps linear relations this time."""


class Flow:
    def __init__(
        self, scope: Scope, earlier: Settled, *, strict: bool, related: bool, recording: bool
    ) -> None:
        self.scope, self.evaluator = scope, Evaluator(scope)
        self.state = State()
        self.relations, self._related = Relations(self.state, related), related
        self.facts = Facts(self.state, self.relations)
        self.findings = Findings(scope, strict)
        self.cases = Cases(self.evaluator, self.facts, self.findings.ranges)
        self.translator = Translator(self.cases, earlier)
        self.order = 0  # along the costliest path so far
        self.quiet = False  # while supports are only guesses, nothing is said about them
        self.misfits = 0  # how often such a guess did not do
        self.losses = 0  # how often a statement had no meaning, for a mistake in it or before
        self.dependent = 0  # how many translations so far hold only for the supports at hand
        self.branches = 0  # the branches and `while` loops around the place
        # The core statements of the latest written one, if there are more than it gives back.
        self.before: tuple[core.Statement, ...] = ()
        # Observations that need nothing and change nothing, each with its order.
        self.inert: dict[tree.Statement, tuple[core.Statement, int]] = {}
        # On request, the support at each name, by its offset.
        self.seen: dict[int, Support] | None = {} if recording else None
        self._causes: Causes = {}
        self._tainted = False  # whether any support has been unknown

    def observe(self, written: tree.Observe | tree.Fail, start: int) -> core.Statement | None:
        translator = self.translator
        if type(written) is tree.Observe and (factor := translator.literal(written)):
            self.inert[written] = (factor, 0)
            return factor
        found = self._translated(written, start)
        if found is None or type(found.event) is not core.Drawn:
            if (told := self._told(written, found)) is not TRUE:
                self.state.assume(support.narrow(told, True, self.state.supports))
        elif found.is_plain and not found.requirements and written in translator.settled:
            assert found.statement is not None
            if self.seen is None:
                self.inert[written] = (found.statement, found.order)
        if found is None or found.statement is None:
            self.before = ()
            return None
        return found.statement

    def condition(self, written: tree.Expression, start: int) -> core.Event:
        return self._told(written, self._translated(written, start))

    def _told(self, written: Written, found: Translation | None) -> core.Event:
        """With a mistake in it, nobody knows how a condition narrows its variables."""
        if found is not None and not (self._tainted and self._reads_unknown(found)):
            return found.event
        event = written.event if isinstance(written, tree.Observe) else written
        if not isinstance(event, tree.Drawn) and not (self.quiet and self.misfits):
            self.forget(*leaves(written, whole_elements=True))
        return UNTOLD if event is written else TRUE

    def _translated(self, written: Written, start: int) -> Translation | None:
        findings = self.findings
        found = None
        if start in findings.failed:
            self.losses += 1
        else:
            try:
                found = self.translator.translate(written, start)
            except Unusable as why:
                self.refuse(why, start, written)
        if self.seen is not None:
            self._record_reads(written, found, start)
        if found is not None:
            self.order += found.order
            for requirement in found.requirements:
                self.require(requirement, start)
            if not found.is_plain:
                self._prepare(written, found, start)
        return found

    def refuse(self, why: Unusable, start: int, *parts: Written) -> None:
        if self.quiet and isinstance(why, Misfit):
            self.misfits += 1
        else:
            self.losses += 1
            self.findings.unusable(why, start, *parts)

    def _prepare(self, written: Written, found: Translation, start: int) -> None:
        if found.subtracts and not (self._related or self.relations.paused):
            raise RelationsNeeded
        self.dependent += found.is_dependent
        findings = self.findings
        for warning in found.warnings:
            findings.warn(warning.shifted(start))
        if found.enumerates is not None and not self.quiet:
            self._note_enumerated(found.enumerates[0].shifted(start), found.enumerates[1])
        if found.split is not None and not self.quiet:
            findings.split(found.split, start)
            if findings.strict and isinstance(written, tree.Assign):
                supports = {name: self.state[name] for name in variables_of(found.value)}
                findings.split_assignment(written, start, found.value, supports)
        if found.prelude:
            whole = isinstance(written, tree.Draw | tree.Assign | tree.Observe | tree.Fail)
            span = (0, written.length) if whole else (written.start, written.end)  # type: ignore[union-attr]
            self.run(found.prelude, start, span)

    def _note_enumerated(self, refusal: Diagnostic, names: Iterable[str]) -> None:
        self.findings.inform(
            enumeration.notice(self.scope.text, refusal, names, self.findings.strict)
        )

    def run(self, prelude: tuple[Preparation, ...], start: int, span: tuple[int, int]) -> None:
        """Run the statements that come before the one at an offset."""
        state, self.before = self.state, prelude
        for at, statement in enumerate(prelude):
            if isinstance(statement, core.Branch):
                target = str(target_of_preparation(statement))
                origin = core.Origin(start + span[0], start + span[1], self.findings.passes)
                placed = indicator(target, statement.arms[0].event, origin)
                self.before = (*self.before[:at], placed, *self.before[at + 1 :])
                state.set(target, Support(True, 0, 1))
                self.relations.forget([target])
                continue
            if not isinstance(statement, core.Forbid):
                self._set(statement)
                continue
            allowed = support.narrow(statement.event, False, state.supports)
            if allowed is None and state.live and not self.branches:
                shown = {name: state[name] for name in statement.shown}
                place = start + span[0], start + span[1]
                error = out_of_range.in_every_case(statement.complaint, shown, place)
                self.findings.error(error, start)
            state.assume(allowed)

    def require(self, requirement: Requirement, start: int) -> None:
        supports = self.state.supports
        if requirement.other is not None:
            self.order += requirement.order(supports)
        obstacle = requirement.obstacle(supports)
        if obstacle is None or start in self.findings.errors:
            return
        # Where nothing gets to, there is no value to be out of bounds.
        if not self.quiet and (obstacle == "real" or self.state.live):
            error = requirement.explain(obstacle, supports, self._causes, start)
            if requirement.other is not None:
                pair = requirement.name.text, requirement.other.text
                if declared := list(filter(self.facts.is_enumerated, pair)):
                    self._note_enumerated(error, declared)
                    return
                names = {base_name(name) for name in pair}
                error = enumeration.offered(self.scope.text, self.translator.top, error, names)
            self.findings.error(error, start)

    def _reads_unknown(self, found: Translation) -> bool:
        return any(is_unknown(self.state[name.text]) for name in found.reads)

    def assign(self, written: Setter, start: int) -> core.Statement | None:
        misfits = self.misfits
        found = self._translated(written, start)
        if found is None or found.statement is None:
            self.before = ()
            self._lose(written, start, guessing=self.misfits > misfits)
            return None
        name, statement = found.target, found.statement
        if name not in self.scope.variables:
            self.scope.variables[name] = start
            if written.indices:
                self.scope.families.setdefault(written.target.text, start)
        if isinstance(statement, core.Observe):  # every case is out of range
            self.state.assume(None)
            if start in self.findings.errors:
                self._forget(name)
            return statement
        adds, before = written.operator.symbol not in ("~", ":="), self.state[name]
        if self._tainted and (self._reads_unknown(found) or (adds and is_unknown(before))):
            self._forget(name)
            return statement
        bound = self._set(statement)
        value = self.state[name]
        if gained := qualities(value):
            if adds or name in [read.text for read in found.reads]:
                gained -= qualities(before)
            for quality in gained:
                self._causes[name, quality] = (start, start + written.length)
        if self.seen is not None:
            self.record(start, tree.Name(written.target.start, written.target.end, name))
        if bound is None:
            return statement
        self.before = (*self.before, statement)
        return bound

    def _set(self, statement: core.Setting) -> core.Observe | None:
        """Where relations bound the result better than supports, an observation tells inference."""
        state, relations = self.state, self.relations
        value = support.after(statement, state.supports)
        related = None
        if self._related or relations.known or not value.integer:
            related = relations.run(statement)
        bound = None
        if related and value.integer and value.high is not None and statement.target[0] != "#":
            high = related[1]
            if high is not None and value.low <= high < value.high:
                value = value._replace(high=int(high))
                self.dependent += 1
                make = self.cases.interner.make
                bound = make(core.Observe, make(core.Among, statement.target, range(int(high) + 1)))
        state.set(statement.target, value)
        return bound

    def _lose(self, written: Setter, start: int, guessing: bool) -> None:
        """The statement could not be translated."""
        name = self.introduce(written, start)
        if name is None:
            self.forget(target_of(written))
        elif guessing:
            self.state.set(name, COUNTS)
        elif name in self.scope.variables:
            self._forget(name)

    def introduce(self, written: Setter, start: int) -> str | None:
        """The variable that a statement sets, if that can be told. It is defined from here on."""
        scope, target = self.scope, written.target
        if target.text in scope.bindings or target.text in scope.effect_names:
            return None
        if written.indices:
            scope.families.setdefault(target.text, start)
        try:
            self.evaluator.reset(start)
            name = self.evaluator.member(target_of(written))
        except Unusable:
            return None
        scope.variables.setdefault(name, start)
        return name

    def forget(self, *names: tree.Name | tree.Index) -> None:
        """After a mistake, assume nothing of these variables, so that it causes no more errors."""
        scope = self.scope
        for node in names:
            name = node.text if isinstance(node, tree.Name) else node.name.text
            if name in scope.variables:
                self._forget(name)
            if name in scope.effect_names:
                scope.doubtful.add(name)
            elif name in scope.families:
                scope.doubtful.add(name)
                for member in scope.members(name):
                    if not is_unknown(self.state[member]):
                        self._forget(member)

    def _forget(self, name: str) -> None:
        self._tainted = True
        self.state.set(name, UNKNOWN)
        self.relations.forget([name])

    def _record_reads(self, written: Written, found: Translation | None, start: int) -> None:
        reads = leaves(written) if found is None else found.reads
        target = written.target.start if isinstance(written, tree.Assign) else None
        self.record(start, *(n for n in reads if isinstance(n, tree.Name) and n.start != target))

    def record(self, start: int, *names: tree.Name) -> None:
        if self.seen is None or self.quiet or not self.state.live:
            return
        for name in names:
            if name.text in self.scope.variables:
                at, value = start + name.start, self.state.supports.get(name.text, ZERO)
                self.seen[at] = support.join(self.seen.get(at, value), value)
