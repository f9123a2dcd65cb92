"""Splits a model into independent parts, and sends each by the route that costs least.

Two routes are exact. The *table route* takes any part. The *factor route* takes those whose
variables all have few values. Neither's cost is known before it is planned, so where it is in doubt
they take turns, each with four times the last allowance. What is wasted is then a fixed multiple of
the better one.

The *window route* takes the parts that set an enumerated count, and those with large counts whose
exact plan would cost more.
"""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import groupby
from math import inf
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar, get_args

from sgcl import core
from sgcl.common.wording import listed
from sgcl.core import Block
from sgcl.core.parts import Footprints, independent_parts, only
from sgcl.core.walk import inner_blocks
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget, PlanCutShortError, TooDearError
from sgcl.inference.factors.library import Library
from sgcl.inference.factors.network import Watched, sites_within
from sgcl.inference.factors.paths import is_finite
from sgcl.inference.lowering.lower import lower
from sgcl.inference.lowering.steps import Lowered, Place, Probe
from sgcl.inference.planning.guards import check_guards
from sgcl.inference.queries.candidates import Candidate
from sgcl.inference.queries.query import Query
from sgcl.inference.queries.question import Question, has_large_counts
from sgcl.inference.queries.relevance import relevant
from sgcl.inference.queries.split_plans import Apart, SplitPlans, with_sites
from sgcl.inference.reading.plans import Plans
from sgcl.results import InferenceError, Options

if TYPE_CHECKING:
    from sgcl.inference.queries.windowed import WindowQuery

MakePlans: TypeAlias = Callable[[Lowered, Collection[Probe], Budget], Plans]
_Planned = TypeVar("_Planned")

_COMPOUND = frozenset(get_args(core.Compound))
FEWEST_STATEMENTS = 16  # with fewer, the choice of a route costs more than it can save
# The table route fuses an observation in a tenth of the time that it takes to sort it into a part.
_OBSERVATIONS_PER_STATEMENT = 20
_FEWEST_COPIES = 3  # one copy stays among the steps, and one is planned for all the others
_FIRST_TURN_SECONDS = 0.1  # a table route that is this quick is not worth improving on
_EXACT_SECONDS = 0.5  # an exact plan that is this quick is taken without a look at windows
_PREFERENCE = 3  # and so is one that costs no more than so many times what they would
_LAST_TURN_SECONDS = 4  # factors that take longer to make have values too many to be dense


def exact(question: Question, options: Options, budget: Budget) -> Query:
    body, end, _, watched, items, results, together, lists_sites = question

    def query(lowered: Lowered, make_plans: MakePlans) -> Query:
        return Query(lowered, results, end, options, budget, lists_sites, make_plans, items)

    check_guards(body, budget)
    return routed(body, list(results), watched, budget, query, together)


def cheapest(question: Question, options: Options, budget: Budget) -> "Query | WindowQuery":
    flags = {"rational": options.rational, "precision": options.precision, "bounds": options.bounds}
    if flag := next((name for name, value in flags.items() if value), None):
        _refuse_enumerated(question, flag)
        return exact(question, options, budget)
    if not question.enumerated:
        least = len(question.body.statements) * timings.WINDOW_STATEMENT
        return _by_cost(question, options, budget, max(least, _EXACT_SECONDS))
    from sgcl.inference.queries.windowed import WindowQuery  # which most models spare

    if (windows := WindowQuery.of(question, options, budget, has_large_counts)) is None:
        return exact(question, options, budget)
    windows.join(lambda rest: exact(rest, options, budget))
    return windows


def _by_cost(
    question: Question, options: Options, budget: Budget, allowance: float
) -> "Query | WindowQuery":
    def within(seconds: float) -> Query | Exception:
        try:
            with budget.optional(seconds) if seconds < inf else nullcontext():
                return exact(question, options, budget)
        except PlanCutShortError as error:
            return error.with_traceback(None)
        except InferenceError as error:
            if error.code != "limit-exceeded":
                raise
            return error.with_traceback(None)

    if not has_large_counts(question.body):
        return exact(question, options, budget)
    # An estimate's planning is bounded anyway, and it must see how the plan grows.
    before, found = budget.seconds, within(inf if budget.is_estimating else allowance)
    if isinstance(found, Query) and budget.seconds - before <= allowance:
        return found
    from sgcl.inference.queries.windowed import WindowQuery

    windows = WindowQuery.of(question, options, budget, has_large_counts)
    dear = inf if windows is None else max(_PREFERENCE * windows.seconds, allowance)
    if isinstance(found, TooDearError) and dear > allowance:
        before, found = budget.seconds, within(dear)
    is_cheap = max(budget.seconds - before, budget.projected_seconds) <= dear
    if isinstance(found, Query):
        if windows is None or is_cheap:
            return found
    elif windows is None or (type(found) is PlanCutShortError and is_cheap):
        raise found
    budget.forget_plans()
    windows.join(lambda rest: exact(rest, options, budget))
    windows.fallback = lambda: exact(question, options, budget)
    return windows


def _refuse_enumerated(question: Question, flag: str) -> None:
    if not question.enumerated:
        return
    footprints = Footprints()
    for number, statement in enumerate(question.body.statements):
        if names := sorted(question.enumerated & footprints.of(statement).writes):
            message = (
                f"`--{flag}` needs a sum over all values, and `enumerate` works out "
                f"{listed(names)} on a window of values, whose error is estimated. Leave "
                f"`--{flag}` out, or give the count an upper bound in place of `enumerate`."
            )
            raise InferenceError("invalid-parameter", message, question.body.origins[number])


def routed(
    body: Block,
    results: Sequence[str],
    watched: Watched | None,
    budget: Budget,
    plan: Callable[[Lowered, MakePlans], _Planned],
    together: Collection[str] = (),
) -> _Planned:
    """What `plan` makes of the best route. The variables `together` stay among the steps."""
    if not _may_gain(body, budget):
        return plan(lower(body, results, watched, budget), Plans)
    return _Router(body, results, watched, budget, together).route(plan)


def _may_gain(body: Block, budget: Budget) -> bool:
    kinds = Counter(map(type, body.statements))
    statements = len(body.statements) - kinds[core.Observe]
    if statements:
        budget.check_steps(statements, Place(body, len(body.statements) - 1))
    observations = len(set(body.statements)) if kinds[core.Observe] > statements else 0
    pending = [body] if _COMPOUND.intersection(kinds) else []
    while pending:
        for compound in [each for each in pending.pop().statements if type(each) in _COMPOUND]:
            if type(compound) is core.While:
                return False  # its bounds weigh what is cut short against the whole evidence
            for block in inner_blocks(compound):
                seen = list(map(type, block.statements)).count(core.Observe)
                observations += seen
                statements += len(block.statements) - seen
                pending += [block] * (seen < len(block.statements))
    if statements < max(FEWEST_STATEMENTS, observations / _OBSERVATIONS_PER_STATEMENT):
        return False
    budget.work((statements + observations) * timings.SORTING)
    return True


def _distinct_statements(body: Block) -> dict[int, list[int]]:
    """The position of each statement, and of its repeats within a run of observations."""
    found: dict[int, list[int]] = {}
    start = 0
    for kind, group in groupby(body.statements, type):
        run = list(group)
        if kind is core.Observe and len(run) > 1:
            repeats: dict[core.Statement, list[int]] = {}
            for number, statement in enumerate(run, start):
                repeats.setdefault(statement, []).append(number)
            found |= {numbers[0]: numbers for numbers in repeats.values()}
        else:
            found |= {number: [number] for number in range(start, start + len(run))}
        start += len(run)
    return found


class _Part(NamedTuple):
    numbers: list[int]  # the positions of its distinct statements in the body
    results: list[str]
    asked: bool  # it has a result, or a site that is watched


class _Kind(NamedTuple):
    """Parts that are the same but for their names."""

    part: _Part
    copies: list[_Part]  # all of them
    candidate: Candidate | None


class _Router:
    def __init__(
        self,
        body: Block,
        results: Sequence[str],
        watched: Watched | None,
        budget: Budget,
        together: Collection[str],
    ) -> None:
        self._body, self._written, self._results = body, _distinct_statements(body), results
        self._watched, self._budget, self._together = watched, budget, together
        self._library = Library()
        self._kinds = [
            _Kind(copies[0], copies, self._candidate(copies[0]))
            for copies in self._alike(self._parts())
        ]

    def _is_watched(self, number: int) -> bool:
        watched = self._watched
        if watched is None:
            return False
        return any(site.is_among(watched) for site in sites_within(self._body, number))

    def _parts(self) -> list[_Part]:
        numbers = list(self._written)
        watches = {number for number in numbers if self._is_watched(number)}
        kept = relevant(
            only(self._body, numbers),
            {*self._results, *self._together},
            lambda place: numbers[place] in watches,
            self._library.footprints,
        )
        numbers = [numbers[place] for place in kept]
        members, final = independent_parts(only(self._body, numbers), self._library.footprints)
        results: list[list[str]] = [[] for _ in members]
        for name in dict.fromkeys([*self._results, *self._together]):
            if name in final:
                results[final[name]].append(name)
        parts = [[numbers[place] for place in places] for places in members]
        return [
            _Part(part, names, bool(names) or not watches.isdisjoint(part))
            for part, names in zip(parts, results, strict=True)
        ]

    def _alike(self, parts: Sequence[_Part]) -> list[list[_Part]]:
        lengths = Counter(len(part.numbers) for part in parts if not part.asked)
        found: dict[Hashable, list[_Part]] = {}
        for place, part in enumerate(parts):
            key: Hashable = place
            if not part.asked and lengths[len(part.numbers)] > 1:
                statements = [self._body.statements[number] for number in part.numbers]
                key = self._library.patterns.of_sequence(statements), *self._powers(part)
            found.setdefault(key, []).append(part)
            self._budget.check_time()
        return list(found.values())

    def _powers(self, part: _Part) -> list[int]:
        return [len(self._written[number]) for number in part.numbers]

    def _candidate(self, part: _Part) -> Candidate | None:
        block = only(self._body, part.numbers)
        if any(name in self._together for name in part.results) or not _looks_finite(block):
            return None
        watched = self._watched if part.asked else None
        return Candidate(block, self._powers(part), part.results, watched, self._library)

    def route(self, plan: Callable[[Lowered, MakePlans], _Planned]) -> _Planned:
        budget, turn = self._budget, 0.0
        doubtful = [kind.candidate for kind in self._kinds if kind.candidate]
        chosen: set[Candidate] = set()
        while True:
            for each in doubtful:
                each.build(max(each.floor, turn / 2), budget)
            chosen |= {each for each in doubtful if each.elimination and each.seconds < each.floor}
            doubtful = [each for each in doubtful if not (each in chosen or each.hopeless)]
            ready = [each for each in doubtful if each.elimination]
            if not doubtful or (turn > 2 * _LAST_TURN_SECONDS and not ready):
                return self._planned(chosen, plan)
            turn = max(4 * turn, _FIRST_TURN_SECONDS, 4 * sum(each.floor for each in doubtful))
            allowance = sum(each.seconds for each in ready) + sum(each.seconds for each in chosen)
            try:
                with budget.optional(allowance + turn * (len(ready) < len(doubtful))):
                    return self._planned(chosen, plan)
            except TooDearError:
                pass
            except InferenceError as error:
                if error.code != "limit-exceeded":
                    raise
                budget.check_time()
                turn = max(turn, 2 * _LAST_TURN_SECONDS + 1)
            # One that passes a limit is chosen too: the tables did no better, and it is refused.
            chosen.update(ready)
            doubtful = [each for each in doubtful if each not in chosen]

    def _planned(
        self, chosen: Collection[Candidate], plan: Callable[[Lowered, MakePlans], _Planned]
    ) -> _Planned:
        budget, networks, copies = self._budget, [], []
        among_steps: list[_Part] = []
        elsewhere: set[str] = set()
        for part, alike, candidate in self._kinds:
            if candidate in chosen:
                assert candidate is not None
                assert candidate.elimination is not None
                candidate.elimination.charge()
                networks.append((candidate.elimination, len(alike)))
                elsewhere.update(part.results)
            elif len(alike) >= _FEWEST_COPIES:
                among_steps.append(part)
                copies.append((lower(self._block([part]), (), None, budget), len(alike) - 1))
            else:
                among_steps += alike
        results = [name for name in self._results if name not in elsewhere]
        lowered = lower(self._block(among_steps), results, self._watched, budget)
        if not (networks or copies):
            return plan(lowered, Plans)
        lowered, probes = with_sites(lowered, [network for network, _ in networks])
        return plan(lowered, partial(SplitPlans, Apart(networks, copies, probes)))

    def _block(self, parts: Sequence[_Part]) -> Block:
        numbers = [n for part in parts for first in part.numbers for n in self._written[first]]
        whole = len(numbers) == len(self._body.statements)
        return self._body if whole else only(self._body, sorted(numbers))


def _looks_finite(block: Block) -> bool:
    """From its outermost statements, which is quick and tells most models apart."""
    return all(
        is_finite(each.distribution)
        if isinstance(each, core.Draw)
        else isinstance(each, core.Branch) or not isinstance(each, core.Compound)
        for each in block.statements
    )
