"""What a planned query will cost, and which statements drive that."""

from collections import Counter

from sgcl.common.wording import duration, size
from sgcl.core import Origin
from sgcl.inference.cost import timings
from sgcl.inference.cost.advice import advice
from sgcl.inference.cost.budget import CALIBRATED_FROM, TRIAL_SECONDS, Budget, on_this_host
from sgcl.inference.lowering.steps import Lowered
from sgcl.results import Estimate, Notice, Options

SLOW_SECONDS = 10
_MOST_DRIVERS = 3
_DRIVING_SHARE = 0.15  # of the dearest statement's cost
_FIRST_BALL_BITS = 128


def estimate_of(
    budget: Budget, options: Options, lowered: Lowered | None, listing_seconds: float = 0.0
) -> Estimate:
    """Before any arithmetic. Without `lowered`, the plan was cut short and is projected."""
    seconds, memory = budget.seconds + listing_seconds, float(budget.memory)
    if lowered is None:
        seconds = max(seconds, budget.projected_seconds)
        memory = max(memory, budget.projected_memory)
    if options.rational or options.precision or options.bounds or (lowered and lowered.cuts):
        bits = None if options.rational else _FIRST_BALL_BITS + (options.precision or 0)
        seconds *= 1 + budget.sweep_seconds(bits) / max(budget.seconds, timings.QUERY)
        memory = max(memory, budget.kept + budget.largest * timings.bytes_per_number(bits))
    # Only the figures tell how many masses there are, what cancels, and how long fractions get.
    many_masses = listing_seconds > 0 and budget.listing_allowance() > 9 * seconds
    at_least = lowered is None or many_masses or budget.subtracts or options.rational
    live = max(budget.live_variables, 1 if lowered and lowered.results else 0)
    seconds += timings.QUERY
    if lowered is None or not is_cheap(budget, options):  # or else a trial will time it
        seconds = on_this_host(seconds)
    return _estimate(budget, options, seconds, memory, live, lowered is None, at_least)


def is_cheap(budget: Budget, options: Options) -> bool:
    """Whether the first sweep of the plans is cheap enough to be made for an estimate."""
    precise = options.rational or options.precision or options.bounds
    sweep = budget.sweep_seconds(_FIRST_BALL_BITS + (options.precision or 0)) if precise else 0
    return budget.seconds + sweep <= TRIAL_SECONDS


def after_trial(
    planned: Estimate, budget: Budget, options: Options, stopped: bool = False
) -> Estimate:
    """Of a model with a cheap plan, whose run has gone on until it ended or came to dear work.

    A trial is `stopped` at that point, where a real run goes on.
    """
    seconds, memory, projected = budget.foresight or (budget.seconds, budget.memory, False)
    seconds, at_least = timings.QUERY + seconds, budget.foresight is not None
    measured = budget.cpu_seconds
    if at_least:
        seconds = max(on_this_host(seconds), measured * stopped)
    else:  # its own time beats the model's, unless it is so short that imports would swamp it
        seconds = measured if measured > CALIBRATED_FROM else min(seconds, CALIBRATED_FROM)
    return _estimate(budget, options, seconds, memory, planned.live_variables, projected, at_least)


def _estimate(
    budget: Budget,
    options: Options,
    seconds: float,
    memory: float,
    live: int,
    projected: bool,
    at_least: bool,
) -> Estimate:
    memory = min(memory, 1e30)
    too_slow, too_large = seconds > options.time_limit, memory > options.memory_limit
    facts = []
    if too_slow or seconds > SLOW_SECONDS:
        past = f", past the time limit of {duration(options.time_limit)}" * too_slow
        facts.append(f"take {duration(seconds)}{past}")
    if too_large:
        facts.append(f"need {size(memory)}, past the memory limit of {size(options.memory_limit)}")
    drivers = _drivers(budget, ", and to ".join(facts)) if facts else ()
    return Estimate(seconds, int(memory), live, projected, drivers, at_least)


def _drivers(budget: Budget, needs: str) -> tuple[Notice, ...]:
    shares: Counter[Origin] = Counter()
    total = sum(budget.by_place.values())
    for place, spent in budget.by_place.items():
        shares[place.origin._replace(passes=())] += round(1e6 * spent / total)
    dearest = shares.most_common(_MOST_DRIVERS)
    origins = [origin for origin, share in dearest if share >= _DRIVING_SHARE * dearest[0][1]]
    if not origins and budget.place is not None:
        origins = [budget.place.origin]
    message = (
        f"Inference is estimated to {needs}, and this statement is among the dearest. "
        f"{advice(budget.cause, budget.supports)}"
    )
    return tuple(Notice("cost", message, origin) for origin in sorted(origins))
