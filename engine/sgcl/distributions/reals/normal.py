"""The normal prior and its kin. No variable can be drawn from them."""

from math import e

from sgcl.core import POSITIVE
from sgcl.distributions.entry import PriorFamily, above_zero, anywhere
from sgcl.distributions.kinds import ZERO, log
from sgcl.formulas import PI, Real


def _normal(x: Real, mean: Real, sd: Real) -> Real:
    z = (x - mean) / sd
    return -z * z / 2 - log(sd) - log(2 * PI) / 2


ENTRIES = (
    PriorFamily(
        "Normal",
        {"mean": None, "sd": POSITIVE},
        "Any real number. It takes a standard deviation, not a variance or a precision.",
        anywhere,
        _normal,
        lambda special, level, mean, sd: mean + sd * special.ndtri(level),
    ),
    PriorFamily(
        "LogNormal",
        {"mu": None, "sigma": POSITIVE},
        "A positive number whose log is Normal(mu, sigma).",
        above_zero,
        lambda x, mu, sigma: _normal(log(x), mu, sigma) - log(x),
        lambda special, level, mu, sigma: e ** (mu + sigma * special.ndtri(level)),
    ),
    PriorFamily(
        "HalfNormal",
        {"sd": POSITIVE},
        "The absolute value of Normal(0, sd).",
        above_zero,
        lambda x, sd: _normal(x, ZERO, sd) + log(2),
        lambda special, level, sd: sd * special.erfinv(level) * 2**0.5,
    ),
)
