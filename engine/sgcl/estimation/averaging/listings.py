"""The whole distributions of some sums, over the rules of a stage."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sgcl.estimation.averaging.clouds import Cloud
from sgcl.estimation.averaging.described import Outcomes
from sgcl.estimation.averaging.moments import Summary
from sgcl.estimation.averaging.passes import Passes
from sgcl.estimation.averaging.spectra import Singles, Spectrum, listed_over
from sgcl.estimation.averaging.sums import Addend, Sums
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.rules import Stage
from sgcl.inference.cost.budget import PlanCutShortError
from sgcl.results import InferenceError

_SECONDS, _SAMPLED_SECONDS, _POINTWISE_SECONDS = 2.5, 1.0, 15.0  # past these, rules are thinned
_MASS_SECONDS, _PRODUCT_SECONDS = 3e-8, 1e-8
_TYPICAL_POINTS, _SIFTING_POINTS = 48, 4
_MOST_FEATURES, _FEWEST_CLUSTERS = 6, 300
_REACH, _TOTAL_REACH = 7.0, 14.0  # of a window, in fourth roots of the fourth central moment
_WIDENINGS, _WIDEST_WINDOW = 5, 20_000
_MOST_LOST = 1e-4  # by a term's window, however often it has been widened
_TOO_WIDE = "it spreads over too many values"


def _span(found: Summary, chosen: Any, reach: Any, leaning: float = 0.0) -> tuple[Any, Any]:
    """A count with a small variance has a long tail beside it, so it gets a few more values."""
    mean, variance, skewness, kurtosis = found.figures[chosen].T
    width = reach * np.sqrt(variance) * np.fmax(kurtosis, 1) ** 0.25
    width = width + np.minimum(reach * variance**0.125, reach / 2) + 1e-6 * np.abs(mean) + 1e-300
    lean = np.nan_to_num(skewness).clip(-3, 3) * leaning
    return mean - width * (1 - np.minimum(lean, 0)), mean + width * (1 + np.maximum(lean, 0))


class Listings:
    def __init__(
        self, sums: Sums, wanted: Sequence[int], stage: Stage, spreads: Summary, promised: int
    ) -> None:
        self._sums, self._cells, self._promised = sums, sums.cells, promised
        self._askers: list[Singles | Spectrum] = []
        self._listed: dict[int, tuple[int, int]] = {}  # a sum's asker, and its row there
        self._settled: list[list[Any]] = []
        self.unlisted: dict[int, str] = {}  # clauses that say why
        for number in wanted:
            if not sums.is_of_counts(number):
                is_one = len(sums.addends[number]) == 1
                many = "so many real variables are asked for. Return it alone"
                self.unlisted[number] = many if is_one else "it is a sum of real variables"
        try:
            if wanted := [number for number in wanted if number not in self.unlisted]:
                self._plan(wanted, Cloud.of(stage.rule, False), spreads)
        except (PlanCutShortError, InferenceError, MemoryError):
            self._cells.check_time()
            self._askers, self._listed = [], {}
            self.unlisted |= dict.fromkeys(wanted, "that would pass the time or memory limit")
        self._passes = Passes(self._read, self._seconds, bool(sums.effects.names), self._thinned)

    @property
    def is_thinned(self) -> bool:
        return self._passes.is_thinned

    def _plan(self, wanted: Sequence[int], whole: Cloud, spreads: Summary) -> None:
        sums, cells = self._sums, self._cells
        typical = whole.resampled(2 * _SIFTING_POINTS if cells.is_pointwise else _TYPICAL_POINTS)
        needed = cells.with_sources(cell for number in wanted for cell, _ in sums.addends[number])
        lost = 1e-12 if len(whole.points) == 1 else 10.0 ** -(self._promised + 3)
        too_wide = self._open_windows(needed, typical, lost)
        some = typical.only(slice(None, None, -(-len(typical.points) // _SIFTING_POINTS)))
        points = np.vstack([each.points for each in sums.effects.chunks(some, 1)])
        points = points.reshape(len(some.points), len(points) // len(some.points), points.shape[1])
        points = points[:, points.shape[1] // 2]  # each effect at its middle node
        singles, tables, places = list[int](), None, dict[tuple[Addend, ...], int]()
        for number in wanted:
            addends, (low, high) = (
                tuple(sums.addends[number]),
                _span(spreads, number, _TOTAL_REACH, 1.0),
            )
            if any(cell in too_wide for cell, _ in addends) or not np.isfinite(high - low):
                self.unlisted[number] = _TOO_WIDE
            elif len(addends) == 1 and addends[0][1] == 1:
                singles.append(number)
            elif addends in places:
                self._listed[number] = places[addends], 0
            else:
                tables, own = tables or cells.tables(points), sums.only([number])
                spectrum = Spectrum(own, low, high, tables, points)
                if not spectrum.is_affordable:
                    self.unlisted[number] = _TOO_WIDE
                    continue
                self._listed[number] = places.setdefault(addends, len(self._askers)), 0
                self._askers.append(spectrum)
        if singles:
            self._listed |= {number: (len(self._askers), row) for row, number in enumerate(singles)}
            self._askers.append(Singles(sums.only(singles)))

    def _open_windows(self, cells: list[int], typical: Cloud, most_lost: float) -> set[int]:
        """Widens each until it holds nearly all at typical points. Gives those that do not."""
        alone = self._sums.of([[(cell, Fraction(1))] for cell in cells])
        sums, numbers, singles = alone.averaged(typical), np.array(cells), Singles(alone)
        spreads = alone.summary(sums)
        reach = np.full(len(cells), _REACH + 2 * (len(typical.points) == 1))
        for _ in range(_WIDENINGS):
            low, high = _span(spreads, slice(None), reach)
            is_open = high - low < _WIDEST_WINDOW
            ends = np.floor(low[is_open]), np.ceil(high[is_open]) + 1
            self._cells.list_masses(numbers[is_open], *(each.astype(np.int64) for each in ends))
            lost = sums[:, 0, 0] - listed_over(typical, alone, [singles])[0][:, :-1].sum(axis=1)
            if not (lacks := is_open & (lost > most_lost)).any():
                break
            reach[np.isin(numbers, self._cells.with_sources(numbers[lacks]))] *= 1.6
        return set(numbers[~is_open | (lost > _MOST_LOST)].tolist())

    def _read(self, cloud: Cloud) -> list[Any]:
        return listed_over(cloud, self._sums, self._askers)

    def _seconds(self, points: int) -> float:
        products = sum(each.products for each in self._askers if isinstance(each, Spectrum))
        each = _MASS_SECONDS * self._cells.listed_count + _PRODUCT_SECONDS * products
        nodes = points * self._sums.effects.count()
        return self._cells.seconds(nodes) + nodes * each + self._sums.effects.seconds(points)

    def _thinned(self, cloud: Cloud, size: int) -> Cloud:
        """A mass is no polynomial of the parameters, but nearly a function of a mean and a spread.

        So points at which those are alike are taken as one.
        """
        if size < _FEWEST_CLUSTERS:
            return cloud.recombined(size)
        sums = self._sums.only(list(self._listed)[:_MOST_FEATURES])
        found = np.concatenate([values for _, values in sums.by_point(cloud)], axis=2)
        means, spreads = found[:, 1], np.sqrt(found[:, 2] + 0.1)
        scaled = means / (spreads @ cloud.weights)[:, None]
        return cloud.clustered(size, np.nan_to_num(np.vstack((scaled, np.log(spreads)))).T)

    def outcomes(self, stage: Stage, by: Agreement) -> dict[int, Outcomes]:
        if not self._askers:
            return {}
        allowed = _SAMPLED_SECONDS if stage.is_pooled else _SECONDS
        allowed = _POINTWISE_SECONDS if self._cells.is_pointwise else allowed
        found, outcomes = self._settled or self._passes.by_rule(stage, by, allowed), {}
        for number, (place, row) in self._listed.items():
            asker, own = self._askers[place], (each[place] for each in found)
            listings = (
                asker.listing(each)
                if isinstance(asker, Spectrum)
                else asker.listing(row, each[row])
                for each in own
            )
            outcomes[number] = Outcomes.of(list(listings))
        # Masses settle before the higher moments do, and are not worked out again for their sake.
        gaps = (np.ptp(each.masses.cumsum(axis=1), axis=0).max() for each in outcomes.values())
        if self.is_thinned or max(gaps) < 10.0 ** -(self._promised + 2):
            self._settled = found
        return outcomes
