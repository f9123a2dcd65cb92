"""Fuses a run of observations. They commute, so a run is a multiset."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from sgcl import core
from sgcl.core import Supports
from sgcl.core.support import COUNTS
from sgcl.distributions import Binomial, NegBinomial, Poisson
from sgcl.distributions.kinds import whole
from sgcl.formulas import Formula, Real, total
from sgcl.inference.lowering.functions import case_variables, law_of
from sgcl.inference.lowering.steps import Place, Weigh

_Rate: TypeAlias = tuple[int, int] | Formula  # a pair is far quicker to hash than its fraction

_ROWS_PER_ORDER = 32  # the other variables' rows are multiplied by this at the most
_FEWEST_LISTED = 32  # with fewer values either way costs only its overhead
_MOST_LISTED = 2_000_000


def fuse(
    block: core.Block, start: int, stop: int
) -> tuple[list[tuple[core.Event, Place]], list[Weigh]]:
    """The observations that stand alone, in order, and one step for each variable's others."""
    run = block.statements[start:stop]
    if len(run) == 1 and (weigh := _alone(run[0])) is not None:
        model, weigh = weigh, Weigh(None)
        vars(weigh).update(vars(model))
        weigh.place = place = Place(block, start)
        weigh.observations = [(event, times, place) for event, times, _ in weigh.observations]
        return [], [weigh]
    return _fused(block, start, stop)


@lru_cache(maxsize=1024)
def _alone(statement: core.Statement) -> Weigh | None:
    """The arms of an `if` in a loop make the same few observations again and again."""
    alone, fused = _fused(core.Block([statement], ()), 0, 1)
    return fused[0] if len(fused) == 1 and not alone else None


def _fused(
    block: core.Block, start: int, stop: int
) -> tuple[list[tuple[core.Event, Place]], list[Weigh]]:
    run = block.statements[start:stop]
    flips: list[tuple[int, int, int]] = []
    counts: dict[core.Statement, int] = {}
    for statement, count in Counter(run).items():
        assert isinstance(statement, core.Observe)
        # Classifiers have thousands of these, which are worth a path of their own.
        if (
            type(drawn := statement.event) is core.Drawn
            and type(coin := drawn.distribution) is Binomial
            and coin.trials == 1
            and type(coin.chance) is Fraction
            and drawn.value in (0, 1)
        ):
            top, bottom = coin.chance.as_integer_ratio()
            flips.append((top if drawn.value else bottom - top, bottom, count))
        else:
            counts[statement] = count
    numbers = range(stop - 1, start - 1, -1)
    first_seen = dict(zip(reversed(run), numbers, strict=True)) if counts else {}
    alone: list[tuple[core.Event, Place]] = []
    by_cases: dict[tuple[str, ...], tuple[list[core.Event], Place]] = {}
    fused: dict[str | None, Weigh] = {}
    rates: dict[Weigh, dict[_Rate, int]] = {}
    for event, count, place in _apart(block, counts, first_seen):
        shift = _shift(event)
        if shift is None:
            if isinstance(event, core.Drawn) and (
                cases := case_variables(event.distribution, event.value)
            ):
                by_cases.setdefault(cases, ([], place))[0].extend([event] * count)
            else:
                alone += [(event, place)] * (count if any(draws_in(event)) else 1)
            continue
        drawn, variable, order, complement, rate = shift
        weigh = fused.get(variable)
        if weigh is None:
            weigh = fused[variable] = Weigh(variable)
            weigh.place, rates[weigh] = place, {}
        weigh.observations.append((drawn, count, place))
        weigh.order += count * order
        weigh.complement += count * complement
        if rate is not None:
            rates[weigh][rate] = rates[weigh].get(rate, 0) + count
    for weigh, repeated in rates.items():
        if repeated:
            weigh.rate = _total_rate(repeated)
    if flips:
        weigh = next(iter(fused.values()), None) or fused.setdefault(None, Weigh(None))
        weigh.flips, weigh.place = flips, weigh.place or Place(block, start)
    alone += [(core.And(tuple(events)), place) for events, place in by_cases.values()]
    return alone, list(fused.values())


def _apart(
    block: core.Block, counts: Mapping[core.Statement, int], numbers: Mapping[core.Statement, int]
) -> Iterator[tuple[core.Event, int, Place]]:
    """Several draws that are observed at once are as many observations."""
    for statement, count in counts.items():
        assert isinstance(statement, core.Observe)
        event, place = statement.event, Place(block, numbers[statement])
        if type(event) is core.And and set(map(type, event.events)) == {core.Drawn}:
            yield from ((part, count, place) for part in event.events)
        else:
            yield event, count, place


def listing_counts(
    alone: list[tuple[core.Event, Place]], supports: Supports, from_constants: Container[str]
) -> list[tuple[core.Event, Place]]:
    """Takes the counts that are seen of a bounded variable value by value, where that is cheaper.

    Counts that add up to K need K orders in the binomial basis, and about K² multiplications each
    to multiply, to draw and to list. By value they need one row for each of the W values. That is
    the end of it for a draw from constants; any other step before would cost up to W².
    """
    seen: dict[str, list[int]] = {}
    for number, (event, _) in enumerate(alone):
        if isinstance(event, core.Drawn) and isinstance(event.value, int):
            law = event.distribution
            if isinstance(law, Binomial | NegBinomial) and not case_variables(law):
                seen.setdefault(law.source or "", []).append(number)
    found: dict[int, tuple[core.Event, Place]] = dict(enumerate(alone))
    for name, numbers in seen.items():
        integer, low, high = supports.get(name, COUNTS)
        events = [event for n in numbers if isinstance(event := alone[n][0], core.Drawn)]
        order = sum(whole(event.value) for event in events)
        most = min(_ROWS_PER_ORDER * order, order**2 // 8) if name in from_constants else order
        if integer and high is not None and _FEWEST_LISTED <= high - low < min(most, _MOST_LISTED):
            listed = {e: core.Drawn(e.value, law_of(e.distribution).by_cases()) for e in events}
            for number in numbers:
                del found[number]
            found[numbers[0]] = (
                core.And(tuple(map(listed.__getitem__, events))),
                alone[numbers[0]][1],
            )
    return list(found.values())


class _Shift(NamedTuple):
    """An observation whose likelihood is c·X^order·(1 − X)^complement·exp(−rate·X)."""

    event: core.Drawn
    variable: str | None = None
    order: int = 0
    complement: int = 0
    rate: _Rate | None = None


@lru_cache(maxsize=1024)
def _shift(event: core.Event) -> _Shift | None:
    if not isinstance(event, core.Drawn) or case_variables(event.distribution, event.value):
        return None
    law, seen = event.distribution, event.value
    if (name := law.source) is None:
        return _Shift(event)
    match law:
        case Poisson(rate):
            key = rate if isinstance(rate, Formula) else rate.as_integer_ratio()
            return _Shift(event, name, whole(seen), 0, key)
        case Binomial(int(trials)):
            return _Shift(event, name, whole(seen), max(trials - whole(seen), 0))
        case NegBinomial(Fraction() as successes):
            return _Shift(event, name, int(successes), whole(seen))
    return None


def _total_rate(counts: Mapping[_Rate, int]) -> Real:
    if len(counts) == 1 and not isinstance(rate := next(iter(counts)), Formula):
        return Fraction(rate[0] * counts[rate], rate[1])
    return total(
        (rate if isinstance(rate, Formula) else Fraction(*rate), Fraction(count))
        for rate, count in counts.items()
    )


def leaves(event: core.Event) -> Iterator[core.Among | core.Compare | core.Drawn | core.Holds]:
    if isinstance(event, core.Not):
        yield from leaves(event.event)
    elif isinstance(event, core.And | core.Or):
        for part in event.events:
            yield from leaves(part)
    else:
        yield event


def draws_in(event: core.Event) -> Iterator[core.Drawn]:
    return (leaf for leaf in leaves(event) if isinstance(leaf, core.Drawn))
