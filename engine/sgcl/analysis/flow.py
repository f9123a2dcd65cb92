"""Runs simple statements and conditions on supports, and checks what they need of them."""

from sgcl import core
from sgcl.analysis.events import TRUE
from sgcl.analysis.findings import Findings
from sgcl.analysis.lowering import Lowered, Lowering, Settled, Written, mentions
from sgcl.analysis.names.scope import Scope, Unusable
from sgcl.analysis.needs import Causes, Need, qualities
from sgcl.analysis.state import UNKNOWN, State, is_unknown
from sgcl.core import Support, support
from sgcl.core.support import ZERO
from sgcl.distributions import UniformDisc
from sgcl.syntax import tree

# Stands for a condition that has a mistake: it may hold or not, and tells nothing.
UNTOLD = core.Drawn(0, UniformDisc(0, 1))


class Flow:
    def __init__(self, scope: Scope, earlier: Settled, recording: bool) -> None:
        self.scope = scope
        self.state = State()
        self.lowering = Lowering(scope, earlier)
        self.findings = Findings(scope)
        self.order = 0  # along the costliest path so far
        self.quiet = False  # while supports are only guesses, nothing is said about them
        # Observations that need nothing and change nothing, each with its order.
        self.inert: dict[tree.Statement, tuple[core.Statement, int]] = {}
        # On request, the support at each name, by its offset.
        self.seen: dict[int, Support] | None = {} if recording else None
        # The assignments that are not affine, with the supports of their variables.
        self.non_affine: dict[int, tuple[tree.Assign, dict[str, Support]]] = {}
        self._causes: Causes = {}
        self._tainted = False  # whether any support has been unknown

    def observe(self, written: tree.Observe | tree.Fail, start: int) -> core.Statement | None:
        if type(written) is tree.Observe and (factor := self.lowering.literal(written)):
            self.inert[written] = (factor, 0)
            return factor
        lowered = self._lowered(written, start)
        if lowered is None or type(lowered.event) is not core.Drawn:
            told = self._told(written, lowered)
            self.state.assume(support.narrow(told, True, self.state.supports))
        elif not (lowered.needs or lowered.warnings) and written in self.lowering.settled:
            assert lowered.statement is not None
            if self.seen is None:
                self.inert[written] = (lowered.statement, lowered.order)
        return None if lowered is None else lowered.statement

    def condition(self, written: tree.Expression, start: int) -> core.Event:
        return self._told(written, self._lowered(written, start))

    def _told(self, written: Written, lowered: Lowered | None) -> core.Event:
        """With a mistake in it, nobody knows how a condition narrows its variables."""
        if lowered is not None and not (self._tainted and self._reads_unknown(lowered)):
            return lowered.event
        event = written.event if isinstance(written, tree.Observe) else written
        if not isinstance(event, tree.Drawn):
            self.forget(*mentions(written))
        return UNTOLD if event is written else TRUE

    def _lowered(self, written: Written, start: int) -> Lowered | None:
        findings = self.findings
        lowered = None
        if start not in findings.failed:
            try:
                lowered = self.lowering.lower(written, start)
            except Unusable as why:
                findings.unusable(why, start, written)
        if self.seen is not None:
            reads = mentions(written) if lowered is None else lowered.reads
            target = written.target if isinstance(written, tree.Assign) else None
            self.record(start, *(name for name in reads if name is not target))
        if lowered is not None:
            self.order += lowered.order
            for need in lowered.needs:
                self.require(need, start)
            for warning in lowered.warnings:
                findings.warn(warning.shifted(start))
        return lowered

    def require(self, need: Need, start: int) -> None:
        supports = self.state.supports
        if need.other is not None:
            self.order += need.order(supports)
        obstacle = need.obstacle(supports)
        if obstacle is None or self.quiet or start in self.findings.errors:
            return
        # Where nothing gets to, there is no value to be out of bounds.
        if obstacle == "real" or self.state.live:
            self.findings.error(need.explain(obstacle, supports, self._causes, start), start)

    def _reads_unknown(self, lowered: Lowered) -> bool:
        supports = self.state.supports
        return any(is_unknown(supports.get(name.text, ZERO)) for name in lowered.reads)

    def assign(self, written: tree.Draw | tree.Assign, start: int) -> core.Statement | None:
        lowered = self._lowered(written, start)
        target, supports = written.target, self.state.supports
        name, statement = target.text, None if lowered is None else lowered.statement
        if lowered is None or statement is None or isinstance(statement, core.Observe):
            self._remember_non_affine(written, start)
            self.introduce(target, start)
            self.forget(target)
            return None
        self.scope.variables.setdefault(name, start)
        adds = written.operator.symbol not in ("~", ":=")
        before = supports.get(name, ZERO)
        if self._tainted and (self._reads_unknown(lowered) or (adds and is_unknown(before))):
            self.forget(target)
        else:
            value = support.after(statement, supports)
            self.state.set(name, value)
            if gained := qualities(value):
                if adds or name in [read.text for read in lowered.reads]:
                    gained -= qualities(before)
                for quality in gained:
                    self._causes[name, quality] = (start, start + written.length)
        if self.seen is not None:
            self.record(start, target)
        return statement

    def _remember_non_affine(self, written: tree.Draw | tree.Assign, start: int) -> None:
        error = self.findings.errors.get(start)
        if isinstance(written, tree.Assign) and error and error.code == "non-affine":
            _, joined = self.non_affine.setdefault(start, (written, {}))
            for name in mentions(written):
                value = self.state.supports.get(name.text, ZERO)
                value = value if name.text in self.scope.variables else UNKNOWN
                joined[name.text] = support.join(joined.get(name.text, value), value)

    def introduce(self, name: tree.Name, start: int) -> None:
        if name.text not in self.scope.bindings:
            self.scope.variables.setdefault(name.text, start + name.start)

    def forget(self, *names: tree.Name) -> None:
        """After a mistake, assume nothing of these variables, so that it causes no more errors."""
        for name in names:
            if name.text in self.scope.variables:
                self._tainted = True
                self.state.set(name.text, UNKNOWN)

    def record(self, start: int, *names: tree.Name) -> None:
        if self.seen is None or self.quiet or not self.state.live:
            return
        for name in names:
            if name.text in self.scope.variables:
                at, value = start + name.start, self.state.supports.get(name.text, ZERO)
                self.seen[at] = support.join(self.seen.get(at, value), value)
