"""`sgcl assess`, `sgcl simulate` and `sgcl compare`."""

import csv
import json
from pathlib import Path

import pytest

DATA = 'data y = csv("counts.csv", "n");\n'
POISSON = DATA + "param rate > 0;\nobserve y ~ Poisson(rate);\n"
GEOMETRIC = DATA + "param 0 < p < 1;\nobserve y ~ Geometric(p);\n"


@pytest.fixture(autouse=True)
def counts(model):
    model("n\n" + "0\n0\n1\n11\n" * 10, "counts.csv")


def test_assess_warns_of_a_misfit_and_still_succeeds(sgcl, model):
    status, out, err = sgcl("assess", model(POISSON), "--csv", "seen.csv", "--json", "all.json")
    assert status == 0
    assert "40 observations: 20 zeros, 2.0 expected; dispersion 7.2" in out
    assert "warning[misfit]" in err
    found = json.loads(Path("all.json").read_text())
    assert [(each["code"], each["line"]) for each in found["diagnostics"]] == [("misfit", 3)]
    rows = list(csv.DictReader(Path("seen.csv").read_text().splitlines()))
    assert [float(row["below"]) for row in rows] == [e["below"] for e in found["observations"]]
    assert sgcl("assess", "model.sgcl", "--csv", "seen.csv").status == 0


@pytest.mark.parametrize("command", [["assess"], ["simulate"], ["compare", "model.sgcl"]])
def test_no_command_writes_over_the_data(sgcl, model, command):
    before = Path("counts.csv").read_text()
    assert sgcl(*command, model(POISSON), "--csv", "counts.csv").status == 2
    assert Path("counts.csv").read_text() == before


@pytest.mark.parametrize("command", [["assess"], ["simulate"], ["compare", "model.sgcl"]])
def test_a_mistake_is_a_diagnostic(sgcl, model, command):
    status, out, _ = sgcl(*command, model(DATA + "observe y ~ Poisson(r);"), "--json", "-")
    assert status == 1
    assert json.loads(out)["diagnostics"][0]["code"] == "undefined-variable"


def test_simulate_writes_folders_that_fit_reads(sgcl, model):
    flags = model(POISSON), "--set", "rate=50", "--replicates", "10", "--csv", "out"
    assert sgcl("simulate", *flags, "--json", "all.json").status == 0
    last = json.loads(Path("all.json").read_text())["replicates"][-1]["y"]
    (rate,) = json.loads(sgcl("fit", "out/10/model.sgcl", "--json", "-").out)["parameters"]
    assert rate["estimate"] == pytest.approx(sum(last) / 40)
    assert rate["estimate"] == pytest.approx(50, abs=4)
    status, _, err = sgcl("simulate", *flags)
    assert (status, "add --overwrite" in err) == (2, True)
    assert sgcl("simulate", *flags, "--overwrite").status == 0


def test_compare_sorts_its_table_and_keeps_the_order_in_json(sgcl, model):
    files = model(POISSON, "a.sgcl"), model(GEOMETRIC, "=b.sgcl")
    status, out, _ = sgcl("compare", *files, "--json", "all.json", "--csv", "models.csv")
    assert status == 0
    assert out.index("=b.sgcl") < out.index("a.sgcl")
    assert [each["file"] for each in json.loads(Path("all.json").read_text())["models"]] == [*files]
    assert Path("models.csv").read_text().splitlines()[1].startswith("'=b.sgcl,")
    assert sgcl("compare", "a.sgcl").status == 2


def test_compare_names_the_model_of_other_data(sgcl, model):
    other = model("data y = [1]; param r > 0; observe y ~ Poisson(r);", "b.sgcl")
    status, out, _ = sgcl("compare", model(POISSON), other, "--json", "-")
    (error,) = json.loads(out)["diagnostics"]
    assert (status, error["code"], error["file"]) == (1, "different-data", "b.sgcl")
