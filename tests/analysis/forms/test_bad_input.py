"""A mistake in a table, an array, a function, a list or an effect gets one error, on its cause."""

import pytest

from sgcl.common.diagnostics import apply_edits
from tests.analysis.checking import COUNTS, accepted, analyse, fixed, having, only, unmarked

TABLE = 'data d = csv("d.csv"); '
FACTOR = TABLE + "param b[d.site]; "
BAD = "invalid-parameter"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "d.csv").write_text(
        "site,count,bill length,y1,y2,note\nMarsh,3,1,1,0,3\nWood,NA,2,NA,1,oops\n"
        "Marsh,1,3,0,0,4\nField,2,3,0,0,5\n"
    )
    return tmp_path


@pytest.mark.parametrize(
    ("marked", "code", "phrase"),
    [
        (TABLE + "return d.«weight»[1];", BAD, "It has `site`, `count`"),
        (
            TABLE + "for r in d { observe «r.site» ~ Poisson(1); }",
            BAD,
            "`d.site[1]` (d.csv, row 2)",
        ),
        (TABLE + "data z = d.count + «[1, 2]»;", BAD, "4 values and `[1, 2]` has 2"),
        (TABLE + 'return sum(d[1, «"y9"».."y2"]);', BAD, "no column `y9`"),
        (TABLE + "return sum(d.count[«2..5»]);", BAD, "no `d.count[5]`"),
        (TABLE + "X ~ Poisson(«d.count»);", BAD, "whole series"),
        ('data d = csv(«"d.csv"»); return d.note[1];', BAD, '"oops" is not a number'),
        ("data y = [1, 2]; return y.«count»;", BAD, "no named columns"),
        ("data «y»; return y;", BAD, "from Python"),
        (FACTOR + 'return b[«"Tundra"»];', BAD, "To predict at a new level"),
        (
            TABLE + "param «b»[d.site]; for r in d { observe r.count ~ Poisson(exp(b[r.site])); }",
            BAD,
            'No observation bears on `b["Wood"]`',
        ),
        ("param b[2..4]; return b[«1»];", BAD, "it has 2 to 4"),
        ("param b[1..2] baseline «3»;", BAD, "no level of `b`"),
        ("param b[«3..1»];", BAD, "has no values"),
        ("param b[1..2, 1..2, «1..2»];", BAD, "one index or two"),
        ("param «b»[1..1000, 1..1000];", "limit-exceeded", "1,000,000 elements"),
        ("param s[1..2] ~ «Dirichlet([1, 2, 3])»;", BAD, "list of 2, not 3"),
        ("param s[1..2] ~ Dirichlet(«0»);", BAD, "above 0"),
        ("param s ~ «Dirichlet(1)»;", BAD, "two or more shares"),
        ("param a > 0 «increasing»;", "syntax", "is said of an array"),
        ("def f(x, y) = x + y; X ~ Poisson(«f(2)»);", BAD, "takes 2 arguments, not 1"),
        ("def f(n) = n * «f(n - 1)»; X ~ Poisson(f(2));", "recursion", "calls itself"),
        ("def f(n) = g(n); def g(n) = «f(n)»; X := f(2);", "recursion", "through `f`"),
        ("def f(x) = x; def «f»(y) = y; X := f(1);", "syntax", "already a function"),
        ("def «Poisson»(x) = x;", "syntax", "part of the language"),
        ("def f(x, «x») = x; X := f(1, 2);", "syntax", "a name of its own"),
        ("if flip(0.5) { «def» f(x) = x; } X := f(1);", "syntax", "outside all braces"),
        (
            "def f(x) = x * x * x * x * x * x * x * x; X := «f(f(f(f(f(f(1))))))»;",
            "limit-exceeded",
            "",
        ),
        ("return [k for k in «1..10^12»];", "limit-exceeded", "1,000,000 values"),
        ("return sum(«i for i in 1..5000 for j in 1..5000»);", "limit-exceeded", "1,000,000"),
        ("Z := flip(0.5); return sum(k for k in 1..3 if «Z»);", BAD, "fixed before inference"),
        ("const k = 1; return [k for «k» in 1..3];", "syntax", "already a constant"),
        ("X := 2 * «if» 1 then 2 else 3;", "syntax", "in parentheses"),
        ("X := if 1 then «2»;", "syntax", "needs an `else`"),
        ("X := 1 «if» 1 else 2;", "syntax", "`if X = 1 then"),
        ("loop 2 { R ~ Gamma(1, 1); X ~ Poisson(«exp(R)»); }", "non-affine", "a normal effect"),
        ("loop 2 { «param» a; }", "syntax", "declare an array"),
        ("return «NA»[1];", BAD, "not the name of a data series"),
        ("score «2»;", BAD, "from 0 to 1"),
        ("return «flip(0.5)»;", "syntax", "Set a variable first"),
        ("return 1 as a, 2 as «a»;", "syntax", "Two items"),
        ("U ~ Normal(0, 1); if «U» > 0 {}", "continuous-observation", "normal effect"),
        ("U ~ Normal(0, «-1»);", BAD, "above 0"),
        ("N ~ Poisson(1); U ~ Normal(«N», 1);", "unsupported-distribution", "earlier effects"),
        ("U := 1; «U» ~ Normal(0, 1);", "unsupported-distribution", "already a variable"),
        ("U ~ Normal(0, 1); «U» += 1;", "syntax", "is a normal effect"),
        ("normalize { U ~ «Normal»(0, 1); }", "unsupported-distribution", "within `normalize`"),
        (
            "while flip(0.5) unroll 3 { U ~ «Normal»(0, 1); }",
            "unsupported-distribution",
            "Draw it before",
        ),
        (
            "U ~ Normal(0, 1); if flip(0.5) { U ~ Normal(3, 1); } X ~ Poisson(exp(«U»));",
            "unsupported-distribution",
            "under a random condition",
        ),
        ('U["a"] ~ Normal(0, 1); return «U["new"]»;', "undefined-variable", "draw its effect"),
        ("param a; enumerate «a»; return a;", BAD, "takes counts"),
        ("X ~ Poisson(«pi»); pi ~ Beta(1, 1);", "undefined-variable", "Set it first"),
    ],
)
def test_a_mistake_gets_one_error_on_its_cause(marked, code, phrase, folder):
    only(marked, code, phrase, folder=folder)


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        (TABLE + "return d.cuont[1];", "d.count[1]"),
        (TABLE + "return d.bill_length[1];", 'd["bill length"][1]'),
        (TABLE + "return d$count[1];", "d.count[1]"),
        (TABLE + 'return sum(d["y2".."y1"]);', '"y1".."y2"'),
        (TABLE + 'param b[d.site] baseline "marsh";', 'baseline "Marsh"'),
        (TABLE + "param b[d.site] baseline Marsh;", 'baseline "Marsh"'),
        (FACTOR + 'return b["Wod"];', 'b["Wood"]'),
        (TABLE + 'for s in levels(d.site) { N[s] := 1; } return N["Wod"];', 'N["Wood"]'),
        ('data d = csv("d.csv", skp = 0);', "skip = 0"),
        (
            "param 0 < p < 1; param q; Z := flip(p); observe flip(if Z then 1 - p else q);",
            "param 0 < q < 1;",
        ),
        ("param b[3];", "b[1..3]"),
        ("param a, b[1..3]; X ~ Poisson(b[2] + 0);", "param a; param b[1..3] > 0;"),
        ("param s; U ~ Normal(0, s);", "param s > 0;"),
        ("U ~ Normal(0, 1); X ~ Poisson(U + 1);", "exp(U + 1)"),
        ("const rate = 2; def f(x) = x * rat; X := f(1);", "x * rate;"),
        ("Z := true;", "Z := 1;"),
        ("N ~ Poisson(1); if N {}", "N != 0"),
        ("Count ~ Poisson(1); enumerate Cuont;", "enumerate Count;"),
        (COUNTS + "observe X % 2 = 0;", "enumerate X; X ~"),
        (COUNTS + "observe X > Y;", "enumerate X, Y; X ~"),
        (COUNTS + "Z := X^2 * Y^2;", "enumerate X, Y; X ~"),
        ("for i in 1..2 { N[i] ~ Poisson(1); Z := N[i]^2; }", "enumerate N; for"),
    ],
)
def test_a_quick_fix_mends_it(text, mended, folder):
    (result,) = fixed(text, folder=folder)
    assert mended in result


@pytest.mark.parametrize(
    ("marked", "code", "place"),
    [
        ("def f(n) = 1 + n * n; N ~ Poisson(2); X ~ Poisson(«f(N)»);", "non-affine", "n * n"),
        ("def g(n) = n % 2; def f(n) = g(n); N ~ Poisson(2); X := «f(N)»;", "non-affine", "n % 2"),
        ("def f(x) = log(x - 2); X := «f(1)»;", BAD, "x - 2"),
        ("def f(x) = 1 / x; X := f(«0»);", BAD, "1 / x"),
        ("def f(x) = x = 1; R ~ Gamma(1, 1); observe f(«R»);", "continuous-observation", "x = 1"),
    ],
)
def test_what_is_said_within_a_function_points_at_the_call_and_the_body(marked, code, place):
    link = only(marked, code).related[0]
    assert unmarked(marked)[link.start : link.end] == place


def test_a_fix_within_a_function_changes_the_body():
    text = "def f(x) = plogis(x); X ~ Bernoulli(f(1));"
    (found,) = having(analyse(text), "error")
    assert apply_edits(text, found.fixes[0].edits) == text.replace("plogis", "logistic")


@pytest.mark.parametrize(
    ("marked", "code"),
    [
        ("U ~ «Normal»(0, 1); return U;", "unsupported-distribution"),
        ("enumerate X; X ~ Poisson(1); observe «X % 2» = 0;", "non-affine"),
        ("enumerate X, Y; " + COUNTS + "observe «X > Y»;", "variable-comparison"),
    ],
)
def test_what_the_paper_leaves_out_is_a_hint_and_under_strict_an_error(marked, code):
    assert [hint.code for hint in having(accepted(unmarked(marked)), "hint")] == [code]
    only(marked, code, "strict", strict=True)


def test_a_standard_deviation_that_can_be_negative_gets_a_warning():
    text = "param a, b; U ~ Normal(0, a + b);"
    assert fixed(text, "warning") == ["param a, b; U ~ Normal(0, exp(a + b));"]


@pytest.mark.parametrize(
    ("marked", "constants", "phrase"),
    [
        ("param «b»[1..2];", {"b[3]": 1}, "no element"),
        ("param «b»[1..2];", {"b": 1}, "no element"),
        ("param «b»[1..2] baseline 1;", {"b[1]": 1}, "is the baseline"),
        ("param «b»[1..2] > 0;", {"b[1]": -1}, "declared to be above 0"),
        ("param «b»[1..3] increasing;", {"b[1]": 2, "b[3]": 1}, "no room"),
        ("param «s»[1..3] ~ Dirichlet(1);", {"s[1]": 0.7, "s[3]": 0.7}, "add up to 1.4"),
    ],
)
def test_a_given_value_must_suit_its_element(marked, constants, phrase):
    only(marked, BAD, phrase, constants=constants)
