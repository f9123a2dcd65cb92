"""The distributions of SGCL, as the checker, the editor and the docs all read them."""

from collections.abc import Callable
from fractions import Fraction
from typing import Literal, NamedTuple

from sgcl import core

_ONE = Fraction(1)


class Domain(NamedTuple):
    """The constants that a parameter takes."""

    wording: str
    # Given the numerator and the denominator, because comparing fractions is slow.
    holds: Callable[[int, int], bool]


PROBABILITY = Domain("a probability from 0 to 1", lambda top, bottom: 0 <= top <= bottom)
CHANCE = Domain("a probability above 0 and at most 1", lambda top, bottom: 0 < top <= bottom)
COUNT = Domain("a whole number, 0 or more", lambda top, bottom: top >= 0 and bottom == 1)
AMOUNT = Domain("a number, 0 or more", lambda top, _: top >= 0)
POSITIVE = Domain("a number above 0", lambda top, _: top > 0)

_VARIABLES = {
    "integer": "an integer variable",
    "unit": "a variable within [0, 1]",
    "any": "a variable",
    "multiple": "a constant times a variable",
}


class Parameter(NamedTuple):
    name: str
    meaning: str
    domain: Domain
    variable: Literal["integer", "unit", "any", "multiple"] | None = None

    @property
    def doc(self) -> str:
        otherwise = f", or {_VARIABLES[self.variable]}" if self.variable else ""
        return f"The {self.meaning}: {self.domain.wording}{otherwise}."


class Entry(NamedTuple):
    """One distribution. Its generating function is E[x^X], or E[e^(tX)] if it is continuous."""

    name: str
    parameters: tuple[Parameter, ...]
    discrete: bool
    summary: str
    support: str
    mean: str
    generating_function: str
    # Given a fraction or a variable's name for each parameter, all checked.
    build: Callable[..., core.Distribution]
    variadic: bool = False  # the one parameter repeats

    @property
    def signature(self) -> str:
        if self.variadic:
            return f"{self.name}(p0, p1, …)"
        return f"{self.name}({', '.join(parameter.name for parameter in self.parameters)})"


def _binomial(trials: Fraction | str, chance: Fraction | str) -> core.Binomial:
    return core.Binomial(trials if isinstance(trials, str) else int(trials), chance)


def _poisson(rate: Fraction | str) -> core.Poisson:
    return core.Poisson(_ONE, rate) if isinstance(rate, str) else core.Poisson(rate)


def _uniform_reals(low: Fraction, high: Fraction) -> core.Distribution:
    return core.Dirac(low) if low == high else core.UniformCont(low, high)


_SUCCESS = "chance of success"
_UNIFORM_COUNTS = Entry(
    "UniformDisc",
    (Parameter("m", "lowest value", COUNT), Parameter("n", "first value left out", COUNT)),
    True,
    "Each integer from m up to n, which is left out, with equal chance. Uniform{m..n} includes n.",
    "m, …, n − 1",
    "(m + n − 1) / 2",
    "(x^m + … + x^(n−1)) / (n − m)",
    lambda low, stop: core.UniformDisc(int(low), int(stop) - 1),
)

_ENTRIES = (
    Entry(
        "Bernoulli",
        (Parameter("p", _SUCCESS, PROBABILITY, "unit"),),
        True,
        "1 with chance p, otherwise 0.",
        "0, 1",
        "p",
        "1 − p + p·x",
        lambda chance: core.Binomial(1, chance),
    ),
    Entry(
        "Binomial",
        (
            Parameter("n", "number of trials", COUNT, "integer"),
            Parameter("p", _SUCCESS, PROBABILITY, "unit"),
        ),
        True,
        "The successes in n independent trials. Either parameter may be a variable, but not both.",
        "0, …, n",
        "n·p",
        "(1 − p + p·x)^n",
        _binomial,
    ),
    Entry(
        "Categorical",
        (Parameter("p", "chance of one value", PROBABILITY),),
        True,
        "0 with chance p0, 1 with chance p1, and so on. The chances are used as written.",
        "0, …, k for k + 1 chances",
        "p1 + 2·p2 + …",
        "p0 + p1·x + p2·x^2 + …",
        lambda *weights: core.Categorical(weights),
        variadic=True,
    ),
    Entry(
        "Dirac",
        (Parameter("a", "value", AMOUNT),),
        True,
        "Always a.",
        "a",
        "a",
        "x^a",
        core.Dirac,
    ),
    Entry(
        "Geometric",
        (Parameter("p", _SUCCESS, CHANCE),),
        True,
        "The failures before the first success.",
        "0, 1, 2, …",
        "(1 − p) / p",
        "p / (1 − (1 − p)·x)",
        lambda chance: core.NegBinomial(_ONE, chance),
    ),
    Entry(
        "NegBinomial",
        (
            Parameter("n", "number of successes", AMOUNT, "integer"),
            Parameter("p", _SUCCESS, CHANCE),
        ),
        True,
        "The failures before the n-th success.",
        "0, 1, 2, …",
        "n·(1 − p) / p",
        "(p / (1 − (1 − p)·x))^n",
        core.NegBinomial,
    ),
    Entry(
        "Poisson",
        (Parameter("λ", "rate", AMOUNT, "multiple"),),
        True,
        "A count of independent events, of which λ are expected.",
        "0, 1, 2, …",
        "λ",
        "e^(λ·(x − 1))",
        _poisson,
    ),
    _UNIFORM_COUNTS,
    _UNIFORM_COUNTS._replace(
        name="Uniform",
        summary="Uniform(m, n) is UniformDisc(m, n), which leaves n out. "
        "Uniform{m..n} includes n, and Uniform[a, b] is UniformCont(a, b).",
    ),
    Entry(
        "UniformCont",
        (Parameter("a", "lower end", AMOUNT), Parameter("b", "upper end", AMOUNT)),
        False,
        "A real number spread evenly from a to b. Also written Uniform[a, b].",
        "[a, b]",
        "(a + b) / 2",
        "(e^(b·t) − e^(a·t)) / ((b − a)·t)",
        _uniform_reals,
    ),
    Entry(
        "Exponential",
        (Parameter("rate", "rate", POSITIVE),),
        False,
        "The wait for an event that happens at a steady rate.",
        "[0, ∞)",
        "1 / rate",
        "rate / (rate − t)",
        lambda rate: core.Gamma(_ONE, rate),
    ),
    Entry(
        "Gamma",
        (Parameter("shape", "shape", POSITIVE, "any"), Parameter("rate", "rate", POSITIVE)),
        False,
        "A positive real number, the usual prior for a rate. It takes a rate, not a scale.",
        "[0, ∞)",
        "shape / rate",
        "(rate / (rate − t))^shape",
        core.Gamma,
    ),
    Entry(
        "Beta",
        (
            Parameter("a", "weight towards 1", POSITIVE),
            Parameter("b", "weight towards 0", POSITIVE),
        ),
        False,
        "A real number from 0 to 1, the usual prior for a probability.",
        "[0, 1]",
        "a / (a + b)",
        "₁F₁(a; a + b; t)",
        core.Beta,
    ),
)

DISTRIBUTIONS = {entry.name: entry for entry in _ENTRIES}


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
