"""The posteriors of totals, of many variables and of many hints, over the rules of a stage."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.core import Origin, Program
from sgcl.core.walk import formulas_in
from sgcl.estimation.averaging.cells import Cells, Place
from sgcl.estimation.averaging.clouds import Cloud, Effects
from sgcl.estimation.averaging.described import Outcomes, with_moments, with_outcomes
from sgcl.estimation.averaging.layout import NO_PART, Layout, Total
from sgcl.estimation.averaging.moments import Summary
from sgcl.estimation.averaging.spectra import Singles, Spectrum, listed_over
from sgcl.estimation.averaging.sums import Addend, Running, Sums
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.rules import Rule, Stage
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import is_whole, variable
from sgcl.inference.cost.budget import PlanCutShortError
from sgcl.results import (
    BranchSite,
    Figure,
    InferenceError,
    Masses,
    Notice,
    Options,
    Posterior,
    Site,
    ValueSite,
)

_ONE = Fraction(1)
_STAGE_SECONDS, _POINTWISE_SECONDS = 3.0, 15.0  # past these, a stage's rules are thinned
_FEWEST_POINTS = 32  # of a thinned rule
_TYPICAL_POINTS, _SIFTING_POINTS = 24, 4
_REACH, _TOTAL_REACH = 7.0, 12.0  # of a window, in fourth roots of the fourth central moment
_ROUGH = 1e-7
_WIDENINGS = 4
_LOST, _LOST_AT_ONE_POINT = 1e-9, 1e-12  # that a term's window may leave out
_WIDEST_WINDOW = 20_000
_MASS_SECONDS, _PRODUCT_SECONDS = 5e-8, 1.5e-8


class Asked(NamedTuple):
    label: str
    total: Total
    origin: Origin | None = None  # of the statement, if it is asked for as a hint


class Answers(NamedTuple):
    posteriors: list[Posterior]
    sites: list[Site]
    notices: list[Notice]


class Batched:
    def __init__(
        self,
        likelihood: Likelihood,
        program: Program,
        layout: Layout,
        effects: Effects,
        asked: Sequence[Asked],
        watched: Sequence[int],
        options: Options,
        untraced: Mask | None = None,
    ) -> None:
        self._layout, self._asked, self._options = layout, asked, options
        self._effects, self._end = effects, likelihood.model.program.end
        shares = [
            (t.part, t.value) for each in asked for t in each.total.terms if t.part != NO_PART
        ]
        running = {} if effects.names or not len(watched) else _in_turn(layout, set(watched))
        shares += [(part, variable(name)) for name, parts in running.items() for part in parts]
        self.cells = cells = Cells(
            likelihood.model, program, layout, shares, watched, options, likelihood.budget, untraced
        )
        self._addends: list[Sequence[Addend]] = [
            [(cells.of_share.get((part, value), 0), by) for part, value, by in each.total.terms]
            for each in asked
        ]
        self._hints, steps = self._plan_hints(running)

        @cache
        def read_by_part(part: int) -> frozenset[str]:
            formulas = formulas_in(layout.parts.block([part])) if part != NO_PART else ()
            return effects.names.intersection(n for each in formulas for n in each.parameters)

        self._sums = Sums(
            cells,
            self._addends or [[(0, _ONE)]],
            likelihood,
            effects,
            lambda cell: read_by_part(cells.parts[cell]),
            steps,
        )
        self._askers: list[Singles | Spectrum] | None = None
        self._listed: dict[int, tuple[int, int | None]] = {}  # an item's asker, and its row there
        self._thinned_masses: list[list[Any]] = []
        self._unlisted: dict[int, str] = {}
        self._kept: dict[tuple[str, Rule, bool], Any] = {}

    def _plan_hints(
        self, running: dict[str, list[int]]
    ) -> tuple[list[tuple[Place, int]], list[Running]]:
        """Each hint with its sum. That of a running total also holds the earlier parts' shares."""
        sums, hints, alone = self._addends, list[tuple[Place, int]](), dict[int, int]()

        def fresh(cell: int) -> int:
            sums.append([(cell, _ONE)])
            return len(sums) - 1

        def of_cell(cell: int) -> int:
            return alone[cell] if cell in alone else alone.setdefault(cell, fresh(cell))

        turns = {name: {part: n for n, part in enumerate(parts)} for name, parts in running.items()}
        steps: dict[str, list[tuple[int, int]]] = {name: [] for name in running}
        for place in self.cells.places:
            if place.variable not in self._layout.running:
                hints.append((place, of_cell(place.cell)))
            elif place.variable in running:
                hints.append((place, fresh(place.cell)))
                steps[place.variable].append((hints[-1][1], turns[place.variable][place.part]))
        found = []
        for name, parts in running.items():
            shares = [of_cell(self.cells.of_share[part, variable(name)]) for part in parts]
            found.append(
                Running(np.array(shares), *np.array(steps[name], np.int64).reshape(-1, 2).T)
            )
        return hints, found

    def _clouds(self, stage: Stage, seconds: Callable[[int], float]) -> list[tuple[Rule, Cloud]]:
        """Those that have to be gone through, with so few points as their cost asks for."""
        rules = stage.checks if stage.is_pooled else [stage.rule, *stage.checks]
        allowed = _POINTWISE_SECONDS if self.cells.is_pointwise else _STAGE_SECONDS
        most = max(int(allowed / len(rules) / (seconds(1000) / 1000)), _FEWEST_POINTS)
        self._is_thinned = any(len(rule.points) > most for rule in rules)
        return [
            (rule, Cloud.of(rule, bool(number % 2)).thinned(most, stage.is_pooled))
            for number, rule in enumerate(rules)
        ]

    def _by_rule(
        self,
        stage: Stage,
        by: Agreement,
        seconds: Callable[[int], float],
        read: Callable[[Cloud], list[Any]],
    ) -> list[list[Any]]:
        """What is read averages linearly, so a pooled rule's is the mean of its checks'."""
        found = []
        for rule, cloud in self._clouds(stage, seconds):
            key = (
                read.__name__,
                rule,
                cloud.is_check and (self._is_thinned or bool(self._effects.names)),
            )
            if key not in self._kept:
                self._kept[key] = read(cloud)
            by.seconds += seconds(len(cloud.points))
            found.append(self._kept[key])
        if stage.is_pooled:
            shares = np.exp([each.log_evidence - stage.rule.log_evidence for each in stage.checks])
            pooled = (
                np.tensordot(shares / shares.sum(), each, 1) for each in zip(*found, strict=True)
            )
            found.insert(0, list(pooled))
        return found

    def answers(self, stage: Stage, by: Agreement) -> Answers:
        sums, whole = self._sums, Cloud.of(stage.rule, False)
        if not self._kept:
            sums.centre_on(whole.only([whole.weights.argmax()]))

        def moments(cloud: Cloud) -> list[Any]:
            return [sums.averaged(cloud)]

        found = [each for (each,) in self._by_rule(stage, by, sums.seconds, moments)]
        by.is_final |= self._is_thinned
        has_tails = len(stage.rule.beyond.points) and not (
            self.cells.is_pointwise or self._effects.names
        )
        first = sums.summary(
            found[0], sums.averaged(Cloud.beyond(stage.rule)) if has_tails else None
        )
        table = np.array([first.figures, *(sums.summary(each).figures for each in found[1:])])
        by_sum, errors = table.transpose(1, 0, 2).tolist(), first.errors.tolist()
        outcomes = self._outcomes(stage, by, first)
        posteriors, sites, notices = list[Posterior](), list[Site](), list[Notice]()
        for number, (label, total, origin) in enumerate(self._asked):
            integer, own = self._is_whole(number), outcomes.get(number)
            if total.outer is None:
                posterior = with_moments(label, integer, by_sum[number], errors[number], by)
            elif own is None:
                posterior = Posterior(label, *[Figure(None, 0)] * 3, None, None, integer, None)
                by.has_gaps = True
            else:
                own, through = own.through(total.outer)
                posterior = with_moments(
                    label, integer, through.figures.tolist(), through.errors[0].tolist(), by
                )
            if origin is not None:
                sites.append(ValueSite(origin, label, posterior))
                continue
            if own is not None and self._options.masses:
                posterior = with_outcomes(posterior, own, self._options, by)
            elif (cause := self._unlisted.get(number)) and integer:
                message = f"The masses of `{label}` are not listed, because {cause}."
                posterior = posterior._replace(masses=Masses(0, ()))
                notices.append(Notice("reduced-accuracy", message, self._end))
            elif cause:
                why = f"`{label}` has its moments, but no density or quantiles, because {cause}."
                posterior = posterior._replace(why_no_density=why)
            posteriors.append(posterior)
        made: dict[int, Any] = {}
        for (origin, name, cell, _), number in self._hints:
            if number not in made and first.is_reached[number]:
                if name is None:
                    made[number] = by.probability([e[0] for e in by_sum[number]], errors[number][0])
                else:
                    integer = self.cells.integer[cell]
                    made[number] = with_moments(name, integer, by_sum[number], errors[number], by)
            if name is None:
                sites.append(BranchSite(origin, made.get(number)))
            else:
                shared = made.get(number)
                sites.append(ValueSite(origin, name, shared and shared._replace(variable=name)))
        return Answers(posteriors, sites, notices[:3])

    def rough_parts(self, point: Floats) -> Mask:
        """Those in which so much cancels at a point that their moments lack digits."""
        with np.errstate(all="ignore"):
            found = self.cells.moments(point)[..., 0]
        variance, rough = found[:, 2], np.zeros(self._layout.parts.count + 1, np.bool_)
        lacks = ~((found[:, 6] <= _ROUGH * variance) & (found[:, 8] <= _ROUGH * variance**2))
        rough[np.array(self.cells.parts)[lacks & (found[:, 0] > 0)]] = True
        return rough[:-1]

    def _is_whole(self, number: int) -> bool:
        weights = (weight for _, weight in self._addends[number])
        whole = self._are_counts(number) and all(is_whole(each, bool) for each in set(weights))
        outer = self._asked[number].total.outer
        return whole if outer is None else is_whole(outer, lambda _: whole)

    def _are_counts(self, number: int) -> bool:
        return all(self.cells.integer[cell] for cell, _ in self._addends[number])

    @cached_property
    def _wanted(self) -> list[int]:
        """The items whose whole distribution is needed."""
        masses = self._options.masses
        return [
            n for n, (_, total, at) in enumerate(self._asked) if total.outer or (masses and not at)
        ]

    def _outcomes(self, stage: Stage, by: Agreement, first: Summary) -> dict[int, Outcomes]:
        if self._askers is None:
            self._askers = []
            try:
                self._plan_listings(Cloud.of(stage.rule, False), first)
            except (PlanCutShortError, InferenceError, MemoryError):
                self.cells.check_time()
                self._askers, self._listed = [], {}
                self._unlisted |= dict.fromkeys(
                    self._wanted, "that would pass the time or memory limit"
                )
        if not (askers := self._askers):
            return {}

        def seconds(points: int) -> float:
            products = sum(getattr(each, "products", 0) for each in askers)
            each = _MASS_SECONDS * self.cells.listed_count + _PRODUCT_SECONDS * products
            nodes = points * self._effects.count()
            return self.cells.seconds(nodes) + nodes * each + self._effects.seconds(points)

        def masses(cloud: Cloud) -> list[Any]:
            return listed_over(cloud, self._sums, askers)

        # A larger rule would only be thinned to the same size.
        found, outcomes = self._thinned_masses or self._by_rule(stage, by, seconds, masses), {}
        self._thinned_masses = found if self._thinned_masses or self._is_thinned else []
        for number, (place, row) in self._listed.items():
            if isinstance(asker := askers[place], Spectrum):
                outcomes[number] = Outcomes.of([asker.listing(each[place]) for each in found])
            elif row is not None:
                outcomes[number] = Outcomes.of([asker.listing(row, e[place][row]) for e in found])
        return outcomes

    def _plan_listings(self, whole: Cloud, first: Summary) -> None:
        assert self._askers is not None
        reals = (
            "it is a sum of real variables",
            "so many real variables are asked for. Return it alone",
        )
        for number in self._wanted:
            if not self._are_counts(number):
                self._unlisted[number] = reals[len(self._addends[number]) == 1]
        wanted = [number for number in self._wanted if number not in self._unlisted]
        if not wanted:
            return
        typical = whole.resampled(_SIFTING_POINTS if self.cells.is_pointwise else _TYPICAL_POINTS)
        cells = sorted({cell for number in wanted for cell, _ in self._addends[number]})
        too_wide = self._open_windows(
            cells, typical, _LOST if len(whole.points) > 1 else _LOST_AT_ONE_POINT
        )
        points = np.vstack([each.points for each in self._effects.chunks(typical, 1)])
        if self._effects.names:  # the middle node of each level
            points = points.reshape(len(typical.points), -1, points.shape[1])
            points = points[:, points.shape[1] // 2]
        points = points[:: -(-len(points) // _SIFTING_POINTS)]
        singles, tables = [], None
        for number in wanted:
            addends, (low, high) = self._addends[number], _span(first, number, _TOTAL_REACH)
            if any(cell in too_wide for cell, _ in addends) or not np.isfinite(high - low):
                self._unlisted[number] = "it spreads over too many values"
            elif len(addends) == 1 and addends[0][1] == 1:
                singles.append(number)
            else:
                tables = tables or self.cells.tables(points)
                spectrum = Spectrum(self._sums.only([number]), low, high, tables, points)
                if spectrum.is_affordable:
                    self._listed[number] = len(self._askers), None
                    self._askers.append(spectrum)
                else:
                    self._unlisted[number] = "it spreads over too many values"
        if singles:
            self._listed |= {number: (len(self._askers), row) for row, number in enumerate(singles)}
            self._askers.append(Singles(self._sums.only(singles)))

    def _open_windows(self, cells: list[int], typical: Cloud, most_lost: float) -> set[int]:
        """Widens each until it holds nearly all at typical points. Gives those that do not."""
        alone = self._sums.of([[(cell, _ONE)] for cell in cells])
        spreads, numbers = alone.summary(alone.averaged(typical)), np.array(cells)
        singles, reach = (
            Singles(alone),
            np.full(len(cells), _REACH + 2 * (len(typical.points) == 1)),
        )
        for _ in range(_WIDENINGS):
            low, high = _span(spreads, slice(None), reach)
            is_open = high - low < _WIDEST_WINDOW
            ends = np.floor(low[is_open]), np.ceil(high[is_open]) + 1
            self.cells.list_masses(numbers[is_open], *(each.astype(np.int64) for each in ends))
            held = listed_over(typical, alone, [singles])[0].sum(axis=1)
            lost = alone.averaged(typical)[:, 0, 0] - held
            if not (lacks := is_open & (lost > most_lost)).any():
                break
            reach[lacks] *= 1.8
        return set(numbers[~is_open | (lost > 1e-6)].tolist())


def _span(found: Summary, chosen: Any, reach: Any) -> tuple[Any, Any]:
    mean, variance, _, kurtosis = found.figures[chosen].T
    width = reach * np.sqrt(variance) * np.fmax(kurtosis, 1) ** 0.25
    width = (
        width
        + np.minimum(reach * np.sqrt(variance) ** 0.25, reach / 2)
        + 1e-6 * np.abs(mean)
        + 1e-300
    )
    return mean - width, mean + width


def _in_turn(layout: Layout, watched: set[int]) -> dict[str, list[int]]:
    """The running totals to which each part adds all its share before the next one does."""
    found: dict[str, list[int]] = {}
    for name, parts in layout.running.items():
        turns: list[int] = parts[np.diff(parts, prepend=-1) != 0].tolist()
        if len(set(turns)) == len(turns) and not watched.isdisjoint(turns):
            found[name] = turns
    return found
