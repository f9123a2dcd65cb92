"""Random programs that mix every construct: the engine against the plain interpreter."""

import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st

from tests.reference import programs as p
from tests.reference.agreement import check_inference, check_observation, check_posterior_at
from tests.reference.expressions import ExpressionGenerator
from tests.reference.figures import seeded
from tests.reference.generator import FAMILIES, models
from tests.reference.laws import OutOfReach
from tests.reference.oracle import unrolled_places
from tests.reference.totals import TotalGenerator


def within_reach(check, *arguments, **mode):
    try:
        check(*arguments, **mode)
    except OutOfReach:
        reject()


def places_of(model, *kinds):
    statements = {line: statement for statement, line in model.lines.items()}
    places = [place for place in unrolled_places(model) if isinstance(statements[place[0]], kinds)]
    assume(places)
    return st.sampled_from(places[::-1])


@pytest.mark.parametrize("family", FAMILIES)
@seeded(50)
@given(data=st.data())
def test_results_and_sites(family, data):
    within_reach(check_inference, data.draw(models([family])))


@seeded(60)
@given(models())
def test_results_alone(model):
    within_reach(check_inference, model, sites=False)


@pytest.mark.parametrize(
    "mode", [{"rational": True}, {"precision": 160}, {"bounds": True}], ids=lambda mode: min(mode)
)
@seeded(40)
@given(model=models())
def test_precise_modes(mode, model):
    within_reach(check_inference, model, **mode)


@pytest.mark.parametrize("mode", [{}, {"rational": True}], ids=["floats", "rational"])
@seeded(60)
@given(model=models(generator=ExpressionGenerator))
def test_expressions_at_every_line(mode, model):
    within_reach(check_inference, model, **mode)


@seeded(20)
@given(models(generator=ExpressionGenerator), st.sampled_from(["all", "earlier"]), st.data())
def test_posterior_at_an_expression(model, data_given, data):
    place = data.draw(places_of(model, p.Draw, p.Assign))
    within_reach(check_posterior_at, model, place, data_given)


@pytest.mark.parametrize("mode", [{}, {"rational": True}], ids=["floats", "rational"])
@seeded(40)
@given(model=models(["finite", "counts"], generator=TotalGenerator))
def test_totals_over_sites(mode, model):
    within_reach(check_inference, model, sites=False, **mode)


@seeded(30)
@given(models(whiles=True))
def test_bounds_of_a_while_hold_the_result_of_running_it_to_its_end(model):
    within_reach(check_inference, model)


@pytest.mark.parametrize("data_given", ["all", "earlier", "none"])
class TestPosteriorAt:
    @seeded(20)
    @given(model=models(), data=st.data())
    def test_value_just_set(self, data_given, model, data):
        place = data.draw(places_of(model, p.Draw, p.Assign, p.Decrement))
        within_reach(check_posterior_at, model, place, data_given)

    @seeded(20)
    @given(model=models(), data=st.data())
    def test_variable_before_a_statement_or_at_the_end(self, data_given, model, data):
        place = data.draw(places_of(model, p.Draw, p.Assign, p.Observe, p.If) | st.none())
        variable = data.draw(st.sampled_from(model.variables))
        within_reach(check_posterior_at, model, place, data_given, variable)


@seeded(40)
@given(models(), st.data())
def test_observation_probability(model, data):
    within_reach(check_observation, model, data.draw(places_of(model, p.Observe)))
