"""How often `misfit` is raised on true and on wrong models. It takes minutes, so it is no test.

Run it as `python -m tests.checking.calibration [RUNS]`. The data come from numpy.
"""

import sys
import warnings

import numpy as np

import sgcl

POISSON = "data y; param rate > 0; observe y ~ Poisson(rate);"
KNOWN = "data y; observe y ~ Poisson(0.2);"
VISITS = """data y; param rate > 0; param 0 < p < 1;
for row in y { N ~ Poisson(rate); observe row ~ Binomial(N, p); }"""


def visits(abundance, chance=lambda rng: 0.5):
    return lambda rng: rng.binomial(abundance(rng)[:, None], chance(rng), (60, 3))


STUDIES = [
    ("Poisson, known rate", "the same, 50 counts", KNOWN, lambda r: r.poisson(0.2, 50)),
    ("Poisson", "the same, 50 counts of mean 3", POISSON, lambda r: r.poisson(3, 50)),
    ("N-mixture", "the same, 60 sites of 3 visits", VISITS, visits(lambda r: r.poisson(3, 60))),
    (
        "Poisson",
        "negative binomial with twice the variance",
        POISSON,
        lambda r: r.negative_binomial(3, 0.5, 50),
    ),
    (
        "Poisson",
        "Poisson of mean 4, with 25% more zeros",
        POISSON,
        lambda r: r.poisson(4, 50) * (r.random(50) > 0.25),
    ),
    (
        "N-mixture",
        "geometric abundance",
        VISITS,
        visits(lambda r: r.negative_binomial(1, 0.25, 60)),
    ),
]


def share_flagged(text, draw, runs):
    rng = np.random.default_rng(7)
    with warnings.catch_warnings(action="ignore"):
        return np.mean(
            [any(sgcl.assess(text, {"y": draw(rng)}).lines["misfit"]) for _ in range(runs)]
        )


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print(f"| model | data | `misfit` in {runs} runs |\n|---|---|--:|")
    for model, source, text, draw in STUDIES:
        print(f"| {model} | {source} | {share_flagged(text, draw, runs):.1%} |", flush=True)
