"""Goes through a tree in the order of execution, and builds the core program on the way."""

from fractions import Fraction

from sgcl import core
from sgcl.analysis.arithmetic import Affine
from sgcl.analysis.declarations import Declarations, Inputs
from sgcl.analysis.events import FALSE, TRUE
from sgcl.analysis.flow import Flow
from sgcl.analysis.lowering import Settled
from sgcl.analysis.names.scope import Binding, Scope, Series, Unusable
from sgcl.analysis.needs import Need
from sgcl.analysis.passes import Looping, Passes, controls
from sgcl.analysis.skimming import Skimmer
from sgcl.analysis.state import Merge
from sgcl.analysis.unrolling import Builder, Deferred
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.limits import MAX_UNROLLED_STATEMENTS
from sgcl.core import Origin, support
from sgcl.syntax import tree

_EMPTY = core.Block((), ())


class Walker:
    def __init__(
        self, source: tree.Source, inputs: Inputs, earlier: Settled, recording: bool = False
    ) -> None:
        self.scope = Scope(source.text)
        self.flow = Flow(self.scope, earlier, recording)
        self.state, self.findings = self.flow.state, self.flow.findings
        self.inputs = inputs
        self.declarations = Declarations(self.flow.lowering.evaluator, inputs)
        self.declared: dict[int, Fraction | Series] = {}
        self.deferred: Deferred = []
        self.statements = 0
        self.loop_size = 0  # the statements that the latest outermost loop unrolls to
        self.returned: str | None = None
        self.end = Origin(len(source.text), len(source.text))
        # For each `while`: supports that hold at its head, and how many are around the place.
        self.invariants: dict[int, dict[str, core.Support]] = {}
        self.whiles = 0
        self._passes = Passes(self.flow.lowering.evaluator, self.declarations, inputs.unroll)
        self._skimmer = Skimmer(self.flow)
        self._room = MAX_UNROLLED_STATEMENTS
        self._depth = 0

    def body(self, block: tree.Block, base: int) -> core.Block:
        if not block.statements:
            return _EMPTY
        out = Builder()
        self._append(block, base, out)
        return out.block()

    def _append(self, block: tree.Block, base: int, out: Builder) -> None:
        flow, passes = self.flow, self.findings.passes
        append, inert = out.statements.append, flow.inert.get
        bindings, outer = self.scope.bindings, len(self.scope.bindings)
        self.statements += len(block.statements)
        self._depth += 1
        out.follow(block, base, 0, passes)
        for index, written in enumerate(block.statements):
            known = inert(written)
            if known is not None:
                append(known[0])
                flow.order += known[1]
                continue
            start = base + block.offsets[index]
            statement: core.Statement | None = None
            if isinstance(written, (tree.Observe, tree.Fail)):
                statement = flow.observe(written, start)
            elif isinstance(written, (tree.Draw, tree.Assign)):
                statement = flow.assign(written, start)
            elif isinstance(written, tree.If):
                statement = self._branch(written, start)
            elif isinstance(written, (tree.Loop, tree.For)):
                self._loop(written, start, out)
            elif isinstance(written, tree.While):
                from sgcl.analysis.whiles import WhileLoop

                statement = WhileLoop(self, written, start).check()
            elif isinstance(written, tree.Normalize):
                statement = self._normalize(written, start)
            else:
                self._other(written, start, is_last=index == len(block.statements) - 1)
            if statement is None:
                self.statements -= not isinstance(written, tree.Skip)
                out.follow(block, base, index + 1, passes)
            else:
                append(statement)
        self._depth -= 1
        while len(bindings) > outer:
            bindings.popitem()

    def _branch(self, written: tree.If, start: int) -> core.Branch:
        flow, state = self.flow, self.state
        merge, arms = Merge(state), []
        entered, reached = state.entered, state.reachable  # the latter: as far as the arm at hand
        decided, costliest = False, 0
        self.statements += len(written.arms) - 1
        for arm in written.arms:
            at = start + arm.offset
            state.entered = entered and reached
            if decided:
                self._skimmer.condition(arm.condition, at)
            event = FALSE if decided else flow.condition(arm.condition, at)
            body = _EMPTY
            if event is FALSE:
                self._skimmer.block(arm.body, at + arm.body_offset)
            else:
                mark, order = state.mark(), flow.order
                holds = support.narrow(event, True, state.supports)
                if holds:
                    state.assume(holds)
                state.entered, state.reachable = state.entered and holds is not None, True
                body = self.body(arm.body, at + arm.body_offset)
                merge.end_path(mark, reached and holds is not None)
                costliest, flow.order = max(costliest, flow.order), order
                fails = support.narrow(event, False, state.supports)
                if fails:
                    state.assume(fails)
                reached, decided = reached and fails is not None, event is TRUE
            origin = Origin(at, at + arm.condition.end, self.findings.passes)
            arms.append(core.Arm(event, body, origin))
        mark, otherwise = state.mark(), _EMPTY
        state.entered, state.reachable = entered and reached, True
        if written.otherwise is not None and decided:
            self._skimmer.block(written.otherwise, start + written.otherwise_offset)
        elif written.otherwise is not None:
            otherwise = self.body(written.otherwise, start + written.otherwise_offset)
        merge.end_path(mark, reached)
        merge.finish()
        state.entered = entered
        flow.order = max(costliest, flow.order)
        return core.Branch(tuple(arms), otherwise)

    def count_passes(self, written: Looping, start: int) -> int | None:
        """None if the loop has a mistake or is too large, which is then reported."""
        if start in self.findings.failed:
            return None
        try:
            count = len(self._passes.of(written, start)[0])
            if isinstance(written, tree.For) and written.variable is not None:
                self.scope.check_new(written.variable)
        except Unusable as why:
            self.findings.unusable(why, start, *controls(written))
            return None
        if self.findings.passes:
            return count  # the outermost loop has counted this one
        size = self._passes.size(written, start, self._room)
        if size <= self._room:
            self._room -= size
            self.loop_size = size
            return count
        message = (
            f"With this loop unrolled, the model has more than {MAX_UNROLLED_STATEMENTS:,} "
            "statements, which is the limit. Use fewer passes, or sum the data: one "
            "`Binomial(n, p)` stands for n draws of `Bernoulli(p)`."
        )
        head = len(self.scope.text[start : start + written.body_offset].rstrip())
        self.findings.error(
            Diagnostic("limit-exceeded", "error", message, start, start + head), start
        )
        return None

    def skip(self, written: Looping, start: int) -> None:
        """Check what can be checked of a loop whose passes are not known."""
        self.flow.forget(*self._skimmer.loop(written, start))

    def _loop(self, written: tree.Loop | tree.For, start: int, out: Builder) -> None:
        count = self.count_passes(written, start)
        outer = self.findings.passes
        if count is None:
            self.skip(written, start)
        elif count == 0:
            self._skimmer.loop(written, start)
        elif isinstance(written, tree.For) and written.variable is not None:
            values, series = self._passes.of(written, start)
            name, binding = written.variable.text, Binding("loop", written.variable, start)
            binding.series, binding.known = series, True
            self.scope.bindings[name] = binding
            self.findings.loops.append((name, binding))
            for binding.position, binding.value in enumerate(values, 1):
                self.findings.passes = (*outer, binding.position)
                self._append(written.body, start + written.body_offset, out)
            self.findings.loops.pop()
            del self.scope.bindings[name]
        else:
            for number in range(1, count + 1):
                self.findings.passes = (*outer, number)
                mark, first = self.state.mark(), len(out)
                statements, order = self.statements, self.flow.order
                self._append(written.body, start + written.body_offset, out)
                if self.state.unchanged_since(mark) and (left := count - number):
                    out.repeat(first, left, len(outer), self.deferred)
                    self.statements += (self.statements - statements) * left
                    self.flow.order += (self.flow.order - order) * left
                    break
        self.findings.passes = outer

    def _normalize(self, written: tree.Normalize, start: int) -> core.Normalize:
        for name in written.variables:
            if self._variable(name, start, "`normalize`") is not None:
                self.flow.require(Need("normalized", name), start)
        names = tuple(dict.fromkeys(name.text for name in written.variables))
        return core.Normalize(names, self.body(written.body, start + written.body_offset))

    def _variable(self, node: tree.Expression, start: int, word: str) -> str | None:
        scope, evaluator = self.scope, self.flow.lowering.evaluator
        scope.base = start
        try:
            value = evaluator.value(node)
            if not isinstance(value, Affine) or value.variable is None:
                message = (
                    f"{word} takes the name of a variable, and {scope.quote(node)} is none. Give "
                    f"the value a name first, as in `Y := {scope.quote(node)[1:-1]};`."
                )
                raise scope.problem("syntax", message, node)
        except Unusable as why:
            self.findings.unusable(why, start, node)
            return None
        self.flow.record(start, evaluator.read_of(value.variable))
        return value.variable

    def _other(self, written: tree.Statement, start: int, is_last: bool) -> None:
        match written:
            case tree.Return() if is_last and self._depth == 1:
                self.returned = self._variable(written.value, start, "`return`")
                self.end = Origin(start, start + written.length)
            case tree.Return():
                self._skimmer.misplaced(written, start)
            case tree.Const() | tree.Data():
                self._declare(written, start)
            case tree.Broken():
                self._skimmer.broken(written, start)
                self.flow.forget(*written.names, *filter(None, [written.target]))

    def _declare(self, written: tree.Const | tree.Data, start: int) -> None:
        scope, name = self.scope, written.name
        binding = Binding("const" if isinstance(written, tree.Const) else "data", name, start)
        scope.base = start
        self.flow.lowering.evaluator.reads.clear()
        try:
            scope.check_new(name)
            if isinstance(written, tree.Data) and self._depth > 1:
                self._skimmer.misplaced(written, start)
            elif isinstance(written, tree.Data):
                self.declared[binding.start] = series = self.declarations.series(written)
                binding.bind(series)
                if series.values and all(value is None for value in series.values):
                    message = f"Every value of `{name.text}` is missing, so none can be observed."
                    span = start + name.start, start + name.end
                    self.findings.warn(Diagnostic("invalid-parameter", "warning", message, *span))
            elif start not in self.findings.failed:
                binding.bind(number := self.declarations.constant(written))
                self.declared[binding.start] = Fraction(number)
        except Unusable as why:
            self.findings.unusable(why, start, written.value)
        scope.bindings.setdefault(name.text, binding)
