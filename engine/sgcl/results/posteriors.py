"""The distribution of one quantity, in figures that know their own accuracy."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, Protocol

PROMISED_DIGITS = 6


class Figure(NamedTuple):
    """A number, and how far it can be trusted."""

    # Any exponent, so that 1e-5000 is ordinary. It may be longer than `digits`: round to show it.
    # None where no digit is known, or where an unfinished `while` leaves only bounds. A moment
    # that diverges is an infinite Decimal, and one that is not defined is NaN.
    value: Decimal | None
    # Significant digits that hold. A skewness or log evidence below 1 counts decimal places.
    digits: int
    exact: Fraction | None = None  # with `rational`
    # With `bounds` or an unfinished `while`; None for a side with no bound.
    bounds: tuple[Decimal | None, Decimal | None] | None = None
    is_sampled: bool = False  # programs then get the value unrounded, whatever its digits


class Masses(NamedTuple):
    """P(X = first), P(X = first + 1), and so on. A returned expression may start below 0."""

    first: int
    figures: tuple[Figure, ...]


class Density(NamedTuple):
    """Points for a chart, by ascending x. The curve leaves out the atoms."""

    x: tuple[float, ...]
    y: tuple[float, ...]


class Atom(NamedTuple):
    """A value of a real quantity that has a probability of its own."""

    value: Figure
    mass: Figure


class RealDistribution(Protocol):
    """Answers further questions about a real quantity. It cannot be sent to another process."""

    def cdf(self, x: Fraction) -> Figure: ...

    def pdf(self, x: Fraction) -> Figure: ...

    def quantile(self, level: Fraction) -> Figure: ...


class Posterior(NamedTuple):
    variable: str  # or the text of a returned expression, or the name of a parameter
    mean: Figure
    variance: Figure
    stddev: Figure
    skewness: Figure | None  # None for a point mass
    kurtosis: Figure | None
    integer: bool
    masses: Masses | None  # None for a real variable, and where they were not asked for
    # The rest are None where they were not asked for, or cannot be had.
    quantiles: Mapping[Fraction, Figure] | None = None  # by level
    density: Density | None = None
    atoms: tuple[Atom, ...] | None = None
    distribution: RealDistribution | None = None
    why_no_density: str | None = None  # a sentence, for a real quantity that has moments alone
