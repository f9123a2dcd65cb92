"""Gives the names of `const`, `data` and `param` their values."""

from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.expressions.data import DataReader
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.expressions.inputs import Inputs
from sgcl.analysis.expressions.parameters import Parameters
from sgcl.analysis.names.mentions import declaration_inputs
from sgcl.analysis.names.scope import Binding, Datum, Missing, Series, Unusable
from sgcl.formulas import Formula
from sgcl.syntax import tree


class Declarations:
    def __init__(self, evaluator: Evaluator, inputs: Inputs, findings: Findings) -> None:
        self._evaluator, self._scope = evaluator, evaluator.scope
        self._inputs, self._findings = inputs, findings
        self.data = DataReader(evaluator, inputs, findings)
        self.values: dict[int, Datum | None] = {}  # by the offset of the name; the latest pass's
        self._parameters = Parameters(evaluator, inputs, findings, self.data)
        # Those that no value was given for, with the effects among them.
        self.parameters, self.determined = self._parameters.free, self._parameters.determined
        self.without_data = self._parameters.without_data

    def declare(self, written: tree.Const | tree.Data | tree.Param, start: int) -> None:
        """After a mistake its names are still declared, without values."""
        scope = self._scope
        if isinstance(written, tree.Param):
            bindings = [(name, Binding("param", name, start)) for name in written.names]
        else:
            kind = "const" if isinstance(written, tree.Const) else "data"
            bindings = [(written.name, Binding(kind, written.name, start))]  # type: ignore[arg-type]
        for name, binding in bindings:
            self._evaluator.reset(start)
            try:
                scope.check_new(name)
                if start not in self._findings.failed:
                    self._bind(written, name, binding)
                    self.values[binding.start] = binding.value
            except Unusable as why:
                self._findings.unusable(why, start, *declaration_inputs(written))
            scope.bindings.setdefault(name.text, binding)

    def _bind(
        self, written: tree.Const | tree.Data | tree.Param, name: tree.Name, binding: Binding
    ) -> None:
        if isinstance(written, tree.Const):
            self.constant(written, binding)
        elif isinstance(written, tree.Data):
            binding.bind(self.data.series(written))
        else:
            binding.bind(self._parameters.declare(written, name))

    def constant(self, written: tree.Const, binding: Binding) -> None:
        if written.name.text in self._inputs.constants:
            binding.bind(self._parameters.given(written.name.text, written.name))
            return
        evaluator, cell = self._evaluator, None
        try:
            datum = evaluator.many(written.value)
            if isinstance(datum, Choice):
                datum = evaluator.number(datum, written.value)
            elif isinstance(datum, Series):
                evaluator.fixed_series(datum, "A `const`")
            if not isinstance(datum, (Series, Formula)):
                cell = evaluator.cell(written.value)
        except Missing as missing:
            datum, cell = None, missing.cause if isinstance(missing.cause, tuple) else None
        binding.bind(evaluator.fixed(datum, "A `const`") if isinstance(datum, Formula) else datum)
        if cell is not None:
            binding.series, binding.position = cell
