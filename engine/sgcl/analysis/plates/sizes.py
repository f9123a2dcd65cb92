"""Counts the statements of a loop from one look at its body, if its inner loops are all as long."""

from collections.abc import Sequence

from sgcl.analysis.execution.passes import Passes
from sgcl.analysis.execution.walk import Walk
from sgcl.analysis.expressions.declarations import Declarations
from sgcl.analysis.names.mentions import Looping
from sgcl.analysis.names.scope import Binding, Datum, Series, Unusable
from sgcl.analysis.plates.columns import Columns
from sgcl.analysis.plates.evaluation import PlateEvaluator
from sgcl.analysis.plates.names import Names
from sgcl.syntax import tree


class _Uneven(Exception):
    """The passes have to be counted one by one."""


class _EvenPasses(Passes):
    def of(self, loop: Looping, start: int) -> tuple[Sequence[Datum | None], Series | None]:
        try:
            return super().of(loop, start)
        except Unusable:
            raise _Uneven from None


class PlatePasses(Passes):
    def __init__(self, walk: Walk, fewest: int) -> None:
        super().__init__(walk.flow.evaluator, walk.declarations, walk.inputs.unroll)
        self._walk, self._fewest = walk, fewest

    def size(self, loop: Looping, start: int, room: int) -> int:
        bindings = self._scope.bindings
        variable = loop.variable if isinstance(loop, tree.For) else None
        if variable is None or variable.text in bindings:
            return super().size(loop, start, room)
        if variable.text not in self._steers(loop.body):
            return super().size(loop, start, room)
        outer = len(bindings)
        try:
            values, series = self.of(loop, start)
            if self._fewest <= len(values) <= room:
                binding = bindings[variable.text] = Binding("loop", variable, start)
                binding.series, binding.position = series, 1
                return len(values) * max(1, self._even_size(loop, start, binding, values, room))
        except (Unusable, _Uneven):
            pass
        finally:
            while len(bindings) > outer:
                bindings.popitem()
        return super().size(loop, start, room)

    def _even_size(
        self, loop: Looping, start: int, binding: Binding, values: Sequence[Datum | None], room: int
    ) -> int:
        walk, columns = self._walk, Columns(len(values))
        names = Names(walk.scope, walk.state, columns)
        evaluator = PlateEvaluator(walk.flow.evaluator, columns, names)
        declarations = Declarations(evaluator, walk.inputs, walk.findings)
        binding.bind(columns.add(list(values)))
        try:
            passes = _EvenPasses(evaluator, declarations, walk.inputs.unroll)
            return passes.block(loop.body, start + loop.body_offset, room // len(values))
        finally:
            names.forget()
