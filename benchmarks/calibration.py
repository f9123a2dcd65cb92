"""Simulation-based calibration of the sampler (Talts et al., 2018), on three hierarchies.

    python -m benchmarks.calibration [--runs N]

Parameters are drawn from the priors, and data from them, in numpy. If the sampler is right, the
rank of each true value among its draws is uniform.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import sgcl

_DRAWS = 200
_RANKS = 50  # the draws are thinned to one fewer
_BINS = 10


class Simulated(NamedTuple):
    model: str
    data: dict[str, Any]
    truth: dict[str, float]


def _binomial_groups(random: np.random.Generator) -> Simulated:
    """Some groups have three trials and some three thousand."""
    mu, sigma = random.normal(), abs(random.normal())
    effects, trials = random.normal(mu, sigma, 8), np.array([3, 3, 10, 10, 50, 50, 3000, 3000])
    model = """data n; data y; param mu ~ Normal(0, 1); param sigma ~ HalfNormal(1);
    for i in 1..8 { U[i] ~ Normal(mu, sigma); observe y[i] ~ Binomial(n[i], logistic(U[i])); }
    return mu;"""
    data = {"n": trials, "y": random.binomial(trials, special.expit(effects))}
    return Simulated(
        model, data, {"mu": mu, "sigma": sigma, "U[1]": effects[0], "U[8]": effects[7]}
    )


def _crossed(random: np.random.Generator) -> Simulated:
    b, spreads = random.normal(1, 0.7), abs(random.normal(0, 0.7, 2))
    rows, columns = random.normal(0, spreads[0], 6), random.normal(0, spreads[1], 4)
    model = """data y; param b ~ Normal(1, 0.7); param s, t ~ HalfNormal(0.7);
    for j in 1..4 { V[j] ~ Normal(0, t); }
    for i in 1..6 {
      U[i] ~ Normal(0, s);
      for j in 1..4 { observe y[i, j] ~ Poisson(exp(b + U[i] + V[j])); }
    }
    return b;"""
    data = {"y": random.poisson(np.exp(b + rows[:, None] + columns))}
    return Simulated(model, data, {"b": b, "s": spreads[0], "t": spreads[1], "V[1]": columns[0]})


def _hidden_counts(random: np.random.Generator) -> Simulated:
    b, sigma, p = random.normal(1, 0.5), abs(random.normal(0, 0.5)), random.beta(4, 4)
    effects = random.normal(b, sigma, 10)
    model = """data y;
    param b ~ Normal(1, 0.5); param sigma ~ HalfNormal(0.5); param p ~ Beta(4, 4);
    for i in 1..10 {
      U[i] ~ Normal(b, sigma); N ~ Poisson(exp(U[i])); observe y[i] ~ Binomial(N, p);
    }
    return p;"""
    data = {"y": random.binomial(random.poisson(np.exp(effects))[:, None], p, (10, 3))}
    return Simulated(model, data, {"b": b, "sigma": sigma, "p": p, "U[1]": effects[0]})


MODELS: dict[str, Callable[[np.random.Generator], Simulated]] = {
    "binomial groups": _binomial_groups,
    "crossed effects": _crossed,
    "effects over hidden counts": _hidden_counts,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="of each model")
    runs = parser.parse_args().runs
    warnings.simplefilter("ignore", sgcl.ModelWarning)
    print("| model | runs with a warning | p-value of uniform ranks, by quantity |\n|---|--:|---|")
    for name, simulate in MODELS.items():
        ranks, warned = dict[str, list[int]](), 0
        for seed in range(runs):
            model, data, truth = simulate(np.random.default_rng(seed))
            result = sgcl.infer(model, data, sample=True, draws=_DRAWS, seed=seed, masses=False)
            warned += any(each.code == "not-converged" for each in result.diagnostics)
            for quantity, value in truth.items():
                draws = (result.draws or {})[quantity].ravel()
                thinned = draws[np.linspace(0, len(draws) - 1, _RANKS - 1).astype(int)]
                ranks.setdefault(quantity, []).append(int((thinned < value).sum()))
        counts = {key: np.histogram(each, _BINS, (0, _RANKS))[0] for key, each in ranks.items()}
        values = (f"`{key}` {stats.chisquare(each).pvalue:.2f}" for key, each in counts.items())
        print(f"| {name} | {warned} of {runs} | {', '.join(values)} |", flush=True)


if __name__ == "__main__":
    main()
