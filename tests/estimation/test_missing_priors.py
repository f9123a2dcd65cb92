import re

import pytest

from tests.estimation.models import error, holds, run, solved


def advice(text):
    found, _ = error(text)
    assert found.code == "missing-prior"
    return re.search("as in `(.*?)`", found.message)[1]


def test_every_parameter_without_a_prior_is_named():
    text = "param k ~ Beta(1, 1);\nparam a, b; param q ~ Beta(1, 1); param c; param 0 < p < 1;"
    found, line = error(text)
    assert (found.message.split(" have ")[0], line) == ("`a`, `b`, `c` and `p`", 2)
    assert advice(text) == (
        "param a, b ~ Normal(0, 2.5); param c ~ Normal(0, 2.5); param p ~ Beta(1, 1);"
    )


@pytest.mark.parametrize(
    ("declared", "rate", "mean"),
    [
        ("param x;", "exp(x)", 0),
        ("param x > 0;", "x", 10),
        ("param x > 5;", "x - 5", 15),
        ("param x > -1/3;", "x + 1/3", 10 - 1 / 3),
        ("param x < 0;", "-x", -10),
        ("param x < 2;", "2 - x", -8),
        ("param 0 < x < 1;", "x", 0.5),
        ("param -1/3 < x < sqrt(2);", "x + 1", (2**0.5 - 1 / 3) / 2),
        ("param y > 0; param 0 < x < y;", "x", 5),
        ("param y > 0; param x > 2 * y;", "x", 30),
        ("param x_gap, x > 5;", "x", 15),
    ],
)
def test_the_suggested_priors_run_and_keep_the_range(declared, rate, mean):
    """With nothing observed the posterior is the prior, and a Gamma(1, 0.1) has the mean 10."""
    priors = advice(declared)
    assert holds(solved(f"{priors} return x;", masses=False).posteriors[0].mean, mean, 5, 1)
    found = run(f"{priors} observe 3 ~ Poisson({rate});", masses=False)
    assert found.inference is not None, found.diagnostics
