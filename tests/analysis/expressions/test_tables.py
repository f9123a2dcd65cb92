import os

import pytest

from sgcl.common import limits
from tests.analysis.checking import accepted, analyse, expanded, fixed, having, only

TABLE = "data y = [[2, NA, 1], [0, 4, 3]]; "
SITES = "site,a,b,c,habitat,seen\n1,2,,1,forest,yes\n2,0,4,3,field,no\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "s.csv").write_text(SITES)
    return tmp_path


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("y[2, 3]", "3"),
        ("y[2][2]", "4"),
        ("len(y) + 10 * len(y[1])", "32"),
        ("sum(y)", "10"),
        ("mean(y)", "2"),
        ("2 * mean(y[1])", "3"),
        ("2 * sd(y)^2", "5"),
        ("min(y) + max(y[1])", "2"),
        ("max(1, 7, 3) + min(2, 5)", "9"),
        ("missing(y[1, 2]) + 2 * missing(y[1, 1])", "1"),
        ("-7 % 3 + abs(-2) + floor(-0.5) + ceil(0.5)", "4"),
        ("sqrt(16) + 8^(2/3) + log(exp(2)) + 2 * logistic(0) + logit(0.5)", "11"),
        ("floor(1000 * exp(1))", "2718"),
        ("floor(1000 * (exp(1) % 1))", "718"),
        ("(exp(1) > 2.718281828459045) + (1 in [1, 2] and not 2 < 1)", "2"),
    ],
)
def test_constants(written, value):
    assert expanded(f"{TABLE} X := {written};") == f"X := {value};"


@pytest.mark.parametrize(
    "loop",
    [
        "for row in y { for count in row { observe count ~ Poisson(1); } }",
        "for i in 1..2 { for count in y[i] { observe count ~ Poisson(1); } }",
        "for i in 1..2 { const row = y[i]; for j in 1..3 { observe row[j] ~ Poisson(1); } }",
        "for i in 1..2 { for j in 1..3 { const k = y[i, j] + 0; observe k ~ Poisson(k^0); } }",
        "for row in y { for k in row { if not missing(k) { observe k + 0 ~ Poisson(1); } } }",
    ],
)
def test_each_cell_that_is_present_is_observed(loop):
    assert expanded(TABLE + loop) == " ".join(f"observe {k} ~ Poisson(1);" for k in (2, 1, 0, 4, 3))


@pytest.mark.parametrize("columns", ['"a".."c"', '["a", "b", "c"]', '[2, "B", 4]'])
def test_a_table_from_a_file(folder, columns):
    text = f'data y = csv("s.csv", {columns}); X := y[2, 3];'
    table = accepted(text, folder=folder).declared[text.index("y")]
    assert [row.values for row in table.values] == [(2, None, 1), (0, 4, 3)]
    assert (table.source.path, table.source.headings[1]) == (str(folder / "s.csv"), ("b", 1, 7, 8))


def test_text_and_answers_are_compared(folder):
    text = """data h = csv("s.csv", "habitat"); data seen = csv("s.csv", "seen");
        for i in 1..2 { if h[i] in ["forest", "heath"] { X += i; } if seen[i] = "no" { Y += i; }
                        Z += 5 * (h[i] != "forest"); }"""
    assert expanded(text, folder=folder) == "X += 1; Z += 0; Y += 2; Z += 5;"


def test_further_marks_for_missing_values(folder):
    text = 'data a = csv("s.csv", "a", missing = ["2"]); X := missing(a[1]);'
    assert expanded(text, folder=folder) == "X := 1;"


def test_an_error_in_a_cell_links_to_its_row(folder):
    marked = 'data y = csv("s.csv", "a".."c"); X ~ Bernoulli(«y[2, 2]»);'
    found = only(marked, "invalid-parameter", "`y[2, 2]` (s.csv, row 3) is 4", folder=folder)
    assert [(each.path, each.line) for each in found.related] == [(str(folder / "s.csv"), 3)]


def test_text_is_no_number(folder):
    marked = 'data h = csv("s.csv", "habitat"); for each in h { X := «each»; }'
    only(marked, "invalid-parameter", 'the text "forest"', "only be compared", folder=folder)


def test_a_misspelt_column_among_several_is_mended(folder):
    text = 'data y = csv("s.csv", ["a", "habtat"]);'
    assert fixed(text, folder=folder) == [text.replace("habtat", "habitat")]


def test_two_dots_leave_the_folder_that_a_link_points_to(tmp_path):
    (tmp_path / "project" / "models").mkdir(parents=True)
    (tmp_path / "project" / "d.csv").write_text("n\n1\n")
    (tmp_path / "d.csv").write_text("n\n2\n")
    os.symlink(tmp_path / "project" / "models", tmp_path / "link")
    assert expanded('data n = csv("../d.csv"); X := n[1];', folder=tmp_path / "link") == "X := 1;"


def test_tables_and_text_from_python():
    text = 'data y = []; data h = []; if h[2] = "b" { X := y[2, 1] + missing(y[1, 2]); }'
    assert expanded(text, data={"y": [[1, None], [3.0, 4]], "h": ["a", "b"]}) == "X := 4;"


@pytest.mark.parametrize(
    ("marked", "phrase"),
    [
        ("X := «y»;", "whole table"),
        ("X := «y[1]»;", "whole series"),
        ("X := y[«3», 1];", "has 2 rows"),
        ("X := y[1, «4»];", "`y[1]` has 3 values"),
        ("X := «y[1, 1, 1]»;", "two positions"),
        ("X := «y[1, 2]»;", "`y[1, 2]` is missing"),
        ("data z = [[1, 2], «[3]»];", "row 2 has 1 value"),
        ("data z = [NA, 1]; X := «sd(z)»;", "missing"),
        ('data z = csv("s.csv", «a»);', "in quotes"),
    ],
)
def test_misuses(marked, phrase):
    only(TABLE + marked, "invalid-parameter", phrase)


def test_the_limit_on_cells(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_CELLS", 6)
    accepted(TABLE)
    (found,) = having(analyse("data y = [];", data={"y": [[1] * 4] * 2}), "error")
    assert found.code == "limit-exceeded"


def test_each_index_makes_a_variable_of_its_own():
    text = "for i in 1..2 { N[i, 0] ~ Poisson(i); } T := sum(N); return N[1 + 1, 0], T;"
    analysis = accepted(text)
    assert analysis.variables == ("N[1, 0]", "N[2, 0]", "T")
    assert [item.label for item in analysis.program.items] == ["N[2, 0]", "T"]
    assert "T := N[1, 0]; T += N[2, 0];" in expanded(text)
    assert analysis.diagnostics == ()


def test_a_branch_that_constants_rule_out_sets_no_indexed_variable():
    assert accepted("for t in 1..2 { if t > 1 { N[t] := 1; } }").variables == ("N[2]",)
