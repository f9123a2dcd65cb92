"""Completes the posterior of a real variable, and works out that of a returned expression.

Nothing that goes wrong here loses another figure: it only leaves a sentence that says why.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from fractions import Fraction
from functools import partial
from math import ceil
from typing import NamedTuple, TypeVar

from flint import arb

from sgcl.arithmetic.indices import LARGEST
from sgcl.common.limits import MAX_MASSES
from sgcl.common.meter import Start
from sgcl.core import Supports
from sgcl.formulas import Formula, Real, bounds, is_whole, parameters_of, variable, variables_of
from sgcl.inference.cost.budget import Budget, PlanCutShortError
from sgcl.inference.densities import answers
from sgcl.inference.densities.numerics.working import NoDensityError
from sgcl.inference.densities.polynomials import PolynomialPlan, powers_of
from sgcl.inference.densities.refinement import USUAL_DEPTH, Effort, Needs, Refinement, Stage
from sgcl.inference.densities.tracing import Target
from sgcl.inference.queries.listing import too_many_masses
from sgcl.inference.queries.precision import Escalation
from sgcl.inference.reading import moments, questions
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.questions import Subject
from sgcl.inference.reading.reader import Reader
from sgcl.inference.reading.writer import Writer
from sgcl.results import Figure, InferenceError, Masses, Options, Posterior

_Answer = TypeVar("_Answer")

_SHAPE_SECONDS = 3  # what the densities of a quick model may cost, all together
_PRECISE_SHAPE_SECONDS = 15
_FEW_QUANTITIES, _CROWD_SHARE = 8, 1 / 3  # of a longer list, the reader wants only some
_SHAPE_FACTOR = 4  # and those of a slow one, as a multiple of the rest
_CHART_SECONDS = 5
_ASKED_SECONDS = 30  # for what was asked for by name, such as the moments of an expression
_SHORT_LIST = 1000
_USUAL, _CHART = Needs(USUAL_DEPTH), Needs(13, deepens=False)
_MOMENTS = Needs(USUAL_DEPTH + 6)  # a fourth power gives the tails more weight
_CERTAIN_BITS = 1000  # a variance that is not told from 0 with so many is 0
_UNFINISHED = "a `while` has not come to its end in all outcomes"
_NO_TIME = "those before it took the time that densities are given. Return it alone to get them"
_FAILURES = (NoDensityError, PlanCutShortError, InferenceError, MemoryError, ArithmeticError)


class Outcome(NamedTuple):
    posterior: Posterior
    digits: int | None = None
    complaint: str | None = None


def _cause(error: Exception) -> str:
    if isinstance(error, NoDensityError):
        return str(error)
    if isinstance(error, PlanCutShortError):
        return "that would take far longer than the rest of the result"
    if isinstance(error, InferenceError) and error.code == "irrational":
        return "its probabilities are not fractions"
    if isinstance(error, ArithmeticError):
        return "its numbers are too large or too small"
    return "that would pass the time or memory limit"


def _without_density(posterior: Posterior, cause: str) -> Posterior:
    why = f"`{posterior.variable}` has its moments, but no density or quantiles, because {cause}."
    return posterior._replace(why_no_density=why)


class Quantity:
    _escalation: Escalation
    fell_short = False  # some answer lacks digits
    cut_short = False  # and that is for their cost

    def __init__(
        self, label: str, target: Target, plans: Plans, options: Options, effort: Effort
    ) -> None:
        self._label, self._plans, self._options, self._effort = label, plans, options, effort
        self._refinement = Refinement(plans, target, options, effort)
        self._value, supports = target.value, target.supports
        self._integer = is_whole(target.value, lambda name: supports[name].integer)
        self._bounds = bounds(target.value, {name: each[1:] for name, each in supports.items()})
        self._signed = self._bounds[0] is None or self._bounds[0] < 0
        self._polynomial: PolynomialPlan | None = None
        names = sorted(variables_of(target.value))
        if target.probes is None and (powers := powers_of(target.value, names)):
            self._polynomial = PolynomialPlan(plans, names, powers)

    def run_by(self, escalation: Escalation) -> "Quantity":
        """With the same plans. An earlier run's `distribution` keeps its own arithmetic."""
        fresh = copy(self)
        fresh._escalation, fresh._refinement = escalation, self._refinement.afresh()
        fresh.fell_short = fresh.cut_short = False
        return fresh

    def _answer(
        self, question: Callable[[Stage, Writer], _Answer], needs: Needs = _USUAL
    ) -> tuple[_Answer, int]:
        found = self._refinement.answer(self._escalation.settle, question, needs)
        if found.digits < self._escalation.promised:
            self.fell_short = True
            self.cut_short |= found.cut_short
        return found.answer, found.digits

    def unfinished(self) -> Outcome:
        """An expression, where a `while` has not let all mass out."""
        writer = Writer(self._options)
        ends = (
            None if end is None else arb(end.numerator) / end.denominator for end in self._bounds
        )
        spread, anything = writer.between(None, None), writer.signed_between(None, None)
        figures = writer.signed_between(*ends), spread, spread, anything, writer.between(1, None)
        return Outcome(Posterior(self._label, *figures, self._integer, None))

    def described(self) -> Outcome:
        """The moments of an expression."""
        self._find_spreads()
        if self._polynomial is not None:
            ((posterior, digits),) = self._escalation.settle([self._of_polynomial])
            return Outcome(posterior, digits)
        question = partial(answers.moment_figures, self._label, self._integer, self._signed)
        self._effort.left = _ASKED_SECONDS
        try:
            posterior, digits = self._answer(question, _MOMENTS)
        except _FAILURES as error:
            why = f"`{self._label}` cannot be worked out, because {_cause(error)}."
            unknown = Figure(None, 0)
            figures = unknown, unknown, unknown, unknown, unknown
            nothing = Posterior(self._label, *figures, self._integer, None, why_no_density=why)
            return Outcome(nothing, None, why)
        return Outcome(posterior, digits)

    def _find_spreads(self) -> None:
        target, probes = self._refinement.target, self._plans.lowered.results
        spreads: dict[str, tuple[int, int]] = {}

        def find(name: str, reader: Reader, writer: Writer) -> None:
            found = reader.moments([probes[name]])
            assert found is not None
            mean, deviation = arb(found.mean), abs(arb(found.variance)).upper().sqrt()
            if not (mean.rad() < 1 and arb(found.variance).rad() < abs(found.variance) / 4 + 1):
                writer.ask_for_more()
            elif mean + deviation < LARGEST:
                spreads[name] = round(float(mean)), ceil(float(deviation)) + 2

        counts = [name for name, held in target.supports.items() if held.integer]
        self._escalation.settle([partial(find, name) for name in counts])
        self._refinement.target = target._replace(spreads=spreads)

    def _of_polynomial(self, reader: Reader, writer: Writer) -> Posterior:
        assert self._polynomial is not None
        found = moments.of_power_sums(self._polynomial.power_sums(reader.numbers))
        variance = arb(found.variance)
        constant = not variables_of(self._value) and not parameters_of(self._value)
        if constant or (variance.contains(0) and variance.rad() < arb((1, -_CERTAIN_BITS))):
            found = found._replace(variance=0 * found.variance)
            if arb(found.mean).contains(0):
                found = found._replace(mean=found.variance)
        return questions.of_moments(self._label, found, self._integer, writer, self._signed)

    def with_shape(self, posterior: Posterior) -> Outcome:
        """With quantiles, and with masses or with a density and atoms."""
        if isinstance(self._value, Formula) and self._value.parameters and not self._integer:
            return Outcome(_without_density(posterior, "it mixes parameters and variables"))
        try:
            if self._integer:
                return self._with_masses(posterior)
            quantiles, digits = self._quantiles(self._options.levels)
            # Quantiles are not left without their chart for want of a little more time.
            self._effort.left += _CHART_SECONDS
            atoms, atom_digits = self._answer(answers.atom_figures)
        except _FAILURES as error:
            if not self._integer:
                return Outcome(_without_density(posterior, _cause(error)))
            complaint = f"The masses of `{self._label}` are not listed, because {_cause(error)}."
            return Outcome(posterior._replace(masses=Masses(0, ())), None, complaint)
        posterior = posterior._replace(quantiles=quantiles, atoms=atoms, distribution=self)
        with suppress(*_FAILURES):
            posterior = posterior._replace(density=self._answer(answers.density_points, _CHART)[0])
        self._effort.left -= _CHART_SECONDS
        return Outcome(posterior, min(digits, atom_digits))

    def _quantiles(self, levels: Sequence[Fraction]) -> tuple[Mapping[Fraction, Figure], int]:
        question = partial(answers.quantile_figures, levels, self._integer, [])
        return self._answer(question, answers.needs_of(levels))

    def _with_masses(self, posterior: Posterior) -> Outcome:
        (low, high), values = self._bounds, self._answer(answers.bulk)[0]
        start, stop, complaint = values.start, values.stop, None
        if low is not None and low >= 0 and start <= _SHORT_LIST:
            start = 0
        if self._options.limit is not None:
            stop = max(start, self._options.limit)
        elif high == 1:
            stop = 2
        if stop - start > MAX_MASSES:
            stop, complaint = start + _SHORT_LIST, too_many_masses(self._label, _SHORT_LIST)
        quantiles, digits = self._quantiles(self._options.levels)
        figures, mass_digits = self._answer(partial(answers.mass_figures, range(start, stop)))
        listed = posterior._replace(masses=Masses(start, figures), quantiles=quantiles)
        return Outcome(listed, min(digits, mass_digits), complaint)

    def _later(self, ask: Callable[[], tuple[_Answer, int]]) -> _Answer:
        """A question after the run, which has the time limit to itself."""
        self._effort.budget.restart(self._options._replace(progress=None, start=Start()))
        self._effort.left = _ASKED_SECONDS
        try:
            return ask()[0]
        except _FAILURES as error:
            message = f"This cannot be worked out for `{self._label}`, because {_cause(error)}."
            raise InferenceError("limit-exceeded", message) from None

    def cdf(self, x: Fraction) -> Figure:
        low, high = self._bounds
        if (low is not None and x < low) or (high is not None and x >= high):
            return Writer(self._options).whole(int(high is not None and x >= high))
        return self._later(lambda: self._answer(partial(answers.cdf_figure, x)))

    def pdf(self, x: Fraction) -> Figure:
        return self._later(lambda: self._answer(partial(answers.pdf_figure, x)))

    def quantile(self, level: Fraction) -> Figure:
        return self._later(lambda: self._quantiles([level]))[level]


class Quantities:
    """The real variables and the expressions of one query, by their numbers in it."""

    def __init__(self, plans: Plans, options: Options, budget: Budget) -> None:
        self._plans, self._options, self._effort = plans, options, Effort(budget)
        self._each: dict[int, Quantity] = {}
        self._expressions: list[int] = []

    def add_variable(self, number: int, subject: Subject) -> None:
        label, probes, held, _ = subject
        if probes and (name := probes[0].variable):
            self._add(number, label, Target(variable(name), {name: held}, probes, {}))

    def add_expression(self, number: int, label: str, value: Real, supports: Supports) -> None:
        self._add(number, label, Target(value, supports, None, {}))
        self._expressions.append(number)

    def _add(self, number: int, label: str, target: Target) -> None:
        self._each[number] = Quantity(label, target, self._plans, self._options, self._effort)

    @property
    def fell_short(self) -> bool:
        return any(each.fell_short for each in self._each.values())

    @property
    def cut_short(self) -> bool:
        return any(each.cut_short for each in self._each.values())

    def described(self, escalation: Escalation, finished: bool) -> Iterator[tuple[int, Outcome]]:
        """Begins a run, with the moments of the expressions."""
        self._each = {number: each.run_by(escalation) for number, each in self._each.items()}
        for number in self._expressions:
            each = self._each[number]
            yield number, each.described() if finished else each.unfinished()

    def with_shapes(
        self, posteriors: Mapping[int, Posterior], finished: bool
    ) -> Iterator[tuple[int, Outcome]]:
        """Densities come unasked, so they must not hold up the moments for long."""
        budget, crowded = self._effort.budget, len(self._each) > _FEW_QUANTITIES
        is_precise = self._options.precision or budget.subtracts
        least = _PRECISE_SHAPE_SECONDS if is_precise else _SHAPE_SECONDS
        self._effort.left = max(
            least * (_CROWD_SHARE if crowded else 1), _SHAPE_FACTOR * budget.seconds
        )
        for number, each in sorted(self._each.items()):
            found = posteriors.get(number)
            if found is None or found.why_no_density or not (found.integer or self._options.levels):
                continue
            if finished and (self._effort.left > 0 or found.integer):
                yield number, each.with_shape(found)
            elif not found.integer:
                yield (
                    number,
                    Outcome(_without_density(found, _NO_TIME if finished else _UNFINISHED)),
                )
