"""The passes of a loop, and how many statements they unroll to, counted without unrolling."""

from collections.abc import Sequence

from sgcl.analysis.expressions.declarations import Declarations
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.names.mentions import Looping, controls, mentions
from sgcl.analysis.names.scope import Binding, Datum, Series, Unusable
from sgcl.common.limits import MAX_UNROLLED_STATEMENTS
from sgcl.syntax import tree, walk


class Passes:
    def __init__(
        self, evaluator: Evaluator, declarations: Declarations, unroll: int | None
    ) -> None:
        self._evaluator, self._scope = evaluator, evaluator.scope
        self._declarations, self._unroll = declarations, unroll
        self._literal: dict[Looping, range] = {}  # of the loops whose passes read no name
        self._steering: dict[tree.Block, dict[str, bool]] = {}

    def of(self, loop: Looping, start: int) -> tuple[Sequence[Datum | None], Series | None]:
        """A value for each pass, and the series that they are from. Too many are cut short."""
        if (known := self._literal.get(loop)) is not None:
            return known, None
        evaluator = self._evaluator
        evaluator.reset(start)
        first = 1
        if not isinstance(loop, tree.For):
            counts = [evaluator.whole(each, "The number of passes") for each in controls(loop)]
            last = counts[0] if counts else self._unroll or 0
        elif loop.last is not None:
            first = evaluator.whole(loop.source, "The start of a range", signed=True)
            last = evaluator.whole(loop.last, "The end of a range", signed=True)
        else:
            series = evaluator.series(loop.source)
            return series.values, series
        values = range(first, min(last, first + MAX_UNROLLED_STATEMENTS) + 1)
        if not (evaluator.bound or evaluator.reads):
            self._literal[loop] = values
        return values, None

    def size(self, loop: Looping, start: int, room: int) -> int:
        """The statements that a loop unrolls to, or any number above `room` if they pass it."""
        try:
            values, _ = self.of(loop, start)
        except Unusable:
            return 0  # a random number of passes is counted where its bound is known
        body, base, bindings = loop.body, start + loop.body_offset, self._scope.bindings
        variable = loop.variable if isinstance(loop, tree.For) else None
        tested = isinstance(loop, tree.While)
        count = max(len(values), tested)  # the body of any `while` is checked once
        if not count or count > room:
            return count
        if variable is None or variable.text in bindings or variable.text not in self._steers(body):
            return count * max(1, tested + self.block(body, base, room // count))
        binding = bindings[variable.text] = Binding("loop", variable, start)
        total, is_alike = 0, not self._steers(body)[variable.text]
        for value in values[:1] if is_alike else values:
            binding.bind(value)
            total += max(1, self.block(body, base, room - total))
            if total > room:
                break
        del bindings[variable.text]
        return total * count if is_alike else total

    def block(self, block: tree.Block, base: int, room: int) -> int:
        total, declared, bindings = 0, [], self._scope.bindings
        for statement, offset in zip(block.statements, block.offsets, strict=True):
            start = base + offset
            if isinstance(statement, Looping):
                total += max(1, self.size(statement, start, room - total))
            else:
                total += len(statement.arms) if isinstance(statement, tree.If) else 1
                for body, body_start in walk.bodies(statement, start):
                    total += self.block(body, body_start, room - total)
            if isinstance(statement, tree.Const) and (
                statement.name.text not in bindings and statement.name.text in self._steers(block)
            ):
                binding = Binding("const", statement.name, start)
                self._evaluator.reset(start)
                try:
                    self._declarations.constant(statement, binding)
                except Unusable:
                    continue
                bindings[statement.name.text] = binding
                declared.append(statement.name.text)
            if total > room:
                break
        for name in declared:
            del bindings[name]
        return total

    def _steers(self, block: tree.Block) -> dict[str, bool]:
        """The names that the number of passes of a loop in this block may depend on.

        Each says whether its value matters. That of a row, or of a row's position, does not matter
        to the row's length.
        """
        if block not in self._steering:
            names: dict[str, bool] = {}
            for statement, _ in reversed(list(walk.statements(block))):
                if isinstance(statement, Looping):
                    parts = controls(statement)
                elif isinstance(statement, tree.Const) and statement.name.text in names:
                    parts = [statement.value]
                else:
                    continue
                is_over_series = isinstance(statement, tree.For) and statement.last is None
                for part in parts:
                    measured = part if is_over_series else _measured(part)
                    for name in mentions(part):
                        names[name.text] = names.get(name.text) or not _is_row(measured)
            self._steering[block] = names
        return self._steering[block]


def _measured(node: tree.Expression) -> tree.Expression | None:
    match node:
        case tree.Call(function=tree.Name(text="len"), arguments=(series,)):
            return series
    return None


def _is_row(node: tree.Expression | None) -> bool:
    """Whether its length is the same whatever its positions are."""
    if isinstance(node, tree.Index):
        plain = tree.Name | tree.Number | tree.String | tree.ColumnRange
        return all(isinstance(each, plain) for each in node.positions)
    return isinstance(node, tree.Name)
