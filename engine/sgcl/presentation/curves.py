"""A density made ready for a chart, and drawn in text for the terminal and for hovers."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from sgcl.presentation import figures
from sgcl.presentation.intervals import central_interval
from sgcl.results import Density, Posterior

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_ASCII_EIGHTHS = " ...::::#"
_SPIKE_COLUMNS = 40  # a peak narrower than one of these is cut off rather than flatten the rest
_LARGEST = 1e300


class Curve:
    """Straight lines through the points of a density."""

    def __init__(self, x: Sequence[float], y: Sequence[float]) -> None:
        self.x, self.y = list(x), list(y)
        areas = ((b - a) * (u + v) / 2 for (a, u), (b, v) in pairwise(zip(x, y, strict=True)))
        self._below = [0.0, *accumulate(areas)]

    def height(self, x: float) -> float:
        if not self.x[0] <= x <= self.x[-1]:
            return 0.0
        right = min(bisect_right(self.x, x), len(self.x) - 1)
        (a, b), (u, v) = self.x[right - 1 : right + 1], self.y[right - 1 : right + 1]
        return v if a == b else u + (v - u) * ((x - a) / (b - a))

    def area_below(self, x: float) -> float:
        if not self.x[0] < x < self.x[-1]:
            return 0.0 if x <= self.x[0] else self._below[-1]
        left = bisect_right(self.x, x) - 1
        return self._below[left] + (x - self.x[left]) * (self.y[left] + self.height(x)) / 2

    def between(self, low: float, high: float) -> tuple[list[float], list[float]]:
        """The points of that stretch, with its two ends."""
        low, high = max(low, self.x[0]), min(high, self.x[-1])
        if not low < high:
            return [], []
        inner = slice(bisect_right(self.x, low), bisect_left(self.x, high))
        return [low, *self.x[inner], high], [self.height(low), *self.y[inner], self.height(high)]

    def columns(self, low: float, high: float, count: int) -> list[float]:
        """The mean height over each of so many equal stretches."""
        step = (high - low) / count
        below = [self.area_below(low + step * column) for column in range(count + 1)]
        return [max(b - a, 0.0) / step for a, b in pairwise(below)]

    def bulk(self, tail: float) -> tuple[float, float]:
        """What is left when about that share is cut from each end, unless little lies beyond."""
        first = max(bisect_right(self._below, tail * self._below[-1]) - 1, 0)
        last = min(bisect_left(self._below, (1 - tail) * self._below[-1]), len(self.x) - 1)
        low, high = self.x[first], self.x[last]
        if not low < high:
            return self.x[0], self.x[-1]
        near = (high - low) / 20
        return (
            self.x[0] if low - self.x[0] < near else low,
            self.x[-1] if self.x[-1] - high < near else high,
        )

    def ceiling(self, low: float, high: float) -> float:
        """The top of a chart: the highest point, unless the curve shoots up at an end."""
        peak = max(self.y)
        if peak not in (self.y[0], self.y[-1]):
            return peak
        return min(peak, 1.25 * max(self.columns(low, high, _SPIKE_COLUMNS))) or peak


def curve_of(density: Density | None) -> Curve | None:
    """None where floats cannot show it."""
    if density is None:
        return None
    points = [(x, y) for x, y in zip(*density, strict=True) if abs(x) < _LARGEST and y < _LARGEST]
    if len(points) < 2 or not any(y > 0 for _, y in points):
        return None
    first, last = points[0][0], points[-1][0]
    if last - first < max(1e-12 * max(abs(first), abs(last)), 1 / _LARGEST):
        return None
    return Curve(*zip(*points, strict=True))


def atom_points(posterior: Posterior) -> list[tuple[float, float]]:
    """The values that have a probability of their own, with it."""
    pairs = ((figures.as_float(x), figures.as_float(mass)) for x, mass in posterior.atoms or ())
    return [(x, mass) for x, mass in pairs if x is not None and abs(x) < _LARGEST and mass]


def interval_ends(posterior: Posterior) -> tuple[float, float] | None:
    interval = central_interval(posterior)
    if interval is None or interval.low.value is None or interval.high.value is None:
        return None
    return float(interval.low.value), float(interval.high.value)


def span(posterior: Posterior, curve: Curve, tail: float) -> tuple[float, float]:
    """The stretch that a chart shows: the bulk of the curve, the interval and any large atom."""
    marks = [*curve.bulk(tail)]
    interval, ends = central_interval(posterior), interval_ends(posterior)
    if interval is not None and ends is not None:
        reach = 0.75 * (ends[1] - ends[0])
        if interval.level >= 0.9 and reach and not posterior.atoms:  # a long tail would fill it
            marks = [max(marks[0], ends[0] - reach), min(marks[1], ends[1] + reach)]
        marks += ends
    marks += (x for x, mass in atom_points(posterior) if mass > tail)
    marks = [mark for mark in marks if abs(mark) < _LARGEST]
    return min(marks), max(marks)


def ticks(low: float, high: float, room: int) -> list[tuple[float, str]]:
    """Round values within the stretch, whose labels fit into so many characters."""
    power = math.floor(math.log10(high - low)) - 1
    found: list[tuple[float, str]] = []
    for step, exponent in ((s, e) for e in range(power, power + 3) for s in (1, 2, 5)):
        size = step * 10.0**exponent
        slack = (high - low) / 500 / size
        multiples = range(math.ceil(low / size - slack), math.floor(high / size + slack) + 1)
        exact = figures.context(figures.FLOAT_DIGITS)
        labels = [
            figures.show_decimal(exact.normalize(exact.scaleb(k * step, exponent)), 9)
            for k in multiples
        ]
        if not labels:
            break
        found = [(k * size, label) for k, label in zip(multiples, labels, strict=True)]
        if len(labels) <= 8 and room * size / (high - low) >= max(map(len, labels)) + 3:
            break
    return found


def density_lines(
    posterior: Posterior,
    *,
    rows: int = 6,
    width: int = 48,
    blocks: bool = True,
    paint: Callable[[str], str] = str,
) -> list[str]:
    """The density as columns over an axis, which is heavy along the credible interval."""
    curve = curve_of(posterior.density)
    if curve is None:
        return []
    low, high = span(posterior, curve, 0.001)
    heights = curve.columns(low, high, width)
    tallest = max(heights) or 1.0
    eighths = [math.ceil(8 * rows * height / tallest - 0.1) for height in heights]
    shades = _EIGHTHS if blocks else _ASCII_EIGHTHS
    lines = [
        paint("".join(shades[min(max(each - 8 * row, 0), 8)] for each in eighths).rstrip())
        for row in reversed(range(rows))
    ]

    def column(x: float) -> int:
        return int(min(max(width * (x - low) / (high - low), 0), width - 1))

    light, heavy, light_tick, heavy_tick = "─━┬┯" if blocks else "-=++"
    axis, labels = [light] * width, ""
    if ends := interval_ends(posterior):
        for place in range(column(ends[0]), column(ends[1]) + 1):
            axis[place] = heavy
    for x, label in ticks(low, high, width):
        start = max(column(x) - len(label) // 2, 0)
        if not labels or start > len(labels):
            axis[column(x)] = heavy_tick if axis[column(x)] == heavy else light_tick
            labels = labels.ljust(start) + label
    return [*lines, "".join(axis), labels]


def atom_lines(posterior: Posterior, *, rows: int = 8, digits: int = 4) -> list[str]:
    """A line for each of the most probable atoms, in the order of their values."""
    atoms = posterior.atoms or ()
    largest = sorted(range(len(atoms)), key=lambda index: -(atoms[index].mass.value or 0))
    shown = [atoms[index] for index in sorted(largest[: rows - (len(atoms) > rows)])]
    values = [figures.show(atom.value, figures.mean_digits(posterior, 6)) for atom in shown]
    indent = max(map(len, values), default=0)
    lines = [
        f"exactly {value:<{indent}}  with probability {figures.show(atom.mass, digits)}"
        for value, atom in zip(values, shown, strict=True)
    ]
    if len(shown) < len(atoms):
        lines.append("and other values, which are less probable")
    return lines
