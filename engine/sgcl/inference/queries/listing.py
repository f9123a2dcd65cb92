"""Chooses the values of a count whose masses are listed, and finds its quantiles."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import arb

from sgcl.common.limits import MAX_MASSES
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget, PlanCutShortError
from sgcl.inference.queries.precision import Escalation
from sgcl.inference.reading import questions
from sgcl.inference.reading.count_quantiles import Located, tally
from sgcl.inference.reading.moments import Moments
from sgcl.inference.reading.questions import Described, Subject
from sgcl.inference.reading.reader import Reader
from sgcl.inference.reading.writer import Writer
from sgcl.results import Figure, InferenceError, Masses, Options

_SHORT_LIST = 1000  # so many masses are listed without a second thought
_BLIND_LIST = 200  # and so many where the moments are not known well enough to tell
_ROUGH_BITS = 4
_BULK_DEVIATIONS = 12
_NEGLIGIBLE = 1e-9
_TIE_SECONDS = 0.3  # what higher precision may cost, to tell a tie from a near one
_TIE_RERUNS = 3  # which reaches some 300 digits
_MOST_RERUNS = 5


class Listing(NamedTuple):
    masses: Masses
    digits: int | None
    complaint: str | None


class Request(NamedTuple):
    subject: Subject
    values: range
    bulk: range | None  # will do in place of `values`, if it turns out to hold nearly all
    complaint: str | None


def request(subject: Subject, described: Described, limit: int | None, finished: bool) -> Request:
    if limit is None:
        values = _by_tail_rule(subject, described, finished)
    else:
        values = range(max(limit - subject.offset, 0))
    bulk = _bulk(described, values) if limit is None and finished else None
    if values.stop - values.start <= MAX_MASSES:
        return Request(subject, values, bulk, None)
    values = values[: _SHORT_LIST if limit is None else MAX_MASSES]
    return Request(subject, values, bulk, too_many_masses(subject.variable, len(values)))


def too_many_masses(name: str, listed: int) -> str:
    return (
        f"`{name}` spreads over more than {MAX_MASSES:,} values, so only the masses of "
        f"the first {listed:,} are listed. Its moments count all values."
    )


def listings(escalation: Escalation, requests: Sequence[Request]) -> list[Listing]:
    if len(requests) > 1:
        # One plan for all is quickest. If that is too dear, each may still have its own.
        with suppress(InferenceError, PlanCutShortError, MemoryError):
            escalation.plans.plan_windows(
                {p: each.bulk or each.values for each in requests for p in each.subject.probes}
            )
    return [_listing(escalation, *each) for each in requests]


def _listing(
    escalation: Escalation,
    subject: Subject,
    values: range,
    bulk: range | None,
    complaint: str | None,
) -> Listing:
    try:
        if bulk is not None:
            (figures, missing), digits = escalation.settle(
                [partial(questions.masses, subject, bulk)]
            )[0]
            if missing < _NEGLIGIBLE:
                return Listing(Masses(bulk.start + subject.offset, tuple(figures)), digits, None)
        (figures, _), digits = escalation.settle([partial(questions.masses, subject, values)])[0]
        return Listing(Masses(values.start + subject.offset, tuple(figures)), digits, complaint)
    except PlanCutShortError:
        cause = (
            "they would take far longer than its moments. "
            "To get them anyway, say how many with `--limit`."
        )
    except (InferenceError, MemoryError) as error:
        if isinstance(error, InferenceError) and error.code != "limit-exceeded":
            raise
        cause = (
            "they would pass the time or memory limit. "
            "Ask for fewer with `--limit`, or for none with `--no-probs`."
        )
    complaint = f"The masses of `{subject.variable}` are not listed, as {cause}"
    return Listing(Masses(0, ()), None, complaint)


def _whole(number: arb) -> int:
    """An integer near a ball of any size; 0 if nothing is known of it."""
    return int(number.mid().ceil().mid().unique_fmpz() or 0)


def _tail_rule(moments: Moments) -> range:
    """By Markov's inequality, at most 1/256 lies further from the mean than four times the fourth
    root of the fourth central moment, or than 16 standard deviations.
    """
    mean, variance, fourth = map(arb, (moments.mean, moments.variance, moments.fourth))
    if fourth.rel_accuracy_bits() >= _ROUGH_BITS:
        reach = 4 * abs(fourth).upper().sqrt().sqrt()
    elif variance.rel_accuracy_bits() >= _ROUGH_BITS:
        reach = 16 * abs(variance).upper().sqrt()
    elif abs(variance) < 1:  # it may be 0
        reach = arb(16)
    else:
        return range(_BLIND_LIST)
    return range(-_whole(reach - mean), _whole(mean + reach) + 1)


def _by_tail_rule(subject: Subject, described: Described, finished: bool) -> range:
    moments, known = described.moments, described.values
    if moments is None:
        return range(1)
    first = known[0] if known else int(subject.support.low)
    if (first <= _SHORT_LIST or not finished) and not subject.offset:
        first = 0
    last = _tail_rule(moments).stop - 1
    if known:
        last = known[-1] if known[-1] - first <= 10 * _SHORT_LIST else min(last, known[-1])
    if subject.support.high is not None:
        last = min(last, int(subject.support.high))
    return range(first, max(last, first) + 1)


def _bulk(described: Described, values: range) -> range | None:
    """The values near the mean, if many values below them may turn out to be negligible."""
    if described.moments is None:
        return None
    mean, variance = arb(described.moments.mean), arb(described.moments.variance)
    if not (mean.is_finite() and variance.is_finite()):
        return None
    reach = _whole(_BULK_DEVIATIONS * abs(variance).upper().sqrt()) + _BULK_DEVIATIONS
    centre = _whole(mean)
    if centre - reach <= values.start + _SHORT_LIST or 2 * reach >= MAX_MASSES:
        return None
    return range(centre - reach, max(centre + reach, values.stop))


class CountQuantiles:
    """The quantiles of one count. More masses are worked out only where the listed do not tell."""

    def __init__(
        self, subject: Subject, described: Described, listed: Masses, options: Options
    ) -> None:
        self._subject, self._described, self._options = subject, described, options
        first = listed.first - subject.offset
        self._values = range(first, first + len(listed.figures))
        self._every_value = False
        self._found: dict[Fraction, Located] = {}
        self._reruns = 0

    def ask(self, tie_reruns: int, reader: Reader, writer: Writer) -> None:
        masses = tally(self._subject, self._values, self._every_value, reader)
        for level in self._options.levels:
            known = self._found.get(level)
            if known is None or known.least is None or known.least != known.most:
                self._found[level] = masses.locate(level)
        found = self._found.values()
        if any(each.imprecise for each in found) and self._reruns < _MOST_RERUNS:
            writer.ask_for_more()
        if any(each.tie for each in found) and self._reruns < tie_reruns:
            writer.ask_for_more()
        self._reruns += 1

    def widen(self) -> bool:
        """Takes more values if that may help, and says whether it has."""
        moments, values = self._described.moments, self._values
        _, low, high = self._subject.support
        lacking = [
            each
            for each in self._found.values()
            if (each.least is None or each.least != each.most) and not (each.tie or each.imprecise)
        ]
        if not lacking or moments is None or self._every_value:
            return False
        if self._described.values is not None:
            self._every_value, self._reruns = True, 0
            return True
        usual = _tail_rule(moments)
        if not self._described.finished and values.start <= low and usual.stop <= values.stop:
            return False

        def possible(start: int, stop: int) -> range:
            return range(max(start, int(low)), stop if high is None else min(stop, int(high) + 1))

        wider, step = possible(usual.start - _SHORT_LIST, usual.stop), max(len(values), 16)
        if values.start <= max(usual.start, low) and wider.stop <= values.stop:
            wider = possible(values.start - step, values.stop + step)
        self._values, self._reruns = wider, 0
        is_listable = wider.stop - wider.start <= MAX_MASSES
        return is_listable and wider != possible(values.start, values.stop)

    def figures(self) -> Mapping[Fraction, Figure] | None:
        writer, offset = Writer(self._options), self._subject.offset
        figures = {}
        for level, (least, most, tie, _) in self._found.items():
            if least is not None and (tie or least == most):
                figures[level] = writer.whole(least + offset)
            else:
                ends = least if least is not None else self._subject.support.low, most
                low, high = (None if end is None else Decimal(int(end) + offset) for end in ends)
                figures[level] = Figure(None, 0, None, (low, high))
        if self._described.finished and all(each.value is None for each in figures.values()):
            return None
        return figures or None


def affordable_reruns(budget: Budget) -> int:
    """How often the precision is raised before two numbers that may be equal are taken to be."""
    seconds = budget.seconds + timings.PRECISE_FACTOR * budget.bulk_seconds + timings.QUERY
    return min(int(_TIE_SECONDS / seconds), _TIE_RERUNS)


def find_quantiles(
    escalation: Escalation, budget: Budget, counts: Sequence[CountQuantiles]
) -> None:
    """A limit leaves each count with what is known by then."""
    highest, obstacle = escalation.highest, escalation.obstacle
    reruns = affordable_reruns(budget)
    with suppress(InferenceError, PlanCutShortError, MemoryError):
        while counts:
            escalation.settle([partial(each.ask, reruns) for each in counts])
            counts = [each for each in counts if each.widen()]
    # A quantile of a count is exact, whichever arithmetic has told it.
    escalation.highest, escalation.obstacle = highest, obstacle
