"""Priors with heavier tails than the normal. No variable can be drawn from them."""

from math import pi

from sgcl.core import POSITIVE
from sgcl.distributions.entry import PriorFamily, above_zero, anywhere
from sgcl.distributions.kinds import HALF, ZERO, log
from sgcl.formulas import PI, Real, apply
from sgcl.formulas.libraries import np


def _cauchy(x: Real, location: Real, scale: Real) -> Real:
    z = (x - location) / scale
    return -log(PI) - log(scale) - apply("log1p", z * z)


def _student(x: Real, df: Real, location: Real, scale: Real) -> Real:
    z = (x - location) / scale
    height = apply("log_rising", df / 2, HALF) - (log(df) + log(PI)) / 2 - log(scale)
    return height - (df + 1) / 2 * apply("log1p", z * z / df)


def _logistic(x: Real, location: Real, scale: Real) -> Real:
    z = (x - location) / scale
    return apply("log_logistic", z) + apply("log_logistic", -z) - log(scale)


ENTRIES = (
    PriorFamily(
        "Cauchy",
        {"location": None, "scale": POSITIVE},
        "Any real number, half of the time within one scale of the location. It has no mean.",
        anywhere,
        _cauchy,
        lambda special, level, location, scale: location - scale / np.tan(pi * level),
    ),
    PriorFamily(
        "HalfCauchy",
        {"scale": POSITIVE},
        "The absolute value of Cauchy(0, scale), a vague prior for a standard deviation.",
        above_zero,
        lambda x, scale: _cauchy(x, ZERO, scale) + log(2),
        lambda special, level, scale: scale * np.tan(pi * level / 2),
    ),
    PriorFamily(
        "StudentT",
        {"df": POSITIVE, "location": None, "scale": POSITIVE},
        "Any real number. With many degrees of freedom it is nearly Normal(location, scale).",
        anywhere,
        _student,
        lambda special, level, df, location, scale: location + scale * special.stdtrit(df, level),
    ),
    PriorFamily(
        "Logistic",
        {"location": None, "scale": POSITIVE},
        "Any real number. Logistic(0, 1) on log odds is a flat prior on the probability.",
        anywhere,
        _logistic,
        lambda special, level, location, scale: location + scale * special.logit(level),
    ),
)
