"""A query some of whose independent parts go by windows. The others stay on the exact routes."""

from collections.abc import Callable, Iterator, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from math import inf
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl import core
from sgcl.core import Origin
from sgcl.core.parts import Footprints, independent_parts, only
from sgcl.formulas import Real, is_whole, variable, variables_of
from sgcl.inference.cost.budget import Budget, on_this_host
from sgcl.inference.factors.network import Watched, sites_within
from sgcl.inference.queries.estimates import SLOW_SECONDS
from sgcl.inference.queries.query import Query
from sgcl.inference.queries.question import Question, within
from sgcl.inference.queries.relevance import relevant
from sgcl.inference.queries.returned import Item
from sgcl.inference.reading.writer import Writer
from sgcl.inference.windows.networks.building import Builder
from sgcl.inference.windows.networks.frames import NoWindowError
from sgcl.inference.windows.networks.network import Probe
from sgcl.inference.windows.networks.normalizing import pieces
from sgcl.inference.windows.networks.tidying import tidied
from sgcl.inference.windows.refusals import too_slow, unsuited
from sgcl.inference.windows.solving import Solution, Solver
from sgcl.results import (
    BranchSite,
    Estimate,
    Figure,
    Inference,
    InferenceError,
    Notice,
    Options,
    Posterior,
    Site,
    ValueSite,
)

_WIDE = Context(prec=20, Emin=MIN_EMIN, Emax=MAX_EMAX)


def _value_of(item: Item) -> Real:
    return item.value if item.variable is None else variable(item.variable)


class _Group(NamedTuple):
    """Parts that an item reads together."""

    numbers: list[int]  # the positions of their statements
    items: list[int]


def _groups(question: Question, footprints: Footprints) -> list[_Group]:
    body, watched = question.body, question.watched

    def must_stay(number: int) -> bool:
        if watched and any(site.is_among(watched) for site in sites_within(body, number)):
            return True
        return any(type(each) is core.Forbid for each in within(body.statements[number]))

    kept = relevant(body, question.results, must_stay, footprints)
    members, final = independent_parts(only(body, kept), footprints)
    groups = [_Group([kept[place] for place in places], []) for places in members]
    for number, item in enumerate(question.items):
        parts = [final[name] for name in sorted(variables_of(_value_of(item))) if name in final]
        for other in {id(groups[part]): groups[part] for part in parts[1:]}.values():
            if other is not (joined := groups[parts[0]]):
                joined.numbers.extend(other.numbers)
                joined.items.extend(other.items)
                groups = [joined if each is other else each for each in groups]
        if parts:
            groups[parts[0]].items.append(number)
    return list({id(each): each for each in groups}.values())


class _Part:
    """Raises `NoWindowError`."""

    def __init__(
        self,
        block: core.Block,
        watched: Watched | None,
        items: dict[int, Item],
        options: Options,
        budget: Budget,
    ) -> None:
        def solver(builder: Builder) -> Solver:
            if builder.parameters:
                raise NoWindowError("it has a parameter")
            return Solver(tidied(builder.network), options, budget)

        whole, *scales = pieces(block)
        self.builder = builder = Builder(whole.block, watched)
        self.items = {n: builder.probe(_value_of(item)) for n, item in items.items()}
        self.network, self.solver = builder.network, solver(builder)
        self.scales = [(solver(Builder(each.block)), each.power) for each in scales]
        self.copies = 1


class WindowQuery:
    def __init__(
        self,
        question: Question,
        parts: Sequence[_Part],
        rest: Question,
        options: Options,
        budget: Budget,
    ) -> None:
        self._question, self._parts, self._options, self._budget = question, parts, options, budget
        self.rest = rest
        self.seconds = sum(part.solver.seconds for part in parts)
        self._exact: Query | None = None
        self.fallback: Callable[[], Query] | None = None  # where the windows fall short

    @staticmethod
    def of(
        question: Question,
        options: Options,
        budget: Budget,
        is_wanted: Callable[[core.Block], bool],
    ) -> "WindowQuery | None":
        """For the parts that set an enumerated count, and for those wanted that suit windows."""
        footprints, taken = Footprints(), set[int]()
        parts: dict[object, _Part] = {}
        groups = _groups(question, footprints)
        for group in groups:
            block = only(question.body, sorted(group.numbers))
            names = sorted(question.enumerated & footprints.of_block(block).writes)
            if not names and not is_wanted(block):
                continue
            key = id(group) if group.items or question.watched else tuple(block.statements)
            if key in parts:
                parts[key].copies += 1
            else:
                own = {number: question.items[number] for number in group.items}
                try:
                    parts[key] = _Part(block, question.watched, own, options, budget)
                except NoWindowError as error:
                    if names:
                        raise unsuited(names, error) from None
                    continue
            taken.add(id(group))
        if not parts:
            return None
        numbers = sorted(n for group in groups if id(group) not in taken for n in group.numbers)
        answered = {number for part in parts.values() for number in part.items}
        items = [item for n, item in enumerate(question.items) if n not in answered]
        needed = frozenset[str]().union(*(variables_of(_value_of(item)) for item in items))
        rest = question._replace(
            body=only(question.body, numbers),
            items=items,
            results={name: each for name, each in question.results.items() if name in needed},
            together=needed.intersection(question.together),
        )
        return WindowQuery(question, list(parts.values()), rest, options, budget)

    def join(self, exact: Callable[[Question], Query]) -> None:
        """Plans the other parts, and charges for its own."""
        budget, solvers = self._budget, [part.solver for part in self._parts]
        if self.rest.body.statements or self.rest.items:
            self._exact = exact(self.rest)
        budget.charge_windows(
            self.seconds,
            max(each.memory for each in solvers),
            max(len(each.dearest) for each in solvers),
        )
        drivers = self._exact.estimate.drivers if self._exact else ()
        seconds = on_this_host(budget.seconds)
        dearest = max(solvers, key=lambda each: each.seconds)
        if on_this_host(dearest.seconds) > SLOW_SECONDS and dearest.dearest:
            drivers += (too_slow(dearest.dearest, seconds),)
        self.estimate = Estimate(seconds, budget.memory, budget.live_variables, False, drivers)

    def run(self) -> Inference:
        try:
            with np.errstate(all="ignore"):
                found = self._run()
        except InferenceError as error:
            if self.fallback is None or error.code != "limit-exceeded":
                raise
            self._budget.check_time()
            return self.fallback().run()
        if self.fallback is None or found.digits >= Writer(self._options).promised:
            return found
        try:
            return max(found, self.fallback().run(), key=lambda each: each.digits)
        except InferenceError as error:
            if error.code != "limit-exceeded":
                raise
            return found

    def _run(self) -> Inference:
        question, options = self._question, self._options
        self._writer, self._notices = Writer(options), list[Notice]()
        log_total, posteriors, sites = arb(0), dict[int, Posterior](), list[Site]()
        cases: dict[Origin, int] = {}
        for part in self._parts:
            values = [each.probe for each in part.builder.values.values()]
            listed = [*part.items.values(), *values * question.lists_sites] * options.masses
            probes = [*part.items.values(), *values, *part.builder.chains.values()]
            solution = part.solver.solve(probes, listed)
            scales = [(solver.solve((), ()), power) for solver, power in part.scales]
            for each, power in [(solution, 1), *scales]:
                log_total += arb(each.log_evidence, each.error) * power * part.copies
            for number, probe in part.items.items():
                item = question.items[number]
                whole = is_whole(_value_of(item), lambda name: question.results[name].integer)
                found = self._posterior(part, solution, probe, item.label, whole, item.offset)
                assert found is not None
                posteriors[number] = found
            sites += self._sites(part, solution)
            for factor, count in zip(part.network.factors, solution.cases, strict=True):
                if factor.place is not None and factor.weight is not None:
                    origin = factor.place.origin._replace(passes=())
                    cases[origin] = max(cases.get(origin, 0), count)
        return self._joined(log_total, posteriors, sites)._replace(cases=tuple(cases.items()))

    def _sites(self, part: _Part, solution: Solution) -> Iterator[Site]:
        for origin, (name, probe) in part.builder.values.items():
            found = self._posterior(part, solution, probe, name, is_whole(probe.value, bool), 0)
            yield ValueSite(origin, name, found)
        for _, origins, variable_name in part.builder.unreached:
            for origin in origins:
                yield (
                    ValueSite(origin, variable_name, None)
                    if variable_name
                    else BranchSite(origin, None)
                )
        for origins, probe in part.builder.chains.items():
            chances = solution.tallies[probe].chances_of_arms(len(origins), self._writer)
            yield from map(BranchSite, origins, chances)

    def _posterior(
        self, part: _Part, solution: Solution, probe: Probe, name: str, whole: bool, offset: int
    ) -> Posterior | None:
        checked, writer, options = solution.tallies[probe], self._writer, self._options
        if not checked.tally.is_reached:
            return None
        found = checked.posterior(name, whole, offset, writer)
        if not options.masses or not (self._question.lists_sites or probe in part.items.values()):
            return found
        if (listed := solution.listed.get(probe)) is not None:
            found = found._replace(quantiles=listed.quantiles(whole, offset, options))
            if not whole:
                return found._replace(atoms=listed.atoms(writer))
            least = part.builder.bounds(probe.value)[0]
            if masses := listed.masses(offset, least, options.limit, writer):
                return found._replace(masses=masses)
        message = f"The masses of `{name}` are not listed, as it spreads over too many values."
        self._notices.append(Notice("reduced-accuracy", message, self._question.end))
        return found

    def _joined(self, log_total: arb, own: dict[int, Posterior], sites: list[Site]) -> Inference:
        writer, rest = self._writer, self._exact and self._exact.run()
        others = iter(rest.posteriors if rest else ())
        posteriors = [own.get(n) or next(others) for n in range(len(self._question.items))]
        sites = sorted([*sites, *(rest.sites if rest else ())], key=lambda s: s.origin[::2])
        if rest and not rest.finished:
            total, log = _bounds_with(rest, log_total)
        else:
            log_total += _ball(rest.total).log() if rest else 0
            total, log = writer.figure(log_total.exp()), writer.figure(log_total, places=True)
        if writer.fewest < writer.promised:
            self._notices.append(_shortfall(writer.fewest, self._question.end))
        found = rest or Inference(total, log, (), (), "float", 53, 15, True, (), self.estimate)
        return found._replace(
            total=total,
            log_total=log,
            posteriors=tuple(posteriors),
            sites=tuple(sites),
            digits=min(found.digits, writer.fewest),
            notices=(*found.notices, *self._notices),
            estimate=self.estimate,
            route="window",
        )


def _ball(figure: Figure) -> arb:
    if figure.value is None:
        return arb(0, inf)
    return arb(str(figure.value)) * arb(1, 10.0 ** (1 - figure.digits))


def _bounds_with(rest: Inference, log_factor: arb) -> tuple[Figure, Figure]:
    """The evidence and its log, where an unfinished loop in another part leaves only bounds."""
    shifts = [Decimal(repr(float(end))) for end in (log_factor.lower(), log_factor.upper())]
    ends = zip(rest.log_total.bounds or (None, None), shifts, strict=True)
    low, high = (None if end is None else _WIDE.add(end, shift) for end, shift in ends)
    totals = (
        Decimal(0) if low is None else _WIDE.exp(low),
        high if high is None else _WIDE.exp(high),
    )
    return Figure(None, 0, None, totals), Figure(None, 0, None, (low, high))


def _shortfall(digits: int, end: Origin) -> Notice:
    held = f"only {digits} digit{'s' * (digits != 1)}" if digits else "no digit"
    message = (
        f"Of some figures {held} could be made sure of, and no more are shown. They keep changing "
        "as the windows of values are widened, as a moment does that a far tail decides or that "
        "is infinite; or the counts are so large that floats lose digits."
    )
    return Notice("reduced-accuracy", message, end)
