"""A sample of a model's rates and chances, and of its counts. They tell the parameters' scales."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from random import Random

import numpy as np

from sgcl import core
from sgcl.core.walk import inner_blocks
from sgcl.distributions.counts.negative_binomial import NegBinomial
from sgcl.distributions.counts.truncated import Truncated
from sgcl.estimation.circuits.functions import evaluated
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import (
    Formula,
    Real,
    UndefinedError,
    parameters_of,
    parts,
    substitution,
    variables_of,
    varies,
)

_PARTS, _STATEMENTS = 40, 200
_FEWEST = 12  # statements of each part
_USES = 24  # a statement is passed over once each of its parameters is in so many formulas
_MOST_CASES = 8  # values that are put for the variables of one formula


@dataclass(slots=True)
class Number:
    """A formula of parameters alone, and the place where it stands."""

    formula: Formula
    role: Hashable  # the same for the same argument of the same family
    is_chance: bool
    is_factor: bool  # it is a shape or multiplies a variable, so it is not like the counts
    is_alone: bool  # its distribution has no other argument
    is_observed: bool
    # For the chance of a negative binomial, its size, which with a mean gives the chance.
    size: Real | None = None
    seen: list[float] = field(default_factory=list)  # counts, or shares of trials for a chance


class Sample:
    def __init__(self, likelihood: Likelihood) -> None:
        self.counts: list[int] = []
        self._numbers: dict[Formula, Number] = {}
        self._cases: dict[Formula, list[Formula]] = {}
        self._uses = Counter[str]()
        self._random = Random(0)
        self._own = frozenset(likelihood.coordinates.names)
        self._effects = {p.name: p for p in likelihood.model.program.parameters if p.is_effect}
        statements = _statements(likelihood)
        self._random.shuffle(statements)
        self._enumerated = likelihood.model.program.enumerated
        for found in [list(self._arguments(statement)) for statement in statements]:
            names = {name for number in found for name in number.formula.parameters}
            is_wanted = any(self._uses[name] < _USES for name in self._beneath(names))
            for number in found:
                if is_wanted or number.formula in self._cases:
                    self._add(number)
        self.numbers = list(self._numbers.values())

    def _beneath(self, names: set[str]) -> set[str]:
        """With the parameters of each effect in its place."""
        while effects := [self._effects[name] for name in names - self._own]:
            arguments = [a for each in effects if each.prior for a in each.prior.arguments]
            inner = (a.parameters for a in arguments if isinstance(a, Formula))
            names = (names & self._own).union(*inner)
        return names

    def _add(self, number: Number) -> None:
        if (cases := self._cases.get(number.formula)) is None:
            cases = self._cases[number.formula] = list(dict.fromkeys(self._plain(number.formula)))
            self._uses.update(name for each in cases for name in each.parameters)
        for formula in cases:
            if (known := self._numbers.get(formula)) is None:
                known = self._numbers[formula] = replace(number, formula=formula, seen=[])
            known.is_observed |= number.is_observed
            known.seen += number.seen if known.role == number.role else []

    def _plain(self, formula: Formula) -> Iterator[Formula]:
        """With floats for its irrational constants, counts that were seen for its enumerated
        variables, and small whole numbers for the others.
        """
        inner, kept, tested = list(parts([formula])), dict[Formula, Real](), {0: None, 1: None}
        for part in inner:
            if not varies(part) and np.isfinite(value := evaluated(part, {})):
                kept[part] = Fraction(float(value))
            elif part.operation == "equal" and isinstance(test := part.operands[1], Fraction):
                tested[int(test)] = None
        if not kept and not formula.variables and formula.parameters <= self._own:
            yield formula
            return
        if not kept:
            kept = {p: p for p in inner if not p.variables and p.parameters <= self._own}
        effects = {name: self._typical(name) for name in sorted(formula.parameters - self._own)}
        names, values = sorted(formula.variables), list(tested)[:_MOST_CASES]
        cases = [dict.fromkeys(names, value) for value in values] if names else [{}]
        cases += [{n: self._random.choice(values) for n in names} for _ in names[1:_MOST_CASES]]
        for case in cases:
            for name in sorted(self._enumerated & case.keys()):
                case[name] = self._random.choice(self.counts or [1])
            with suppress(UndefinedError, ZeroDivisionError):
                found = substitution({**effects, **case}, kept)(formula)
                if isinstance(found, Formula) and found.parameters:
                    yield found

    def _fixed(self, value: Real | str) -> Real:
        """1 stands for what reads a variable or an effect."""
        if isinstance(value, str) or variables_of(value) or not parameters_of(value) <= self._own:
            return Fraction(1)
        return value

    def _typical(self, name: str) -> Real:
        """An effect, a standard deviation to one side of its mean."""
        prior = self._effects[name].prior
        assert prior is not None
        value = prior.arguments[0] + self._random.choice((-1, 1)) * prior.arguments[1]
        outer = sorted(value.parameters - self._own) if isinstance(value, Formula) else []
        return substitution({each: self._typical(each) for each in outer})(value)

    def _arguments(self, statement: core.Statement) -> Iterator[Number]:
        if isinstance(statement, core.Draw):
            yield from self._of_distribution(statement.distribution, None)
        elif isinstance(statement, core.Observe):
            yield from self._of_event(statement.event, is_observed=True)
        elif isinstance(statement, core.Assign):
            yield from _others([statement.constant, *(c for _, c in statement.terms)], False)
        elif isinstance(statement, core.Interpolate):
            yield from _others([statement.at_zero, statement.at_one], is_chance=True)
        elif isinstance(statement, core.Exponentiate):
            yield from _others([statement.base], is_chance=True)
        elif isinstance(statement, core.Branch):
            for arm in statement.arms:
                yield from self._of_event(arm.event, is_observed=False)
        elif isinstance(statement, core.While | core.SolvedWhile):
            yield from self._of_event(statement.event, is_observed=False)
        for block in inner_blocks(statement):
            for inner in _spread(block.statements, _STATEMENTS):
                yield from self._arguments(inner)

    def _of_event(self, event: core.Event, is_observed: bool) -> Iterator[Number]:
        if isinstance(event, core.Drawn):
            value = event.value if is_observed and isinstance(event.value, int) else None
            yield from self._of_distribution(event.distribution, value)
        elif isinstance(event, core.Among) and is_observed and event.values:
            self.counts.append(event.values[-1])
        elif isinstance(event, core.Not):
            yield from self._of_event(event.event, is_observed)
        elif isinstance(event, core.And | core.Or):
            for each in event.events:
                yield from self._of_event(each, is_observed)

    def _of_distribution(self, law: core.Distribution, count: int | None) -> Iterator[Number]:
        law = law.whole if isinstance(law, Truncated) else law
        numbers, counts = law.numbers(), [] if count is None else [count]
        trials = [n for n, domain in numbers if domain.whole and isinstance(n, int)]
        self.counts += counts
        for place, (value, domain) in enumerate(numbers):
            if isinstance(value, Formula) and value.parameters:
                seen = [float(each) for each in counts]
                size = None
                if isinstance(law, NegBinomial) and domain.at_most_one:
                    size = self._fixed(law.successes)
                elif domain.at_most_one:
                    seen = [(k + 0.5) / (n + 1) for k in counts for n in trials if 1 < n >= k]
                yield Number(
                    value,
                    (type(law).__name__, place),
                    domain.at_most_one,
                    law.source is not None or isinstance(law, NegBinomial),
                    len(numbers) == 1,
                    count is not None,
                    size,
                    seen,
                )


def _others(values: Sequence[Real], is_chance: bool) -> Iterator[Number]:
    for value in values:
        if isinstance(value, Formula) and value.parameters:
            yield Number(value, None, is_chance, True, True, False)


def _spread(statements: Sequence[core.Statement], most: int) -> list[core.Statement]:
    count = len(statements)
    chosen = range(count) if count <= most else sorted(Random(0).sample(range(count), most))
    return [statements[number] for number in chosen]


def _statements(likelihood: Likelihood) -> list[core.Statement]:
    count = len(likelihood.counts)
    chosen = Random(0).sample(range(count), min(count, _PARTS + 2 * likelihood.size))
    most = (_STATEMENTS + _USES * likelihood.size) // max(len(chosen), 1) + _FEWEST
    return [each for part in chosen for each in _spread(likelihood.part(part).statements, most)]
