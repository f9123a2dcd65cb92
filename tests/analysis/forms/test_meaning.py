"""What the names, tables, arrays and items of the short forms resolve to."""

import pytest

import sgcl
from sgcl.analysis import names
from sgcl.analysis.check import check
from sgcl.analysis.expressions.lists import Lists
from sgcl.presentation.expand import expand
from sgcl.syntax import Parser, parse
from tests.analysis.checking import accepted, expanded


def items(text, **inputs):
    return {item.label: item.value for item in accepted(text, **inputs).program.items}


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("const as = 2; const n = 3; X := 1; return X as n;", "X := 1; return 6 * X;"),
        (
            "score := 1; def := score; enumerate := def;",
            "score := 1; def := score; enumerate := def;",
        ),
        ("const then = 2; if 3 then = 6 { X := 1; }", "X := 1;"),
        ("const increasing = 2; param a > 3 increasing;", "param a > 6;"),
        ("const pi = 3; X := pi;", "X := 3;"),
        ("const for = 2; const k = 1; X := sum([1 for k in [2]]);", "X := 1;"),
        ("param baseline; param b[1..2] baseline 1;", "param baseline; param b[2..2];"),
        ("data low = [1]; param low[1] < a;", "param a > 1;"),
        ("def levels(x) = x + 1; X := levels(1);", "X := 2;"),
    ],
)
def test_a_name_hides_a_word_of_the_language(text, meaning):
    assert expanded(text) == meaning


def test_a_parser_follows_a_word_that_becomes_a_name_and_back():
    parser, tail = Parser(), "return X as n;"
    for head, labels in (("", 1), ("const as = 2;", 0), ("", 1)):
        assert sum(map(bool, parser.parse(head + tail).body.statements[-1].labels)) == labels


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("d.n[3]", [4]),
        ('d["N"][1]', [2]),
        ("d.Sepal.Length[2]", [7]),
        ('d[2]["a".."b"]', [3, 4]),
        ('d["a".."b"][2]', [3, 4]),
        ('d[["b", "a"]][1]', [2, 1]),
        ("d[2..3, 3]", [3, 5]),
        ("d[2..3][1].a", [3]),
        ("levels(d.n)", [2, 4]),
        ('levels(d.site) = "a"', [1, 0]),
        ("missing(d.n * 2)", [0, 1, 0]),
        ("sum(d.n * d.a)", [22]),
        ('sum(d["a".."b"] * d.a)', [3 + 21 + 55]),
        ('if d.site = "B" then d.a else 0', [1, 0, 5]),
        ("[r.a for r in d if r.n > 1]", [1, 5]),
        ("len([r.n for r in d])", [3]),
        ('sum(d.a[i] for i in 1..3 if "B" = d.site[i] and i > 1)', [5]),
        ("[10 * i + j for i in 1..2 for j in i..2]", [11, 12, 22]),
        ("[0, 2..3]", [0, 2, 3]),
        ("3 in d.a", [1]),
    ],
)
def test_the_parts_of_a_table(expression, values, tmp_path):
    (tmp_path / "d.csv").write_text("site,n,a,b,Sepal.Length\nB,2,1,2,1\na,NA,3,4,7\nB,4,5,6,1\n")
    found = items(f'data d = csv("d.csv"); return {expression} as x;', folder=tmp_path)
    assert list(found.values()) == values


def test_a_file_of_one_column_has_its_name_too(tmp_path):
    (tmp_path / "d.csv").write_text("count\n3\n4\n")
    text = 'data d = csv("d.csv"); return sum(d.count), sum(r.count for r in d);'
    assert list(items(text, folder=tmp_path).values()) == [7, 7]


def test_a_later_check_keeps_a_table_only_while_its_file_and_constants_are_the_same(tmp_path):
    parser, analysis, found = Parser(), None, []
    for cells, factor in (("1,2", 2), ("1,2", 2), ("1,2", 3), ("5,2", 3)):
        (tmp_path / "d.csv").write_text(f"a,b\n{cells}\n")
        text = f'const c = {factor}; data d = csv("d.csv"); data z = c * d.a; return z;'
        analysis = check(parser.parse(text), folder=tmp_path, earlier=analysis)
        found.append(analysis.declared[text.index("z =")])
    assert [series.values for series in found] == [(2,), (2,), (3,), (15,)]
    assert found[0] is found[1]


def test_the_rows_of_a_level_are_not_sought_among_all_rows(monkeypatch):
    tests, passes = [], Lists._passes
    monkeypatch.setattr(Lists, "_passes", lambda *a: tests.append(1) or passes(*a))
    text = "data g; for s in levels(g) { N[s] ~ Poisson(sum(1 for k in g if k = s)); }"
    assert "N[7] ~ Poisson(3);" in expanded(text, data={"g": [*range(100)] * 3})
    assert len(tests) < 3_000  # each row for each level would be 30,000


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("N[1] := 1; N[2] := 2; return N;", ["N[1]", "N[2]"]),
        ("N[1] := 1; N := 2; return N;", ["N"]),
        ("N := 1; return N as n, [N, 2] as v;", ["n", "v[1]", "v[2]"]),
        ('param b[["x", "y"]] baseline "x"; return b;', ['b["x"]', 'b["y"]']),
        ("param m[1..2, 1..2] ~ Dirichlet(1); return m[2];", ["m[2, 1]", "m[2, 2]"]),
        ("param b[0..1]; return exp(b) as r;", ["r[0]", "r[1]"]),
        ("param a, b, c, d; return a * b * c * d as all;", ["all"]),
    ],
)
def test_the_names_of_items(text, labels):
    assert list(items(text)) == labels


@pytest.mark.parametrize("name", ['b["x y"]', "b[x y]", "b[ 'x y' ]"])
def test_a_given_element_is_a_constant(name):
    analysis = accepted('param b[["x y", "z"]]; return b;', constants={name: 2})
    assert [each.name for each in analysis.parameters] == ['b["z"]']
    assert analysis.program.items[0].value == 2


def test_an_effect_is_the_latest_one_of_its_name():
    text = "for i in 1..3 { U[1] ~ Normal(0, 1); observe 1 ~ Poisson(exp(U[1])); }"
    observed = [line for line in expand(accepted(text).program).splitlines() if "observe" in line]
    assert len(set(observed)) == 3


@pytest.mark.parametrize(
    "declaration",
    [
        'param b[["x", "y"], 0..2] ~ Normal(0, 1);',
        "param (0) < p[1..3] < 1 increasing;",
        "param r[1..2, 1..2] ~ Gamma(2, 1) increasing;",
        "param m[1..2, [2, 5, 7]] ~ Dirichlet([1, 2, 3]);",
    ],
)
def test_an_array_expands_to_itself(declaration):
    assert expanded(declaration) == declaration


@pytest.mark.parametrize(
    "statement",
    [
        "observe [1, 2] ~ Multinomial(5, [p / 2, p / 3]);",
        "N ~ Poisson(4); observe [1, NA, 2] ~ Multinomial(N, [p / 2, 0.1, p / 3]);",
        "observe 2 ~ NegBinomial(mean = 3 * p, size = 1 / p);",
        "N ~ Poisson(2); observe 2 ~ NegBinomial(mean = p * N, size = 2 * N);",
        "observe 2 ~ Truncated(Poisson(p), 1); observe 1 ~ BetaBinomial(3, p, 2);",
    ],
)
def test_a_distribution_expands_to_a_model_with_the_same_likelihood(statement):
    text = f"param 0 < p < 1; {statement}"
    again = expand(accepted(text).program)
    short, spelt = (sgcl.infer(each, constants={"p": 0.3}).evidence for each in (text, again))
    assert spelt == pytest.approx(short, rel=1e-10)


def test_what_each_name_is():
    text = "const c = 1; X := f(d.n); def f(x) = sum(x * k * c for k in 1..2); return X as y;"
    found = [(o.name, o.kind, o.declaration) for o in names.occurrences(parse(text))]
    f, x, k = text.index("f(x)"), text.index("x)"), text.index("k in")
    assert found[2:-2] == [
        ("f", "def", f), ("d", "variable", None), ("n", "column", None), ("f", "def", f),
        ("x", "argument", x), ("sum", "function", None), ("x", "argument", x), ("k", "loop", k),
        ("c", "const", 6), ("k", "loop", k),
    ]  # fmt: skip
    assert found[-1][:2] == ("y", "label")
