"""Gives each figure the digits on which a rule and its checks agree."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import inf, sqrt
from typing import TypeVar

from sgcl.estimation import figures
from sgcl.results import (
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

    def __init__(self, factor: float, least: float) -> None:
        self._factor, self._least = factor, least
        self.fewest = figures.MOST_DIGITS  # of the figures that a finer rule would improve
        self.worst = 0.0  # the largest relative error among those
        self.shown = figures.MOST_DIGITS  # of all that have any digit
        self.has_gaps = False

    def error(self, values: Sequence[float], scale: float) -> float:
        squares = [(check - values[0]) * (check - values[0]) for check in values[1:]]
        return max(self._factor * sqrt(sum(squares) / len(squares)), self._least * scale)

    def count(self, size: float, error: float, own: float = 0.0) -> None:
        """`own` is the error that the rule itself owns up to, from its rim or from rounding."""
        held = figures.digits_within(size, error + own)
        self.shown, self.has_gaps = min(self.shown, held or self.shown), self.has_gaps or not held
        if own < error < inf and size:
            self.worst = max(self.worst, error / size)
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
        value, *_ = values = list(map(_number, found))
        if first.value and not value:  # it is too small for a float
            return _UNKNOWN
        size, own = max(abs(value), spread, least), _own_error(first)
        error = self.error(values, spread or abs(value)) if max(values) < inf else inf
        self.count(size, error, own)
        if spread:
            return figures.location(value, error + own, spread)
        return figures.figure(value, error + own)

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
        error = self.error(list(map(_number, found)), 1.0)
        self.count(0.1, error, own := 10.0**-first.digits / _WRITERS_MARGIN)
        return figures.figure(_number(first), error + own, places=True)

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
            distribution=self._distribution(_present([e.distribution for e in found]), spread),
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
        return {
            level: column[0] if len({each.value for each in column}) == 1 else _UNKNOWN
            for level, column in columns.items()
        }

    def _atoms(self, found: Sequence[tuple[Atom, ...]]) -> tuple[Atom, ...] | None:
        if not found:
            return None
        return tuple(
            Atom(column[0].value, self.chance([each.mass for each in column]) or _UNKNOWN)
            for column in zip(*found, strict=False)
        )

    def _distribution(
        self, found: Sequence[RealDistribution], spread: float
    ) -> RealDistribution | None:
        return _Agreed(found, Agreement(self._factor, self._least), spread) if found else None

    def site(self, found: Sequence[Site]) -> Site:
        first = found[0]
        if isinstance(first, BranchSite):
            chances = [each.probability for each in found if isinstance(each, BranchSite)]
            return first._replace(probability=self.chance(chances))
        posteriors = _present([each.posterior for each in found if isinstance(each, ValueSite)])
        return first._replace(posterior=self.posterior(posteriors) if posteriors else None)


class _Agreed:
    def __init__(
        self, found: Sequence[RealDistribution], agreement: Agreement, spread: float
    ) -> None:
        self._found, self._agreement, self._spread = found, agreement, spread

    def _ask(self, question: Callable[[RealDistribution], Figure], spread: float = 0.0) -> Figure:
        return self._agreement.figure(list(map(question, self._found)), spread)

    def cdf(self, x: Fraction) -> Figure:
        return self._ask(lambda each: each.cdf(x))

    def pdf(self, x: Fraction) -> Figure:
        return self._ask(lambda each: each.pdf(x))

    def quantile(self, level: Fraction) -> Figure:
        return self._ask(lambda each: each.quantile(level), self._spread)
