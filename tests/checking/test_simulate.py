"""Where simulated parameters come from, what stays, and the files that are written."""

import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sgcl

pytestmark = pytest.mark.filterwarnings("ignore::sgcl.ModelWarning")

RATE = "data y = [2, 7, 3, 4]; param rate {}; observe y ~ Poisson(rate);"


@pytest.mark.parametrize(
    ("declared", "constants", "mean", "variance"),
    [("> 0", None, 4, 0), ("~ Gamma(2, 1)", None, 3.6, 0.72), ("~ Gamma(2, 1)", {"rate": 9}, 9, 0)],
)
def test_parameters_are_estimated_drawn_or_given(declared, constants, mean, variance):
    found = sgcl.simulate(RATE.format(declared), constants=constants, replicates=4000).array("y")
    assert found.mean() == pytest.approx(mean, abs=0.1)
    assert np.cov(found[:, 0], found[:, 1])[0, 1] == pytest.approx(variance, abs=0.4)


def test_the_seed_decides_the_draws():
    first, again, other = (
        sgcl.simulate(RATE.format("> 0"), replicates=9, seed=seed).to_json() for seed in (1, 1, 2)
    )
    assert first == again
    assert first["replicates"] != other["replicates"]


def test_cells_that_are_missing_or_not_observed_stay():
    text = """data y = [[0, 1, 0], [1, NA, 1]]; data other = [5];
    for row in y { Marked := 0;
      for k in row { if Marked { observe k ~ Bernoulli(0.5); }
        else if not missing(k) and k = 1 { Marked := 1; } } }"""
    replicates = list(sgcl.simulate(text, replicates=40))
    assert {(*each["y"][0][:2], *each["y"][1][:2]) for each in replicates} == {(0, 1, 1, None)}
    assert {each["y"][0][2] for each in replicates} == {0, 1}
    assert list(replicates[0]) == ["y"]


def test_a_cell_that_one_arm_observes_stays_in_the_other():
    text = "data y = [7]; if flip(0.25) { observe y[1] ~ Binomial(7, 0.01); }"
    found = sgcl.simulate(text, replicates=4000).array("y")
    assert (found == 7).mean() == pytest.approx(0.75, abs=0.03)


def test_a_replicate_of_a_table_can_be_fitted_as_data():
    text = "data d; param b[d.kind] > 0; for row in d { observe row.n ~ Poisson(b[row.kind]); }"
    frame = pd.DataFrame({"kind": ["a", "b"] * 3, "n": [4, 90, 6, 110, 5, 100]})
    found = sgcl.simulate(text, frame, seed=4)
    counts = found.array("d")[0, :, 1]
    assert sgcl.fit(text, found[0]).estimates['b["b"]'] == pytest.approx(counts[1::2].mean())
    assert found.table["value"] == counts.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X ~ Poisson(3);", "nothing to simulate"),
        ("data y = [1]; observe 3 ~ Poisson(2);", "`3` is not a cell"),
        ("data y = [1]; observe y[1] + 1 ~ Poisson(2);", r"`y\[1\] \+ 1` is not a cell"),
        ("data y = [1]; N ~ Poisson(2); observe N >= y[1];", "inside `normalize`"),
        (
            "data y = [1]; loop 2 { observe y ~ Poisson(2); }",
            r"`y\[1\]` is observed more than once",
        ),
        ("data y = [1]; observe y ~ Poisson(2); for i in 1..y[1] { skip; }", "with simulated data"),
        (
            "data y = [1, 1]; observe y[1] ~ Poisson(9); observe y[2] ~ Binomial(3 - y[1], 0.5);",
            "out-of-range",
        ),
        (
            "data y = [41]; N ~ Poisson(1); normalize { observe N > 40; } observe N = y[1];",
            "Truncated",
        ),
        ("data y = [1]; observe y ~ Poisson(1e30);", "too large"),
    ],
)
def test_what_cannot_be_simulated_names_the_cause(text, cause):
    with pytest.raises(sgcl.ModelError) as caught:
        sgcl.simulate(text, replicates=50)
    caught.match(cause.replace(" ", r"\s+"))


def test_too_many_replicates_are_refused_at_once():
    with pytest.raises(sgcl.ModelError, match="limit-exceeded"):
        sgcl.simulate(RATE.format("> 0"), replicates=10**12)


def save_workbook(path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("b")
    for row in (["title"], ["site", "m", "n"], ["=x, y", 1, 0], ["B", None, 1]):
        sheet.append(row)
    sheet["A3"].data_type = "s"
    book.save(path)


@pytest.mark.parametrize(
    ("name", "content", "declared"),
    [
        (
            "d.csv",
            'Survey\nsite;m;n\n"A;1";1;0\nB;-;1\n',
            'csv("d.csv", "m".."n", missing = ["-"])',
        ),
        ("d.txt", '"m" "n"\n"1" 1 0\n"2" NA 1\n', 'csv("d.txt")'),
        ("d.csv.gz", gzip.compress(b"m,n\n1,0\n,1\n"), 'csv("d.csv.gz")'),
        ("d.inp", "/* a */ 10 1;\n.1 1;\n", 'histories("d.inp")'),
        ("d.xlsx", save_workbook, 'csv("d.xlsx", 2..3, sheet = "b", skip = 1)'),
        ("d.csv", "a\n1\n", "[[1, 0], [NA, 1]]"),
        ("d.csv", "a\n1\n", "[[3, 0], [NA, 2]] > 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_written_can_be_fitted_again_as_it_is(tmp_path, name, content, declared):
    if callable(content):
        content(tmp_path / name)
    else:
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (tmp_path / "trials.csv").write_text("n\n9\n")
    model = tmp_path / "m.sgcl"
    model.write_text(
        f'data n = csv("trials.csv"); data y = {declared}; param 0 < p < 1;\n'
        "observe y ~ Binomial(n[1], p);"
    )
    found = sgcl.simulate(model, constants={"p": 0.5}, replicates=2, seed=1)
    found.save(tmp_path / "out")
    for number, counts in enumerate(found.array("y"), 1):
        again = sgcl.assess(tmp_path / "out" / str(number) / "m.sgcl")
        assert again.observations["value"] == counts[~np.isnan(counts)].tolist()
        assert again.observations["mean"][0] == pytest.approx(np.nanmean(counts))
        assert not again.diagnostics
    assert not any("\n=" in each.read_text().replace('"', "") for each in tmp_path.glob("out/1/*"))


def test_nothing_is_overwritten_unasked_and_the_sources_never(tmp_path):
    (tmp_path / "1").mkdir()
    (data := tmp_path / "1" / "d.csv").write_text("n\n3\n")
    (model := tmp_path / "m.sgcl").write_text('data y = csv("1/d.csv"); observe y ~ Poisson(50);')
    found = sgcl.simulate(model)
    with pytest.raises(OSError, match="not empty"):
        found.save(tmp_path)
    with pytest.raises(OSError, match="is what this simulation reads"):
        found.save(tmp_path, overwrite=True)
    assert data.read_text() == "n\n3\n"
    found.save(tmp_path / "out")
    found.save(tmp_path / "out", overwrite=True)
    assert (tmp_path / "out/1/d.csv").read_text() == f"n\n{found[0]['y'][0]}\n"
