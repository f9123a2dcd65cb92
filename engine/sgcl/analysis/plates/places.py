"""Finds what the variables of the loops are at one execution, without following other passes."""

from collections.abc import Iterator

from sgcl.analysis.execution.blocks import Builder
from sgcl.analysis.execution.flow import Flow
from sgcl.analysis.execution.walk import ForLoop
from sgcl.analysis.expressions.inputs import Inputs
from sgcl.analysis.plates.plating import PlatingWalker
from sgcl.common.diagnostics import Diagnostic
from sgcl.core import Origin
from sgcl.syntax import tree

_NOWHERE = -1  # an offset at which no statement is


class Reached(Exception):
    def __init__(self, place: str) -> None:
        self.place = place


class PlaceWalker(PlatingWalker):
    """Raises `Reached` in the innermost `for` around the execution."""

    def __init__(self, origin: Origin, source: tree.Source, flow: Flow, inputs: Inputs) -> None:
        self._origin = origin
        super().__init__(source, flow, inputs)

    def passes_of(self, loop: ForLoop, out: Builder) -> Iterator[int]:
        (start, _, passes), depth = self._origin, len(loop.outer)
        if not loop.start <= start < loop.start + loop.written.length or len(passes) <= depth:
            yield from super().passes_of(loop, out)
        elif passes[:depth] == loop.outer:
            yield passes[depth]
            self.findings.passes = passes
            # Only the sentence that an error gains on its passes is wanted.
            self.findings.error(Diagnostic("impossible-observation", "error", "", 0, 0), _NOWHERE)
            raise Reached(self.findings.errors[_NOWHERE].message.strip())
