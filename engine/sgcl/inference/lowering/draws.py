"""Splits draws and assignments into steps that have at most one source."""

from fractions import Fraction
from functools import lru_cache
from itertools import count
from typing import assert_never

from sgcl import core
from sgcl.core import Support, support
from sgcl.distributions import Beta, Dirac, UniformCont
from sgcl.distributions.kinds import Law
from sgcl.formulas import Formula
from sgcl.inference.lowering.functions import (
    Difference,
    Exponentiation,
    Interpolation,
    Multiple,
    case_variables,
    law_of,
)
from sgcl.inference.lowering.known_supports import KnownSupports
from sgcl.inference.lowering.steps import Sample

_ONE = Fraction(1)
_UNIT_INTERVAL = Beta(_ONE, _ONE)


@lru_cache(maxsize=1024)
def _support_in_cases(law: Law, supports: tuple[tuple[str, Support], ...]) -> Support:
    """Bounding a formula is slow, and a loop asks the same again and again."""
    return law.support(dict(supports))


class Draws:
    def __init__(self, known: KnownSupports) -> None:
        self._known = known
        self._temporaries = 0
        self._set_at: dict[str, int] = {}
        self._clock = count(1)
        self.from_constants: set[str] = set()  # the variables that were last drawn from constants

    def of(self, setting: core.Setting) -> list[Sample]:
        law: Law
        match setting:
            case core.Draw():
                return self._of_draw(setting)
            case core.Assign():
                return self._of_assignment(setting)
            case core.Decrement():
                law = Difference(setting.target, setting.amount)
            case core.Interpolate():
                law = Interpolation(setting.source, setting.at_zero, setting.at_one)
            case core.Exponentiate():
                law = Exponentiation(setting.base, setting.exponent)
            case _:
                assert_never(setting)
        return [self._sample(setting.target, law, adds=False)]

    def _temporary(self) -> str:
        self._temporaries += 1
        return f"#term {self._temporaries}"

    def _of_draw(self, draw: core.Draw) -> list[Sample]:
        target, law = draw.target, law_of(draw.distribution)
        if not isinstance(law, UniformCont):
            return [self._sample(target, law, draw.adds)]
        unit = self._temporary() if draw.adds or target in case_variables(law) else target
        terms = [(unit, law.high - law.low), *([(target, _ONE)] if draw.adds else [])]
        drawn = self._sample(unit, _UNIT_INTERVAL, adds=False)
        return [drawn, *self._of_assignment(core.Assign(target, tuple(terms), law.low))]

    def _of_assignment(self, assign: core.Assign) -> list[Sample]:
        target = assign.target
        # A fresh draw is added last, where the planner can make one convolution of both steps.
        # Otherwise the oldest comes first, so that no term waits for a later one.
        terms = sorted(
            (term for term in assign.terms if term[1] and self._known[term[0]].high != 0),
            key=lambda term: (
                term[0] != target,
                term[0] in self.from_constants,
                self._set_at.get(term[0], 0),
            ),
        )
        adds = bool(terms) and terms[0] == (target, _ONE)
        laws: list[Law] = [Multiple(factor, name) for name, factor in terms[adds:]]
        if assign.constant or not terms:
            laws.append(Dirac(assign.constant))
        numbers = [assign.constant, *(factor for _, factor in terms)]
        if len(laws) > 1 and any(type(n) is Formula and target in n.variables for n in numbers):
            # A later term reads the value that an earlier one would overwrite.
            total = self._temporary()
            steps = [self._sample(total, law, bool(place)) for place, law in enumerate(laws)]
            return [*steps, self._sample(target, Multiple(_ONE, total), adds)]
        return [self._sample(target, law, adds or bool(place)) for place, law in enumerate(laws)]

    def _sample(self, target: str, law: Law, adds: bool) -> Sample:
        known, source, cases = self._known, law.source, case_variables(law)
        supports = known.snapshot(cases if source is None else (*cases, source))
        drawn = _support_in_cases(law, tuple(supports.items())) if cases else law.support(supports)
        if adds:
            supports[target] = known[target]
        after = support.add(known[target], drawn) if adds else drawn
        known.set(target, after)
        self._set_at[target] = next(self._clock)
        if supports:
            self.from_constants.discard(target)
        else:
            self.from_constants.add(target)
        return Sample(target, law, adds, supports, drawn, after, cases)
