"""Posteriors drawn with matplotlib, which is an optional dependency."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sgcl.presentation import figures
from sgcl.presentation.histogram import Bin, bins, extent, unlisted
from sgcl.presentation.quantiles import central_interval
from sgcl.results import Masses, Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (6.4, 3.8)  # inches

_DARK, _LIGHT, _ACCENT = "#3b82c4", "#b4cfe8", "#c2410c"
_MOST_BARS = 200
_MOST_PANELS = 12
_LARGEST_POSITION = 10**14  # beyond it, doubles blur neighbouring values


def require_matplotlib() -> None:
    from importlib.util import find_spec

    if find_spec("matplotlib") is None:
        raise ImportError("Plots need matplotlib. Install it with `pip install matplotlib`.")


def render(posteriors: Sequence[Posterior], file_format: str) -> bytes:
    """A picture with one panel for each posterior."""
    import matplotlib
    from matplotlib.figure import Figure

    shown = posteriors[:_MOST_PANELS]
    columns = 1 if len(shown) < 2 else 2
    rows = max(1, math.ceil(len(shown) / columns))
    scale = 1 if columns == 1 else 0.85
    figure = Figure((SIZE[0] * scale * columns, SIZE[1] * scale * rows), layout="constrained")
    for place, posterior in enumerate(shown, 1):
        draw(posterior, figure.add_subplot(rows, columns, place))
    if len(shown) < len(posteriors):
        figure.suptitle(f"The first {len(shown)} of {len(posteriors)} variables")
    picture = io.BytesIO()
    # Text stays text in SVG, and one posterior always gives the same file.
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "sgcl"})
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format=file_format, dpi=200, metadata=undated)
    return picture.getvalue()


def draw(posterior: Posterior, axes: Axes) -> None:
    """The masses as bars; or, where there are none, the mean and the standard deviation."""
    axes.set_title(f"Posterior of {posterior.variable}", loc="left", parse_math=False)
    axes.set_xlabel(posterior.variable, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    masses = posterior.masses
    bars = bins(masses, _MOST_BARS, 1e-4) if masses else []
    if masses and bars and bars[-1].last < _LARGEST_POSITION:
        _draw_masses(posterior, masses, bars, axes)
    else:
        _draw_moments(posterior, axes)


def _draw_masses(posterior: Posterior, masses: Masses, bars: Sequence[Bin], axes: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    def draw_bars(chosen: Sequence[Bin], side: int, colour: str, label: str | None) -> None:
        axes.bar(
            [(bar.first + bar.last) / 2 for bar in chosen],
            [extent(bar.mass)[side] for bar in chosen],
            [(bar.last + 1 - bar.first) * (0.85 if len(bars) < 100 else 1) for bar in chosen],
            color=colour,
            label=label,
            linewidth=0,
        )

    if interval := central_interval(masses):
        low, high = interval
        inside = [bar for bar in bars if bar.last >= low and bar.first <= high]
        draw_bars(bars, 0, _LIGHT, None)
        draw_bars(inside, 0, _DARK, f"95% interval: {low} to {high}")
    elif any(bar.mass.value is None for bar in bars):
        draw_bars(bars, 1, _LIGHT, "at most")
        draw_bars(bars, 0, _DARK, "at least")
    else:
        draw_bars(bars, 0, _DARK, None)
    if (mean := figures.as_float(posterior.mean)) is not None and math.isfinite(mean):
        axes.axvline(mean, ymax=0.86, color=_ACCENT, linewidth=1.3, label=_moments(posterior))
    size = max(bar.last + 1 - bar.first for bar in bars)
    axes.set_ylabel("probability" if size == 1 else f"probability per {size} values")
    if rest := unlisted(masses):
        label = f"{posterior.variable} (about {rest:.0%} lies beyond the values listed)"
        axes.set_xlabel(label, parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axes.margins(y=0.2)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", ncols=2, frameon=False, fontsize="small", borderaxespad=0)


def _moments(posterior: Posterior) -> str:
    text = figures.mean_and_spread(posterior)
    return f"mean ± s.d.: {text}" if "±" in text else text


def _draw_moments(posterior: Posterior, axes: Axes) -> None:
    """The method gives no density, so none is drawn."""
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.set_ylim(-1, 1)
    axes.text(0.5, 0.66, _moments(posterior), transform=axes.transAxes, ha="center")
    mean, spread = figures.as_float(posterior.mean), figures.as_float(posterior.stddev)
    if mean is None or spread is None or not mean + spread < 1e300:
        axes.set_xticks([])
        return
    axes.errorbar(mean, 0, xerr=spread, fmt="o", color=_DARK, markersize=8, capsize=6, linewidth=2)
    if spread > mean * 1e-12:
        axes.set_xlim(max(mean - 3 * spread, min(0, mean - 1.2 * spread)), mean + 3 * spread)
