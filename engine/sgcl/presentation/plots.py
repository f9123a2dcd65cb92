"""Posteriors drawn with matplotlib, which is an optional dependency."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from sgcl.presentation import bands, curves, figures, tables
from sgcl.presentation.histogram import Bin, bins, extent, unlisted
from sgcl.presentation.intervals import central_interval, show_interval
from sgcl.results import Fit, Inference, Masses, Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (6.4, 3.8)  # inches

_DARK, _LIGHT, _ACCENT, _GREY = bands.DARK, bands.LIGHT, "#c2410c", "#6b7280"
_MOST_BARS = 200
_MOST_PANELS = 12
_LARGEST_POSITION = 10**14  # beyond it, doubles blur neighbouring values


def require_matplotlib() -> None:
    from importlib.util import find_spec

    if find_spec("matplotlib") is None:
        raise ImportError("Plots need matplotlib. Install it with `pip install matplotlib`.")


def render(inference: Inference, chosen: bool, file_format: str) -> bytes:
    """A picture with a panel for each parameter and posterior. `chosen` ones are never left out."""
    import matplotlib
    from matplotlib.figure import Figure

    panels: list[Callable[[Axes], None]] = []
    arrays, fit = bands.of(inference), inference.fit
    if fit is not None and len(fit.parameters) <= _MOST_PANELS:
        arrays = {name: band for name, band in arrays.items() if band.kind != "parameter"}
    banded = {label for band in arrays.values() for label in band.names}
    if fit is not None:
        for drawing, estimates in ((draw_fit, fit.parameters), (_draw_derived, fit.derived)):
            if single := tuple(each for each in estimates if each.name not in banded):
                panels.append(partial(drawing, fit._replace(parameters=single)))
    panels += (partial(bands.draw, band) for band in arrays.values())
    parameters = inference.integration.parameters if inference.integration else ()
    parameters = tuple(each for each in parameters if each.posterior.variable not in banded)
    panels += (partial(draw, each.posterior, prior=each.prior) for each in parameters)
    names = banded | {each.posterior.variable for each in parameters}
    others = [p for p in tables.not_estimated(inference.posteriors, fit) if p.variable not in names]
    if chosen or len(panels) + len(others) <= _MOST_PANELS or not panels:
        panels += (partial(draw, posterior) for posterior in others)
    shown = panels[: 2 * _MOST_PANELS if chosen else _MOST_PANELS]
    columns = 1 if len(shown) < 2 else 2
    rows = max(1, math.ceil(len(shown) / columns))
    scale = 1 if columns == 1 else 0.85
    figure = Figure((SIZE[0] * scale * columns, SIZE[1] * scale * rows), layout="constrained")
    for place, panel in enumerate(shown, 1):
        panel(figure.add_subplot(rows, columns, place))
    if len(shown) < len(panels):
        figure.suptitle(f"The first {len(shown)} of {len(panels)} variables")
    picture = io.BytesIO()
    # Text stays text in SVG, and one posterior always gives the same file.
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "sgcl"})
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format=file_format, dpi=200, metadata=undated)
    return picture.getvalue()


def draw(posterior: Posterior, axes: Axes, prior: Posterior | None = None) -> None:
    """The masses as bars, or the density; with neither, the mean and the standard deviation."""
    axes.set_title(f"Posterior of {posterior.variable}", loc="left", parse_math=False)
    axes.set_xlabel(posterior.variable, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    masses = posterior.masses
    bars = bins(masses, _MOST_BARS, 1e-4) if masses else []
    if masses and bars and max(-bars[0].first, bars[-1].last) < _LARGEST_POSITION:
        _draw_masses(posterior, masses, bars, axes)
    elif curve := curves.curve_of(posterior.density):
        _draw_density(posterior, curve, prior, axes)
    elif atoms := curves.atom_points(posterior):
        _draw_atoms(atoms, axes, _DARK)
        axes.set_ylabel("probability")
        _finish(posterior, axes)
    else:
        _draw_moments(posterior, axes)


def draw_fit(fit: Fit, axes: Axes) -> None:
    """Each estimate with its interval, on one scale."""
    title = f"Estimates and {tables.level_label(fit)} intervals"
    axes.set_title(title if fit.converged else "The fit did not converge", loc="left")
    axes.spines[["top", "right", "left"]].set_visible(False)
    estimates = [figures.as_float(parameter.estimate) or 0.0 for parameter in fit.parameters]
    spans = [[figures.as_float(end) for end in each.interval or ()] for each in fit.parameters]
    finite = [x for x in (*estimates, *chain(*spans)) if x is not None and math.isfinite(x)]
    low, high = min(finite, default=0.0), max(finite, default=0.0)
    margin = (high - low) / 12 or abs(high) / 10 or 1.0
    low, high = low - margin, high + margin
    for row, (estimate, ends) in enumerate(zip(estimates, spans, strict=True)):
        if ends and None not in ends:
            drawn = [min(max(end or 0.0, low), high) for end in ends]
            axes.plot(drawn, [row, row], color=_DARK, linewidth=2)
        axes.plot(estimate, row, "o", color=_DARK, markerfacecolor=_DARK if ends else "white")
    if low < 0 < high:
        axes.axvline(0, color=_GREY, linewidth=0.8, linestyle=":", zorder=0)
    labels = [f"{each.name} = {tables.estimate_and_error(each)}" for each in fit.parameters]
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(low, high), ylim=(len(labels) - 0.5, -0.5))


def _draw_derived(fit: Fit, axes: Axes) -> None:
    draw_fit(fit, axes)
    if fit.converged:
        title = f"Functions of the parameters, and {tables.level_label(fit)} Wald intervals"
        axes.set_title(title, loc="left")


def _draw_density(
    posterior: Posterior, curve: curves.Curve, prior: Posterior | None, axes: Axes
) -> None:
    low, high = curves.span(posterior, curve, 2e-4)
    axes.fill_between(*curve.between(low, high), color=_LIGHT, linewidth=0)
    if ends := curves.interval_ends(posterior):
        inside = curve.between(*ends)
        axes.fill_between(*inside, color=_DARK, linewidth=0, label=_interval_label(posterior))
    axes.plot(*curve.between(low, high), color=_DARK, linewidth=1.2)
    if before := curves.curve_of(prior and prior.density):
        axes.plot(*before.between(low, high), "--", color=_GREY, linewidth=1.2, label="prior")
    margin = (high - low) / 40
    axes.set(xlim=(low - margin, high + margin), ylabel="density")
    axes.set_ylim(0, 1.3 * curve.ceiling(low, high))
    if atoms := [(x, mass) for x, mass in curves.atom_points(posterior) if low <= x <= high]:
        side = axes.twinx()  # a probability is not on the scale of a density
        side.spines[["top", "left"]].set_visible(False)
        side.set_ylabel("probability of a single value")
        _draw_atoms(atoms, side, "black")
    heights = curve.columns(low, high, 9)
    room = {"upper right": heights[5:], "upper left": heights[:4], "upper center": heights[2:7]}
    _finish(posterior, axes, min(room, key=lambda corner: max(room[corner])))


def _draw_atoms(atoms: Sequence[tuple[float, float]], axes: Axes, colour: str) -> None:
    values, masses = zip(*atoms, strict=True)
    axes.vlines(values, 0, masses, color=colour, linewidth=1.5)
    axes.plot(values, masses, "o", color=colour, markersize=5 if len(atoms) < 40 else 2)
    axes.set_ylim(0, 1.3 * max(masses))


def _interval_label(posterior: Posterior) -> str | None:
    interval = central_interval(posterior)
    return interval and f"{interval.label}: {show_interval(posterior, interval, 4)}"


def _finish(posterior: Posterior, axes: Axes, corner: str | None = None) -> None:
    """The mean, and the legend: in a corner, or else as one row at the top."""
    mean, (low, high) = figures.as_float(posterior.mean), axes.get_xlim()
    if mean is not None and (low <= mean <= high or (posterior.integer and math.isfinite(mean))):
        top = 0.8 if corner else 0.86
        axes.axvline(mean, ymax=top, color=_ACCENT, linewidth=1.3, label=_moments(posterior))
    if axes.get_legend_handles_labels()[1]:
        place: dict[str, Any] = {"loc": corner or "upper center", "ncols": 1 if corner else 2}
        axes.legend(frameon=False, fontsize="small", borderaxespad=0, **place)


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

    if ends := curves.interval_ends(posterior):
        low, high = ends
        inside = [bar for bar in bars if bar.last >= low and bar.first <= high]
        draw_bars(bars, 0, _LIGHT, None)
        draw_bars(inside, 0, _DARK, _interval_label(posterior))
    elif any(bar.mass.value is None for bar in bars):
        draw_bars(bars, 1, _LIGHT, "at most")
        draw_bars(bars, 0, _DARK, "at least")
    else:
        draw_bars(bars, 0, _DARK, None)
    size = max(bar.last + 1 - bar.first for bar in bars)
    axes.set_ylabel("probability" if size == 1 else f"probability per {size} values")
    if rest := unlisted(masses):
        label = f"{posterior.variable} (about {rest:.0%} lies beyond the values listed)"
        axes.set_xlabel(label, parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axes.margins(y=0.2)
    _finish(posterior, axes)


def _moments(posterior: Posterior) -> str:
    text = figures.mean_and_spread(posterior)
    return f"mean ± s.d.: {text}" if "±" in text else text


def _draw_moments(posterior: Posterior, axes: Axes) -> None:
    """No density is known, so none is drawn."""
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.set_ylim(-1, 1)
    axes.text(0.5, 0.66, _moments(posterior), transform=axes.transAxes, ha="center")
    mean, spread = figures.as_float(posterior.mean), figures.as_float(posterior.stddev)
    if mean is None or spread is None or not abs(mean) + spread < 1e300:
        axes.set_xticks([])
        return
    axes.errorbar(mean, 0, xerr=spread, fmt="o", color=_DARK, markersize=8, capsize=6, linewidth=2)
    if spread > abs(mean) * 1e-12:
        axes.set_xlim(mean - 2 * spread, mean + 2 * spread)
