"""Splits draws and assignments into steps that read at most one other variable."""

from fractions import Fraction

from sgcl import core
from sgcl.core import support
from sgcl.distributions import Beta, Dirac, UniformCont
from sgcl.inference.lowering.scope import Scope
from sgcl.inference.lowering.steps import Law, Multiple, Sample, parameter_of

_UNIT_INTERVAL = Beta(Fraction(1), Fraction(1))


class Draws:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._temporaries = 0
        self._from_constants: set[str] = set()

    def of_draw(self, draw: core.Draw) -> list[Sample]:
        target, law = draw.target, draw.distribution
        if not isinstance(law, UniformCont):
            return [self._sample(target, law, draw.adds)]
        unit = target
        if draw.adds:
            self._temporaries += 1
            unit = f"#{self._temporaries}"
        terms = [(unit, law.high - law.low), *([(target, Fraction(1))] if draw.adds else [])]
        drawn = self._sample(unit, _UNIT_INTERVAL, adds=False)
        return [drawn, *self.of_assignment(core.Assign(target, tuple(terms), law.low))]

    def of_assignment(self, assign: core.Assign) -> list[Sample]:
        target, steps, started = assign.target, [], False
        # A fresh draw is added last, where the planner can make one convolution of both steps.
        for name, coefficient in sorted(
            assign.terms, key=lambda term: (term[0] != target, term[0] in self._from_constants)
        ):
            if self._scope[name].high == 0:
                continue
            if name != target or coefficient != 1:
                steps.append(self._sample(target, Multiple(coefficient, name), started))
            started = True
        if assign.constant or not started:
            steps.append(self._sample(target, Dirac(assign.constant), started))
        return steps

    def _sample(self, target: str, law: Law, adds: bool) -> Sample:
        scope, source = self._scope, parameter_of(law)
        supports = {} if source is None else {source: scope[source]}
        if isinstance(law, Multiple):
            drawn = support.scale(scope[law.variable], law.coefficient)
        else:
            drawn = law.support(supports)
        if adds:
            supports[target] = scope[target]
        scope[target] = after = support.add(scope[target], drawn) if adds else drawn
        if supports:
            self._from_constants.discard(target)
        else:
            self._from_constants.add(target)
        return Sample(target, law, adds, supports, drawn, after)
