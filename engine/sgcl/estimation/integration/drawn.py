"""A sampler's draws as a rule of equal weights, which batches of successive draws check."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np

from sgcl.core import Returned
from sgcl.estimation import figures
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.formulas import Formulas
from sgcl.estimation.integration.integral import Settled, Staged
from sgcl.estimation.integration.quantities import Distribution, plain
from sgcl.estimation.integration.rules import Rule, Stage
from sgcl.estimation.integration.sampling import Empirical, Sample
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import is_whole, parameters_of
from sgcl.results import Figure, Masses, Notice, Posterior, Sampling

_BATCHES = 16
_STANDARD_ERRORS = 3.0  # that a figure's error is taken to be
_VALUES_AT_ONCE = 2_000_000
_MOST_VALUES = 1000
_LEAST_DRAWS = 5  # in which a formula must differ from its usual value, for its figures to hold


class _Draws(Sample):
    is_chain = True

    def __init__(self, points: Floats) -> None:
        super().__init__(points, np.full(len(points), -np.log(len(points))))


class Drawn(Staged):
    promised = 1

    def __init__(
        self,
        likelihood: Likelihood,
        chains: Floats,
        sampling: Sampling,
        method: str,
        notices: Sequence[Notice] = (),
    ) -> None:
        """`chains` is by chain, draw and unbounded coordinate, and has the effects too."""
        self.likelihood, self.sampling, self.notices = likelihood, sampling, list(notices)
        points = chains.reshape(-1, chains.shape[2])
        count = min(_BATCHES, len(points))
        points = points[len(points) % count :]
        batches: list[Rule] = list(map(_Draws, np.split(points, count)))
        factor = _STANDARD_ERRORS / max(count - 1, 1) ** 0.5
        self._stage = Stage(_Draws(points), batches, factor, method, True)

    def stages(self) -> Iterator[Stage]:
        yield self._stage

    def agreement(self, stage: Stage) -> tuple[Agreement, float]:
        return Agreement(stage.factor, 0.0, unrounded=True), np.inf

    def quantities(
        self, items: Sequence[Returned], levels: Sequence[Fraction] | None, shapes: int
    ) -> Settled[list[Posterior]]:
        """All at once, as there may be thousands."""

        def answer(stage: Stage, agreement: Agreement) -> list[Posterior]:
            found: list[Posterior] = []
            step = max(_VALUES_AT_ONCE // len(stage.rule.points), 1)
            for start in range(0, len(items), step):
                chosen = items[start : start + step]
                found += self._described(chosen, levels, shapes - start, agreement)
            return found

        return self.settle(answer)

    def _values(self, items: Sequence[Returned]) -> Floats:
        coordinates, budget = self.likelihood.model.coordinates, self.likelihood.budget
        return Formulas(coordinates, [item.value for item in items], budget).at(
            self._stage.rule.points
        )

    def _marginal(self, item: Returned, rule: int) -> Empirical:
        """By all draws for 0, and else by that batch."""
        (values,) = self._values([item])
        values = np.split(values, len(self._stage.checks))[rule - 1] if rule else values
        return Empirical(values, np.full(len(values), 1 / len(values)))

    def _described(
        self,
        items: Sequence[Returned],
        levels: Sequence[Fraction] | None,
        shapes: int,
        agreement: Agreement,
    ) -> Iterator[Posterior]:
        values, count = self._values(items), len(self._stage.checks)
        batches, asked = values.reshape(len(items), count, -1), [float(x) for x in levels or ()]
        mean, spread = values.mean(axis=1), values.std(axis=1)
        standard = (batches - mean[:, None, None]) / spread[:, None, None]
        squares = standard * standard
        first, second, third, fourth = (
            each.mean(axis=2) for each in (standard, squares, squares * standard, squares * squares)
        )
        skewness, kurtosis = third.mean(axis=1, keepdims=True), fourth.mean(axis=1, keepdims=True)
        # How each figure moves with a batch's own moments, to first order.
        moves = [
            first * spread[:, None],
            second * spread[:, None] ** 2,
            second * spread[:, None] / 2,
            third - 3 * first - 1.5 * skewness * second,
            fourth - 4 * skewness * first - 2 * kurtosis * second,
            *np.quantile(batches, asked, axis=2),
        ]
        errors = np.nan_to_num(self._stage.factor * np.std(moves, axis=2), nan=0, posinf=np.inf).T
        ordered = np.sort(values, axis=1)
        found = [mean, spread**2, spread, skewness[:, 0], kurtosis[:, 0]]
        table = np.vstack((*found, np.quantile(ordered, asked, axis=1))).T
        is_rare = ordered[:, _LEAST_DRAWS - 1 :: max(len(ordered.T) - 2 * _LEAST_DRAWS + 1, 1)]
        for number, (label, formula) in enumerate(items):
            row, sd = table[number].tolist(), float(spread[number])
            own, whole = errors[number].tolist(), is_whole(formula, lambda _: False)
            if parameters_of(formula) and np.ptp(is_rare[number]) == 0:
                own[:5] = [np.inf] * 5
            made = [
                agreement.sampled(x, e, sd * (n == 0 or n > 4), n == 3)
                for n, (x, e) in enumerate(zip(row, own, strict=True))
            ]
            shape = made[3:5] if number < shapes and sd else (None, None)
            posterior = Posterior(label, made[0], made[1], made[2], shape[0], shape[1], whole, None)
            if levels is None:
                yield posterior
            elif whole:
                yield _counted(posterior, batches[number], levels, agreement)
            else:
                makers = (partial(self._marginal, items[number], n) for n in range(count + 1))
                distribution = agreement.distribution(
                    [Distribution(m, formula) for m in makers], sd
                )
                quantiles = dict(zip(levels, made[5:], strict=True))
                yield posterior._replace(quantiles=quantiles, atoms=(), distribution=distribution)


def _counted(
    posterior: Posterior, batches: Floats, levels: Sequence[Fraction], agreement: Agreement
) -> Posterior:
    if not np.ptp(batches) <= _MOST_VALUES:
        return posterior
    first, size = int(batches.min()), int(np.ptp(batches)) + 1
    counts = [np.bincount((each - first).astype(np.int64), minlength=size) for each in batches]
    shares = np.array([np.mean(counts, axis=0), *counts]) / batches.shape[1]
    masses = [agreement.chance(list(map(plain, column))) or Figure(None, 0) for column in shares.T]
    places = shares[0].cumsum()[:-1].searchsorted([float(level) for level in levels]).tolist()
    quantiles = {
        level: Figure(Decimal(first + n), figures.MOST_DIGITS)
        for level, n in zip(levels, places, strict=True)
    }
    return posterior._replace(masses=Masses(first, tuple(masses)), quantiles=quantiles)
