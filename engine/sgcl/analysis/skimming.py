"""Checks code that does not run, such as a loop of no passes, for what is wrong in any case."""

from sgcl.analysis.flow import Flow
from sgcl.analysis.lowering import Written
from sgcl.analysis.names.scope import Binding, Undefined, Unusable
from sgcl.analysis.passes import Looping, controls
from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import tree, walk

_RETURN_LAST = (
    "`return` must be the last statement, outside all braces: it names the variable whose "
    "posterior is reported, and does not stop the program. Move it to the end."
)
_DATA_OUTSIDE = "`data` is read once, before inference, so it must stand outside all braces."


class Skimmer:
    """Constants have no values here, since an `if` may be what keeps them in range."""

    def __init__(self, flow: Flow) -> None:
        self._flow, self._scope = flow, flow.scope
        self._targets: dict[int, list[tree.Name]] = {}  # by the offset of each block seen
        self._conditions: set[int] = set()

    def condition(self, written: tree.Expression, start: int) -> None:
        if start not in self._conditions:
            self._conditions.add(start)
            self._lower(written, start)

    def loop(self, written: Looping, start: int) -> list[tree.Name]:
        """Gives the variables that it sets."""
        bindings, outer = self._scope.bindings, len(self._scope.bindings)
        if isinstance(written, tree.While):
            self.condition(written.condition, start)
        elif isinstance(written, tree.For) and written.variable is not None:
            bindings.setdefault(written.variable.text, Binding("loop", written.variable, start))
        targets = self.block(written.body, start + written.body_offset)
        if len(bindings) > outer:
            bindings.popitem()
        return targets

    def block(self, block: tree.Block, base: int) -> list[tree.Name]:
        if base in self._targets:
            return self._targets[base]
        targets = self._targets[base] = []
        bindings, outer = self._scope.bindings, len(self._scope.bindings)
        for written, offset in zip(block.statements, block.offsets, strict=True):
            start = base + offset
            match written:
                case tree.Observe():
                    self._lower(written, start)
                case tree.Draw() | tree.Assign():
                    self._lower(written, start)
                    self._flow.introduce(written.target, start)
                    targets.append(written.target)
                case tree.Const() | tree.Data():
                    if isinstance(written, tree.Data):
                        self.misplaced(written, start)
                    self._check_names(start, written.value)
                    bindings.setdefault(written.name.text, Binding("const", written.name, start))
                case tree.Return():
                    self.misplaced(written, start)
                case tree.Broken():
                    self.broken(written, start)
                case tree.Loop() | tree.For() | tree.While():
                    self._check_names(start, *controls(written))
                    targets += self.loop(written, start)
                case tree.Normalize():
                    self._check_names(start, *written.variables)
                    targets += self.block(written.body, start + written.body_offset)
                case tree.If():
                    for arm in written.arms:
                        self.condition(arm.condition, start + arm.offset)
                    for body, body_start in walk.bodies(written, start):
                        targets += self.block(body, body_start)
        while len(bindings) > outer:
            bindings.popitem()
        return targets

    def _lower(self, written: Written, start: int) -> None:
        lowering = self._flow.lowering
        lowering.evaluator.blind = True
        try:
            lowering.lower(written, start)
        except Unusable as why:
            # It may have stopped at a constant, before it came to a name that is undefined.
            why = Undefined() if type(why) is Unusable else why
            self._flow.findings.unusable(why, start, written, runs=False)
        lowering.evaluator.blind = False

    def _check_names(self, start: int, *parts: tree.Expression) -> None:
        self._flow.findings.unusable(Undefined(), start, *parts, runs=False)

    def broken(self, written: tree.Broken, start: int) -> None:
        """What a statement with a syntax error seems to define is not undefined."""
        name, kind = written.target, written.declares
        if name is None or kind is None:
            return
        if kind == "variable":
            self._flow.introduce(name, start)
        else:
            self._scope.bindings.setdefault(name.text, Binding(kind, name, start))

    def misplaced(self, written: tree.Return | tree.Data, start: int) -> None:
        is_data = isinstance(written, tree.Data)
        message, word = (_DATA_OUTSIDE, "data") if is_data else (_RETURN_LAST, "return")
        error = Diagnostic("syntax", "error", message, start, start + len(word))
        self._flow.findings.errors.setdefault(start, error)
