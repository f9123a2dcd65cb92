"""What all kinds of compound statement share while a model is followed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from sgcl import core
from sgcl.analysis.execution.blocks import EMPTY, Builder, Deferred
from sgcl.analysis.execution.dead_code import DeadCode
from sgcl.analysis.execution.effects import Effects
from sgcl.analysis.execution.flow import Flow
from sgcl.analysis.execution.passes import Passes
from sgcl.analysis.expressions.declarations import Declarations
from sgcl.analysis.expressions.inputs import Inputs
from sgcl.analysis.names.mentions import Looping, controls
from sgcl.analysis.names.scope import Binding, Datum, Unusable
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.limits import MAX_UNROLLED_STATEMENTS
from sgcl.syntax import tree


class ForLoop(NamedTuple):
    """One execution of a `for`."""

    written: tree.For
    start: int
    outer: tuple[int, ...]  # the passes of the loops around it
    name: str
    binding: Binding
    values: Sequence[Datum | None]


class Walk(ABC):
    def __init__(self, flow: Flow, inputs: Inputs) -> None:
        self.flow, self.inputs = flow, inputs
        self.scope, self.state, self.findings = flow.scope, flow.state, flow.findings
        self.declarations = Declarations(flow.evaluator, inputs, flow.findings)
        self.declarations.data.store = inputs.store
        self.passes = Passes(flow.evaluator, self.declarations, inputs.unroll)
        self.effects = Effects(flow.evaluator, flow.findings, self.declarations.parameters)
        self.dead_code = DeadCode(flow, self.effects)
        self.deferred: Deferred = []
        self.statements = 0  # the paper's s
        self.room = MAX_UNROLLED_STATEMENTS
        self.loop_size = 0  # the statements that the latest outermost loop unrolls to
        # For each loop that is not unrolled: supports that hold at its head.
        self.invariants: dict[int, dict[str, core.Support]] = {}
        self.make_paths: Callable[[Any], Any] | None = None  # in place of `branches.Paths`
        self.open_loops = 0  # how many such loops are around the place

    @abstractmethod
    def append(self, block: tree.Block, base: int, out: Builder) -> None:
        """Follow the block at an offset, and append its core statements."""

    def body(self, block: tree.Block, base: int) -> core.Block:
        if not block.statements:
            return EMPTY
        out = Builder()
        self.append(block, base, out)
        return out.block()

    def passes_of(self, loop: ForLoop, out: Builder) -> Iterable[int]:
        """The numbers of those to write out, each asked for once the one before is done."""
        return range(1, len(loop.values) + 1)

    def count_passes(self, written: Looping, start: int) -> int | None:
        """None if the loop has a mistake or is too large, which is then reported."""
        if start in self.findings.failed:
            return None
        try:
            count = len(self.passes.of(written, start)[0])
            if isinstance(written, tree.For) and written.variable is not None:
                self.scope.check_new(written.variable)
        except Unusable as why:
            self.findings.unusable(why, start, *controls(written))
            return None
        if self.findings.passes:
            return count  # the outermost loop has counted this one
        size = self.passes.size(written, start, self.room)
        if not self.make_room(written, start, size):
            return None
        self.loop_size = size
        return count

    def make_room(self, written: Looping, start: int, size: int) -> bool:
        """Count the statements that a loop unrolls to against the limit."""
        if size <= self.room:
            self.room -= size
            return True
        message = (
            f"With this loop unrolled, the model has more than {MAX_UNROLLED_STATEMENTS:,} "
            "statements, which is the limit. Use fewer passes, or sum the data: one "
            "`Binomial(n, p)` stands for n draws of `Bernoulli(p)`."
        )
        head = len(self.scope.text[start : start + written.body_offset].rstrip())
        self.findings.error(
            Diagnostic("limit-exceeded", "error", message, start, start + head), start
        )
        self.findings.failed.add(start)
        return False

    def skip(self, written: Looping, start: int) -> None:
        """Check what can be checked of a loop whose passes are not known."""
        self.flow.forget(*self.dead_code.loop(written, start))
