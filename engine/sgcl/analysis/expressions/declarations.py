"""Gives the names of `const`, `data` and `param` their values."""

from sgcl import core
from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.checks.parameter_range import describe_range
from sgcl.analysis.checks.unsupported_distribution import recognise
from sgcl.analysis.expressions.data import DataReader
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.expressions.inputs import Inputs
from sgcl.analysis.names.mentions import declaration_inputs
from sgcl.analysis.names.scope import Binding, Datum, Missing, Problem, Series, Unusable, real
from sgcl.common.wording import counted, nearest
from sgcl.core.evaluation import Value
from sgcl.core.writing import summarize
from sgcl.distributions import PRIORS, PriorFamily
from sgcl.formulas import Formula, Real, bounds, parameters_of
from sgcl.syntax import tree


class Declarations:
    def __init__(self, evaluator: Evaluator, inputs: Inputs, findings: Findings) -> None:
        self._evaluator, self._scope = evaluator, evaluator.scope
        self._inputs, self._findings = inputs, findings
        self._given: dict[str, Value] = {}
        self.data = DataReader(evaluator, inputs, findings)
        self.values: dict[int, Datum | None] = {}  # by the offset of the name; the latest pass's
        self.parameters: list[core.Parameter] = []  # those that no value was given for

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
            binding.bind(self._parameter(written, name))

    def constant(self, written: tree.Const, binding: Binding) -> None:
        if written.name.text in self._inputs.constants:
            binding.bind(self._given_value(written.name))
            return
        evaluator, cell = self._evaluator, None
        try:
            datum = evaluator.datum(written.value)
            if not isinstance(datum, (Series, Formula)):
                cell = evaluator.cell(written.value)
        except Missing as missing:
            datum, cell = None, missing.cause if isinstance(missing.cause, tuple) else None
        binding.bind(evaluator.fixed(datum, "A `const`") if isinstance(datum, Formula) else datum)
        if cell is not None:
            binding.series, binding.position = cell

    def _given_value(self, name: tree.Name) -> Value:
        if name.text not in self._given:
            given = self._inputs.constants[name.text]
            self._given[name.text] = self.data.given(given, name, "The value")
        return self._given[name.text]

    def _parameter(self, written: tree.Param, name: tree.Name) -> Value:
        scope, prior = self._scope, None
        if written.prior is None:
            low, high = (
                None if end is None else real(self._evaluator.constant(end, "A parameter's range"))
                for end in (written.low, written.high)
            )
        else:
            prior = self._prior(written.prior)
            low, high = PRIORS[prior.family].range(*prior.arguments)
        origin = core.Origin(scope.base + name.start, scope.base + name.end)
        declared = core.Parameter(name.text, low, high, prior, origin)
        least, most = declared.widest_range
        if least is not None and most is not None and least >= most:
            message = (
                f"`{name.text}` has no values: none is {describe_range(least, most)}. Put the "
                "lower end first."
            )
            raise scope.problem("invalid-parameter", message, written.prior or name)
        if name.text in self._inputs.constants:
            value = self._given_value(name)
            at_least, at_most = bounds(value)
            if (least is not None and at_most is not None and at_most < least) or (
                most is not None and at_least is not None and at_least > most
            ):
                message = (
                    f"The value given for `{name.text}` is {summarize(value)}, but it is declared "
                    f"to be {describe_range(least, most)}."
                )
                raise scope.problem("invalid-parameter", message, name)
            return value
        self.parameters.append(declared)
        self._findings.ranges.declare(declared, written, scope.base)
        return declared.formula

    def _prior(self, node: tree.Call | tree.Name) -> core.Prior:
        scope, evaluator = self._scope, self._evaluator
        family = self._family(node)
        arguments = node.arguments if isinstance(node, tree.Call) else ()
        if len(arguments) != len(family.arguments) or tree.Comparison in map(type, arguments):
            wanted = counted(len(family.arguments), "argument")
            message = f"`{family.name}` takes {wanted}, by position: `{family.signature}`."
            raise scope.problem("invalid-parameter", message, node)
        values: list[Real] = []
        for (slot, domain), argument in zip(family.arguments.items(), arguments, strict=True):
            values.append(value := real(evaluator.constant(argument, "A prior")))
            subject = f"The argument `{slot}` of `{family.name}`"
            if domain is None:
                continue
            if isinstance(value, Formula) and parameters_of(value):
                self._findings.ranges.require(value, domain, subject, argument)
            elif not domain.holds(*(bounds(value)[1] or 0).as_integer_ratio()):
                rule = f"{subject} must be {domain.wording}"
                raise evaluator.wrong_value("invalid-parameter", rule, argument, value)
        return core.Prior(family.name, tuple(values))

    def _family(self, node: tree.Call | tree.Name) -> PriorFamily:
        word, bracket = (
            (node.function, node.bracket) if isinstance(node, tree.Call) else (node, "(")
        )
        if word.text == "Uniform" and bracket != "{":  # a parameter is real, whatever the brackets
            return PRIORS["UniformCont"]
        if word.text in PRIORS and bracket == "(":
            return PRIORS[word.text]
        raise self._unknown_prior(word)

    def _unknown_prior(self, word: tree.Name) -> Problem:
        foreign = recognise(word.text)
        alike = {name.lower(): name for name in PRIORS}
        same = alike.get(word.text.lower().replace("_", "")) or (foreign and foreign.ours)
        meant = same if same in PRIORS else None if same else nearest(word.text, PRIORS)
        known = ", ".join(f"`{family.signature}`" for family in PRIORS.values())
        message = f"The prior of a parameter is one of {known}."
        if meant and meant != word.text:
            message += f" Did you mean `{meant}`?"
        elif same:
            message += " A count is no parameter: to draw one, leave out `param`."
        fixes = [self._scope.replacing(word, same)] if same and same == meant != word.text else []
        return self._scope.problem("unsupported-distribution", message, word, *fixes)
