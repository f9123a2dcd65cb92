"""The table of models, and which models may be compared."""

import math

import numpy as np
import pytest
from scipy import stats

import sgcl
from sgcl.presentation.check_texts import comparison_lines
from sgcl.results.checks import ComparedModel

COUNTS = [0, 5, 0, 2, 9, 1]
POISSON = "param rate > 0; observe y ~ Poisson(rate);"
DATA = f"data y = {COUNTS};"


def test_the_table_has_the_best_model_first():
    models = {
        "one rate": "data y;" + POISSON,
        "geometric": "data y; data x; param 0 < p < 1; observe y ~ Geometric(p * x[1]);",
        "known": "data y; observe y ~ Poisson(3);",
    }
    table = sgcl.compare(models, data={"y": COUNTS, "x": [1]})
    mean = np.mean(COUNTS)
    aics = [
        2 - 2 * stats.nbinom(1, 1 / (1 + mean)).logpmf(COUNTS).sum(),
        -2 * stats.poisson(3).logpmf(COUNTS).sum(),
        2 - 2 * stats.poisson(mean).logpmf(COUNTS).sum(),
    ]
    odds = [math.exp((aics[0] - aic) / 2) for aic in aics]
    assert (table["file"], table["parameters"]) == (["geometric", "known", "one rate"], [1, 0, 1])
    assert table["aic"] == pytest.approx(aics)
    assert table["delta_aic"] == pytest.approx([aic - aics[0] for aic in aics])
    assert table["weight"] == pytest.approx([each / sum(odds) for each in odds])


@pytest.mark.parametrize(
    "other",
    [
        "data y = [[0, 5, 0], [2, NA, 9], [NA, NA, 1]];" + POISSON,
        DATA + "param rate > 0; for k in y { N ~ Poisson(rate); observe N = k; }",
        DATA
        + """param rate > 0; param 0 < p < 1;
        for k in y { if k = 0 { observe 0 ~ Bernoulli(p); }
          else { score p; observe k ~ Truncated(Poisson(rate), 1); } }""",
    ],
)
def test_the_same_observations_may_be_written_in_other_ways(other):
    assert len(sgcl.compare(DATA + POISSON, other)) == 2


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ([0, 5, 0, 2, 9, "NA"], "It has 5 observations, and that has 6"),
        ([0, 5, 0, 2, 9, 3], "add up to 19, and the others to 17"),
        ([5, 0, 0, 2, 9, 1], "not the same values in the same cells"),
    ],
)
def test_models_of_other_observations_are_an_error(other, cause):
    with pytest.raises(sgcl.ModelError) as caught:
        sgcl.compare(DATA + POISSON, f"data y = [{', '.join(map(str, other))}];" + POISSON)
    (found,) = caught.value.diagnostics
    assert found.code == "different-data"
    assert cause in found.message


def test_a_fit_that_did_not_converge_is_marked():
    models = [
        ComparedModel("a", -3, 1, 8, 2, 0.27, False),
        ComparedModel("b", -2, 1, 6, 0, 0.73, True),
    ]
    _, _, best, worst, *note = comparison_lines(models)
    assert (best.split()[:2], worst.split()[:2]) == (["b", "1"], ["a", "*"])
    assert "did not converge" in " ".join(note)
