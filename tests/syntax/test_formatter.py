"""The layout, and that formatting loses nothing."""

import random
from pathlib import Path

import pytest

from sgcl.syntax import parse
from sgcl.syntax.formatter import format_source
from tests.syntax.properties import check_formatting, words
from tests.syntax.test_parser import EVERY_FORM

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.sgcl"))
GAPS = ["\n", "\n\n\n", "\r\n", "\r", "\t", "  ", " # c; \n", "\n# c\n", "#= c =#", "#= {\n =#\n"]


@pytest.mark.parametrize(
    ("text", "formatted"),
    [
        ("X~Poisson( 3 );Y:=2*X+7Y", "X ~ Poisson(3);\nY := 2 * X + 7 Y;\n"),
        ("X:=1 / 3+Y/2 - -1^ 2", "X := 1/3 + Y / 2 - -1^2;\n"),
        ("observe(X∈{1 ,2})∧! flip(.5)", "observe (X ∈ {1, 2}) ∧ !flip(.5);\n"),
        ("X~Uniform {1 .. n};", "X ~ Uniform{1..n};\n"),
        ("for i in 1. .. .5{ }", "for i in 1. .. .5 {}\n"),
        ("observe ! - 1 ≠ 2", "observe !-1 ≠ 2;\n"),
        ("\n\nskip;;\n\n\n\nfail  ;\n\n", "skip;\n\nfail;\n"),
        ("if X=1{skip}else{fail};", "if X = 1 { skip; } else { fail; }\n"),
        (
            "if X=1\n{\n\nskip\n\n}\nelse\n{fail}",
            "if X = 1 {\n  skip;\n} else {\n  fail;\n}\n",
        ),
        ("loop 2{skip;fail}", "loop 2 {\n  skip;\n  fail;\n}\n"),
        ("loop 2{#a\n#b  \nskip #c\n}#d", "loop 2 { #a\n  #b\n  skip; #c\n} #d\n"),
        ("data x=[\n1,2,\n      3\n];", "data x = [\n  1, 2,\n  3\n];\n"),
        ("skip;\r\nloop 2 {\r\nfail}", "skip;\r\nloop 2 {\r\n  fail;\r\n}\r\n"),
        ("skip;\rfail;", "skip;\rfail;\r"),
        ("# only a comment", "# only a comment\n"),
        (" \n", ""),
        (EVERY_FORM, EVERY_FORM),
    ],
)
def test_layout(text: str, formatted: str) -> None:
    assert format_source(text) == formatted
    check_formatting(text)


def test_the_indent_can_be_chosen() -> None:
    assert format_source("loop 2 {\nskip }", "\t") == "loop 2 {\n\tskip;\n}\n"


def test_text_with_a_syntax_error_is_not_formatted() -> None:
    assert format_source("X ~ Poisson(3)\nY := X;") is None


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples(path: Path) -> None:
    check_formatting(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("seed", range(60))
def test_any_spacing_and_comments(seed: int) -> None:
    rng = random.Random(seed)
    density = rng.choice([0.05, 0.3, 1.0])
    text = "".join(
        word + (rng.choice(GAPS) if rng.random() < density else " ") for word in words(EVERY_FORM)
    )
    assert not parse(text).diagnostics
    check_formatting(text)
