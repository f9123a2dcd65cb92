from decimal import Decimal
from fractions import Fraction

import pytest

from tests.analysis.checking import accepted, analyse, expanded, fixed, only

RATE = "R ~ Gamma(2, 1); "
OBSERVED = RATE + "observe 3 ~ Poisson(R); observe 5 ~ Poisson(R);"
FROM_FILE = 'data ys = csv("counts.csv", "count"); ' + RATE


@pytest.mark.parametrize(
    "loop",
    [
        "for y in ys { observe y ~ Poisson(R); }",
        "for i in 1..len(ys) { observe (ys[i] ~ Poisson(R)); }",
        "for i in 0..2 { const next = i + 1; observe ys[next] ~ Poisson(R); }",
        "for i in 1..3 { for j in i..i { observe ys[j] ~ Poisson(ys[j] / ys[j] * R); } }",
        "for i in 1..9 { if i <= len(ys) { observe ys[i] ~ Poisson(R); } }",
    ],
)
def test_a_missing_value_is_not_observed(loop):
    assert expanded("data ys = [3, NA, 5];" + RATE + loop) == OBSERVED


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("data d = [NA, 2]; X := 2; for y in d { observe X = y; }", "X := 2; observe X = 2;"),
        ("X := 2; observe NA ~ Poisson(X);", "X := 2;"),
        ("for i in 3..2 { X := i; }", "X := 0;"),
        ("for i in -1..0 { X := i + 1; }", "X := 0; X := 1;"),
        ("for t in 1..2 { if t > 1 { Y := X; } X := t; }", "X := 1; Y := X; X := 2;"),
        (
            "data d = [4]; X := 1; for t in 1..2 { observe t = 1 or X = d[t - 1]; }",
            "X := 1; observe X = 4;",
        ),
        ("for t in 1..1 { X := t; } t := 5; X := t;", "X := 1; t := 5; X := t;"),
        (
            "data := 1; len := data; NA := len; X := NA;",
            "data := 1; len := data; NA := len; X := NA;",
        ),
    ],
)
def test_constants_and_loops_are_resolved(text, plain):
    assert expanded(text) == plain


@pytest.mark.parametrize(
    ("marked", "phrase"),
    [
        ("for y in ys { X := «y»; }", "`ys[2]` is missing"),
        ("observe «ys[2]» + 1 ~ Poisson(R);", "is missing"),
        ("observe 1 ~ Poisson(«ys[2]» * R);", "is missing"),
        ("X := 1; if X = «ys[2]» {}", "is missing"),
        ("X := 1; observe X < «ys[2]»;", "is missing"),
        ("const c = 2 * ys[2]; X := «c»;", "`ys[2]` is missing"),
        ("X := ys[«0»];", "positions count from 1"),
        ("X := ys[«4»];", "has 3 values"),
        ("X := 1; const c = ys[«X»];", "cannot depend on the variable"),
        ("X := «ys»;", "whole series"),
        ("X := len(«R»);", "not the name of a data series"),
        ("for y in «R» {}", "not the name of a data series"),
    ],
)
def test_misuses_of_data(marked, phrase):
    only("data ys = [3, NA, 5];" + RATE + marked, "invalid-parameter", phrase)


def test_a_column_is_read_relative_to_the_model(tmp_path):
    (tmp_path / "counts.csv").write_text("year;Count\n1;3\n2;\n3;5,0\n")
    text = FROM_FILE + "for y in ys { observe y ~ Poisson(R); }"
    assert expanded(text, folder=tmp_path) == OBSERVED
    analysis = accepted(text, folder=tmp_path)
    assert analysis.data_files == (str(tmp_path / "counts.csv"),)
    assert analysis.declared[text.index("ys")].values == (3, None, 5)


@pytest.mark.parametrize(
    ("cell", "code"), [("2.5", "continuous-observation"), ("-1", "invalid-parameter")]
)
def test_a_cell_that_is_no_count_is_one_error_with_its_row(tmp_path, cell, code):
    (tmp_path / "counts.csv").write_text(f"count\n3\n{cell}\n")
    loop = "for i in 1..2 { observe «ys[i]» ~ Poisson(R); observe ys[i] ~ Poisson(2 * R); }"
    only(FROM_FILE + loop, code, "counts.csv, row 3", f"is {cell}", "pass 2", folder=tmp_path)


def test_a_missing_file_is_one_error_and_is_still_watched(tmp_path):
    uses = RATE + "for i in 1..len(ys) { X := ys[i]; } observe X = ys[1];"
    only(f'data ys = csv(«"a.csv"», "n"); {uses}', "invalid-parameter", "a.csv", folder=tmp_path)
    assert analyse(FROM_FILE, folder=tmp_path).data_files == (str(tmp_path / "counts.csv"),)


def test_a_misspelt_column_gets_the_nearest(tmp_path):
    (tmp_path / "counts.csv").write_text("count\n3\n")
    assert fixed(FROM_FILE.replace('"count"', '"cuont"'), folder=tmp_path) == [FROM_FILE]


@pytest.mark.parametrize("missing", [None, float("nan"), Decimal("NaN"), "NA"])
def test_given_data_replace_the_file(missing):
    text = FROM_FILE + "for y in ys { observe y ~ Poisson(R); }"
    assert expanded(text, data={"ys": iter([3.0, missing, "5"])}) == OBSERVED


@pytest.mark.parametrize("given", [0.1, "0.1", "1 / 10", "1e-1", Decimal("0.1"), Fraction(1, 10)])
def test_a_given_constant_is_read_exactly(given):
    text = "const p = 1; const q = 2 * p; X ~ Bernoulli(q);"
    assert expanded(text, constants={"p": given}) == "X ~ Bernoulli(0.2);"


@pytest.mark.parametrize("given", ["abc", "", "1; fail", "1/0", "NA", float("inf"), float("nan")])
def test_a_given_constant_must_be_a_number(given):
    only("const «p» = 1; X := p;", "invalid-parameter", "given for `p`", constants={"p": given})


@pytest.mark.parametrize("given", ["1e999999999", "9^9^9", Decimal("1e999999999")])
def test_a_given_constant_has_the_limits_of_a_written_one(given):
    only("const «p» = 1; X := p;", "limit-exceeded", constants={"p": given})


def test_a_given_value_must_replace_a_declaration():
    only("«»const rate = 1;", "undefined-variable", "`rate`", constants={"rat": 2})
    only("«»const rate = 1;", "undefined-variable", "no `data`", data={"rate": [2]})


def test_data_with_no_value_at_all_gets_a_warning():
    marked = "data «ys» = [NA, NA];" + RATE + "for y in ys { observe y ~ Poisson(R); }"
    only(marked, "invalid-parameter", "Every value", severity="warning")
