import subprocess
import sys

import pytest

from sgcl.analysis import names
from sgcl.common import limits
from sgcl.presentation.expand import expand
from tests.analysis.checking import accepted, expanded, only

PAST_A_LIMIT = [
    "«loop 1000000» { loop 1000000 { X += 1; } }",
    "«loop 1000000» { loop 1000000 {} }",
    "«loop 1e900» {}",
    "«for i in 1..1000000» { for j in 1..i { X += j; } }",
    "«for i in 1..100» { const n = i^9; if flip(0.5) { loop n { X += 1; } } }",
    "«while flip(0.5) unroll 1e9» {}",
    "«while flip(0.5)» { loop 1e6 { loop 1e6 { X += 1; } } }",
    "loop 3000000 { skip; } «loop 3000000» { skip; }",
    "X ~ Poisson(1); observe X < «999999999999»;",
    "X ~ Poisson(1); observe X in [1, «1e99»];",
    "X ~ Poisson(1); observe «1e12» ~ Poisson(X);",
    "X ~ Poisson(1); X -= «1e12»;",
    "X := «9^9^9»;",
    "const a = 1e999; const b = a * a; const c = «b * b»; const d = c * c;",
    "X := «1 / (1e999 + 1) + 1 / (1e999 + 2) + 1 / (1e999 + 3)»;",
]


@pytest.mark.parametrize("marked", PAST_A_LIMIT)
def test_a_model_past_a_limit_is_refused(marked):
    only(marked, "limit-exceeded")


def test_refusing_takes_little_memory():
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (300 << 20,) * 2)\n"
        "from tests.analysis.checking import only\n"
        f"for marked in {PAST_A_LIMIT!r}: only(marked, 'limit-exceeded')"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_a_million_observations():
    analysis = accepted("R ~ Gamma(1, 1); loop 1000000 { observe 20 ~ Poisson(R); }")
    assert analysis.cost == (1, 1_000_001, 20_000_000)
    assert analysis.program.body.origins[-1].passes == (1_000_000,)


def test_a_chain_of_two_thousand_arms():
    chain = " else ".join(f"if X = {value} {{ Y := {value}; }}" for value in range(2000))
    program = accepted(f"X ~ Poisson(9); {chain} return Y;").program
    assert len(program.body.statements[1].arms) == 2000
    assert program.supports["Y"] == (True, 0, 1999)


@pytest.mark.parametrize(
    "head",
    [
        "if flip(0.5)",
        "if 1 = 2",
        "loop 1",
        "for i{} in 1..1",
        "normalize",
        "while flip(0.5) unroll 1",
        "while X < 50 unroll 0",
    ],
)
def test_the_deepest_blocks_with_the_deepest_expression(head):
    depth, levels = limits.MAX_BLOCK_DEPTH, limits.MAX_EXPRESSION_DEPTH - 3
    inner = f"X += {'(' * levels}1{')' * levels}; observe {'not ' * levels} X = 1;"
    opening = "".join(f"{head.format(level)} {{" for level in range(depth))
    analysis = accepted(f"X := 0; {opening}{inner}{'}' * depth} return X;")
    assert expand(analysis.program).endswith("return X;\n")
    last = names.occurrences(analysis.source)[-1]
    assert names.definitions(analysis.source, last)


def test_the_longest_constants_are_printed_so_that_they_read_back():
    text = expanded("X ~ Poisson((7^2300 + 1) / 3^4000);")
    assert accepted(text).program.body.statements[0].distribution.rate * 3**4000 == 7**2300 + 1
