"""Normal effects, against sums over fine grids."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from sgcl.analysis.check import check
from sgcl.core import Returned
from sgcl.estimation.effects.declared import declared_likelihood
from sgcl.estimation.effects.marginal import Marginal, obstacle
from sgcl.estimation.fitting.fit import fit
from sgcl.estimation.integration.effect_rules import EffectRules
from sgcl.estimation.integration.quantities import Quantity
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.inference.cost.budget import Budget
from sgcl.results import Options
from sgcl.syntax import parse
from tests.estimation.families import data
from tests.estimation.models import holds

Z = np.linspace(-9, 9, 3601)
COARSE = np.linspace(-7, 7, 129)
RNG = np.random.default_rng(11)


def program(text):
    analysis = check(parse(text))
    assert analysis.program is not None, analysis.diagnostics
    return analysis.program


def joint(text):
    return Likelihood(Model(program(text)), Options(fit=True), Budget(Options()))


def over(logs, grid=Z):
    """The log of the mean over a standard normal, along the last axis."""
    return special.logsumexp(logs + stats.norm.logpdf(grid), axis=-1) + np.log(grid[1] - grid[0])


def poisson(y, log_rates):
    """Summed over the last axis of `y`, for rates on a grid."""
    y = np.asarray(y)
    total, factorials = y.sum(axis=-1), special.gammaln(y + 1).sum(axis=-1)
    each = (..., *[None] * np.ndim(log_rates))
    return total[each] * log_rates - y.shape[-1] * np.exp(log_rates) - factorials[each]


SITES = "param b; param s > 0; for row in y { U ~ Normal(b, s); observe row ~ Poisson(exp(U)); }"
SPARSE = RNG.poisson(np.exp(RNG.normal(-1, 2, (25, 1))), (25, 2))
LARGE = RNG.poisson(np.exp(RNG.normal(6, 0.7, (10, 1))), (10, 3))
PLOTS = RNG.poisson(
    np.exp(1 + RNG.normal(0, 0.8, (6, 1, 1)) + RNG.normal(0, 0.5, (6, 3, 1))), (6, 3, 2)
)
TIMES = np.array([-1, 0, 1, 2])
TRENDS = RNG.poisson(np.exp(RNG.normal(1.5, 0.6, (12, 1)) + RNG.normal(0, 0.4, (12, 1)) * TIMES))
SEEN = RNG.binomial(RNG.poisson(np.exp(RNG.normal(1, 0.8, (15, 1)))), 0.6, (15, 3))
TWO_WAYS = RNG.poisson(np.exp(RNG.normal(2, 0.7, (12, 1))) * RNG.choice((1, 8), (12, 1)))
# The rows of the plots, in no order.
_ROWS = RNG.permutation([(r + 1, 3 * r + p + 1, y) for (r, p, _), y in np.ndenumerate(PLOTS)]).T
NESTED = data(region=_ROWS[0], plot=_ROWS[1], y=_ROWS[2]) + "param b; param s, t > 0;"


def nested(b, s, t):
    return over(
        over(poisson(PLOTS, b + s * COARSE[:, None] + t * COARSE), COARSE).sum(1), COARSE
    ).sum()


def trends(b, s, t):
    logs = b + s * COARSE[:, None, None] + t * COARSE[:, None] * TIMES
    each = np.moveaxis(logs @ TRENDS.T - np.exp(logs).sum(-1, keepdims=True), -1, 0)
    return over(over(each, COARSE), COARSE).sum() - special.gammaln(TRENDS + 1).sum()


def hidden(b, s, p):
    n = np.arange(300)
    seen = stats.binom.pmf(SEEN[..., None], n, p).prod(axis=1)
    return over(
        np.log(seen @ stats.poisson.pmf(n[:, None], np.exp(b + s * COARSE)) + 1e-300), COARSE
    ).sum()


def two_ways(b, s):
    logs = np.logaddexp(poisson(TWO_WAYS, b + s * Z), poisson(TWO_WAYS, b + np.log(8) + s * Z))
    return over(logs - np.log(2)).sum()


# name: the model, a point near the maximum, and the log likelihood
MODELS = {
    "sparse": (
        data(y=SPARSE) + SITES,
        (-1, 2),
        lambda b, s: over(poisson(SPARSE, b + s * Z)).sum(),
    ),
    "large": (data(y=LARGE) + SITES, (6, 0.7), lambda b, s: over(poisson(LARGE, b + s * Z)).sum()),
    "hidden counts": (
        data(y=SEEN) + "param b; param s > 0; param 0 < p < 1; for row in y { U ~ Normal(0, s);"
        " N ~ Poisson(exp(b + U)); observe row ~ Binomial(N, p); }",
        (1, 0.8, 0.6),
        hidden,
    ),
    "two effects": (
        data(y=TRENDS, x=TIMES) + "param b; param s, t > 0; for row in y { U ~ Normal(b, s);"
        " V ~ Normal(0, t); for j in 1..4 { observe row[j] ~ Poisson(exp(U + V * x[j])); } }",
        (1.5, 0.6, 0.4),
        trends,
    ),
    "nested": (
        NESTED + "for p in 1..18 { V[p] ~ Normal(0, t); } for r in 1..6 { U[r] ~ Normal(0, s); }"
        "for i in 1..len(y) { observe y[i] ~ Poisson(exp(b + U[region[i]] + V[plot[i]])); }",
        (1, 0.8, 0.5),
        nested,
    ),
    "nested by their means": (
        NESTED + "for r in 1..6 { U[r] ~ Normal(b, s); for p in 3 * r - 2..3 * r {"
        " V[p] ~ Normal(U[r], t); } }"
        "for i in 1..len(y) { observe y[i] ~ Poisson(exp(V[plot[i]])); }",
        (1, 0.8, 0.5),
        nested,
    ),
    "two peaks in each group": (
        data(y=TWO_WAYS) + "param b; param s > 0; for row in y { U ~ Normal(b, s);"
        " Z ~ Bernoulli(0.5); observe row ~ Poisson(exp(U) * (1 + 7 * Z)); }",
        (2, 0.7),
        two_ways,
    ),
}


def derivatives(function, point, step=2e-4):
    steps, middle = step * np.eye(len(point)), function(*point)
    up, down = (np.array([function(*point + side * each) for each in steps]) for side in (1, -1))
    bends = up + down - 2 * middle
    hessian = np.diag(bends)
    for i, j in zip(*np.triu_indices(len(point), 1), strict=True):
        both = sum(function(*point + side * (steps[i] + steps[j])) - middle for side in (1, -1))
        hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
    return (up - down) / (2 * step), hessian / step**2


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_is_the_maximum_of_the_integral_and_has_its_curvature(name):
    text, _, truth = MODELS[name]
    found = fit(Marginal(joint(text)), profile=False)
    assert found.notices == []
    point = np.array([float(each.estimate.value) for each in found.fit.parameters])
    gradient, hessian = derivatives(truth, point)
    covariance = np.linalg.inv(-hessian)
    assert holds(found.fit.log_likelihood, truth(*point), 6)
    pairs = zip(point + covariance @ gradient, np.sqrt(np.diag(covariance)), strict=True)
    for each, (best, error) in zip(found.fit.parameters, pairs, strict=True):
        assert holds(each.estimate, best, 4, error)
        assert holds(each.standard_error, error, 3)


@pytest.mark.parametrize("name", MODELS)
def test_the_likelihood_and_its_gradient_hold_away_from_the_maximum(name):
    text, near, truth = MODELS[name]
    point = np.array(near) * np.array([0.8, 1.4, 0.7])[: len(near)]
    values, gradients = declared_likelihood(program(text), Options()).with_gradient(point[None])
    steps = 1e-5 * np.eye(len(point))
    slopes = [(truth(*point + each) - truth(*point - each)) / 2e-5 for each in steps]
    assert values[0] == pytest.approx(truth(*point), abs=2e-6)
    assert gradients[0] == pytest.approx(slopes, abs=2e-4)


@pytest.mark.parametrize("spread", [0.5, 2, 5])
def test_the_error_counts_that_of_too_coarse_a_rule(spread):
    text, _, truth = MODELS["sparse"]
    (value,), (error,), _ = Marginal(joint(text)).evaluate(np.array([[-1, np.log(spread)]]))
    assert 1e-11 < abs(value - truth(-1, spread)) < error


def test_peaks_too_narrow_for_any_rule_cost_digits_and_are_warned_of():
    y = np.array([[9000], [40_000], [2500], [70_000]])
    text = MODELS["two peaks in each group"][0].replace(data(y=TWO_WAYS), data(y=y))
    found = fit(Marginal(joint(text)), profile=False)
    assert "reduced-accuracy" in [each.code for each in found.notices]
    assert found.fit.log_likelihood.digits < 3


def test_a_value_does_not_depend_on_what_else_is_or_was_evaluated():
    likelihood, points = Marginal(joint(MODELS["nested"][0])), RNG.normal(size=(5, 3))
    alone = likelihood.evaluate(points[:1], gradient=True, exact=True)
    together = likelihood.evaluate(points, gradient=True, exact=True)
    assert together.values[0] == pytest.approx(alone.values[0], abs=1e-9)
    assert likelihood.evaluate(points[:1], gradient=True, exact=True).values == alone.values


def test_groups_that_differ_less_than_chance_have_a_standard_deviation_of_0():
    found = fit(Marginal(joint(data(y=[[4, 5], [5, 4], [5, 5], [4, 4]]) + SITES)), profile=False)
    level, spread = found.fit.parameters
    assert [each.code for each in found.notices] == ["boundary-estimate"]
    assert (spread.estimate.value, spread.standard_error) == (0, None)
    assert holds(level.estimate, np.log(4.5), 6)
    assert holds(level.standard_error, 1 / 6, 4)


def test_a_profile_interval_of_a_standard_deviation_has_wilks_fall():
    text, _, truth = MODELS["sparse"]
    found = fit(Marginal(joint(text)), profile=True)
    for end in found.fit.parameters[1].interval:
        best = optimize.minimize_scalar(lambda b, end=end: -truth(b, float(end.value)))
        assert found.log_likelihood + best.fun == pytest.approx(1.959963985**2 / 2, abs=1e-5)


def test_effects_alone_have_a_likelihood():
    found = fit(Marginal(joint("U ~ Normal(1, 2); observe 3 ~ Poisson(exp(U));")), profile=False)
    assert holds(found.fit.log_likelihood, over(poisson([3], 1 + 2 * Z)), 6)
    assert found.fit.parameters == ()


def test_three_levels_of_groups_are_integrated():
    y = RNG.poisson(4, (2, 2, 2, 1))
    text = data(y=y.reshape(4, 2)) + (
        "param s > 0; for i in 1..2 { A ~ Normal(1, s); for j in 1..2 { B ~ Normal(A, 0.4);"
        " for c in y[2 * i - 2 + j] { C ~ Normal(0, 0.3); observe c ~ Poisson(exp(B + C)); } } }"
    )
    grid = Z[::60]
    rates = 1 + 0.7 * grid[:, None, None] + 0.4 * grid[:, None] + 0.3 * grid
    truth = over(over(over(poisson(y, rates), grid).sum(2), grid).sum(1), grid).sum()
    found = declared_likelihood(program(text), Options()).log_likelihood(np.array([[0.7]]))
    assert found[0] == pytest.approx(truth, abs=1e-6)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            "for j in 1..3 { V[j] ~ Normal(0, s); } for i in 1..4 { U[i] ~ Normal(0, s);"
            " for j in 1..3 { observe i ~ Poisson(exp(U[i] + V[j])); } }",
            "crossed",
        ),
        (
            "U[0] ~ Normal(0, s); for t in 1..9 { U[t] ~ Normal(U[t - 1], s);"
            " observe t ~ Poisson(exp(U[t])); }",
            "time series",
        ),
        (
            "".join(f"{name} ~ Normal(0, s);" for name in "ABCDE")
            + "observe 1 ~ Poisson(exp(A + B + C + D + E));",
            "more than 4",
        ),
    ],
)
def test_what_quadrature_cannot_reach_is_named_with_a_way_out(body, words):
    found = obstacle(joint("param s > 0;" + body))
    assert words in found.message
    assert "priors" in found.message


def posterior(text, point, label):
    checked, likelihood = program(text), Marginal(joint(text))
    points = likelihood.coordinates.unbounded(np.array([point], float))
    likelihood.refine(points, np.array([1e-7]))
    (item,) = checked.items
    coordinates, rule = EffectRules(likelihood, points, np.zeros(1), check=False).of(item.value)
    quantity = Quantity(Returned(label, item.value), coordinates, likelihood.budget)
    with np.errstate(all="ignore"):
        return quantity.described(rule, Options().levels, shape=True).posterior


@pytest.mark.parametrize(("item", "function"), [("U", lambda u: u), ("exp(U)", np.exp)])
def test_an_effect_has_the_posterior_of_a_fine_grid(item, function):
    text = f"param s > 0; U ~ Normal(0, s); observe 1 ~ Poisson(exp(U)); return {item};"
    found, grid = posterior(text, [1.5], item), np.linspace(-12, 6, 200_001)
    masses = np.exp(poisson([1], grid) + stats.norm.logpdf(grid, 0, 1.5))
    masses /= masses.sum()
    assert float(found.mean.value) == pytest.approx(masses @ function(grid), rel=1e-7)
    for level, quantile in found.quantiles.items():
        truth = function(np.interp(float(level), masses.cumsum() - masses / 2, grid))
        assert float(quantile.value) == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize(
    ("item", "law"),
    [
        ("V", stats.norm(1, 5**0.5)),
        ("V - W", stats.norm(1, 6**0.5)),
        ("W ^ 2", stats.chi2(1)),
    ],
)
def test_effects_that_nothing_observes_keep_their_normal_distribution(item, law):
    text = f"param s > 0; U ~ Normal(1, s); V ~ Normal(U, 2); W ~ Normal(0, s); return {item};"
    found = posterior(text, [1], item)
    assert float(found.stddev.value) == pytest.approx(law.std(), rel=1e-8)
    for level, quantile in found.quantiles.items():
        assert float(quantile.value) == pytest.approx(law.ppf(float(level)), rel=1e-6)
