"""Quantiles from a list of masses, which may stop short of the whole distribution."""

from fractions import Fraction

from sgcl.presentation.figures import FLOAT_DIGITS
from sgcl.results import PROMISED_DIGITS, Masses

# A list that starts above 0 may leave out mass, which decides quantiles below this.
LOWEST_LEVEL = 1e-7


def quantile(masses: Masses, level: float) -> int | None:
    """The least k with P(X ≤ k) ≥ level, or None where the listed masses do not tell."""
    if masses.first > 0 and level < LOWEST_LEVEL:
        return None
    if all(figure.exact is not None for figure in masses.figures):
        return _exact_quantile(masses, Fraction(repr(float(level))))
    below = error = 0.0
    for value, figure in enumerate(masses.figures, masses.first):
        if figure.value is None:
            return None
        mass = float(figure.value)
        below += mass
        error += mass * 10.0 ** (1 - min(figure.digits, FLOAT_DIGITS))
        if below + error >= level:
            # Within a small error of the level is a tie, as for the median of a fair coin.
            tie = error <= level * 10.0 ** (1 - PROMISED_DIGITS)
            return value if tie or below - error >= level else None
    return None


def _exact_quantile(masses: Masses, level: Fraction) -> int | None:
    below = Fraction(0)
    for value, figure in enumerate(masses.figures, masses.first):
        below += figure.exact or 0
        if below >= level:
            return value
    return None


def central_levels(level: float) -> tuple[float, float]:
    tail = (1 - Fraction(repr(float(level)))) / 2  # in floats, 0.95 would give 0.025000000000000022
    return float(tail), float(1 - tail)


def central_interval(masses: Masses, level: float = 0.95) -> tuple[int, int] | None:
    """The equal-tailed interval, both ends included: it holds at least `level` of the mass."""
    low, high = (quantile(masses, each) for each in central_levels(level))
    return None if low is None or high is None else (low, high)
