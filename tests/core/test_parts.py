import pytest

from sgcl.analysis.check import check
from sgcl.core.parts import independent_parts
from sgcl.syntax import parse

COIN = "~ Bernoulli(0.5);"


@pytest.mark.parametrize(
    ("text", "members"),
    [
        (f"A {COIN} B {COIN} observe A = 1; observe B = 1;", [[0, 2], [1, 3]]),
        (f"loop 2 {{ A {COIN} observe A = 1; }}", [[0, 1], [2, 3]]),
        (f"A {COIN} A +{COIN}", [[0, 1]]),
        (f"A {COIN} if flip(0.5) {{ A := 0; }}", [[0, 1]]),
        (f"A {COIN} if flip(0.5) {{ A := 0; }} else {{ A {COIN} }}", [[0], [1]]),
        (f"A {COIN} if 1 < 2 {{ A := 0; }}", [[0], [1]]),
        (f"A {COIN} if 2 < 1 {{ A := 0; }}", [[0], [1]]),
        (f"A {COIN} while flip(0.5) unroll 2 {{ A := 0; }}", [[0, 1]]),
        (f"A {COIN} B {COIN} C := A; D {COIN} observe B < C;", [[0, 1, 2, 4], [3]]),
    ],
)
def test_statements_are_in_one_part_if_a_value_passes_between_them(text, members):
    assert independent_parts(check(parse(text)).program.body).members == members
