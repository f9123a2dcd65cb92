"""Checks code that does not run, such as a loop of no passes, for what is wrong in any case."""

from typing import assert_never

from sgcl.analysis.execution.effects import Effects, is_effect
from sgcl.analysis.execution.flow import Flow
from sgcl.analysis.names.mentions import Looping, Written, controls, declaration_inputs
from sgcl.analysis.names.scope import Binding, Undefined, Unusable
from sgcl.analysis.translation.events import Several
from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import tree, walk

_MISPLACED = {
    "return": "`return` must be the last statement, outside all braces: it names what is "
    "reported, and does not stop the program. Move it to the end.",
    "data": "`data` is read once, before inference, so it must stand outside all braces.",
    "def": "A function holds for the whole model, so `def` must stand outside all braces.",
    "enumerate": "`enumerate` holds for the whole model, so it must stand outside all braces.",
    "param": "A parameter has one value in the whole model, so `param` must stand outside all "
    "braces. For a value that differs from pass to pass, declare an array such as "
    "`param b[1..n];` before the loop, or draw a variable or a normal effect.",
}


class DeadCode:
    """Constants and variables have no values here, since an `if` may keep them in range."""

    def __init__(self, flow: Flow, effects: Effects) -> None:
        self._flow, self._scope, self._effects = flow, flow.scope, effects
        self._targets: dict[int, list[tree.Name]] = {}  # by the offset of each block seen
        self._conditions: set[int] = set()

    def condition(self, written: tree.Expression, start: int) -> None:
        if start not in self._conditions:
            self._conditions.add(start)
            self._translate(written, start)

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
        blind = self._blindfold(True)
        for written, offset in zip(block.statements, block.offsets, strict=True):
            start = base + offset
            match written:
                case tree.Observe():
                    self._translate(written, start)
                case tree.Draw() if is_effect(written):
                    self._flow.findings.unusable(Undefined(), start, written, runs=False)
                    self._effects.introduce(written, start)
                    targets.append(written.target)
                case tree.Draw() | tree.Assign():
                    self._translate(written, start)
                    self._flow.introduce(written, start)
                    targets.append(written.target)
                case tree.Const() | tree.Data() | tree.Param():
                    self.declaration(written, start)
                case tree.Return() | tree.Def() | tree.Enumerate():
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
                case tree.Skip() | tree.Fail():
                    pass
                case _:
                    assert_never(written)
        while len(bindings) > outer:
            bindings.popitem()
        self._blindfold(blind)
        return targets

    def _blindfold(self, blind: bool) -> bool:
        """Gives what it was before."""
        flow = self._flow
        before, flow.evaluator.blind, flow.facts.hidden = flow.facts.hidden, blind, blind
        return before

    def _translate(self, written: Written, start: int) -> None:
        blind = self._blindfold(True)
        try:
            self._flow.translator.translate(written, start)
        except Several:
            pass
        except Unusable as why:
            # It may have stopped at a constant, before it came to a name that is undefined.
            why = Undefined() if type(why) is Unusable else why
            self._flow.findings.unusable(why, start, written, runs=False)
        self._blindfold(blind)

    def declaration(self, written: tree.Const | tree.Data | tree.Param, start: int) -> None:
        if not isinstance(written, tree.Const):
            self.misplaced(written, start)
        self._check_names(start, *declaration_inputs(written))
        for name in written.names if isinstance(written, tree.Param) else [written.name]:
            self._scope.bindings.setdefault(name.text, Binding("const", name, start))

    def _check_names(self, start: int, *parts: tree.Expression) -> None:
        self._flow.findings.unusable(Undefined(), start, *parts, runs=False)

    def broken(self, written: tree.Broken, start: int) -> None:
        """What a statement with a syntax error seems to define is not undefined."""
        name, kind = written.target, written.declares
        if name is None or kind is None or kind == "def":
            return
        scope = self._scope
        if kind == "variable":
            if name.text not in scope.bindings:
                indexed = scope.text[start + name.end : start + name.end + 1] == "["
                (scope.families if indexed else scope.variables).setdefault(name.text, start)
            return
        others = written.names if kind == "param" else ()
        for each in (name, *(other for other in others if not scope.knows(other.text))):
            scope.bindings.setdefault(each.text, Binding(kind, each, start))

    def misplaced(self, written: tree.Statement, start: int) -> None:
        word = type(written).__name__.lower()
        error = Diagnostic("syntax", "error", _MISPLACED[word], start, start + len(word))
        self._flow.findings.errors.setdefault(start, error)
