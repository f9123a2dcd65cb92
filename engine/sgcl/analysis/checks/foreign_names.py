"""Distributions under the names that other languages give them."""

from typing import NamedTuple

from sgcl.distributions import DISTRIBUTIONS


class Foreign(NamedTuple):
    """What to tell someone who typed a distribution's name from Stan, PyMC, R or JAGS."""

    ours: str | None = None  # the same family
    advice: str = ""  # where there is none, or its parameters differ, so that renaming is unsound
    continuous: bool = False


_BELL = (
    "Variables are never negative in SGCL. For a bell-shaped prior with mean m and variance v, "
    "write `Gamma(m * m / v, m / v)`; for a probability, `Beta(a, b)`."
)
_SKEWED = "For a positive real prior write `Gamma(shape, rate)` or `Exponential(rate)`."
_FOREIGN = {
    "bern bernouli flip": Foreign("Bernoulli"),
    "binom bin": Foreign("Binomial"),
    "pois": Foreign("Poisson"),
    "exp expon": Foreign("Exponential"),
    "geom": Foreign("Geometric"),
    "delta diracdelta constant": Foreign("Dirac"),
    "unif continuousuniform": Foreign("UniformCont"),
    "cat": Foreign("Categorical", "It takes each chance as an argument, and counts from 0."),
    "nbinom negbin negbinom negativebinomial negbinomial2": Foreign(
        "NegBinomial",
        "It counts the failures before the n-th success; "
        "for mean m and dispersion k, write `NegBinomial(k, k / (k + m))`.",
    ),
    "discreteuniform discreterange randint": Foreign(
        "UniformDisc", "It leaves n out; `Uniform{m..n}` includes it."
    ),
    "betabinomial betabinom": Foreign(
        advice="Draw `P ~ Beta(a, b);` and then use `Binomial(n, P)`."
    ),
    "zeroinflatedpoisson zip": Foreign(
        advice="Write `if flip(p) { X ~ Poisson(λ); } else { X := 0; }`."
    ),
    "hyper hypergeom": Foreign(
        "Hypergeometric", "It takes all items first, and then the marked ones among them."
    ),
    "multinomial multinom": Foreign(advice="Draw each count from a `Binomial`."),
    "chisq chisquare chisquared": Foreign(None, "Write `Gamma(k / 2, 1 / 2)`.", True),
    "erlang": Foreign(None, "Write `Gamma(k, rate)`.", True),
    "dirichlet dirich": Foreign(None, "For two outcomes write `Beta(a, b)`.", True),
    "normal norm gaussian gauss stdnormal studentt t cauchy laplace doubleexponential logistic "
    "logis mvnormal multinormal": Foreign(None, _BELL, True),
    "halfnormal halfcauchy truncatednormal lognormal lnorm weibull weib invgamma inversegamma "
    "pareto": Foreign(None, _SKEWED, True),
}


def recognise(name: str) -> Foreign | None:
    """What a name such as `poisson`, `dbinom`, `pm.Normal` or `poisson_lpmf` was meant to be."""
    known = {alias: foreign for aliases, foreign in _FOREIGN.items() for alias in aliases.split()}
    known |= {ours.lower(): Foreign(ours) for ours in DISTRIBUTIONS}
    known["uniform"] = known["unif"]  # elsewhere it is continuous
    plain = name.lower().rpartition(".")[2]
    for suffix in ("_lpmf", "_lpdf", "_rng"):
        plain = plain.removesuffix(suffix)
    plain = plain.replace("_", "")
    if plain not in known and plain.startswith(("d", "r")):
        plain = plain[1:]
    return known.get(plain)
