"""Figures and distributions as the JSON of docs/protocol.md."""

import math

from sgcl.presentation import figures, intervals
from sgcl.presentation.report import Json
from sgcl.results import Figure, FittedParameter, Posterior


def figure_json(figure: Figure | None, *, places: bool = False) -> Json | None:
    if figure is None:
        return None
    found: Json = {
        "value": figures.finite(figures.as_float(figure, places=places)),
        "text": figures.show(figure, places=places),
    }
    if figure.exact is not None:
        found["exact"] = figures.show_fraction(figure.exact)
    if figure.bounds is not None:
        found["bounds"] = [*map(figures.finite, figures.outward_floats(figure.bounds))]
    return found


def credible_interval(posterior: Posterior) -> tuple[Figure, Figure] | None:
    interval = intervals.central_interval(posterior)
    return interval and (interval.low, interval.high)


def interval_json(interval: tuple[Figure, Figure] | None) -> list[Json | None] | None:
    return interval and [*map(figure_json, interval)]


def summary_json(of: FittedParameter | Posterior) -> Json:
    """An estimate and its standard error stand where a mean and a standard deviation would."""
    if isinstance(of, FittedParameter):
        name, mean, stddev, interval = of.name, of.estimate, of.standard_error, of.interval
    else:
        name, mean, stddev, interval = of.variable, of.mean, of.stddev, credible_interval(of)
    return {
        "name": name,
        "mean": figure_json(mean),
        "stddev": figure_json(stddev),
        "interval": interval_json(interval),
    }


def distribution_json(posterior: Posterior | None) -> Json | None:
    if posterior is None:
        return None
    masses, quantiles, density = posterior.masses, posterior.quantiles, posterior.density
    ends = [figures.finite(figures.as_float(end)) for end in credible_interval(posterior) or ()]
    points = zip(density.x, density.y, strict=True) if density else ()
    curve = [(x, y) for x, y in points if math.isfinite(x) and math.isfinite(y)]
    atoms = [
        {"value": figure_json(atom.value), "mass": figure_json(atom.mass)}
        for atom in posterior.atoms or ()
    ]
    return {
        "integer": posterior.integer,
        **{
            name: figure_json(figure, places=figures.counts_places(name))
            for name, figure in figures.moments(posterior).items()
        },
        "masses": masses and {"from": masses.first, "figures": [*map(figure_json, masses.figures)]},
        "interval": ends if ends and None not in ends else None,
        "quantiles": quantiles
        and {intervals.level_text(at): figure_json(q) for at, q in quantiles.items()},
        "density": {"x": [x for x, _ in curve], "y": [y for _, y in curve]} if curve else None,
        "atoms": None if posterior.atoms is None else atoms,
        "whyNoDensity": posterior.why_no_density,
    }
