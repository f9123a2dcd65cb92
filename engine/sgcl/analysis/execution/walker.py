"""Goes through a tree in the order of execution, and builds the core program on the way."""

from typing import assert_never

from sgcl import core
from sgcl.analysis.checks.requirements import Requirement
from sgcl.analysis.execution.blocks import Builder
from sgcl.analysis.execution.branches import branch
from sgcl.analysis.execution.counted_loops import counted_loop
from sgcl.analysis.execution.effects import is_effect
from sgcl.analysis.execution.enumerations import Enumerations
from sgcl.analysis.execution.flow import Flow
from sgcl.analysis.execution.walk import Walk
from sgcl.analysis.execution.while_loops import WhileLoop
from sgcl.analysis.expressions.inputs import Inputs
from sgcl.analysis.names.inlining import Inliner
from sgcl.analysis.names.mentions import declaration_inputs, defined_names
from sgcl.analysis.names.scope import PI_NAME, Unusable
from sgcl.analysis.translation.events import Several
from sgcl.analysis.translation.results import returned
from sgcl.common.diagnostics import Diagnostic
from sgcl.core import Origin
from sgcl.formulas import Formula
from sgcl.syntax import tree


class Walker(Walk):
    def __init__(self, source: tree.Source, flow: Flow, inputs: Inputs) -> None:
        super().__init__(flow, inputs)
        self.items: tuple[core.Returned, ...] = ()
        self.end = Origin(len(source.text), len(source.text))
        self._depth = 0
        self._each: dict[tuple[tree.Observe, tree.Expression], tree.Observe] = {}
        self.inliner = Inliner(source, self.scope)
        self.source = self.inliner.source  # with no call of a function of its own
        body = source.body
        self.scope.has_pi = PI_NAME not in source.text or PI_NAME not in defined_names(body)
        flow.translator.top = body.offsets[0] if body.offsets else 0
        enumerations = Enumerations(source, flow)
        self.program = self.body(self.source.body, 0)
        self.enumerated = enumerations.variables()

    def diagnostics(self) -> list[Diagnostic]:
        found = [*self.inliner.errors, *map(self.inliner.linked, self.findings.diagnostics())]
        if not self.source.diagnostics and all(each.severity != "error" for each in found):
            found += self.declarations.without_data()
        return found

    def append(self, block: tree.Block, base: int, out: Builder) -> None:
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
                try:
                    statement = flow.observe(written, start)
                except Several as several:
                    self._observe_each(written, several, start, out)
            elif isinstance(written, tree.Draw) and is_effect(written):
                self.effects.draw(written, start)
            elif isinstance(written, (tree.Draw, tree.Assign)):
                statement = flow.assign(written, start)
            elif isinstance(written, tree.If):
                statement = branch(self, written, start)
            elif isinstance(written, (tree.Loop, tree.For)):
                counted_loop(self, written, start, out)
            elif isinstance(written, tree.While):
                statement = WhileLoop(self, written, start).check()
            elif isinstance(written, tree.Normalize):
                statement = self._normalize(written, start)
            else:
                self._other(written, start, out, is_last=index == len(block.statements) - 1)
            if statement is None:
                self.statements -= not isinstance(written, tree.Skip)
            elif flow.before:
                out.add((*flow.before, statement), Origin(start, start + written.length, passes))
                flow.before = ()
            else:
                append(statement)
                continue
            out.follow(block, base, index + 1, passes)
        self._depth -= 1
        while len(bindings) > outer:
            bindings.popitem()

    def _observe_each(
        self, written: tree.Observe | tree.Fail, several: Several, start: int, out: Builder
    ) -> None:
        assert isinstance(written, tree.Observe)
        flow, origin = self.flow, Origin(start, start + written.length, self.findings.passes)
        drawn = several.drawn
        for value in several.values:
            if (one := self._each.get((written, value))) is None:
                event = tree.Drawn(drawn.start, drawn.end, value, drawn.distribution)
                one = tree.Observe(written.length, event)
                if not isinstance(value, tree.Known):
                    self._each[written, value] = one
            try:
                statement = flow.observe(one, start)
            except Several as row:
                self._observe_each(one, row, start, out)
                continue
            if statement is not None:
                out.add((*flow.before, statement), origin)
                flow.before = ()
                self.statements += 1

    def _normalize(self, written: tree.Normalize, start: int) -> core.Normalize:
        flow, scope = self.flow, self.scope
        names: dict[str, None] = {}
        for node in written.variables:
            flow.evaluator.reset(start)
            try:
                value = flow.evaluator.value(node)
                if not isinstance(value, Formula) or value.operation != "variable":
                    message = f"`normalize` takes variables, and {scope.quote(node)} is none."
                    raise scope.problem("syntax", message, node)
            except Unusable as why:
                self.findings.unusable(why, start, node)
                continue
            names[value.name] = None
            flow.record(start, read := flow.evaluator.read_of(value.name))
            flow.require(Requirement("normalized", read), start)
        self.effects.barred.append("`normalize`")
        body = self.body(written.body, start + written.body_offset)
        self.effects.barred.pop()
        return core.Normalize(tuple(names), body)

    def _other(
        self,
        written: tree.Return
        | tree.Declaration
        | tree.Def
        | tree.Enumerate
        | tree.Broken
        | tree.Skip,
        start: int,
        out: Builder,
        is_last: bool,
    ) -> None:
        match written:
            case tree.Data() | tree.Param() if self._depth > 1:
                self.dead_code.declaration(written, start)
            case tree.Const() | tree.Data() | tree.Param():
                self.declarations.declare(written, start)
                self._check_texts(start, *declaration_inputs(written))
            case tree.Return() if is_last and self._depth == 1:
                self._return(written, start, out)
            case tree.Def() | tree.Enumerate() if self._depth == 1:
                pass  # they have been read before all else
            case tree.Return() | tree.Def() | tree.Enumerate():
                self.dead_code.misplaced(written, start)
            case tree.Broken():
                self.dead_code.broken(written, start)
                self.flow.forget(*written.names, *filter(None, [written.target]))
            case tree.Skip():
                pass
            case _:
                assert_never(written)

    def _check_texts(self, start: int, *nodes: tree.Expression) -> None:
        self.scope.base = start
        for node in nodes:
            for warning in self.flow.translator.unmatched.warnings(node):
                self.findings.warn(warning._replace(severity="warning"))

    def _return(self, written: tree.Return, start: int, out: Builder) -> None:
        flow, items = self.flow, dict[str, core.Returned]()
        for node, label in zip(written.values, written.labels, strict=True):
            try:
                found = returned(flow.cases, node, label, start)
                for item in found:
                    if items.setdefault(item.label, item).value != item.value:
                        message = f"Two items are called `{item.label}`. Name one with `as`."
                        raise self.scope.problem("syntax", message, label or node)
            except Unusable as why:
                self.findings.unusable(why, start, node)
                continue
            self._check_texts(start, node)
            flow.record(start, *flow.evaluator.reads)
            if flow.cases.prelude:
                flow.run(tuple(flow.cases.prelude), start, (node.start, node.end))
                out.add(flow.before, Origin(start + node.start, start + node.end))
                flow.before = ()
        self.items, self.end = tuple(items.values()), Origin(start, start + written.length)
