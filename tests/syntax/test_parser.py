"""What sound text means."""

import unicodedata
from fractions import Fraction
from pathlib import Path

import pytest

from sgcl.syntax import is_name, parse, tokenize, tree, walk
from tests.syntax.properties import check_tree, meaning, words

EVERY_FORM = (Path(__file__).parent / "every_form.sgcl").read_text(encoding="utf-8")


def statements(text: str) -> tuple[tree.Statement, ...]:
    source = check_tree(text)
    assert not source.diagnostics
    return source.body.statements


def check_same(text: str, plain: str) -> None:
    assert meaning(statements(text)) == meaning(statements(plain))


def bracketed(node: tree.Expression) -> str:
    """The expression with its structure spelt out."""
    if isinstance(node, tree.Name | tree.Number):
        return node.text if isinstance(node, tree.Name) else str(node.value)
    return f"{type(node).__name__}({' '.join(map(bracketed, walk.children(node)))})"


@pytest.mark.parametrize(
    ("text", "structure"),
    [
        ("2 * X + 7 Y + 0.5", "Sum(Product(2 X) Product(7 Y) 1/2)"),
        ("1/3 X", "Product(1 3 X)"),
        ("-2^2", "Negative(Power(2 2))"),
        ("2^3^4", "Power(2 Power(3 4))"),
        ("not X = 1 and Y < 2", "Logic(Not(Comparison(X 1)) Comparison(Y 2))"),
        ("a and b or c", "Logic(a b c)"),
        ("X <-1", "Comparison(X Negative(1))"),
        ("X not in {1, 2}", "Membership(X Collection(1 2))"),
        ("n[t + 1] ~ Poisson(2 X)", "Drawn(Index(n Sum(t 1)) Call(Product(2 X)))"),
        ("y[i][j + 1] = y[i, j]", "Comparison(Index(y i Sum(j 1)) Index(y i j))"),
        ("1 + a % 2 * b", "Sum(1 Product(a 2 b))"),
        ("3 ~ Uniform[1, 6]", "Drawn(3 Call(1 6))"),
        ("3 ~ Uniform{1..n + 1}", "Drawn(3 Call(1 Sum(n 1)))"),
    ],
)
def test_precedence(text: str, structure: str) -> None:
    (statement,) = statements(f"observe {text};")
    assert bracketed(statement.event) == structure


@pytest.mark.parametrize(
    ("text", "names", "low", "high", "prior"),
    [
        ("a, b", "a b", None, None, None),
        ("a, b > 0", "a b", "0", None, None),
        ("a <= top", "a", None, "top", None),
        ("-1 < a", "a", "Negative(1)", None, None),
        ("least <= a,\n b < 2 * k", "a b", "least", "Product(2 k)", None),
        ("1 > a >= 0", "a", "0", "1", None),
        ("p,\n q ~ Beta(1, 2)", "p q", None, None, "Call(1 2)"),
        ("param, in", "param in", None, None, None),
    ],
)
def test_parameters(text, names, low, high, prior) -> None:
    (declared,) = statements(f"param {text};")
    assert [name.text for name in declared.names] == names.split()
    parts = (declared.low, declared.high, declared.prior)
    assert [part and bracketed(part) for part in parts] == [low, high, prior]


@pytest.mark.parametrize("name", ["N", "param", "data", "for"])
@pytest.mark.parametrize("rest", ["~ D", "+~ D(1)", ":= beta[i, t]", "+= 1", "-= 1"])
def test_a_target_may_have_indices(name: str, rest: str) -> None:
    (statement,) = statements(f"{name}[i][t + 1] {rest};")
    assert statement.target.text == name
    assert [bracketed(index) for index in statement.indices] == ["i", "Sum(t 1)"]
    assert statement.target_end == len(f"{name}[i][t + 1]")
    assert isinstance(statement, tree.Draw) == ("~" in rest)


@pytest.mark.parametrize("text", ["3", "0.1", ".25", "2.", "2.5e1", "1E-30", "007", "1e+1000"])
def test_numbers_are_exact(text: str) -> None:
    assert statements(f"X := {text};")[0].value.value == Fraction(text)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("X ∼ Poisson(2 × Y); X +∼ Dirac(1)", "X ~ Poisson(2 * Y); X +~ Dirac(1)"),
        ("X ≔ 2 ⋅ Y + 3·Z − 1e−3; X −= 1", "X := 2 * Y + 3 * Z - 1e-3; X -= 1"),
        (
            "observe X ∈ {1} ∧ ¬(X ∉ [2] ∨ X ≠ 3)",
            "observe X in {1} and not (X not in [2] or X != 3)",
        ),
        ("observe X ≤ 1 && X ≥ 0 || !X == 1", "observe X <= 1 and X >= 0 or not X = 1"),
        (unicodedata.normalize("NFD", "observe X ≠ 1 ∧ X ∉ [1]"), "observe X ≠ 1 ∧ X ∉ [1]"),
        (unicodedata.normalize("NFD", "Größe := été + 한"), "Größe := été + 한"),
        ("observe ﬂip(𝑝); 𝑋 ~ 𝖯𝗈𝗂𝗌𝗌𝗈𝗇(𝜆 * µ)", "observe flip(p); X ~ Poisson(λ * μ)"),
        ("\ufeffX\xa0~\u202fPoisson(\u200b3);\t\f\x1a", "X ~ Poisson(3);"),
        ("skip; # a; {\rfail; # b\r\nskip", "skip; fail; skip"),
        ("skip; # a \f \u2028 fail;", "skip;"),
        ("X #= a; } \n =# := 1 #==#;;", "X := 1"),
        ("data x = csv(“a;#.csv”, “b”)", 'data x = csv("a;#.csv", "b")'),
        ("if X = 1 { skip } loop 2 { fail };", "if X = 1 { skip; } loop 2 { fail; }"),
    ],
)
def test_spellings(text: str, plain: str) -> None:
    check_same(text, plain)


@pytest.mark.parametrize("gap", ["\n", "\r", "\r\n", " # ;\n", " #= { =# "])
def test_layout_between_tokens_has_no_meaning(gap: str) -> None:
    check_same(gap.join(words(EVERY_FORM)), EVERY_FORM)


@pytest.mark.parametrize(
    "word", ["const", "data", "for", "in", "csv", "len", "NA", "unroll", "param", "missing"]
)
@pytest.mark.parametrize("gap", [" ", "\n"])
def test_newer_words_are_still_names(word: str, gap: str) -> None:
    program = (
        "V ~ Poisson(2); V +~ Poisson(2 V); V := 2 * V + 7 V + V; V += 1; V -= 1; Y := 7 V;"
        "observe V in [1] and not V not in {2}; observe 1 < V; observe V ~ Poisson(1);"
        "if V = 1 { V += V } else if 2 > V { skip } V ~ Dirac(1); normalize V Y V { skip }"
        "while V > 0 unroll 2 { V -= 1 } for V in 1..V { const V = 1; data V = [V] } return V"
    ).replace(" ", gap)
    renamed = repr(meaning(statements(program))).replace("'V'", repr(word))
    assert repr(meaning(statements(program.replace("V", word)))) == renamed
    assert is_name(word)


@pytest.mark.parametrize("text", ["", "if", "2x", "a b", "a.b", " a", "a#", "∈"])
def test_what_is_no_name(text: str) -> None:
    assert not is_name(text)


def test_tokens_know_where_a_word_is_a_keyword() -> None:
    text = "data data = in; for for in data { while unroll > 0 unroll 2 {} }"
    keywords = [(token.text, token.start) for token in tokenize(text) if token.kind == "keyword"]
    assert keywords == [("data", 0), ("for", 16), ("in", 24), ("while", 34), ("unroll", 51)]


def test_spans_give_back_the_text() -> None:
    text = "skip;\n if A = 1 { loop 2 { B := 7; } }\n else if C > 2 { fail } else { return D }"
    body = parse(text).body
    found = [
        text[base + expression.start : base + expression.end]
        for statement, start in walk.statements(body)
        for expression, base in walk.expressions(statement, start)
    ]
    assert found == ["A = 1", "C > 2", "2", "B", "7", "D"]
    around = walk.statements_at(body, text.index("7"))
    assert [text[start : start + node.length] for node, start in around[1:]] == [
        "loop 2 { B := 7; }",
        "B := 7;",
    ]
    assert walk.statements_at(body, text.index("if") - 1) == []
