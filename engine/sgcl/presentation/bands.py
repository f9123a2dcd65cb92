"""The elements of an array in one chart: a curve with its band, or a row of intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from sgcl.common.elements import Index, split_element
from sgcl.common.wording import shortened
from sgcl.presentation.exports import result_table
from sgcl.results import Inference

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DARK, LIGHT = "#3b82c4", "#b4cfe8"

_FEWEST = 3  # fewer elements are better drawn one by one
_MOST_LABELS = 30
_NAN = float("nan")


class Band(NamedTuple):
    array: str
    kind: str  # as in the table of results
    names: list[str]
    indices: list[tuple[Index, ...]]
    figures: list[tuple[float, float, float]]  # the centre, and the ends of the interval


def of(inference: Inference) -> dict[str, Band]:
    found: dict[str, Band] = {}
    for row in result_table(inference):
        name, kind, centre, _, low, high = row.values()
        array, index = split_element(name)
        if index:
            band = found.setdefault(array, Band(array, kind, [], [], []))
            centre, low, high = (_NAN if x is None else x for x in (centre, low, high))
            band.names.append(name)
            band.indices.append(index)
            band.figures.append((centre, low, high))
    return {array: band for array, band in found.items() if len(band.names) >= _FEWEST}


def draw(band: Band, axes: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    centres, lows, highs = zip(*band.figures, strict=True)
    axes.set_title(f"{band.array}, with intervals", loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    places = [each[0] for each in band.indices if len(each) == 1 and not isinstance(each[0], str)]
    if band.kind != "parameter" and len(places) == len(centres) and places == sorted(places):
        axes.fill_between(places, lows, highs, color=LIGHT, linewidth=0)
        axes.plot(places, centres, color=DARK)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        axes.set_xlabel("element")
        return
    rows, is_long = range(len(centres)), len(centres) > _MOST_LABELS
    axes.hlines(rows, lows, highs, color=LIGHT if is_long else DARK, linewidth=1 if is_long else 2)
    axes.plot(centres, rows, "o", color=DARK, markersize=2 if is_long else 5)
    labelled = rows[:: -(-len(rows) // (_MOST_LABELS // 2))] if is_long else rows
    axes.set_yticks(labelled, [shortened(band.names[row]) for row in labelled], parse_math=False)
    axes.invert_yaxis()
