"""Which variable a name with indices, such as `N[t - 1]`, stands for in one pass of its loops."""

from collections.abc import Sequence
from contextlib import suppress

from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.names.mentions import Looping, Setter, target_of
from sgcl.analysis.names.scope import Binding, Datum, Scope, Unusable
from sgcl.syntax import tree, walk
from sgcl_lsp.workspace.places import Place
from sgcl_lsp.workspace.snapshot import Snapshot


def element_at(place: Place, offset: int) -> tree.Index | None:
    """The name at an offset with its indices; None if it has none."""
    node = place.node
    if isinstance(node, tree.Arm):
        own = [node.condition]
    else:
        own = [expression for expression, _ in walk.expressions(node, 0)]
    if isinstance(node, Setter):
        own.append(target_of(node))
    parts = (part for each in own for part in walk.subexpressions(each))
    elements = (part for part in parts if isinstance(part, tree.Index))
    return next((each for each in elements if place.start + each.start == offset), None)


def variable_in_pass(
    snapshot: Snapshot, place: Place, element: tree.Index, passes: Sequence[int]
) -> str | None:
    """`passes` has one for each loop around the place. None if an index has no value there."""
    constants = _Constants(snapshot)
    block, base, numbers = snapshot.source.body, 0, iter(passes)
    for statement, start in walk.statements_at(block, place.start):
        constants.declare_before(start, block, base)
        for body, at in walk.bodies(statement, start):
            if at < place.start < at + body.length:
                block, base = body, at
                if isinstance(statement, Looping) and (number := next(numbers, None)):
                    constants.enter(statement, start, number)
    constants.evaluator.reset(place.start)
    try:
        return constants.evaluator.member(element)
    except Unusable:
        return None


class _Constants:
    """What an index may read. A name that no index could use, such as a parameter, is left out."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._declared = snapshot.analysis.declared
        self.evaluator = Evaluator(Scope(snapshot.source.text))

    def declare_before(self, stop: int, block: tree.Block, base: int) -> None:
        """A `const` is computed anew, since the checker keeps only its value in the last pass."""
        for statement, offset in zip(block.statements, block.offsets, strict=True):
            if (start := base + offset) >= stop:
                return
            if isinstance(statement, tree.Data):
                self._bind(statement.name, start, self._declared.get(start + statement.name.start))
            elif isinstance(statement, tree.Const):
                self.evaluator.reset(start)
                with suppress(Unusable):
                    self._bind(statement.name, start, self.evaluator.datum(statement.value))

    def enter(self, loop: Looping, start: int, number: int) -> None:
        """Gives the variable of a `for` its value in a pass, counted from 1."""
        if not isinstance(loop, tree.For) or loop.variable is None:
            return
        self.evaluator.reset(start)
        with suppress(Unusable):
            if loop.last is None:
                value = self.evaluator.series(loop.source).values[number - 1]
            else:
                first = self.evaluator.whole(loop.source, "The start of a range", signed=True)
                value = first + number - 1
            self._bind(loop.variable, start, value)

    def _bind(self, name: tree.Name, start: int, value: Datum | None) -> None:
        binding = self.evaluator.scope.bindings[name.text] = Binding("const", name, start)
        binding.bind(value)
