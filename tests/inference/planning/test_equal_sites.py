"""Equal sites are computed once, and give what they would give one at a time."""

from fractions import Fraction as F
from math import comb, factorial

import pytest

from sgcl.analysis.check import check
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.lower import lower
from sgcl.inference.reading.plans import Plans
from sgcl.results import Options
from sgcl.syntax import parse
from tests.inference.planning import programs
from tests.inference.planning.enumeration import posterior
from tests.inference.planning.programs import summary, summary_of

OCCUPANCY = """
Psi ~ Beta(1, 1); P ~ Beta(1, 1);
loop {0} {{ for y in 0..1 {{
  Z ~ Bernoulli(Psi);
  if Z = 1 {{ observe y ~ Binomial(3, P); }} else {{ observe y ~ Dirac(0); }}
}} }}
"""


def statements_of(text):
    return list(check(parse(text)).program.body.statements)


def size_of(text, name):
    return lower(programs.block(statements_of(text)), [name], None, Budget(Options())).size


def beta(a, b):
    return F(factorial(a) * factorial(b), factorial(a + b + 1))


def test_the_number_of_steps_does_not_grow_with_the_sites():
    assert size_of(OCCUPANCY.format(200), "Psi") == size_of(OCCUPANCY.format(3), "Psi")


def test_nor_does_the_number_of_operations():
    def operations(sites):
        budget = Budget(Options())
        lowered = lower(
            programs.block(statements_of(OCCUPANCY.format(sites))), ["Psi"], None, budget
        )
        return len(Plans(lowered, (), budget).rows[lowered.evidence].weighted.tape.operations)

    assert operations(200) == operations(3)


def test_occupancy_against_its_sum_over_the_hidden_sites():
    def moment(power, n=12):
        return 3**n * sum(
            comb(n, hidden) * beta(n + hidden + power, n - hidden) * beta(n, 2 * n + 3 * hidden)
            for hidden in range(n + 1)
        )

    found = summary(statements_of(OCCUPANCY.format(12)), "Psi")
    assert found[:2] == (moment(0), moment(1) / moment(0))


def test_a_mixture_against_its_sum_over_the_allocations():
    text = """
    A ~ Exponential(1); B ~ Exponential(2);
    loop 9 { if flip(1/3) { observe 2 ~ Poisson(A / 2); } else { observe 1 ~ Poisson(3 * B); } }
    """

    def moment(power):
        return sum(
            comb(9, k)
            * F(1, 24) ** k
            * 2 ** (10 - k)
            * F(factorial(2 * k + power) * factorial(9 - k), (2 + 3 * (9 - k)) ** (10 - k))
            / (1 + F(k, 2)) ** (2 * k + power + 1)
            for k in range(10)
        )

    assert summary(statements_of(text), "A")[:2] == (moment(0), moment(1) / moment(0))


SITE = "Z ~ Binomial(2, 1/3); observe 1 ~ Binomial(Z, 1 / (A + 2));"


@pytest.mark.parametrize(
    "text",
    [
        f"loop 4 {{ {SITE} }}",
        f"loop 3 {{ {SITE} A +~ Bernoulli(1/2); }}",  # the shared variable changes
        f"loop 3 {{ {SITE} }} A += Z;",  # the last site is read later
        f"loop 3 {{ {SITE} if flip(1/2) {{ Z := 0; }} }} A += Z;",
        f"Z := 1; if A > 0 {{ loop 4 {{ {SITE} }} }} A += Z;",
        f"if A > 1 {{ loop 4 {{ {SITE} }} }} else {{ loop 5 {{ {SITE} }} }}",
        f"loop 3 {{ {SITE} observe A != 1; }}",
        "loop 4 { Z ~ Binomial(A, 1/3); observe Z = 1; }",  # in the binomial basis
        "loop 4 { Z ~ Bernoulli(1/2); if Z = 1 { observe A > 1; } }",
        "B := 0; loop 4 { Z ~ Binomial(A, 1/2); B += Z; observe B < 4; }",  # no sites
        "B ~ Uniform{0..2}; loop 2 { Z := A; observe Z < 3; Z := B; observe Z < 3; Z := A + B; "
        "observe 1 ~ Binomial(Z, 1/2); }",
    ],
)
def test_against_a_listing_of_states(text):
    statements = statements_of("A ~ Uniform{0..3};" + text)
    assert summary(statements, "A") == summary_of(posterior(statements, "A"))


def test_no_site_moves_across_a_normalize():
    site = "if flip(1/2) { observe A > 0; }"
    text = f"A ~ Uniform{{0..2}}; {site} {site} normalize {{ observe A < 2; }} {site} {site}"
    before = {0: F(1, 12), 1: F(1, 3), 2: F(1, 3)}
    scale = sum(before.values()) / (before[0] + before[1])
    expected = summary_of({0: scale * before[0] / 4, 1: scale * before[1]})
    assert summary(statements_of(text), "A") == expected
