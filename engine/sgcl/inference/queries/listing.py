"""Chooses the values whose masses are listed, and has them worked out."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from flint import arb

from sgcl.common.limits import MAX_MASSES
from sgcl.inference.cost.budget import PlanCutShortError
from sgcl.inference.queries.precision import Escalation
from sgcl.inference.reading import questions
from sgcl.inference.reading.questions import Described, Subject
from sgcl.results import InferenceError, Masses

_SHORT_LIST = 1000  # so many masses are listed without a second thought
_BULK_DEVIATIONS = 12
_NEGLIGIBLE = 1e-9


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
    values = range(limit) if limit is not None else _by_tail_rule(subject, described, finished)
    bulk = _bulk(described, values) if limit is None and finished else None
    if values.stop - values.start <= MAX_MASSES:
        return Request(subject, values, bulk, None)
    values = values[: _SHORT_LIST if limit is None else MAX_MASSES]
    complaint = (
        f"`{subject.variable}` spreads over more than {MAX_MASSES:,} values, so only the masses of "
        f"the first {len(values):,} are listed. Its moments count all values."
    )
    return Request(subject, values, bulk, complaint)


def listings(escalation: Escalation, requests: Sequence[Request]) -> list[Listing]:
    if len(requests) > 1:
        # One plan for all is quickest. If that is too dear, each may still have its own.
        with suppress(InferenceError, PlanCutShortError):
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
                return Listing(Masses(bulk.start, tuple(figures)), digits, None)
        (figures, _), digits = escalation.settle([partial(questions.masses, subject, values)])[0]
        return Listing(Masses(values.start, tuple(figures)), digits, complaint)
    except PlanCutShortError:
        complaint = (
            f"The masses of `{subject.variable}` are not listed, as they would take far longer "
            "than its moments. To get them anyway, say how many with `--limit`."
        )
        return Listing(Masses(0, ()), None, complaint)
    except InferenceError as error:
        if error.code != "limit-exceeded":
            raise
        complaint = (
            f"The masses of `{subject.variable}` are not listed, as they would pass the time or "
            "memory limit. Ask for fewer with `--limit`, or for none with `--no-probs`."
        )
        return Listing(Masses(0, ()), None, complaint)


def _whole(number: arb) -> int:
    """An integer near a ball of any size; 0 if nothing is known of it."""
    return int(number.mid().ceil().mid().unique_fmpz() or 0)


def _by_tail_rule(subject: Subject, described: Described, finished: bool) -> range:
    """Beyond the mean and four times the fourth root of the fourth moment lies at most 1/256."""
    moments, known = described.moments, described.values
    if moments is None:
        return range(1)
    first = min(known) if known else int(subject.support.low)
    if first <= _SHORT_LIST or not finished:
        first = 0
    last = _whole(arb(moments.mean) + 4 * abs(arb(moments.fourth)).upper().sqrt().sqrt())
    if known:
        last = max(known) if max(known) - first <= 10 * _SHORT_LIST else min(last, max(known))
    if subject.support.high is not None:
        last = min(last, int(subject.support.high))
    return range(first, max(last, first) + 1)


def _bulk(described: Described, values: range) -> range | None:
    """The values near the mean, if many values below them may turn out to be negligible."""
    if described.moments is None:
        return None
    mean, variance = arb(described.moments.mean), arb(described.moments.variance)
    reach = _whole(_BULK_DEVIATIONS * abs(variance).upper().sqrt()) + _BULK_DEVIATIONS
    centre = _whole(mean)
    if centre - reach <= values.start + _SHORT_LIST or 2 * reach >= MAX_MASSES:
        return None
    return range(centre - reach, max(centre + reach, values.stop))
