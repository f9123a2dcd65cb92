"""Each example against a direct sum or a closed form that uses no generating functions."""

import csv
import math
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import sgcl
from sgcl.cli.main import execute

EXAMPLES = Path(__file__).parents[2] / "examples"
SIZE, SURVIVAL, DETECTION = 2000, 0.2636, 0.2
ARRIVALS = (0.1163, 0.2104, 0.1504, 0.0428)
LOG_FACTORIALS = np.array([math.lgamma(k + 1) for k in range(1000)])


def poisson(k, rate):
    return rate**k * np.exp(-rate - LOG_FACTORIALS[k])


def poisson_masses(rate, size):
    values = np.arange(size)
    return np.exp(values * math.log(rate) - rate - LOG_FACTORIALS[values])


def binomial(k, n, chance):
    rest = np.maximum(n - k, 0)
    ways = LOG_FACTORIALS[n] - LOG_FACTORIALS[k] - LOG_FACTORIALS[rest]
    return np.exp(ways + k * math.log(chance) + rest * math.log1p(-chance)) * (k <= n)


def thinning(chance, size):
    """The matrix that takes the masses of a count to those of its survivors."""
    return binomial(np.arange(size)[:, None], np.arange(size), chance)


def arrival(rate, size):
    gained = np.arange(size)[:, None] - np.arange(size)
    return poisson_masses(rate, size)[gained] * (gained >= 0)


def column(file, name):
    with (EXAMPLES / file).open() as rows:
        return [int(row[name]) if row[name].isdigit() else None for row in csv.DictReader(rows)]


def summed(masses):
    """The evidence and the mean, from the unnormalized masses of 0, 1, 2, …"""
    return masses.sum(), masses @ np.arange(len(masses)) / masses.sum()


def animals():
    return summed(poisson_masses(20, 200) * binomial(2, np.arange(200), 0.1))


def population(risk=0.0):
    size = 900
    masses = poisson_masses(0.0257 * SIZE, size)
    for share, count in zip(ARRIVALS, (45, 98, 73, 38), strict=True):
        masses = thinning(SURVIVAL, size) @ masses
        usual, scarce = (arrival(part * share * SIZE, size) @ masses for part in (1, 0.1))
        masses = ((1 - risk) * usual + risk * scarce) * binomial(count, np.arange(size), DETECTION)
    return summed(masses)


def two_populations():
    first, second = 650, 220
    start = 0.0257 * SIZE
    masses = np.outer(poisson_masses(0.9 * start, first), poisson_masses(0.1 * start, second))
    for share, seen, also_seen in zip(ARRIVALS, (35, 83, 78, 58), (3, 6, 10, 4), strict=True):
        gains = thinning(0.1, first)[:second].T
        masses = np.array([np.convolve(*rows)[:second] for rows in zip(masses, gains, strict=True)])
        masses = thinning(0.9 * SURVIVAL, first) @ masses @ thinning(SURVIVAL, second).T
        masses = arrival(0.9 * share * SIZE, first) @ masses @ arrival(0.1 * share * SIZE, second).T
        masses *= binomial(seen, np.arange(first), DETECTION)[:, None]
        masses *= binomial(also_seen, np.arange(second), DETECTION)
    return summed(masses.sum(0))


def at_one_rate(counts):
    """The probability of Poisson counts whose common rate is Exponential(1)."""
    known = [count for count in counts if count is not None]
    ways = LOG_FACTORIALS[sum(known)] - LOG_FACTORIALS[known].sum()
    return math.exp(ways - (sum(known) + 1) * math.log(len(known) + 1))


def steady_rate():
    known = [count for count in column("coal.csv", "accidents") if count is not None]
    return at_one_rate(known), (sum(known) + 1) / (len(known) + 1)


def switchpoint():
    counts = column("coal.csv", "accidents")
    masses = [at_one_rate(counts[:t]) * at_one_rate(counts[t:]) for t in range(len(counts))]
    return summed(np.array([0, *masses]) / len(counts))


def two_rates():
    """The joint prior of the mixture's and the HMM's rates, and the rates along its two axes."""
    steps = np.arange(400)
    prior = 0.1 * 0.9**steps
    return np.outer(prior, prior), 0.1 * steps[:, None], 0.1 * steps


def mixture():
    masses, first, second = two_rates()
    for count in column("coal.csv", "accidents"):
        if count is not None:
            masses *= (poisson(count, first) + poisson(count, second)) / 2
    return summed(masses.sum(1))


def hmm():
    in_second, first, second = two_rates()
    in_first = 0 * in_second
    for count in map(int, "224000001102433512313300200261"):
        stay, move = in_first * poisson(count, first), in_second * poisson(count, second)
        in_first, in_second = 0.8 * stay + 0.2 * move, 0.2 * stay + 0.8 * move
    return summed((in_first + in_second).sum(1))


def survey():
    step = 0.02
    density, newts = np.arange(step / 2, 40, step), np.arange(120)
    weight = step * 0.4**2 * density * np.exp(-0.4 * density)
    occupied = np.zeros_like(density)
    visits = [column("survey.csv", month) for month in ("april", "may", "june")]
    for counts in zip(*visits, strict=True):
        seen = np.prod([binomial(k, newts, 0.4) for k in counts if k is not None], axis=0)
        masses = 0.7 * poisson(newts, density[:, None]) * seen
        masses[:, 0] += 0.3 * seen[0]
        weight *= masses.sum(1)
        occupied += masses[:, 1:].sum(1) / masses.sum(1)
    return weight.sum(), weight @ occupied / weight.sum()


ANSWERS = {
    "animals.sgcl": animals,
    "hmm.sgcl": hmm,
    "mixture.sgcl": mixture,
    "population.sgcl": population,
    "population-disasters.sgcl": lambda: population(risk=0.1),
    "steady-rate.sgcl": steady_rate,
    "survey.sgcl": survey,
    "switchpoint.sgcl": switchpoint,
    "two-populations.sgcl": two_populations,
}


def table(file, *names):
    return pd.read_csv(EXAMPLES / file)[list(names)].to_numpy(float)


def abundance(b0, b_forest, b_elevation, a0, a_wind):
    """The log-likelihood, summed up to 100 birds at a site."""
    counts, wind = (
        table("abundance.csv", *(f"{name}{visit}" for visit in (1, 2, 3)))[..., None]
        for name in ("count", "wind")
    )
    covariates = table("abundance.csv", "forest", "elevation")
    birds = np.arange(100)
    prior = poisson(birds, np.exp(b0 + covariates @ [[b_forest], [b_elevation]]))
    seen = np.nanprod(stats.binom.pmf(counts, birds, special.expit(a0 + a_wind * wind)), axis=1)
    return np.log((prior * seen).sum(1)).sum()


def open_population(initial, arrivals, survival, detection):
    size = 60
    year = arrival(arrivals, size) @ thinning(survival, size)
    masses = poisson_masses(initial, size)[:, None]
    counts = table("open-population.csv", *(f"year{t}" for t in range(1, 6))).astype(int)
    for t, seen in enumerate(counts.T):
        masses = (year @ masses if t else masses) * binomial(
            seen, np.arange(size)[:, None], detection
        )
    return np.log(masses.sum(0)).sum()


def distance(b0, b_scrub, sigma):
    """A Poisson count that is split among bands gives independent Poisson counts."""
    counts = table("distance.csv", *(f"band{band}" for band in range(1, 5)))

    def heard(metres):
        return 2 * metres / 200**2 * np.exp(-(metres**2) / (2 * sigma**2))

    chances = [integrate.fixed_quad(heard, near, near + 50, n=20)[0] for near in (0, 50, 100, 150)]
    birds = np.exp(b0 + b_scrub * table("distance.csv", "scrub"))
    return stats.poisson.logpmf(counts, birds * chances).sum()


def dynamic_occupancy(first, gain, loss, *detection):
    seen = table("dynamic-occupancy.csv", *(f"visit{visit}" for visit in range(1, 13)))
    masses = np.array([1 - first, first])
    for year, (visits, p) in enumerate(zip(np.split(seen, 4, axis=1), detection, strict=True)):
        masses = masses @ [[1 - gain, gain], [loss, 1 - loss]] if year else masses
        hits, misses = np.nansum(visits, axis=1), np.nansum(1 - visits, axis=1)
        masses = masses * np.column_stack((hits == 0, p**hits * (1 - p) ** misses))
    return np.log(masses.sum(1)).sum()


def hurdle(a0, a_shade, b0, clay, sand):
    plots = pd.read_csv(EXAMPLES / "hurdle.csv")
    chance = special.expit(a0 + a_shade * plots["shade"])
    rate = np.exp(b0 + plots["soil"].map({"chalk": 0, "clay": clay, "sand": sand}))
    some = chance * stats.poisson.pmf(plots["count"], rate) / -np.expm1(-rate)
    return np.log(np.where(plots["count"] > 0, some, 1 - chance)).sum()


def site_effects(b0, b_rock, sigma, detection):
    """The trapezoid rule for each effect, and a sum up to 100 lizards."""
    counts = table("site-effects.csv", *(f"count{visit}" for visit in range(1, 5)))[..., None]
    lizards, standard = np.arange(100), np.linspace(-7, 7, 71)
    seen = stats.binom.pmf(counts, lizards, detection).prod(axis=1)
    logs = (b0 + b_rock * table("site-effects.csv", "rock") + sigma * standard)[..., None]
    prior = np.exp(lizards * logs - np.exp(logs) - LOG_FACTORIALS[lizards])
    return np.log((0.2 * stats.norm.pdf(standard) @ prior * seen).sum(1)).sum()


LIKELIHOODS = {
    "abundance.sgcl": abundance,
    "open-population.sgcl": open_population,
    "distance.sgcl": distance,
    "dynamic-occupancy.sgcl": dynamic_occupancy,
    "hurdle.sgcl": hurdle,
    "site-effects.sgcl": site_effects,
}
TESTED_APART = {"occupancy.sgcl", "state-space.sgcl", "integrated-population.sgcl"}


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_a_fitted_example_is_at_the_maximum_of_a_direct_sum(name):
    fit = sgcl.fit(EXAMPLES / name)
    assert fit.converged
    assert {each.severity for each in fit.diagnostics} <= {"hint"}
    assert "unused-variable" not in {each.code for each in fit.diagnostics}
    point = np.array(list(fit.estimates.values()))
    errors = np.array([each.standard_error for each in fit.parameters.values()])

    def log_likelihood(steps):
        return LIKELIHOODS[name](*(point + errors * steps))

    assert fit.log_likelihood == pytest.approx(log_likelihood(0), abs=1e-6)
    axes = 0.001 * np.eye(len(point))
    slopes = [(log_likelihood(a) - log_likelihood(-a)) / 0.002 for a in axes]
    assert slopes == pytest.approx(np.zeros(len(point)), abs=2e-3)
    curvature = [
        [sum(s * t * log_likelihood(s * a + t * b) for s in (1, -1) for t in (1, -1)) for a in axes]
        for b in axes
    ]
    variances = np.diag(np.linalg.inv(-np.array(curvature) / 4e-6))
    assert variances == pytest.approx(np.ones(len(point)), rel=2e-3)


def test_the_occupancy_example_agrees_with_a_quadrature():
    """The likelihood is a polynomial, which so many nodes integrate exactly."""
    heard = table("occupancy.csv", *(f"night{night}" for night in range(1, 5)))
    is_marsh = pd.read_csv(EXAMPLES / "occupancy.csv")["habitat"] == "marsh"
    nodes, weights = special.roots_sh_legendre(260)
    share, detection = nodes[:, None], nodes
    there = [share * detection ** np.nansum(y) * (1 - detection) ** np.nansum(1 - y) for y in heard]
    either = np.array(
        [p + (1 - share) * (np.nansum(y) == 0) for p, y in zip(there, heard, strict=True)]
    )
    marsh, meadow = (weights[:, None] * either[rows].prod(0) for rows in (is_marsh, ~is_marsh))
    evidence = weights * marsh.sum(0) * meadow.sum(0)
    third = weights * (marsh * there[2] / either[2]).sum(0) * meadow.sum(0)
    result = sgcl.infer(EXAMPLES / "occupancy.sgcl")
    assert result.log_evidence == pytest.approx(math.log(evidence.sum()), abs=1e-4)
    assert result.mean == pytest.approx(third.sum() / evidence.sum(), rel=1e-4)
    assert result["detection"].mean == pytest.approx(np.average(nodes, weights=evidence), rel=1e-4)


def test_the_simulated_data_come_from_their_script(tmp_path):
    runpy.run_path(str(EXAMPLES / "simulate.py"))["write"](tmp_path)
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert len(written) == 7
    assert written == {name: (EXAMPLES / name).read_text() for name in written}


def test_every_example_is_tested_listed_and_tidy():
    names = {path.name for path in EXAMPLES.glob("*.sgcl")}
    assert names == {*ANSWERS, *LIKELIHOODS, *TESTED_APART}
    assert names == set(re.findall(r"\(([\w-]+\.sgcl)\)", (EXAMPLES / "README.md").read_text()))
    assert execute(["fmt", "--check", *(str(EXAMPLES / name) for name in names)]) == 0


@pytest.mark.parametrize("name", ANSWERS)
def test_an_example_is_right_and_free_of_warnings(name):
    result = sgcl.infer(EXAMPLES / name)
    assert (result.evidence, result.mean) == pytest.approx(ANSWERS[name](), rel=1e-6, abs=0)
    assert result.diagnostics == ()


def test_the_comparison_prints_the_bayes_factor(capsys):
    runpy.run_path(str(EXAMPLES / "compare.py"))
    factor = switchpoint()[0] / steady_rate()[0]
    assert capsys.readouterr().out.endswith(f"Bayes factor for a change: {factor:.3g}\n")
