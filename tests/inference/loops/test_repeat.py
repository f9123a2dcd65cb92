"""`loop N` for a count with no bound, against closed forms and the loop written out."""

from fractions import Fraction
from math import exp

import pytest

from tests.inference.loops.running import floats, run

CLAIMS = "loop N { Claim ~ Categorical(0, 0.5, 0.3, 0, 0, 0.2); Total += Claim; }"


def test_a_compound_poisson_sum_follows_panjers_recursion():
    sizes, masses = {1: 0.5, 2: 0.3, 5: 0.2}, [exp(-10)]
    for k in range(1, 200):
        masses.append(10 / k * sum(j * p * masses[k - j] for j, p in sizes.items() if j <= k))
    (total,) = run(f"N ~ Poisson(10); {CLAIMS} return Total;", limit=200).posteriors
    assert floats(total.mean, total.variance) == pytest.approx([21, 67], rel=1e-9)
    assert floats(*total.masses.figures) == pytest.approx(masses, rel=1e-8, abs=0)


def summary(result):
    figures = [result.total]
    for each in result.posteriors:
        figures += [each.mean, each.variance, *(each.masses.figures if each.masses else ())]
    return figures


@pytest.mark.parametrize(
    ("body", "closed"),
    [
        ("T +~ Bernoulli(1/3);", "T +~ Binomial(N, 1/3);"),
        ("T +~ Geometric(1/3);", "T +~ NegBinomial(N, 1/3);"),
        ("T += 2; if flip(1/4) { U += 1; }", "T += 2 * N; U +~ Binomial(N, 1/4);"),
    ],
)
@pytest.mark.parametrize(
    "ending", ["", "observe T = 4;", "observe 2 ~ Binomial(T, 1/2); observe U < 3 and N > 1;"]
)
def test_sums_that_have_a_distribution_of_their_own(body, closed, ending):
    start = "N ~ Geometric(1/3); T ~ Binomial(N, 1/2); U ~ Bernoulli(1/2);"
    found, expected = (
        [each.exact for each in summary(run(f"{start} {text} {ending}", rational=True, limit=7))]
        for text in (f"loop N {{ {body} }}", closed)
    )
    assert found == expected


@pytest.mark.parametrize(
    "body",
    [
        "C ~ Poisson(1); T +~ Binomial(C, 1/2); U += C;",
        "C ~ Categorical(0.5, 0, 0.5); if C = 1 { U += 1; } else { T += 1; U += C; }",
        "C ~ Beta(2, 3); T +~ Bernoulli(C); U += C;",
        "C ~ Gamma(2, 3); T +~ Poisson(C); U +~ UniformCont(0, 1);",
    ],
)
@pytest.mark.parametrize(
    "ending", ["", "observe T = 2; observe 1 ~ Poisson(U);", "observe 1 ~ Poisson(C);"]
)
def test_against_the_same_count_with_a_bound(body, ending):
    start, loop = "N ~ Poisson(2); T := 0; U := 0; C := 1;", f"loop N {{ {body} }}"
    found = run(f"{start} {loop} observe N < 4; {ending}", limit=4)
    expected = run(f"{start} observe N < 4; {loop} {ending}", limit=4)
    assert floats(*summary(found)) == pytest.approx(floats(*summary(expected)), rel=1e-6, abs=0)


def test_a_site_is_that_of_the_last_pass():
    result = run(f"N ~ Geometric(1/4); {CLAIMS} return Total;", rational=True, sites=True)
    claim = Fraction(21, 10)
    assert [site.posterior.mean.exact for site in result.sites] == [3, claim, 4 * claim]


def test_a_long_sum_is_not_upset_by_its_sites_or_its_last_term():
    result = run("N ~ Poisson(100); loop N { C ~ Geometric(0.3); T += C; }", sites=True)
    assert result.notices == ()
    assert floats(*(each.mean for each in result.posteriors)) == pytest.approx(
        [100, 7 / 3, 700 / 3]
    )
    # No term adds anything with the chance exp(−100 · 0.7).
    assert floats(result.posteriors[2].masses.figures[0]) == pytest.approx(
        [exp(-70)], rel=1e-7, abs=0
    )
