"""Goes through a checked model in the order of execution, and writes its script."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, assert_never

import numpy as np

from sgcl.analysis.check import Analysis
from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.execution.passes import Passes
from sgcl.analysis.expressions.declarations import Declarations
from sgcl.analysis.names.inlining import Inliner
from sgcl.analysis.names.mentions import defined_names, target_of
from sgcl.analysis.names.scope import PI_NAME, Binding, Problem, Scope, Series, Unusable
from sgcl.checking.scripts.cells import DataCell, trace
from sgcl.checking.scripts.expressions import Expressions
from sgcl.checking.scripts.observations import Observations
from sgcl.checking.scripts.steps import Step
from sgcl.checking.scripts.writer import Writer
from sgcl.common.origins import Origin
from sgcl.core.evaluation import Value
from sgcl.formulas import Formula, apply, variable, variables_of
from sgcl.results import InferenceError
from sgcl.syntax import tree


class Declared(NamedTuple):
    statement: tree.Data
    start: int
    series: Series


class Script(NamedTuple):
    steps: list[Step]
    data: list[Declared]
    drawn: list[tuple[DataCell, int]]  # each cell that is simulated, and its new value
    tested: list[DataCell]  # the cells that conditions read


def script_of(
    analysis: Analysis,
    known: Mapping[str, float],
    unknown: Sequence[str] = (),
    *,
    simulating: bool = False,
) -> Script:
    """Each parameter is `known` or `unknown`. If `simulating`, observed cells are drawn."""
    walker = _Walker(analysis, Writer(known, unknown), simulating)
    with np.errstate(all="ignore"):
        walker.block(Inliner(analysis.source, walker.scope).source.body, 0)
    writer = walker.writer
    drawn = [
        (cell, writer.operand(variable(name)).reads[0])
        for name, cell in walker.expressions.drawn.items()
    ]
    return Script(writer.steps, walker.data, drawn, walker.tested)


class _Walker:
    def __init__(self, analysis: Analysis, writer: Writer, simulating: bool) -> None:
        self.writer, self.scope = writer, Scope(analysis.source.text)
        self.scope.has_pi = PI_NAME not in defined_names(analysis.source.body)
        self.expressions = Expressions(self.scope, writer, analysis.variables)
        findings = Findings(self.scope, strict=False)
        self._declarations = Declarations(self.expressions, analysis.inputs, findings)
        self._loops = Passes(self.expressions, self._declarations, None)
        self._observations = Observations(self.expressions, writer, simulating)
        self._simulating = simulating
        self._passes: tuple[int, ...] = ()
        self.data: list[Declared] = []
        self.tested: list[DataCell] = []

    def block(self, block: tree.Block, base: int) -> None:
        bindings, outer = self.scope.bindings, len(self.scope.bindings)
        for written, offset in zip(block.statements, block.offsets, strict=True):
            start = base + offset
            self._begin(start, written.length)
            try:
                self._statement(written, start)
            except Unusable as why:
                raise self._refusal(why) from None
        while len(bindings) > outer:
            bindings.popitem()

    def _begin(self, start: int, length: int) -> None:
        self.writer.origin = Origin(start, start + length, self._passes)
        self.expressions.reset(start)

    def _refusal(self, why: Unusable) -> InferenceError:
        """The checker has passed the model, but it knew the data, and which arms are reached."""
        what = "with simulated data" if self._simulating else "in every arm of its branches"
        cause = f" {why.diagnostic.message}" if isinstance(why, Problem) else ""
        code = "cannot-simulate" if self._simulating else "cannot-assess"
        message = f"This statement cannot be followed {what}.{cause}"
        return InferenceError(code, message, self.writer.origin)

    def _statement(self, written: tree.Statement, start: int) -> None:
        match written:
            case tree.Observe():
                self._observations.observe(written.event)
            case tree.Draw() | tree.Assign():
                self._set(written, start)
            case tree.Const():
                self._constant(written, start)
            case tree.For():
                self._for(written, start)
            case tree.If():
                self._arms(written, start, 0)
            case tree.Fail():
                self._observations.require(0)
            case tree.Loop():
                self._loop(written, start)
            case tree.While():
                self._repeat(written, start, partial(self.expressions.holds, written.condition))
            case tree.Normalize():
                kept = [self.expressions.value(each) for each in written.variables]
                with self._observations.normalizing(kept):
                    self.block(written.body, start + written.body_offset)
            case tree.Data():
                self._data(written, start)
            case tree.Param():
                self._declarations.declare(written, start)
            case tree.Return() | tree.Skip() | tree.Def() | tree.Enumerate() | tree.Broken():
                pass
            case _:
                assert_never(written)

    def _data(self, written: tree.Data, start: int) -> None:
        self._declarations.declare(written, start)
        series = self.scope.bindings[written.name.text].value
        if not isinstance(series, Series):
            raise Unusable
        trace(series, written.name.text, series.source)
        self.data.append(Declared(written, start, series))

    def _constant(self, written: tree.Const, start: int) -> None:
        binding = Binding("const", written.name, start)
        self._declarations.constant(written, binding)
        if isinstance(binding.value, Formula):  # it may read an effect or a simulated cell
            binding.value = self.writer.frozen(binding.value)
        self.scope.bindings[written.name.text] = binding

    def _set(self, written: tree.Draw | tree.Assign, start: int) -> None:
        name, symbol = self.expressions.member(target_of(written)), written.operator.symbol
        value: Value
        if isinstance(written, tree.Draw):
            value = self.writer.draw(*self.expressions.distribution(written.distribution))
        else:
            value = self.expressions.value(written.value)
        if symbol in ("+~", "+="):
            value = variable(name) + value
        elif symbol == "-=":
            value = apply("max", variable(name) - value, 0)
        self.writer.assign(name, value)
        self.scope.variables.setdefault(name, start)
        if written.indices:
            self.scope.families.setdefault(written.target.text, start)

    def _arms(self, written: tree.If, start: int, first: int) -> None:
        for number, arm in enumerate(written.arms[first:], first):
            self._begin(start + arm.offset, arm.condition.end)
            holds = self.expressions.holds(arm.condition)
            self.tested += self.expressions.touched
            body = partial(self.block, arm.body, start + arm.offset + arm.body_offset)
            if variables_of(holds):
                self.writer.either(holds, body, partial(self._arms, written, start, number + 1))
                return
            if holds:
                with self._observations.selected():
                    body()
                return
        if written.otherwise is not None:
            with self._observations.selected(first < len(written.arms)):
                self.block(written.otherwise, start + written.otherwise_offset)

    def _for(self, written: tree.For, start: int) -> None:
        assert written.variable is not None
        values, series = self._loops.of(written, start)
        binding, outer = Binding("loop", written.variable, start), self._passes
        binding.series, binding.known = series, True
        self.scope.bindings[written.variable.text] = binding
        for binding.position, binding.value in enumerate(values, 1):
            self._passes = (*outer, binding.position)
            self.block(written.body, start + written.body_offset)
        self._passes = outer
        del self.scope.bindings[written.variable.text]

    def _loop(self, written: tree.Loop, start: int) -> None:
        writer, outer = self.writer, self._passes
        count = writer.current(self.expressions.value(written.count))
        if isinstance(count, int):
            for number in range(1, count + 1):
                self._passes = (*outer, number)
                self.block(written.body, start + written.body_offset)
            self._passes = outer
            return
        writer.assign(left := f"#left{start}", count + 1)

        def goes_on() -> Value:
            writer.assign(left, apply("max", variable(left) - 1, 0))
            return writer.current(apply("less", 0, variable(left)))

        self._repeat(written, start, goes_on)

    def _repeat(
        self, written: tree.Loop | tree.While, start: int, holds: Callable[[], Value]
    ) -> None:
        def condition() -> Value:
            self._begin(start, written.body_offset)
            return holds()

        self.writer.repeat(
            condition, partial(self.block, written.body, start + written.body_offset)
        )
