"""Masses gathered into bins, and drawn in text for the terminal and for hovers."""

from collections.abc import Callable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from functools import reduce
from itertools import accumulate, count
from typing import NamedTuple

from sgcl.presentation.figures import context, show
from sgcl.results import Figure, Masses

_EIGHTHS = " ▏▎▍▌▋▊▉"
_GUARD_DIGITS = 20


class Bin(NamedTuple):
    first: int
    last: int  # included
    mass: Figure

    def label(self, dash: str = "–") -> str:
        if self.first == self.last:
            return str(self.first)
        return f"{self.first}{' to ' if self.first < 0 else dash}{self.last}"


def extent(figure: Figure) -> tuple[float, float]:
    """The least and the most that a mass can be, for drawing."""
    if figure.value is not None:
        return float(figure.value), float(figure.value)
    low, high = figure.bounds or (None, None)
    return float(low or 0), 1.0 if high is None else float(high)


def _bulk(masses: Masses, tail: float) -> range:
    """The positions in the list that remain when that share is cut from each end."""
    below = list(accumulate(extent(figure)[0] for figure in masses.figures))
    if not below or not below[-1]:
        return range(len(below))
    start = next(i for i, mass in enumerate(below) if mass > tail * below[-1])
    end = next(i for i, mass in enumerate(below) if mass >= (1 - tail) * below[-1])
    return range(start, end + 1)


def unlisted(masses: Masses) -> float:
    """The mass that is surely beyond the list, or 0 if that is too little to mention."""
    rest = 1 - sum(
        extent(figure)[1] * (1 if figure.value is None else 1 + 10.0 ** (1 - min(figure.digits, 9)))
        for figure in masses.figures
    )
    return rest if rest >= 0.001 else 0.0


def histogram(
    masses: Masses,
    *,
    rows: int = 12,
    width: int = 32,
    blocks: bool = True,
    describe: Callable[[Figure], str] = lambda mass: show(mass, 4),
    paint: Callable[[str], str] = str,
) -> list[str]:
    """Aligned lines of values, bars and probabilities. Without `blocks` the bars are ASCII.

    Where a mass has only bounds, its bar is solid up to the lower and shaded up to the upper.
    """
    table = bins(masses, rows, 0.001)
    labels = [row.label("–" if blocks else "-") for row in table]
    longest = max((extent(row.mass)[1] for row in table), default=0.0) or 1.0
    indent = max(map(len, labels), default=0)
    lines = []
    for label, (_, _, mass) in zip(labels, table, strict=True):
        low, high = (width * share / longest for share in extent(mass))
        bar = paint(_bar(low, high, blocks).ljust(width))
        lines.append(f"{label:>{indent}}  {bar}  {describe(mass)}")
    if rest := min(unlisted(masses), 0.99):
        first = masses.first + len(masses.figures)
        lines.append(f"Values from {first} on are not listed; they hold about {100 * rest:.2g}%.")
    return lines


def _bar(low: float, high: float, blocks: bool) -> str:
    if high > low:
        solid, shade = "█░" if blocks else "#."
        return (solid * int(low)).ljust(round(high), shade)
    if not blocks:
        return "#" * round(low)
    whole, eighths = divmod(round(8 * low), 8)
    return "█" * whole + _EIGHTHS[eighths].strip()


def round_steps() -> Iterator[int]:
    return (step * 10**power for power in count() for step in (1, 2, 5))


def bins(masses: Masses, most: int, tail: float) -> list[Bin]:
    """At most so many bins of a round size. A longer list first loses that share at each end."""
    possible = [i for i, figure in enumerate(masses.figures) if figure.value != 0]
    if not possible:
        return []
    shown = range(possible[0], possible[-1] + 1)
    if len(possible) <= most < len(shown):  # a few values, far apart
        return [Bin(masses.first + i, masses.first + i, masses.figures[i]) for i in possible]
    if len(shown) > most:
        shown = _bulk(masses, tail)
    low, high = masses.first + shown[0], masses.first + shown[-1]
    size = next(size for size in round_steps() if high // size - low // size < max(most, 2))
    table = []
    for start in range(low - low % size, high + 1, size):
        first = max(start, masses.first + possible[0])
        last = min(start + size - 1, masses.first + possible[-1])
        figures = masses.figures[first - masses.first : last - masses.first + 1]
        table.append(Bin(first, last, _sum(figures)))
    return table


def _sum(figures: Sequence[Figure]) -> Figure:
    if len(figures) == 1:
        return figures[0]
    digits = min((figure.digits for figure in figures if figure.value), default=1)
    working = digits + _GUARD_DIGITS
    values = [figure.value for figure in figures if figure.value is not None]
    fractions = [figure.exact for figure in figures if figure.exact is not None]
    enclosures = [figure.bounds for figure in figures if figure.bounds is not None]
    total = Figure(None, 0)
    if len(values) == len(figures):
        total = Figure(reduce(context(working).add, values), digits)
    if len(fractions) == len(figures):
        total = total._replace(exact=sum(fractions, Fraction(0)))
    if len(enclosures) == len(figures):
        low = high = Decimal(0)
        for least, most in enclosures:
            low = context(working, ROUND_FLOOR).add(low, least or 0)
            high = context(working, ROUND_CEILING).add(high, 1 if most is None else most)
        total = total._replace(bounds=(low, min(high, Decimal(1))))
    return total
