"""Random programs, sent by the factor route however small they are, against the interpreter."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sgcl.inference.cost import timings
from sgcl.inference.factors import library
from sgcl.inference.queries import routes
from tests.reference import programs as p
from tests.reference.agreement import check_inference, check_posterior_at
from tests.reference.figures import seeded
from tests.reference.generator import models
from tests.reference.laws import OutOfReach
from tests.reference.oracle import unrolled_places


@pytest.fixture(scope="module", autouse=True, params=["whole", "split"])
def _by_factors(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routes, "FEWEST_STATEMENTS", 0)
        patch.setattr(timings, "least_by_tables", lambda *_: 1.0)
        if request.param == "split":
            patch.setattr(library, "_FEW_CELLS", 0)
            patch.setattr(library, "_CELLS_PER_SIZE", 0)
        else:
            patch.setattr(library, "_MISSES_BEFORE_WIDENING", 0)
        yield


@pytest.mark.parametrize("sites", [True, False])
@seeded(60)
@given(model=models(["finite", "finite", "mixed"]))
def test_results_and_sites(sites, model):
    with suppress(OutOfReach):
        check_inference(model, sites=sites)


@pytest.mark.parametrize("mode", [{"rational": True}, {"precision": 160}], ids=min)
@seeded(20)
@given(model=models(["finite"]))
def test_precise_modes(mode, model):
    with suppress(OutOfReach):
        check_inference(model, **mode)


@seeded(30)
@given(model=models(["finite"]), data=st.data())
def test_posterior_at_one_site(model, data):
    statements = {line: statement for statement, line in model.lines.items()}
    places = [at for at in unrolled_places(model) if isinstance(statements[at[0]], p.Draw)]
    place = data.draw(st.sampled_from(places or [None]))
    variable = None if place else model.variables[0]
    with suppress(OutOfReach):
        check_posterior_at(model, place, data.draw(st.sampled_from(["all", "earlier"])), variable)
