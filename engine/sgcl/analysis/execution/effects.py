"""Makes a parameter of each normal effect that is drawn, and keeps which one a name means."""

from sgcl import core
from sgcl.analysis.checks import normal_effects
from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.expressions.priors import Priors
from sgcl.analysis.names.mentions import target_of
from sgcl.analysis.names.scope import Unusable
from sgcl.formulas import Formula, bounds, variables_of
from sgcl.syntax import tree


def is_effect(written: tree.Statement) -> bool:
    if type(written) is not tree.Draw:
        return False
    call = written.distribution
    return isinstance(call, tree.Call) and call.function.text == "Normal"


class Effects:
    def __init__(
        self, evaluator: Evaluator, findings: Findings, parameters: list[core.Parameter]
    ) -> None:
        self._evaluator, self._scope, self._findings = evaluator, evaluator.scope, findings
        self._priors, self._parameters = Priors(evaluator, findings), parameters
        self.drawn: list[tuple[str, core.Origin]] = []  # each name that was set, in order
        self.barred: list[str] = []  # the places around that take no effect

    def draw(self, written: tree.Draw, start: int) -> None:
        name = None
        try:
            if start in self._findings.failed:
                raise Unusable
            self._evaluator.reset(start)
            self._check_place(written)
            name = self._evaluator.member(target_of(written))
            self._make(written, start, name, self._prior(written.distribution))
        except Unusable as why:
            self._findings.unusable(why, start, written)
            if self.introduce(written, start):
                if name is None:
                    self._scope.doubtful.add(written.target.text)
                else:
                    self._scope.effects[name] = None

    def introduce(self, written: tree.Draw, start: int) -> bool:
        """The name is an effect's from here on, unless it has another meaning."""
        scope, name = self._scope, written.target.text
        if not scope.knows(name):
            scope.effect_names[name] = start
        return name in scope.effect_names

    def leave_branch(self, mark: int) -> None:
        """What was drawn since so many had been is not drawn in every case."""
        for name, origin in self.drawn[mark:]:
            self._scope.effects[name] = origin.start, origin.end

    def _check_place(self, written: tree.Draw) -> None:
        scope, target, call = self._scope, written.target, written.distribution
        if written.operator.symbol != "~":
            raise normal_effects.added(scope, written)
        if (first := scope.variables.get(target.text, scope.families.get(target.text))) is not None:
            raise normal_effects.already_a_variable(scope, target, first)
        if target.text not in scope.effect_names:
            scope.check_unbound(target, drawn=True)
        if self.barred and isinstance(call, tree.Call):
            raise normal_effects.misplaced(scope, call.function, self.barred[-1])

    def _prior(self, call: tree.Call | tree.Name) -> core.Prior:
        assert isinstance(call, tree.Call)
        evaluator, scope = self._evaluator, self._scope
        for argument in call.arguments:
            is_named = isinstance(argument, tree.Comparison)
            if not is_named and (names := variables_of(evaluator.value(argument))):
                raise normal_effects.of_a_variable(scope, argument, min(names))
        prior = self._priors.prior(call)
        spread = prior.arguments[1]
        if isinstance(spread, Formula) and len(spread.parameters) > 1:
            low = bounds(spread)[0]
            if low is None or low < 0:
                self._findings.warn(normal_effects.maybe_negative(scope, call.arguments[1]))
        return prior

    def _make(self, written: tree.Draw, start: int, name: str, prior: core.Prior) -> None:
        scope, findings, call = self._scope, self._findings, written.distribution
        assert isinstance(call, tree.Call)
        origin = core.Origin(start, start + written.length, findings.passes)
        unique = name
        if origin.passes and (not written.indices or name in scope.effect_draws):
            unique = f"{name}@{'.'.join(map(str, origin.passes))}"
        if unique in scope.effect_draws:
            unique = f"{unique}@draw{len(self.drawn) + 1}"
        effect = core.Parameter(unique, None, None, prior, origin, is_effect=True)
        self._parameters.append(effect)
        self.drawn.append((name, origin))
        self.introduce(written, start)
        scope.effects[name], scope.effect_draws[unique] = effect.formula, origin[:2]
        findings.inform(
            normal_effects.notice(scope, call.function, written.target.text, findings.strict)
        )
