"""Models that only the factor route can hold, against sums over all cases and closed forms."""

from fractions import Fraction
from itertools import product
from math import exp, prod

import numpy as np
import pytest

from sgcl.inference.factors.ordering import elimination_order
from sgcl.results import BranchSite, InferenceError
from tests.reference.subject import Subject


def value(figure):
    return float(figure.value)


def hidden_causes(count):
    """Each effect has two neighbouring causes. All the causes are drawn before any effect."""
    causes = "".join(f"C{n} ~ Bernoulli(0.3);\n" for n in range(count))
    effects = "".join(
        f"if C{n} = 1 or C{n + 1} = 1 {{ observe flip(0.9); }} else {{ observe flip(0.2); }}\n"
        for n in range(count - 1)
    )
    return causes + effects


def test_every_site_and_branch_has_the_posterior_of_a_sum_over_all_cases():
    inference = Subject(hidden_causes(10)).infer(sites=True, rational=True)
    weights = {
        case: prod(Fraction(3 if c else 7, 10) for c in case)
        * prod(Fraction(9 if any(case[n : n + 2]) else 2, 10) for n in range(9))
        for case in product([0, 1], repeat=10)
    }
    total = sum(weights.values())

    def chance(*causes):
        return sum(w for case, w in weights.items() if any(case[n] for n in causes)) / total

    assert inference.total.exact == total
    found = [
        (site.probability if isinstance(site, BranchSite) else site.posterior.mean).exact
        for site in inference.sites
    ]
    assert found == [*map(chance, range(10)), *(chance(n, n + 1) for n in range(9))]


def test_a_network_within_a_branch_is_split_up():
    text = (
        f"On ~ Bernoulli(0.5); if On = 1 {{ {hidden_causes(60)} }} else {{ observe flip(1e-16); }}"
    )
    steps = np.array([[0.2, 0.9], [0.9, 0.9]]) * [0.7, 0.3]
    evidence = (np.array([0.7, 0.3]) @ np.linalg.matrix_power(steps, 59)).sum()
    (on,) = Subject(f"{text} return On;").infer().posteriors
    assert value(on.mean) == pytest.approx(evidence / (evidence + 1e-16), rel=1e-9)
    assert value(on.variance) == pytest.approx(evidence * 1e-16 / (evidence + 1e-16) ** 2, rel=1e-8)


def test_a_condition_on_sixty_variables_is_split_up():
    coins = "".join(f"C{n} ~ Bernoulli(0.01);" for n in range(60))
    either = " or ".join(f"C{n} = 1" for n in range(60))
    (coin,) = Subject(f"{coins} observe {either}; return C7;").infer().posteriors
    assert value(coin.mean) == pytest.approx(0.01 / (1 - 0.99**60), rel=1e-9)


def test_the_parts_share_one_evidence():
    counts = "loop 40 { N ~ Poisson(3); observe 2 ~ Binomial(N, 0.5); }"
    alone = Subject(f"{hidden_causes(12)} return C3;").infer()
    both = Subject(f"{counts} {hidden_causes(12)} return C3, N;").infer()
    each = exp(-1.5) * 1.5**2 / 2
    assert value(both.total) == pytest.approx(value(alone.total) * each**40, rel=1e-9, abs=0)
    means = [value(posterior.mean) for posterior in both.posteriors]
    assert means == pytest.approx([value(alone.posteriors[0].mean), 3.5], rel=1e-9)


def test_a_draw_that_nothing_reads_still_counts_if_its_chances_do_not_sum_to_one():
    text = "X ~ Bernoulli(0.5); loop 20 { Y ~ Categorical(0.3333, 0.3333, 0.3333); } return X;"
    assert Subject(text).infer(rational=True).total.exact == Fraction(9999, 10000) ** 20


def test_what_nothing_depends_on_costs_nothing():
    tangle = "".join(
        f"if C{a} = C{b} {{ D{a}_{b} := 1; }} else {{ D{a}_{b} := 0; }}"
        for a in range(30)
        for b in range(a)
    )
    coins = "".join(f"C{n} ~ Uniform{{0..9}};" for n in range(30))
    (first,) = Subject(f"{coins} {tangle} return D1_0;").infer(memory_limit=2**24).posteriors
    assert value(first.mean) == pytest.approx(0.1)


def test_a_network_that_is_too_tangled_is_refused_for_that():
    coins = "".join(f"C{n} ~ Uniform{{0..9}};" for n in range(14))
    tangle = "".join(f"observe C{a} = C{b} or flip(0.5);" for a in range(14) for b in range(a))
    with pytest.raises(InferenceError, match="tie many variables together, among them `C"):
        Subject(f"{coins} {tangle} loop 3 {{ Y ~ Bernoulli(0.5); }} return C0;").infer()


def test_an_impossible_observation_is_named():
    text = f"{hidden_causes(12)}observe C1 = 1;\nobserve C2 < C1;\nobserve C2 = C1;\nreturn C0;"
    with pytest.raises(InferenceError) as refusal:
        Subject(text).infer()
    assert text[slice(*refusal.value.origin[:2])] == "observe C2 = C1;"


def test_a_grid_is_summed_out_about_a_row_at_a_time():
    side = 9
    names = np.random.default_rng(0).permutation(side * side).reshape(side, side).tolist()
    lines = [*names, *zip(*names, strict=True)]
    pairs = [line[n : n + 2] for line in lines for n in range(side - 1)]
    order = elimination_order(pairs, [4] * side**2, lambda _: None)
    assert sorted(order.axes) == list(range(side**2))
    assert order.cells < side**2 * 4 ** (side + 1)
