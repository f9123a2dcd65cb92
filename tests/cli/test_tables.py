"""`--csv`, `--level` and `--start`, and the words on how a result was got."""

import json
from pathlib import Path

import pytest
from scipy import stats

COIN = "P ~ Beta(1, 1); observe 7 ~ Binomial(10, P); return P;"
HIDDEN = "param rate > 0; N ~ Poisson(rate); observe 6 ~ Binomial(N, 0.5); return N;"


def test_the_table_of_a_run_has_the_interval_of_its_level(sgcl, model):
    heading, row = sgcl("run", model(COIN), "--csv", "-", "--level", "80%").out.splitlines()
    assert heading == "name,kind,mean,stddev,low,high"
    right = stats.beta(8, 4)
    expected = [right.mean(), right.std(), *right.interval(0.8)]
    assert list(map(float, row.split(",")[2:])) == pytest.approx(expected)


def test_a_table_is_written_over_an_earlier_one_and_over_nothing_else(sgcl, model):
    for _ in range(2):
        assert sgcl("fit", model(HIDDEN), "--csv", "estimates.csv").status == 0
    assert Path("estimates.csv").read_text().splitlines()[1].startswith("rate,parameter,12")
    for name in (model("site,count\n1,4\n", "counts.csv"), "model.sgcl"):
        before = Path(name).read_text()
        refused = sgcl("fit", "model.sgcl", "--csv", name)
        assert (refused.status, Path(name).read_text()) == (2, before)
        assert "would write over" in refused.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--level", "95"), "between 0 and 1"),
        (("--start", "rate=much"), "not a number"),
        (("--csv", "-", "--json", "-"), "cannot both"),
    ],
)
def test_a_wrong_flag_is_named(sgcl, model, flags, cause):
    refused = sgcl("fit", model(HIDDEN), *flags)
    assert refused.status == 2
    assert cause in refused.err


def test_a_fit_says_what_its_posteriors_leave_out(sgcl, model):
    assert "leave out the uncertainty" in " ".join(sgcl("fit", model(HIDDEN)).out.split())
    found = json.loads(sgcl("fit", "model.sgcl", "--start", "rate=1/3", "--json", "-").out)
    assert found["methods"] == {"variables": "exact", "parameters": "fitted", "effects": None}
    assert found["parameters"][0]["estimate"] == pytest.approx(12)
