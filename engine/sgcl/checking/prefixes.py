"""Predicts an observation with generating functions, for a part that has too many values to list.

The program is cut off at the observation, which becomes a draw, and the engine gives that draw's
posterior. So each observation costs a run, where the forward pass takes them all in one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from sgcl import core
from sgcl.checking.interpreters.forward import Predictions
from sgcl.checking.interpreters.predictive import Predictive
from sgcl.checking.scripts.steps import Step, Written
from sgcl.core.rewriter import Rewriter
from sgcl.core.walk import inner_blocks
from sgcl.distributions import NegBinomial
from sgcl.formulas import substitution
from sgcl.inference.queries.engine import infer
from sgcl.results import Figure, InferenceError, Options

_Place: TypeAlias = tuple[core.Origin, int]  # which of the observations of one execution
_SEEN = "seen value"  # 0 where the observation is not reached, and else 1 more than its value


class _UnsuitedError(Exception):
    """The engine observes it in a form that is no draw, as it does a multinomial."""


class Prefixes:
    def __init__(
        self, program: core.Program, estimates: Mapping[str, float], options: Options
    ) -> None:
        self._program, self._estimates, self._options = program, estimates, options

    def predict(self, part: Sequence[Step], largest: Mapping[int, int]) -> Predictions | None:
        """None if the engine cannot do it either."""
        program, observed = self._program, [step for step in part if step.seen]
        has_others = any(step.weighs and step.kind in ("require", "loop") for step in part)
        if has_others or any(each.is_effect for each in program.parameters):
            return None
        known = substitution({name: Fraction(repr(x)) for name, x in self._estimates.items()})
        body = Rewriter(known).block(program.body) if self._estimates else program.body
        places: dict[_Place, tuple[int, Written]] = {}
        met: defaultdict[core.Origin, int] = defaultdict(int)
        for number, step in enumerate(observed):
            for written in step.written:
                places[written.origin, met[written.origin]] = number, written
                met[written.origin] += 1
        found = Predictions({}, dict.fromkeys(part, 0.0))
        try:
            if any(met.get(origin, count) != count for origin, count in _counts(body).items()):
                raise _UnsuitedError
            for number, step in enumerate(observed):
                assert step.seen is not None
                cut = _Cut(places, number, step.seen.value).block(body, is_outermost=True)
                found.of[step] = last = self._read(cut, step, largest[step.origin.start])
                unreached = math.log1p(-last.reached) if last.reached < 1 else -math.inf
                reached = (
                    math.log(last.reached) + last.log_probability if last.reached else -math.inf
                )
                found.log_factors[step] = float(np.logaddexp(reached, unreached))
        except (_UnsuitedError, InferenceError):
            return None
        return found

    def _read(self, body: core.Block, step: Step, largest: int) -> Predictive:
        assert step.seen is not None
        supports = {**self._program.supports, _SEEN: core.Support(True, 0, None)}
        program = replace(
            self._program, body=body, items=(), supports=supports, parameters=(), determined=()
        )
        options = self._options._replace(variable=_SEEN, masses=True, levels=(), progress=None)
        (posterior,) = infer(program, options._replace(limit=largest + 2)).posteriors
        assert posterior.masses is not None
        figures = [None] * posterior.masses.first + [*posterior.masses.figures]
        figures += [None] * (largest + 2 - len(figures))
        unreached, *masses = (0.0 if each is None else _number(each) for each in figures)
        if (reached := 1 - unreached) < 1e-6:
            return Predictive(math.nan, math.nan, math.nan, 0.0, 0.0, 0.0, 0, np.zeros(0))
        if not masses[step.seen.value]:
            raise _UnsuitedError
        mean = _number(posterior.mean) / reached
        variance = max(_number(posterior.variance) / reached - unreached * mean**2, 0.0)
        listed = np.array(masses) / reached
        return Predictive(
            mean - 1,
            variance,
            math.log(listed[step.seen.value]),
            float(listed[: step.seen.value].sum()),
            float(listed[0]),
            reached,
            0,
            listed,
        )


def _number(figure: Figure) -> float:
    if figure.value is None:
        raise _UnsuitedError
    return float(figure.value)


def _counts(
    block: core.Block, found: defaultdict[core.Origin, int] | None = None
) -> Mapping[core.Origin, int]:
    """How many observations each execution of a statement has become."""
    found = defaultdict(int) if found is None else found
    for statement, origin in zip(block.statements, block.origins, strict=True):
        if isinstance(statement, core.Observe):
            found[origin] += 1
        for inner in inner_blocks(statement) if isinstance(statement, core.Branch) else ():
            _counts(inner, found)
    return found


class _Cut:
    """Keeps a part's observations before one, draws that one, and leaves out all others."""

    def __init__(
        self, places: Mapping[_Place, tuple[int, Written]], number: int, value: int
    ) -> None:
        self._places, self._number, self._value = places, number, value
        self._met: defaultdict[core.Origin, int] = defaultdict(int)
        self._draws = 0

    def block(self, block: core.Block, is_outermost: bool = False) -> core.Block:
        statements: list[core.Statement] = []
        origins: list[core.Origin] = []
        end = 0
        for statement, origin in zip(block.statements, block.origins, strict=True):
            draws = self._draws
            for each in self._statement(statement, origin):
                statements.append(each)
                origins.append(origin)
            end = len(statements) if self._draws > draws or not is_outermost else end
        return core.Block(statements[:end], origins[:end])

    def _statement(
        self, statement: core.Statement, origin: core.Origin
    ) -> Iterator[core.Statement]:
        if isinstance(statement, core.Branch):
            arms = (core.Arm(arm.event, self.block(arm.body), arm.origin) for arm in statement.arms)
            yield core.Branch(tuple(arms), self.block(statement.otherwise))
        elif isinstance(statement, core.Observe):
            number, written = self._places.get((origin, self._met[origin]), (math.inf, None))
            self._met[origin] += 1
            if number < self._number:
                yield statement
            elif number == self._number and written is not None:
                self._draws += 1
                yield core.Assign(_SEEN, (), Fraction(1))
                yield self._drawn(statement.event, written)
        else:
            yield statement

    def _drawn(self, event: core.Event, written: Written) -> core.Statement:
        one, value = Fraction(1), self._value
        match written.form, event:
            case "drawn", core.Drawn(distribution=NegBinomial(chance=str())):
                pass  # it can be observed, but not drawn
            case "drawn", core.Drawn() if event.value == value:
                return core.Draw(_SEEN, event.distribution, True)
            case "variable", core.Among() if tuple(event.values[:2]) == (value,):
                return core.Assign(_SEEN, ((event.variable, one),), one)
            case "constant", _:
                return core.Assign(_SEEN, (), one + round(written.constant))
            case "event", _:
                body = core.Block([core.Assign(_SEEN, (), 2 * one)], [written.origin])
                return core.Branch((core.Arm(event, body, written.origin),), core.Block((), ()))
        raise _UnsuitedError
