"""`unsupported-distribution`: a distribution, or a variable in it, has no closed form."""

from collections.abc import Mapping
from typing import NamedTuple

from sgcl.analysis.checks import continuous_observation
from sgcl.analysis.checks.non_affine import no_cases
from sgcl.analysis.names.scope import Misfit, Problem, Scope
from sgcl.common.wording import nearest
from sgcl.core import CHANCE, Support
from sgcl.distributions import DISTRIBUTIONS, WRITTEN_PRIORS, Slot
from sgcl.syntax import tree

_CODE = "unsupported-distribution"


class Foreign(NamedTuple):
    """What to tell someone who typed a distribution's name from Stan, PyMC, R or JAGS."""

    ours: str | None = None  # the same family
    advice: str = ""  # where there is none, or its parameters differ, so that renaming is unsound
    continuous: bool = False


_BELL = (
    "Variables are never negative in SGCL. For a bell-shaped prior with mean m and variance v, "
    "write `Gamma(m * m / v, m / v)`; for a probability, `Beta(a, b)`."
)
_EFFECT = (
    "`U ~ Normal(mu, sd);` draws a normal effect. It takes a standard deviation, where BUGS takes "
    "a precision."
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
    "cat": Foreign("Categorical", "It counts from 0."),
    "nbinom negbin negbinom negativebinomial negbinomial2": Foreign(
        "NegBinomial",
        "It counts the failures before the n-th success; "
        "for mean m and dispersion k, write `NegBinomial(mean = m, size = k)`.",
    ),
    "discreteuniform discreterange randint": Foreign(
        "UniformDisc", "It leaves n out; `Uniform{m..n}` includes it."
    ),
    "betabinom betabin": Foreign("BetaBinomial"),
    "trunc truncate truncatedpoisson ztpoisson ztpois": Foreign(
        "Truncated", "For counts above 0, write `Truncated(Poisson(λ), 1)`."
    ),
    "zeroinflatedpoisson zip": Foreign(
        advice="Write `if flip(p) { X ~ Poisson(λ); } else { X := 0; }`."
    ),
    "hyper hypergeom": Foreign(
        "Hypergeometric", "It takes all items first, and then the marked ones among them."
    ),
    "multinom multi": Foreign("Multinomial", "It takes the number of trials first."),
    "chisq chisquare chisquared": Foreign(None, "Write `Gamma(k / 2, 1 / 2)`.", True),
    "erlang": Foreign(None, "Write `Gamma(k, rate)`.", True),
    "dirichlet dirich": Foreign(
        None, "It is a prior of parameters, as in `param p[1..3] ~ Dirichlet(1);`.", True
    ),
    "normal norm gaussian gauss stdnormal": Foreign(None, _EFFECT, True),
    "studentt t cauchy laplace doubleexponential logistic logis mvnormal multinormal": Foreign(
        None, _BELL, True
    ),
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


def variable_argument(
    scope: Scope,
    call: tree.Call,
    slot: Slot,
    node: tree.Expression,
    supports: Mapping[str, Support],
) -> Misfit:
    message = (
        f"With a variable as the {slot.meaning} of `{call.function.text}`, the generating function "
        f"has no closed form. {no_cases(supports)}"
    )
    if slot.domain is CHANCE:
        message += " This distribution can be observed with a real chance, but not drawn from."
    return scope.misfit(_CODE, message, node)


def two_variables(
    scope: Scope, call: tree.Call, node: tree.Expression, first: Mapping[str, Support]
) -> Misfit:
    message = (
        f"Only one argument of `{call.function.text}` can be real or unbounded: with two, the "
        f"generating function has no closed form. {no_cases(first)}"
    )
    return scope.misfit(_CODE, message, node)


def not_proportional(
    scope: Scope, node: tree.Expression, supports: Mapping[str, Support]
) -> Misfit:
    message = (
        "`NegBinomial` has a closed form with a variable only where its mean and its size are both "
        f"multiples of it, as in `mean = 2 * N, size = 0.5 * N`. {no_cases(supports)}"
    )
    return scope.misfit(_CODE, message, node)


def truncated_by(scope: Scope, node: tree.Expression, supports: Mapping[str, Support]) -> Misfit:
    message = (
        "`Truncated` divides by the chance of its range, which has no closed form as a function of "
        f"a variable. {no_cases(supports)}"
    )
    return scope.misfit(_CODE, message, node)


def variable_value(scope: Scope, node: tree.Expression, supports: Mapping[str, Support]) -> Misfit:
    message = (
        "The value before `~` in a condition picks one coefficient of the generating function, so "
        f"it must be a constant or a bounded integer. {no_cases(supports)}"
    )
    return scope.misfit(_CODE, message, node)


def fractional_count(scope: Scope, call: tree.Call, node: tree.Expression) -> Misfit:
    message = (
        f"With a variable chance, `{call.function.text}` has a closed form only for a whole number "
        f"of successes, and {scope.quote(node)} may be none."
    )
    return scope.misfit(_CODE, message, node)


def unknown(scope: Scope, node: tree.Call | tree.Name, observed: bool) -> Problem:
    word = node.function if isinstance(node, tree.Call) else node
    name = word.text
    if name in DISTRIBUTIONS:
        message = f"`{name}` needs its parameters. Write `{DISTRIBUTIONS[name].signature}`."
        return scope.problem("invalid-parameter", message, node)
    if scope.knows(name) or name in scope.functions:
        advice = "To test a value, write `=`." if observed else "To copy a value, write `:=`."
        message = f"`{name}` is not a distribution, and `~` draws from one. {advice}"
        if name in scope.functions:
            message = f"`{name}` gives a number, and `~` needs a distribution. {advice}"
        return scope.problem(_CODE, message, word)
    if name in WRITTEN_PRIORS and name != "Normal" and not observed:
        message = (
            f"A variable cannot be drawn from `{name}`, whose generating function has no closed "
            f"form. It can be a prior: `param x ~ {WRITTEN_PRIORS[name].signature};`."
        )
        return scope.problem(_CODE, message, word)
    foreign = recognise(name)
    ours = foreign.ours if foreign else nearest(name, DISTRIBUTIONS)
    advice = foreign.advice if foreign else ""
    if observed and foreign and (not DISTRIBUTIONS[ours].discrete if ours else foreign.continuous):
        return continuous_observation.observed(scope, node)
    if ours is None:
        listed = advice or f"It has {', '.join(sorted(DISTRIBUTIONS))}."
        message = (
            f"SGCL has no `{name}`: it takes only distributions on nonnegative values whose "
            f"generating functions have a closed form. {listed}"
        )
        return scope.problem(_CODE, message, word)
    signature = DISTRIBUTIONS[ours].signature
    meant = f"Here it is `{signature}`." if foreign else f"Did you mean `{signature}`?"
    message = f"SGCL has no distribution `{name}`. {meant} {advice}".strip()
    fixes = [] if advice else [scope.replacing(word, ours)]
    return scope.problem(_CODE, message, word, *fixes)
