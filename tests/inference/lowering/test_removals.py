"""`N - c` after a count c from N is computed without subtraction, and is still `N - c`."""

import math

import pytest
from scipy import stats

from sgcl.analysis.check import check
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.lower import lower
from sgcl.inference.reading.plans import Plans
from sgcl.results import Options
from sgcl.syntax import parse
from tests.inference.planning.programs import summary, summary_of

START = "N ~ Poisson(90); observe 34 ~ Binomial(N, 0.4); observe 19 ~ Binomial(N - 34, 0.4);"
THIRD = "observe 12 ~ Binomial(N - 53, 0.4);"


def body_of(text):
    return check(parse(text)).program.body


def after_two_catches(n):
    return stats.poisson.pmf(n, 90) * stats.binom.pmf(34, n, 0.4) * stats.binom.pmf(19, n - 34, 0.4)


def test_nothing_is_subtracted():
    budget = Budget(Options())
    Plans(lower(body_of(START + THIRD), ["N"], None, budget), (), budget)
    assert not budget.subtracts


@pytest.mark.parametrize(
    ("rest", "added", "chance"),
    [
        (THIRD, 0, lambda n: stats.binom.pmf(12, n - 53, 0.4)),
        ("observe 2 ~ Binomial(N - 34, 0.1);", 0, lambda n: stats.binom.pmf(2, n - 34, 0.1)),
        ("observe 0 ~ Poisson(0.1 * (N - 53));", 0, lambda n: math.exp(-0.1 * (n - 53))),
        (f"N += 2; {THIRD}", 2, lambda n: stats.binom.pmf(12, n - 51, 0.4)),
        (f"if flip(0.5) {{ {THIRD} }}", 0, lambda n: (1 + stats.binom.pmf(12, n - 53, 0.4)) / 2),
    ],
)
def test_against_a_direct_sum(rest, added, chance):
    expected = summary_of({n + added: after_two_catches(n) * chance(n) for n in range(53, 300)})
    assert summary(body_of(START + rest).statements, "N", "balls") == pytest.approx(expected)
