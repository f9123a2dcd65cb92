"""Formulas of variables and of parameters on the factor route."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import sgcl
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import RationalScalars
from sgcl.inference.cost.budget import Budget
from sgcl.inference.factors import library
from sgcl.inference.queries.candidates import Candidate
from sgcl.results import Options
from tests.inference.planning.enumeration import posterior
from tests.inference.planning.programs import block, fraction
from tests.inference.planning.test_cases import random_program

SEEN = [int(digit) for digit in "1101110000100011111011000001011110"]
HIDDEN = f"""data y = {SEEN}; Z ~ Bernoulli(0.5);
for seen in y {{
  if Z = 1 {{ Z ~ Bernoulli(stay); }} else {{ Z ~ Bernoulli(1 - stay); }}
  observe seen ~ Bernoulli(0.2 + 0.7 * Z);
}}
"""


def filtered(stay):
    masses = np.full(2, 0.5)
    for seen in SEEN:
        masses = (
            masses @ [[stay, 1 - stay], [1 - stay, stay]] * ([0.2, 0.9] if seen else [0.8, 0.1])
        )
    return masses


def over_the_prior():
    places, weights = np.polynomial.legendre.leggauss(40)
    stay = (places + 1) / 2
    return stay, np.array([filtered(each) for each in stay]) * weights[:, None] / 2


@pytest.mark.parametrize("seed", range(120))
def test_random_programs_have_the_masses_of_a_listing_of_all_states(seed):
    statements = [each for each in random_program(seed) if not _sets_a_real(each)]
    budget = Budget(Options())
    candidate = Candidate(block(statements), [1] * len(statements), ["A"], None, library.Library())
    candidate.build(100, budget)
    numbers = Precise(RationalScalars(Points(budget)), budget.check_time)
    expected = {value: mass for value, mass in posterior(statements, "A").items() if mass}
    assert fraction(candidate.elimination.evidence(numbers)[0]) == sum(expected.values())
    if expected:
        factor, places, values = candidate.elimination.network.sites.results["A"]
        masses = candidate.elimination.masses(numbers, numbers.integers(np.ones(1, np.bool_)))
        found = zip(values, map(fraction, masses[factor][places]), strict=True)
        assert {value: mass for value, mass in found if mass} == expected


def _sets_a_real(statement):
    return [name for name, _ in getattr(statement, "terms", ())] == [
        "B"
    ] and statement.target == "A"


def test_a_fit_finds_the_peak_of_the_forward_algorithm():
    best = minimize_scalar(lambda p: -math.log(filtered(p).sum()), bounds=(0.5, 1))
    fitted = sgcl.fit(f"param 0 < stay < 1; {HIDDEN} return Z;").to_json()
    assert fitted["log_likelihood"] == pytest.approx(-best.fun, abs=1e-8)
    assert fitted["parameters"][0]["estimate"] == pytest.approx(best.x, abs=1e-4)


def test_a_state_is_averaged_over_a_parameter():
    _, masses = over_the_prior()
    found = sgcl.infer(f"param stay ~ Beta(1, 1); {HIDDEN} return Z;")
    assert found.mean == pytest.approx(masses[:, 1].sum() / masses.sum(), rel=1e-6)


def test_a_network_weighs_a_parameter_that_another_part_reads():
    stay, masses = over_the_prior()
    found = sgcl.infer(f"param stay ~ Beta(1, 1); {HIDDEN} N ~ Poisson(5 * stay); return N;")
    assert found.mean == pytest.approx(5 * np.average(stay, weights=masses.sum(1)), rel=1e-6)


def test_an_expression_of_reals_is_not_upset_by_a_network_beside_it():
    text = f"const stay = 0.7; {HIDDEN} A ~ Beta(2, 1); B ~ Beta(1, 1); return A > B;"
    found = sgcl.infer(text).to_json()
    assert found["log_total"] == pytest.approx(math.log(filtered(0.7).sum()))
    assert (found.get("variables") or [found])[0]["mean"] == pytest.approx(2 / 3)


def test_a_value_out_of_range_is_harmless_only_where_it_cannot_happen():
    steps = "A := 3; B := 0; loop 20 { D ~ Binomial(A, 0.1); A := A - D; B += D; }"
    assert sgcl.infer(f"{steps} return B;").mean == pytest.approx(3 * (1 - 0.9**20), rel=1e-9)
    with pytest.raises(sgcl.ModelError, match="out-of-range"):
        sgcl.infer(f"{steps} C := A - B; return B;")
