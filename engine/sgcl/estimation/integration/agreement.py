"""Gives each figure the digits on which a rule and its checks agree."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from math import floor, inf, isfinite, log10, sqrt
from typing import TypeVar

from sgcl.estimation import figures
from sgcl.results import (
    PROMISED_DIGITS,
    Atom,
    BranchSite,
    Figure,
    Masses,
    Posterior,
    RealDistribution,
    Site,
    ValueSite,
)

_Item = TypeVar("_Item")
_UNKNOWN = Figure(None, 0)
_WARY = 3
_WRITERS_MARGIN = 3  # a figure's error is at most a third of a unit in its last digit


def _number(figure: Figure | None) -> float:
    return inf if figure is None or figure.value is None else float(figure.value)


def _own_error(figure: Figure) -> float:
    if not figure.value:
        return 0.0
    return 10.0 ** (figure.value.adjusted() + 1 - figure.digits) / _WRITERS_MARGIN


def _present(items: Sequence[_Item | None]) -> list[_Item]:
    """All of them, or none if any is missing."""
    found = [item for item in items if item is not None]
    return found if len(found) == len(items) else []


class Agreement:
    """Each method takes the rule's own answer first, and then its checks'.

    Two rules may agree on one figure by chance. So no figure's error is taken to be below `least`
    times its scale, which is a share of what the rules differ by elsewhere.
    """

    def __init__(self, factor: float, least: float, unrounded: bool = False) -> None:
        """An `unrounded` figure keeps its value even if it has no digit, as a sampler's does."""
        self._factor, self._least, self._unrounded = factor, least, unrounded
        self.seconds = 0.0  # that the answers have cost, by the model of the machine
        self.causes: dict[str, None] = {}  # sentences that say why digits are missing
        self.fewest = figures.MOST_DIGITS  # of the figures that a finer rule would improve
        self.worst = 0.0  # the largest error among those, in units of the leading digit
        self.shown = figures.MOST_DIGITS  # of all that have any digit
        self.coarsest = figures.MOST_DIGITS  # of figures that have no promise to keep
        self.has_gaps = False
        self.lacks_some = False  # a figure that has no promise has no digit either
        self.is_rough = False  # a skewness and a kurtosis have no promise, as they settle slowly
        self.promised = PROMISED_DIGITS
        self.is_final = False  # a larger rule would only be thinned to the same size

    def error(self, values: Sequence[float], scale: float) -> float:
        squares = [(check - values[0]) * (check - values[0]) for check in values[1:]]
        mean = sum(squares) / (len(squares) or 1)
        return max(self._factor * sqrt(mean), self._least * scale) if mean < inf else inf

    def count(self, size: float, error: float, own: float = 0.0) -> None:
        """`own` is the error that the rule itself owns up to, from its rim or from rounding."""
        held = figures.digits_within(size, error + own)
        self.shown, self.has_gaps = min(self.shown, held or self.shown), self.has_gaps or not held
        if own < error < inf and size:
            self.worst = max(self.worst, error / 10.0 ** floor(log10(size)))
            self.fewest = min(self.fewest, figures.digits_within(size, error))

    def figure(
        self, found: Sequence[Figure | None], spread: float = 0.0, least: float = 0.0
    ) -> Figure:
        """A location's digits count beside its `spread`, if that is larger. Those of a number
        below `least` count beside that.
        """
        first = found[0]
        if first is None or first.value is None:
            self.has_gaps = True
            return _UNKNOWN
        if not first.value.is_finite():
            return first
        if first.value and not float(first.value):  # it is too small for a float
            return _UNKNOWN
        return self.number(list(map(_number, found)), _own_error(first), spread, least)

    def number(
        self, values: Sequence[float], own: float, spread: float = 0.0, least: float = 0.0
    ) -> Figure:
        """The same from plain numbers. `own` is the error that the rule itself owns up to."""
        value = values[0]
        if self._least == inf or not isfinite(value + own):
            self.has_gaps = True
            return _UNKNOWN
        error = self.error(values, spread or abs(value))
        if self._unrounded:
            return self.sampled(value, error + own, max(spread, least))
        self.count(max(abs(value), spread, least), error, own)
        if spread:
            return figures.location(value, error + own, spread)
        return figures.figure(value, error + own)

    def probability(self, values: Sequence[float], own: float) -> Figure:
        """For the digits of the whole result, it counts its decimal places."""
        return self.number([max(values[0], 0.0), *values[1:]], own, least=0.1)

    def shape(
        self, skewnesses: Sequence[float], kurtoses: Sequence[float], own: Sequence[float]
    ) -> tuple[Figure, Figure]:
        by = self.afresh() if self.is_rough else self
        found = by.skewness(skewnesses, own[0]), by.number(kurtoses, own[1])
        if self.is_rough:
            self.coarsest, self.lacks_some = (
                min(self.coarsest, by.shown),
                self.lacks_some or by.has_gaps,
            )
        return found

    def afresh(self) -> "Agreement":
        """For later questions, which do not count towards the digits of the whole result."""
        fresh = Agreement(self._factor, self._least, self._unrounded)
        fresh.is_rough = self.is_rough
        return fresh

    def sampled(self, value: float, error: float, spread: float, places: bool = False) -> Figure:
        if not isfinite(value):
            self.has_gaps = True
            return _UNKNOWN
        size = max(abs(value), 0.1) if places else abs(value)
        self.shown = min(self.shown, figures.digits_within(max(size, spread), error) or self.shown)
        return Figure(Decimal(repr(value)), figures.digits_within(size, error), is_sampled=True)

    def chance(self, found: Sequence[Figure | None]) -> Figure | None:
        """For the digits of the whole result, a probability counts its decimal places."""
        if any(each is None or each.value is None for each in found):  # it is far out in a tail
            return found[0] and _UNKNOWN
        return self.figure(found, least=0.1)

    def _skewness(self, found: Sequence[Figure | None]) -> Figure:
        """Below 1 its digits are decimal places."""
        first = found[0]
        if first is None or first.value is None or not abs(_number(first)) < 1:
            return self.figure(found)
        return self.skewness(list(map(_number, found)), 10.0**-first.digits / _WRITERS_MARGIN)

    def skewness(self, values: Sequence[float], own: float) -> Figure:
        if not abs(values[0]) < 1 or not isfinite(own) or self._least == inf:
            return self.number(values, own)
        error = self.error(values, 1.0)
        if self._unrounded:
            return self.sampled(values[0], error + own, 0.0, places=True)
        self.count(0.1, error, own)
        return figures.figure(values[0], error + own, places=True)

    def warily(self, found: Sequence[Posterior]) -> Posterior:
        """For what is not smooth: no figure is trusted much further than the least certain."""
        factor, least = self._factor, self._least
        spread = _number(found[0].stddev)
        columns = [_number(each.mean) for each in found], [_number(each.stddev) for each in found]
        worst = max(self.error(column, 0.0) for column in columns) / (spread or inf)
        self._factor, self._least = _WARY * factor, max(least, worst if isfinite(worst) else 0)
        try:
            return self.posterior(found)
        finally:
            self._factor, self._least = factor, least

    def posterior(self, found: Sequence[Posterior]) -> Posterior:
        first = found[0]
        stddev = self.figure([each.stddev for each in found])
        spread = _number(stddev) if _number(stddev) < inf else 0.0
        return first._replace(
            mean=self.figure([each.mean for each in found], spread),
            variance=self.figure([each.variance for each in found]),
            stddev=stddev,
            skewness=first.skewness and self._skewness([e.skewness for e in found]),
            kurtosis=first.kurtosis and self.figure([each.kurtosis for each in found]),
            masses=self._masses(_present([each.masses for each in found])),
            quantiles=self._quantiles(found, spread),
            atoms=self._atoms(_present([each.atoms for each in found])),
            distribution=self.distribution(_present([e.distribution for e in found]), spread),
        )

    def _masses(self, found: Sequence[Masses]) -> Masses | None:
        if not found:
            return None
        start = max(each.first for each in found)
        columns = zip(*(each.figures[start - each.first :] for each in found), strict=False)
        return Masses(start, tuple(self.chance(column) or _UNKNOWN for column in columns))

    def _quantiles(
        self, found: Sequence[Posterior], spread: float
    ) -> dict[Fraction, Figure] | None:
        tables = _present([each.quantiles for each in found])
        if not tables:
            return None
        columns = {level: [each.get(level, _UNKNOWN) for each in tables] for level in tables[0]}
        if not found[0].integer:
            return {level: self.figure(column, spread) for level, column in columns.items()}
        return {level: self._whole(column) for level, column in columns.items()}

    def _whole(self, found: Sequence[Figure]) -> Figure:
        """A quantile of a count is exact if all rules have the same, and is rounded otherwise."""
        if len({each.value for each in found}) == 1:
            return found[0]
        return self.whole(list(map(_number, found)))

    def whole(self, values: Sequence[float]) -> Figure:
        if not max(values) < inf or self._least == inf:
            return _UNKNOWN
        value, error = Decimal(int(values[0])), self.error(values, 0.0)
        if not error:
            return Figure(value, max(figures.MOST_DIGITS, value.adjusted() + 1))
        # Rules that differ by 1 lie on two sides of a near tie, which no finer rule need settle.
        digits = figures.digits_within(abs(values[0]), max(error / (1 + (len(values) == 2)), 0.5))
        return Figure(
            value if digits or self._unrounded else None, digits, is_sampled=self._unrounded
        )

    def _atoms(self, found: Sequence[tuple[Atom, ...]]) -> tuple[Atom, ...] | None:
        if not found:
            return None
        return tuple(
            Atom(column[0].value, self.chance([each.mass for each in column]) or _UNKNOWN)
            for column in zip(*found, strict=False)
        )

    def distribution(
        self, found: Sequence[RealDistribution], spread: float
    ) -> RealDistribution | None:
        return Agreed(found, self.afresh(), spread) if found else None

    def site(self, found: Sequence[Site]) -> Site:
        first = found[0]
        if isinstance(first, BranchSite):
            chances = [each.probability for each in found if isinstance(each, BranchSite)]
            return first._replace(probability=self.chance(chances))
        posteriors = _present([each.posterior for each in found if isinstance(each, ValueSite)])
        return first._replace(posterior=self.posterior(posteriors) if posteriors else None)


class Agreed:
    def __init__(
        self, found: Sequence[RealDistribution], agreement: Agreement, spread: float
    ) -> None:
        self._found, self._agreement, self._spread = found, agreement, spread
        self.by_rule = found[0]

    def _ask(self, question: Callable[[RealDistribution], Figure], spread: float = 0.0) -> Figure:
        return self._agreement.figure(list(map(question, self._found)), spread)

    def cdf(self, x: Fraction) -> Figure:
        return self._ask(lambda each: each.cdf(x))

    def pdf(self, x: Fraction) -> Figure:
        return self._ask(lambda each: each.pdf(x))

    def quantile(self, level: Fraction) -> Figure:
        return self._ask(lambda each: each.quantile(level), self._spread)
