"""Small models with parameters, each with its log likelihood by direct summation."""

import numpy as np
from scipy import special, stats

from sgcl.results import Options
from sgcl.running import pipeline

N = np.arange(400)  # far beyond any count that these models make likely
RNG = np.random.default_rng(7)
X = RNG.normal(size=12).round(2)
COUNTS = RNG.binomial(RNG.poisson(np.exp(1 + X / 2))[:, None], 0.6, (12, 3))
LARGE = [[41, 37, 52], [38, 45, 44]]
HEARD = [[1, 0, 1, 1], [0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0], [1, 1, 1, 0]]
DATA = f"data x = {X.tolist()}; data y = {COUNTS.tolist()}; data heard = {HEARD};\n"


def mixture(prior, chances, counts=COUNTS):
    """`prior(site)` is over N; `chances` is one for each site."""
    seen = (
        stats.binom.pmf(row[:, None], N, p).prod(axis=0)
        for row, p in zip(counts, chances, strict=True)
    )
    return sum(np.log(prior(site) @ each) for site, each in enumerate(seen))


def open_population(rows, first, step, p):
    total = 0
    for row in rows:
        mass = stats.poisson.pmf(N, first) * stats.binom.pmf(row[0], N, p)
        for count in row[1:]:
            mass = (mass @ step) * stats.binom.pmf(count, N, p)
        total += np.log(mass.sum())
    return total


def survive_and_arrive(survival, arrivals):
    return stats.binom.pmf(N, N[:, None], survival) @ stats.poisson.pmf(N - N[:, None], arrivals)


def visits(draw, chance="p"):
    return f"for i in 1..len(y) {{ {draw} for c in y[i] {{ observe c ~ Binomial(N, {chance}); }} }}"


def years(step):
    return (
        "for row in z { N ~ Poisson(rate); for t in 1..3 {"
        f" if t > 1 {{ {step} }} observe row[t] ~ Binomial(N, p); }} }}"
    )


def removal(rate, p):
    caught = p * (1 - p) ** np.arange(3)
    return stats.poisson.logpmf(COUNTS, rate * caught).sum()


def heard(prior, chance):
    return sum(
        np.log(prior @ stats.bernoulli.pmf(np.c_[row], chance).prod(axis=0)) for row in HEARD
    )


def beta_poisson(a, b):
    """P(3) for a Poisson rate of 5·P, by Gauss-Jacobi quadrature."""
    nodes, weights = special.roots_jacobi(60, b - 1, a - 1)
    return np.log(weights @ stats.poisson.pmf(3, 5 * (nodes + 1) / 2) / weights.sum())


# name: the model, the range that points are drawn from for each parameter, and the answer
MODELS = {
    "covariates": (
        "param a, b, d;" + visits("N ~ Poisson(exp(a + b * x[i]));", "logistic(d - x[i] / 3)"),
        [(0, 2), (-1, 1), (-1, 1)],
        lambda a, b, c: mixture(
            lambda i: stats.poisson.pmf(N, np.exp(a + b * X[i])), special.expit(c - X / 3)
        ),
    ),
    "overdispersed": (
        "param k, m > 0; param 0 < p < 1;" + visits("N ~ NegBinomial(k, k / (k + m));"),
        [(1, 300), (1, 6), (0.2, 0.9)],
        lambda k, m, p: mixture(lambda _: stats.nbinom.pmf(N, k, k / (k + m)), [p] * 12),
    ),
    "zero-inflated": (
        "param m > 0; param 0 < z, p < 1;"
        + visits("if flip(z) { N := 0; } else { N ~ Poisson(m); }"),
        [(1, 6), (0.05, 0.9), (0.2, 0.9)],
        lambda m, z, p: mixture(
            lambda _: z * (N == 0) + (1 - z) * stats.poisson.pmf(N, m), [p] * 12
        ),
    ),
    "open": (
        f"data z = {LARGE}; param rate, g > 0; param 0 < s, p < 1;"
        + years("N ~ Binomial(N, s); N +~ Poisson(g);"),
        [(50, 100), (10, 50), (0.3, 0.8), (0.4, 0.9)],
        lambda rate, g, s, p: open_population(LARGE, rate, survive_and_arrive(s, g), p),
    ),
    "trend": (
        f"data z = {COUNTS[:4].tolist()}; param rate, g > 0; param 0 < p < 1;"
        + years("N ~ Poisson(g * N);"),
        [(2, 9), (0.5, 1.5), (0.3, 0.9)],
        lambda rate, g, p: open_population(
            COUNTS[:4], rate, stats.poisson.pmf(N, g * N[:, None]), p
        ),
    ),
    "removal": (
        "param rate > 0; param 0 < p < 1; for row in y { N ~ Poisson(rate);"
        " for c in row { observe c ~ Binomial(N, p); N -= c; } }",
        [(2, 9), (0.2, 0.7)],
        removal,
    ),
    "detections": (
        "param rate > 0; param 0 < r < 1; for row in heard { N ~ Poisson(rate);"
        " for h in row { observe h ~ Bernoulli(1 - (1 - r)^N); } }",
        [(0.5, 4), (0.1, 0.7)],
        lambda rate, r: heard(stats.poisson.pmf(N, rate), 1 - (1 - r) ** N),
    ),
    "occupancy": (
        "param 0 < psi, p < 1; for row in heard { Z ~ Bernoulli(psi);"
        " for h in row { observe h ~ Bernoulli(Z * p); } }",
        [(0.1, 0.9), (0.1, 0.9)],
        lambda psi, p: heard(np.array([1 - psi, psi]), np.array([0, p])),
    ),
    "gamma rates": (
        "param a, b > 0; for i in 1..len(y) { R ~ Gamma(a, b); observe y[i, 1] ~ Poisson(2 * R); }",
        [(0.3, 200), (0.3, 50)],
        lambda a, b: stats.nbinom.logpmf(COUNTS[:, 0], a, b / (b + 2)).sum(),
    ),
    "beta rate": (
        "param a, b > 0; P ~ Beta(a, b); observe 3 ~ Poisson(5 * P);",
        [(0.5, 5), (0.5, 5)],
        beta_poisson,
    ),
    "tail": (
        "param rate > 0; N ~ Poisson(rate); observe N > 4; observe 1 ~ Binomial(N, 0.2);",
        [(0.5, 9)],
        lambda rate: np.log(stats.poisson.pmf(N[5:], rate) @ stats.binom.pmf(1, N[5:], 0.2)),
    ),
    "loop": (
        "param 0 < p, q < 1; while flip(p) { T += 1; } observe 3 ~ Binomial(T, q);",
        [(0.2, 0.8), (0.2, 0.9)],
        lambda p, q: np.log((1 - p) * p**N @ stats.binom.pmf(3, N, q)),
    ),
}


def run(text, constants=None, **options):
    return pipeline.run(text, Options(**options), constants=constants)


def solved(text, **options):
    found = run(text, **options)
    assert found.inference is not None, found.diagnostics
    return found.inference


def codes(inference):
    return [notice.code for notice in inference.notices]


def error(text, **options):
    """The one error, and its line."""
    (found,) = [each for each in run(text, **options).diagnostics if each.severity == "error"]
    return found, text.count("\n", 0, found.start) + 1


def holds(figure, truth, digits, scale=0.0):
    """It has so many digits, beside `scale` if that is larger, and all that it claims are right."""
    value = float(figure.value)
    claimed = 10.0 ** (figure.value.adjusted() + 1 - figure.digits) if value else np.inf
    return abs(value - truth) <= min(claimed, 10.0 ** (1 - digits) * max(abs(truth), scale))
