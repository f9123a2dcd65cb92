"""Each model of docs/models.md against a closed form, a direct sum or a quadrature."""

import itertools
import re
from decimal import Decimal

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import sgcl
from tests.docs.pages import blocks

MODELS = {block.file: block.text for block in blocks("models.md")}


def maximum(log_likelihood, start):
    options = {"xatol": 1e-9, "fatol": 1e-13, "maxiter": 5000}
    found = optimize.minimize(
        lambda point: -log_likelihood(*point), start, method="Nelder-Mead", options=options
    )
    return list(found.x)


def nodes(low, high, count=400):
    points, weights = special.roots_legendre(count)
    return low + (high - low) * (points + 1) / 2, weights


def proportions():
    plain, compost = stats.beta(32, 50), stats.beta(43, 34)
    better, _ = integrate.quad(lambda x: compost.pdf(x) * plain.cdf(x), 0, 1, epsabs=1e-12)
    return [better, compost.mean() - plain.mean()]


def prevalence():
    share, weights = nodes(0, 1)
    weights = weights * stats.binom.pmf(19, 400, 0.02 + 0.88 * share)
    return [np.average(share, weights=weights)]


def poisson_regression():
    species, area = [3, 6, 5, 11, 14, 22], np.array([1, 4, 9, 30, 85, 240])
    return maximum(lambda a, b: stats.poisson.logpmf(species, np.exp(a) * area**b).sum(), [1, 0.3])


def logistic_regression():
    (intercept, across), (log_slope, down) = nodes(-3, 3), nodes(-4, 2)
    intercept, slope = intercept[:, None], np.exp(log_slope)
    weights = np.outer(across, down) * stats.norm.pdf(intercept, 0, 2) * stats.norm.pdf(log_slope)
    for dose, dead in zip(range(-2, 3), (1, 4, 8, 15, 19), strict=True):
        weights *= stats.binom.pmf(dead, 20, special.expit(intercept + slope * dose))
    return [np.average(-intercept / slope, weights=weights)]


def zero_inflated():
    rate = optimize.brentq(lambda rate: rate / -np.expm1(-rate) - 18 / 6, 1, 5)
    return [18 / 12 / rate, rate]


def pooling():
    cases, people = [0, 7, 2, 19, 4, 1, 11], np.array([1.2, 2.0, 1.5, 3.1, 2.6, 0.9, 1.8])
    return maximum(
        lambda shape, scale: stats.nbinom.logpmf(cases, shape, 1 / (1 + scale * people)).sum(),
        [2, 1.5],
    )


def hidden_states():
    masses = np.array([1.0, 0.0])
    for count in (0, 1, 0, 3, 2, 4):
        masses = masses @ [[0.9, 0.1], [0.05, 0.95]] * stats.poisson.pmf(count, [0.5, 3])
    return [masses[1] / masses.sum()]


def hidden_tables():
    moves = [[0.8, 0.1, 0.1], [0.1, 0.6, 0.3], [0.2, 0.2, 0.6]]
    deep, masses = np.array([0.05, 0.4, 0.9]), np.array([1.0, 0.0, 0.0])
    for is_deep in (0, 0, 1, 1, 0, 1):
        masses = masses @ moves * (deep if is_deep else 1 - deep)
    return [masses[2] / masses.sum()]


def broods():
    standard, weights = nodes(-9, 9)
    weights = 9 * weights * stats.norm.pdf(standard)
    fledged = np.array([1, 7, 4, 8, 2, 6, 0, 5])[:, None]

    def log_likelihood(b0, sigma):
        chances = special.expit(b0 + sigma * standard)
        return np.log(stats.binom.pmf(fledged, 8, chances) @ weights).sum()

    return maximum(log_likelihood, [0.1, 1.5])


def crowding():
    sizes = np.arange(250)
    masses = stats.poisson.pmf(sizes, 10)
    for count in (9, 16, 21, 27, 24):
        masses = stats.poisson.pmf(sizes[:, None], sizes * np.exp(0.7 * (1 - sizes / 50))) @ masses
        masses *= stats.binom.pmf(count, sizes, 0.5)
    return [np.average(sizes, weights=masses)]


def truncated():
    return [optimize.brentq(lambda rate: rate / -np.expm1(-rate) - 15 / 8, 0.1, 5)]


def network():
    blight = 0.05 * 0.8 * (0.9 + 0.1 * 0.3)
    return [blight / (blight + 0.95 * (0.9 * 0.02 + 0.1 * 0.3 * 0.8))]


def recapture():
    size = np.arange(48, 501)
    return [np.average(size, weights=stats.hypergeom.pmf(7, size, 30, 25))]


def removal():
    size = np.arange(65, 6000)
    misses = 3 * size - 34 - 53 - 65
    ways = special.gammaln(size + 1) - special.gammaln(size - 64)
    weights = 0.99**size * np.exp(ways + special.betaln(66, misses + 1))
    return [np.average(66 / (67 + misses), weights=weights), np.average(size, weights=weights)]


def survival():
    histories = ["110", "011", "000", "100", "101", "000", "111", "100"]

    def chance(history, lives, seen):
        """Summed over the number of years that the bird lived."""
        return sum(
            lives**years
            * (1 - lives if years < 3 else 1)
            * np.prod([seen if mark == "1" else 1 - seen for mark in history[:years]])
            for years in range(len(history.rstrip("0")), 4)
        )

    return maximum(lambda *point: sum(np.log(chance(h, *point)) for h in histories), [0.7, 0.7])


def branching():
    cases = np.arange(80)
    masses = 1.0 * (cases == 2)
    for count in (2, 3, 1, 0):
        masses = stats.poisson.pmf(cases[:, None], 0.9 * cases) @ masses
        masses *= stats.binom.pmf(count, cases, 0.6)
    return [masses[0] / masses.sum()]


def household():
    def escaping(left, infective):
        chances = stats.binom.pmf(range(left + 1), left, 1 - 0.8**infective)
        return sum(
            p * (escaping(left - new, new) if new else left) for new, p in enumerate(chances)
        )

    return [escaping(5, 1)]


def claims():
    """The numbers of claims of each size are independent and Poisson."""
    counts = np.array(list(itertools.product(range(13), repeat=3)))
    chances = stats.poisson.pmf(counts, [2, 1.2, 0.8]).prod(1)
    return [1 - chances[counts @ [1, 2, 3] <= 12].sum()]


def ruin():
    odds = 0.55 / 0.45
    return [(3 - 10 * (1 - odds**3) / (1 - odds**10)) / 0.1]


ANSWERS = {
    "proportions.sgcl": proportions,
    "rates.sgcl": lambda: [15 / 2.6 * 3.2 / 6],
    "prevalence.sgcl": prevalence,
    "genotypes.sgcl": lambda: [(1 + 23 + 2 * 6) / (2 + 2 * 50)],
    "poisson-regression.sgcl": poisson_regression,
    "logistic-regression.sgcl": logistic_regression,
    "categories.sgcl": lambda: list(np.log([4, 8 / 4, 1.5 / 4])),
    "broods.sgcl": broods,
    "crowding.sgcl": crowding,
    "truncated.sgcl": truncated,
    "zero-inflated.sgcl": zero_inflated,
    "pooling.sgcl": pooling,
    "hidden-states.sgcl": hidden_states,
    "hidden-tables.sgcl": hidden_tables,
    "network.sgcl": network,
    "recapture.sgcl": recapture,
    "removal.sgcl": removal,
    "survival.sgcl": survival,
    "branching.sgcl": branching,
    "household.sgcl": household,
    "claims.sgcl": claims,
    "ruin.sgcl": ruin,
}


@pytest.mark.parametrize("name", MODELS)
def test_the_comments_give_the_right_answers(name):
    stated = ", ".join(re.findall(r"# (?:mean|estimate)s? (.*)", MODELS[name])).split(", ")
    for text, answer in zip(stated, ANSWERS[name](), strict=True):
        assert Decimal(text) == Decimal(answer).quantize(Decimal(text))


@pytest.mark.filterwarnings("error::sgcl.ModelWarning")
@pytest.mark.parametrize("name", MODELS)
def test_the_model_gives_the_right_answers(name):
    text = MODELS[name]
    if "# estimate" in text:
        assert list(sgcl.fit(text).estimates.values()) == pytest.approx(ANSWERS[name](), rel=1e-4)
        return
    result = sgcl.infer(text)
    stated = [result[each] for each in re.findall(r"param (\w+) .*# mean", text)]
    means = [posterior.mean for posterior in (*stated, *result.returned)]
    assert means == pytest.approx(ANSWERS[name](), rel=1e-5 if result.parameters else 1e-6)
