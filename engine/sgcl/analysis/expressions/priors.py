"""Checks the written prior of a parameter, or the distribution of a normal effect."""

from sgcl import core
from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.checks.unsupported_distribution import recognise
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.names.scope import Problem
from sgcl.common.wording import counted, nearest
from sgcl.core.evaluation import real
from sgcl.distributions import WRITTEN_PRIORS, PriorFamily
from sgcl.formulas import Formula, Real, bounds, parameters_of
from sgcl.syntax import tree


class Priors:
    def __init__(self, evaluator: Evaluator, findings: Findings) -> None:
        self._evaluator, self._scope, self._findings = evaluator, evaluator.scope, findings

    def prior(self, node: tree.Call | tree.Name) -> core.Prior:
        scope = self._scope
        family = self._family(node)
        arguments = node.arguments if isinstance(node, tree.Call) else ()
        if len(arguments) != len(family.arguments) or tree.Comparison in map(type, arguments):
            wanted = counted(len(family.arguments), "argument")
            message = f"`{family.name}` takes {wanted}, by position: `{family.signature}`."
            raise scope.problem("invalid-parameter", message, node)
        values = (
            self.argument(argument, domain, f"The argument `{slot}` of `{family.name}`")
            for (slot, domain), argument in zip(family.arguments.items(), arguments, strict=True)
        )
        return core.Prior(family.name, tuple(values))

    def argument(self, node: tree.Expression, domain: core.Domain | None, subject: str) -> Real:
        value = real(self._evaluator.constant(node, "A prior"))
        if domain is None:
            return value
        if isinstance(value, Formula) and parameters_of(value):
            self._findings.ranges.require(value, domain, subject, node)
        elif not domain.holds(*(bounds(value)[1] or 0).as_integer_ratio()):
            rule = f"{subject} must be {domain.wording}"
            raise self._evaluator.wrong_value("invalid-parameter", rule, node, value)
        return value

    def _family(self, node: tree.Call | tree.Name) -> PriorFamily:
        word, bracket = (
            (node.function, node.bracket) if isinstance(node, tree.Call) else (node, "(")
        )
        if word.text == "Uniform" and bracket != "{":  # a parameter is real, whatever the brackets
            return WRITTEN_PRIORS["UniformCont"]
        if word.text in WRITTEN_PRIORS and bracket == "(":
            return WRITTEN_PRIORS[word.text]
        raise self._unknown_prior(word)

    def _unknown_prior(self, word: tree.Name) -> Problem:
        foreign = recognise(word.text)
        alike = {name.lower(): name for name in WRITTEN_PRIORS}
        same = alike.get(word.text.lower().replace("_", "")) or (foreign and foreign.ours)
        meant = (
            same if same in WRITTEN_PRIORS else None if same else nearest(word.text, WRITTEN_PRIORS)
        )
        known = ", ".join(f"`{family.signature}`" for family in WRITTEN_PRIORS.values())
        message = f"The prior of a parameter is one of {known}, or for an array, `Dirichlet(a)`."
        if meant and meant != word.text:
            message += f" Did you mean `{meant}`?"
        elif same:
            message += " A count is no parameter: to draw one, leave out `param`."
        fixes = [self._scope.replacing(word, same)] if same and same == meant != word.text else []
        return self._scope.problem("unsupported-distribution", message, word, *fixes)
