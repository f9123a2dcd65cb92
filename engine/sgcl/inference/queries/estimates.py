"""What a planned query will cost, and which statements drive that."""

from collections import Counter

from sgcl.core import Origin
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import ADVICE, Budget, duration
from sgcl.inference.lowering.steps import Lowered
from sgcl.results import Estimate, Notice, Options

_SLOW_SECONDS = 10
_MOST_DRIVERS = 3
_DRIVING_SHARE = 0.15


def estimate_of(
    budget: Budget, options: Options, lowered: Lowered | None, listing_seconds: float = 0.0
) -> Estimate:
    """Without `lowered`, the planning was cut short and the rest is projected."""
    seconds, memory = timings.QUERY + budget.seconds + listing_seconds, float(budget.memory)
    if lowered is None:
        seconds = max(seconds, budget.projected_seconds)
        memory = max(memory, budget.projected_memory)
    if options.rational or options.precision or options.bounds or (lowered and lowered.cuts):
        seconds *= 1 + timings.PRECISE_FACTOR * budget.bulk_seconds / max(budget.seconds, 1e-9)
    drivers = _drivers(budget, seconds) if seconds > _SLOW_SECONDS else ()
    live = max(budget.live_variables, 1 if lowered and lowered.results else 0)
    return Estimate(seconds, int(min(memory, 1e30)), live, lowered is None, drivers)


def _drivers(budget: Budget, seconds: float) -> tuple[Notice, ...]:
    shares: Counter[Origin] = Counter()
    total = sum(budget.by_place.values())
    for place, spent in budget.by_place.items():
        shares[place.origin._replace(passes=())] += round(1e6 * spent / total)
    dearest = shares.most_common(_MOST_DRIVERS)
    origins = [origin for origin, share in dearest if share >= _DRIVING_SHARE * dearest[0][1]]
    if not origins and budget.place is not None:
        origins = [budget.place.origin]
    message = (
        f"Inference is estimated to take {duration(seconds)}, and this statement is among the "
        f"dearest. {ADVICE}"
    )
    return tuple(Notice("cost", message, origin) for origin in sorted(origins))
