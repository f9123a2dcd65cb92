"""The posteriors of totals, of many variables and of many hints, over the rules of a stage."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.core import Origin, Program
from sgcl.core.walk import formulas_in
from sgcl.estimation.averaging.clouds import Cloud, Effects
from sgcl.estimation.averaging.described import with_moments, with_outcomes
from sgcl.estimation.averaging.layout import NO_PART, Layout, Total
from sgcl.estimation.averaging.listings import Listings
from sgcl.estimation.averaging.moments import Summary
from sgcl.estimation.averaging.parts.cells import Cells, Place
from sgcl.estimation.averaging.passes import Passes
from sgcl.estimation.averaging.sums import Addend, Running, Sums
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.quantities import unknown_posterior
from sgcl.estimation.integration.rules import Stage
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import is_whole, variable
from sgcl.results import (
    BranchSite,
    Masses,
    Notice,
    Options,
    Posterior,
    Site,
    ValueSite,
)

_ONE = Fraction(1)
_STAGE_SECONDS, _POINTWISE_SECONDS = 5.0, 15.0  # past these, a stage's rules are thinned
_ROUGH = 1e-7  # the relative error of a part's moments, past which floats will not do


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
        self._passes = Passes(
            lambda cloud: [self._sums.averaged(cloud)], self._sums.seconds, bool(effects.names)
        )
        self._listings: Listings | None = None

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

    def answers(self, stage: Stage, by: Agreement) -> Answers:
        sums, whole = self._sums, Cloud.of(stage.rule, False)
        if self._listings is None:  # the first reading sets the centre of the sums of powers
            sums.averaged(whole.only([whole.weights.argmax()]))
        by.is_rough = len(whole.points) > 1
        allowed = _POINTWISE_SECONDS if self.cells.is_pointwise else _STAGE_SECONDS
        found = [each for (each,) in self._passes.by_rule(stage, by, allowed)]
        by.is_final |= self._passes.is_thinned
        first = self._summary(stage, found[0])
        table = np.array([first.figures, *(sums.summary(each).figures for each in found[1:])])
        by_sum, errors = table.transpose(1, 0, 2).tolist(), first.errors.tolist()
        if self._listings is None:
            asked, masses = enumerate(self._asked), self._options.masses
            wanted = [n for n, (_, total, at) in asked if total.outer or (masses and not at)]
            self._listings = Listings(sums, wanted, stage, first, by.promised)
        outcomes, unlisted = self._listings.outcomes(stage, by), self._listings.unlisted
        # What thinning leaves of the masses is shown, but no larger rule would improve it.
        for_masses = by.afresh() if self._listings.is_thinned else by
        posteriors, sites, notices = list[Posterior](), list[Site](), list[Notice]()
        for number, (label, total, origin) in enumerate(self._asked):
            integer, own = self._is_whole(number), outcomes.get(number)
            if total.outer is None:
                posterior = with_moments(label, integer, by_sum[number], errors[number], by)
            elif own is None:
                posterior = unknown_posterior(label, integer)
                by.has_gaps = True
            else:
                own, through = own.through(total.outer)
                posterior = with_moments(
                    label, integer, through.figures.tolist(), through.errors[0].tolist(), for_masses
                )
            if origin is not None:
                sites.append(ValueSite(origin, label, posterior))
                continue
            if own is not None and self._options.masses:
                posterior = with_outcomes(posterior, own, self._options, for_masses)
            elif (cause := unlisted.get(number)) and integer:
                message = f"The masses of `{label}` are not listed, because {cause}."
                posterior = posterior._replace(masses=Masses(0, ()))
                notices.append(Notice("reduced-accuracy", message, self._end))
            elif cause:
                why = f"`{label}` has its moments, but no density or quantiles, because {cause}."
                posterior = posterior._replace(why_no_density=why)
            posteriors.append(posterior)
        by.coarsest = min(by.coarsest, for_masses.shown, for_masses.coarsest)
        by.lacks_some |= for_masses.has_gaps or for_masses.lacks_some
        return Answers(posteriors, [*sites, *self._sites(first, by_sum, by)], notices[:3])

    def _summary(self, stage: Stage, found: Floats) -> Summary:
        """By the rule itself, with errors for what lies beyond it."""
        sums, beyond = self._sums, stage.rule.beyond
        if not len(beyond.points) or self.cells.is_pointwise or self._effects.names:
            return sums.summary(found)
        far = Cloud.beyond(stage.rule)
        summary = sums.summary(found, sums.averaged(far.only(far.weights > 0)))
        orders = np.full(len(summary.errors), 4)
        np.minimum.at(orders, sums.terms.owners, self.cells.finite_orders(*beyond)[sums.of_terms])
        summary.errors[np.arange(1, 5) > orders[:, None]] = np.inf
        return summary

    def _sites(self, first: Summary, by_sum: list[Any], by: Agreement) -> list[Site]:
        sites, errors, made = list[Site](), first.errors.tolist(), dict[int, Any]()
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
        return sites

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
        whole = self._sums.is_of_counts(number) and all(
            is_whole(each, bool) for each in set(weights)
        )
        outer = self._asked[number].total.outer
        return whole if outer is None else is_whole(outer, lambda _: whole)


def _in_turn(layout: Layout, watched: set[int]) -> dict[str, list[int]]:
    """The running totals to which each part adds all its share before the next one does."""
    found: dict[str, list[int]] = {}
    for name, parts in layout.running.items():
        turns: list[int] = parts[np.diff(parts, prepend=-1) != 0].tolist()
        if len(set(turns)) == len(turns) and not watched.isdisjoint(turns):
            found[name] = turns
    return found
