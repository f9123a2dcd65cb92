"""Finds values that nothing reads, by a backward pass over the tree. Sets of names are bits."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import assert_never

from sgcl.analysis.names.mentions import Written, controls, declaration_inputs, mentions
from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import tree

_EVERYTHING = -1


def unused(
    source: tree.Source,
    reads: Mapping[Written, Sequence[tree.Name]],
    called: Set[str],
    returns: bool,
) -> list[Diagnostic]:
    """Given what some statements are known to read. Without `return`, the end reads everything."""
    liveness = _Liveness(reads, called)
    liveness.block(source.body, 0, 0 if returns else _EVERYTHING, report=True)
    return liveness.hints


class _Liveness:
    def __init__(self, known: Mapping[Written, Sequence[tree.Name]], called: Set[str]) -> None:
        self._known, self._called = known, called
        self._bits: dict[str, int] = {}
        self._reads: dict[Written, int] = {each: 0 for each, names in known.items() if not names}
        self._exposed: dict[tree.Block, int] = {}
        self._read_anywhere = 0
        self.hints: list[Diagnostic] = []

    def _bit(self, name: tree.Name) -> int:
        return 1 << self._bits.setdefault(name.text, len(self._bits))

    def _read(self, written: Written) -> int:
        if written not in self._reads:
            known = self._known.get(written)
            bits = 0
            for name in mentions(written) if known is None else known:
                bits |= self._bit(name)
            self._reads[written] = bits
            self._read_anywhere |= bits
        return self._reads[written]

    def _read_all(self, parts: Iterable[tree.Expression]) -> int:
        bits = 0
        for part in parts:
            bits |= self._read(part)
        return bits

    def block(self, block: tree.Block, base: int, live: int, report: bool) -> int:
        """The names that are live before the block, given those that are after it."""
        reads = self._reads
        index = len(block.statements)
        for written in reversed(block.statements):
            index -= 1
            if type(written) is tree.Observe:
                live |= reads[written] if written in reads else self._read(written)
            else:
                live = self._statement(written, base + block.offsets[index], live, report)
        return live

    def _statement(self, written: tree.Statement, start: int, live: int, report: bool) -> int:
        match written:
            case tree.Draw() | tree.Assign():
                bit = self._bit(written.target)
                if report and not live & bit:
                    self._hint(written.target, start, "This value of `{}` is never read")
                # With indices, it leaves the other variables of its name as they are.
                adds = written.operator.symbol not in ("~", ":=")
                before = live | bit if adds else live if written.indices else live & ~bit
                return before | self._read(written)
            case tree.If():
                before = live
                if written.otherwise is not None:
                    at = start + written.otherwise_offset
                    before = self.block(written.otherwise, at, live, report)
                for arm in written.arms:
                    before |= self.block(
                        arm.body, start + arm.offset + arm.body_offset, live, report
                    )
                    before |= self._read(arm.condition)
                return before
            case tree.Loop() | tree.For() | tree.While():
                return self._loop(written, start, live, report)
            case tree.Normalize():
                live = self.block(written.body, start + written.body_offset, live, report)
                return live | self._read_all(written.variables)
            case tree.Const() | tree.Data():
                if report and not self._read_anywhere & self._bit(written.name):
                    self._hint(written.name, start, "`{}` is never read")
                return live | self._read(written.value)
            case tree.Param():
                for name in written.names:
                    if report and not self._read_anywhere & self._bit(name):
                        self._hint(name, start, "`{}` is never read")
                return live | self._read_all(declaration_inputs(written))
            case tree.Return():
                return live | self._read_all(written.values)
            case tree.Observe():
                return live | self._read(written)
            case tree.Def():
                if report and written.name.text not in self._called:
                    self._hint(written.name, start, "`{}` is never called")
                return live
            case tree.Skip() | tree.Fail() | tree.Broken() | tree.Enumerate():
                return live
        assert_never(written)

    def _loop(
        self, written: tree.Loop | tree.For | tree.While, start: int, live: int, report: bool
    ) -> int:
        body, base = written.body, start + written.body_offset
        if body not in self._exposed:
            self._exposed[body] = self.block(body, base, 0, report=False)
        live |= self._exposed[body] | self._read_all(controls(written))
        if isinstance(written, tree.While):
            live |= self._read(written.condition)
        if report:
            self.block(body, base, live, report)
        return live

    def _hint(self, name: tree.Name, start: int, template: str) -> None:
        message = (
            f"{template.format(name.text)}, so it has no effect on the result. Remove it, or check "
            "the names below."
        )
        span = (start + name.start, start + name.end)
        self.hints.append(Diagnostic("unused-variable", "hint", message, *span))
