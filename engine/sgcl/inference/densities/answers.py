"""The figures of a real variable or of a returned expression."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from math import log

import numpy as np
from flint import arb, fmpq

from sgcl.arithmetic.scalars import Scalar
from sgcl.formulas import Interval, bounds, parts, variables_of
from sgcl.inference.densities import moments
from sgcl.inference.densities.charts import chart
from sgcl.inference.densities.divergence import Growth
from sgcl.inference.densities.laws import Law, ball_about
from sgcl.inference.densities.mixtures import Part, as_fraction
from sgcl.inference.densities.numerics.working import Long, NoDensityError, floats, is_finite
from sgcl.inference.densities.quantiles import quantiles
from sgcl.inference.densities.refinement import USUAL_DEPTH, Needs, Stage
from sgcl.inference.reading.moments import Moments
from sgcl.inference.reading.questions import of_moments
from sgcl.inference.reading.writer import Writer
from sgcl.results import PROMISED_DIGITS, Atom, Density, Figure, Posterior

_LIGHTEST_ATOM = 1e-7  # that is listed, where there is no end to them
_LONG_LIST = 10_000
_UNLISTED_TAIL = 1e-4
_DEEP_ENOUGH = 400  # a variance that is still not told from 0 at this depth is 0


def needs_of(levels: Sequence[Fraction]) -> Needs:
    tails = (min(level, 1 - level) for level in levels)
    farthest = max((log(tail.denominator) - log(tail.numerator) for tail in tails), default=0)
    return Needs(USUAL_DEPTH + farthest, deepens=False)


def _law(stage: Stage, integer: bool = False) -> Law:
    if not integer and any(p.reads_parameters and not p.draws for p in stage.mixture.parts):
        raise NoDensityError("in some outcomes its value is a function of the parameters alone")
    return stage.law


def _exact(value: Scalar, writer: Writer) -> Figure:
    """Of an atom's value or mass."""
    if not arb(value).is_finite():
        return Figure(Decimal(float(value)), PROMISED_DIGITS)
    return writer.figure(value if isinstance(value, fmpq) and writer.rational else arb(value))


def quantile_figures(
    levels: Sequence[Fraction], integer: bool, rough: list[Scalar], stage: Stage, writer: Writer
) -> Mapping[Fraction, Figure]:
    """`rough` keeps the quantiles from one attempt for the next."""
    law = _law(stage, integer)
    rough[:] = quantiles(law, levels, rough) if levels else ()
    scale = 0.0
    if law.pieces and law.picture[0][0] < 0:
        values, masses = map(floats, law.picture)
        scale = np.ptp(np.interp([0.25, 0.75], masses.cumsum() / masses.sum(), values))

    def figure(value: Scalar) -> Figure:
        if integer and isinstance(value, fmpq):
            return writer.whole(int(value.p))
        is_atom = isinstance(value, fmpq) or value.is_exact()
        return _exact(value, writer) if is_atom else writer.signed(value, scale)

    return dict(zip(levels, map(figure, rough), strict=True))


def atom_figures(stage: Stage, writer: Writer) -> tuple[Atom, ...]:
    law = _law(stage)
    unlisted = ball_about(0, law.unlisted)
    stage.work.spend(1e-5 * len(law.atom_values))
    return tuple(
        Atom(_exact(value, writer), _exact(mass + unlisted if law.unlisted > 0 else mass, writer))
        for value, mass in zip(*law.atoms, strict=True)
        if (arb(mass) > _LIGHTEST_ATOM if law.unlisted > 0 else not _is_rounding(mass))
    )


def _is_rounding(mass: Scalar) -> bool:
    """What is left where terms cancel at a value that an observation has ruled out."""
    return isinstance(mass, arb) and mass.contains(0) and mass.rad() < 1e-11


def density_points(stage: Stage, _: Writer) -> Density:
    return chart(_law(stage))


def bulk(stage: Stage, _: Writer) -> range:
    """The values of a whole number that are worth listing."""
    law = _law(stage, integer=True)
    values, masses = law.atoms.values, floats(law.atoms.masses)
    shown = is_finite(values) & (masses > _LIGHTEST_ATOM**2)
    if law.unlisted > 0 or np.ptp(floats(values[shown])) > _LONG_LIST:
        shown &= np.minimum(masses.cumsum(), masses[::-1].cumsum()[::-1]) > _UNLISTED_TAIL
    first, last = (round(as_fraction(value)) for value in values[shown][[0, -1]])
    return range(first, last + 1)


def mass_figures(values: range, stage: Stage, writer: Writer) -> tuple[Figure, ...]:
    law = _law(stage, integer=True)
    stage.work.spend(1e-5 * len(values))
    chosen = (values.start <= law.atom_values) & (law.atom_values < values.stop)
    pairs = zip(law.atoms.values[chosen], law.atoms.masses[chosen], strict=True)
    masses = {round(as_fraction(value)): mass for value, mass in pairs}
    unlisted = ball_about(0, law.unlisted)
    counts_alone = not any(part.draws for part in stage.mixture.parts)

    def figure(mass: Scalar) -> Figure:
        if law.unlisted > 0:
            return writer.signed(mass + unlisted, 1)
        return _exact(fmpq(0) if counts_alone and _is_rounding(mass) else mass, writer)

    return tuple(figure(masses.get(value, fmpq(0))) for value in values)


def cdf_figure(x: Fraction, stage: Stage, writer: Writer) -> Figure:
    law = _law(stage)
    below, above, below_error, above_error = (
        side[0] for side in law.sides(np.array([stage.work.number(x)]))
    )
    if below_error <= above_error:
        return writer.figure(ball_about(below, below_error))
    return writer.figure(1 - ball_about(above, above_error))


def pdf_figure(x: Fraction, stage: Stage, writer: Writer) -> Figure:
    law, work = _law(stage), stage.work
    tolerance = max(64 * work.tolerance, work.number(Fraction(1, 10 ** (writer.aim + 2))))
    density, error = law.density(np.array([work.number(x)]), tolerance)
    return writer.figure(ball_about(density[0], error[0] + density[0] * law.unlisted))


def moment_figures(
    name: str, integer: bool, signed: bool, stage: Stage, writer: Writer
) -> Posterior:
    summed = None
    if integer and any(part.draws for part in stage.mixture.parts):
        with suppress(NoDensityError):  # a condition that cannot be solved is integrated as it is
            summed = moments.of_atoms(stage.law.atoms, stage.mixture)
    found, growths = summed or moments.of_mixture(stage.work, stage.mixture, stage.depth)
    deep = isinstance(stage.work, Long) and stage.depth > _DEEP_ENOUGH
    may_vary = stage.mixture.may_vary or (not summed and any(map(_has_corner, stage.mixture.parts)))
    if deep and not integer and arb(found.variance).contains(0) and arb(found.variance) < 1e-25:
        found = found._replace(variance=arb(0))
    if may_vary and arb(found.variance).contains(0):
        # It has one value as far as it was followed, which says nothing of what it does beyond.
        nothing = arb("nan")
        usual = arb(found.mean) * arb(1, 1e-14) if found.mean != 0 else nothing
        found = Moments(found.total, usual, nothing, nothing, nothing)
    diverging = [_divergence(growths, order) for order in range(1, 5)]
    if not any(diverging):
        return of_moments(name, found, integer, writer, signed)
    mean, variance, third, fourth = diverging
    undefined = Figure(Decimal("NaN"), PROMISED_DIGITS)
    if variance is not None:
        mean = mean or writer.figure(found.mean)
        variance = undefined if mean.value is not None and mean.value.is_nan() else variance
        return Posterior(name, mean, variance, variance, undefined, undefined, integer, None)
    # The figures that are not known must not count against the digits.
    known = found._replace(third=arb(1) if third else found.third, fourth=arb(1))
    posterior = of_moments(name, known, integer, writer, signed)
    return posterior._replace(skewness=third or posterior.skewness, kurtosis=fourth)


def _has_corner(part: Part) -> bool:
    """Whether the formula may be level near the draws' usual values, and not further out."""
    ranges: dict[str, Interval] = {
        d.name: (0, 1 if d.family == "beta" else None) for d in part.draws
    }
    gaps = (
        each.operands[0] - (each.operands[1] if each.operation != "abs" else 0)
        for each in parts([part.value])
        if each.operation in ("min", "max", "abs", "less") and each.variables
    )
    ends = (bounds(gap, ranges) for gap in gaps if variables_of(gap) <= ranges.keys())
    return any((low is None or low < 0) and (high is None or high > 0) for low, high in ends)


def _divergence(growths: Sequence[Growth], order: int) -> Figure | None:
    signs = {each.sign**order for each in growths if each.order <= order}
    if not signs:
        return None
    value = Decimal("NaN") if len(signs) > 1 else signs.pop() * Decimal("Infinity")
    return Figure(value, PROMISED_DIGITS)
