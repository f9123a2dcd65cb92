import math

import pytest
from pygls.exceptions import JsonRpcException
from scipy import stats

from tests.server.models import ANIMALS, COIN, RATE, STEPS


async def after_run(editor, text):
    file = editor.open(text)
    await file.run()
    return file


def mass(distribution, value):
    masses = distribution["masses"]
    return masses["figures"][value - masses["from"]]["value"]


def steps(chart, key="mean"):
    return [(step["label"], pytest.approx(step[key]["value"])) for step in chart["series"]["steps"]]


async def test_it_starts_no_run(editor):
    file = editor.open(ANIMALS)
    assert await file.posterior() is None
    assert (await file.estimated())["state"] == "idle"


async def test_the_returned_count_with_its_prior(editor):
    file = await after_run(editor, ANIMALS)
    chart = await file.posterior()
    assert (chart["uri"], chart["version"]) == (file.uri, 1)
    assert (chart["variables"], chart["returned"], chart["variable"]) == (["X"], "X", "X")
    assert chart["range"]["start"] == {"line": 2, "character": 0}
    poisson = {rate: math.exp(-rate) * rate**18 / math.factorial(18) for rate in (18, 20)}
    assert mass(chart["posterior"], 20) == pytest.approx(poisson[18])
    assert mass(chart["prior"], 18) == pytest.approx(poisson[20])
    assert chart["posterior"]["interval"] == [12, 29]
    assert chart["evidence"] == {"value": pytest.approx(2 * math.exp(-2)), "text": "0.270671"}
    assert chart["arithmetic"].startswith("64-bit floats")
    assert (chart["series"], chart["probability"], chart["warnings"]) == (None, None, [])


async def test_a_real_has_a_density_and_no_masses(editor):
    chart = await (await after_run(editor, RATE)).posterior()
    after, before = chart["posterior"], chart["prior"]
    assert (after["mean"]["value"], before["mean"]["value"]) == pytest.approx((10 / 3, 2))
    assert (after["integer"], after["masses"], after["atoms"]) == (False, None, [])
    for found, law in ((after, stats.gamma(10, scale=1 / 3)), (before, stats.gamma(2))):
        assert found["interval"] == pytest.approx(law.interval(0.95))
        assert found["quantiles"]["0.5"]["value"] == pytest.approx(law.median())
        assert found["density"]["y"] == pytest.approx(law.pdf(found["density"]["x"]), abs=1e-5)


async def test_a_point_mass_of_a_real_in_the_panel_and_the_hover(editor):
    file = await after_run(
        editor, "R := 0;\nif flip(3/4) { R ~ Exponential(1); }\nreturn R, R > 1;"
    )
    (atom,) = (await file.posterior())["posterior"]["atoms"]
    assert (atom["value"]["value"], atom["mass"]["value"]) == pytest.approx((0, 1 / 4))
    hover = await file.hover("R, R")
    assert "exactly 0  with probability 0.25" in hover
    assert f"0 to {math.log(30):.5f}"[:-1] in hover
    assert "█" in await file.hover("R ~")
    condition = await file.posterior("> 1")
    assert (condition["kind"], condition["returnedItems"]) == ("condition", ["R", "R > 1"])
    assert condition["posterior"]["mean"]["value"] == pytest.approx(3 / 4 / math.e)


async def test_a_variable_by_name_or_by_position(editor):
    file = await after_run(editor, "X ~ Poisson(4);\nY := 3 * X;\nY += 1;\nreturn X;")
    assert (await file.posterior(variable="Y"))["posterior"]["mean"]["value"] == pytest.approx(13)
    chart = await file.posterior("Y :=", variable="X")
    assert chart["description"] == "Y as set on line 2"
    assert mass(chart["posterior"], 3) == pytest.approx(4 * math.exp(-4))
    assert (await file.posterior("X;\nY +="))["description"] == "X just before line 2"
    assert (await file.posterior(variable="Unknown"))["variable"] == "X"


async def test_with_no_return_it_is_the_first_variable(editor):
    chart = await (await after_run(editor, "A ~ Poisson(1); B ~ Poisson(2);")).posterior()
    assert (chart["variable"], chart["returned"]) == ("A", None)


async def test_a_model_with_no_variable(editor):
    chart = await (await after_run(editor, "observe flip(1/4);")).posterior()
    assert (chart["variable"], chart["posterior"]) == (None, None)
    assert chart["evidence"]["value"] == pytest.approx(1 / 4)


async def test_the_steps_of_a_variable_are_in_the_order_of_execution(editor):
    text = "N := 1;\nloop 2 {\n  N += 10;\n  loop 2 { N += 1; }\n}\nN += 100;\nreturn N;"
    assert steps(await (await after_run(editor, text)).posterior()) == [
        ("line 1", 1),
        ("line 3, pass 1", 11),
        ("line 4, pass 1.1", 12),
        ("line 4, pass 1.2", 13),
        ("line 3, pass 2", 23),
        ("line 4, pass 2.1", 24),
        ("line 4, pass 2.2", 25),
        ("line 6", 125),
    ]


async def test_the_passes_of_one_site_follow_its_line(editor):
    file = await after_run(editor, STEPS)
    file.edit((0, 0, "\n"))
    chart = await file.posterior("N +~")
    assert steps(chart, "stddev") == [(f"line 4, pass {k}", math.sqrt(2 * k)) for k in (1, 2, 3)]
    assert {step["range"]["start"]["line"] for step in chart["series"]["steps"]} == {3}


async def test_a_branch_and_its_passes(editor):
    chart = await (await after_run(editor, COIN)).posterior("if")
    assert (chart["variable"], chart["probability"]["text"]) == (None, "0.75")
    text = "N := 0;\nloop 3 {\n  N +~ Bernoulli(1/2);\n  if N = 0 { skip; }\n}\nreturn N;"
    chart = await (await after_run(editor, text)).posterior("if")
    assert chart["series"]["kind"] == "branch"
    assert steps(chart, "probability") == [(f"line 4, pass {k}", 0.5**k) for k in (1, 2, 3)]


@pytest.mark.parametrize("params", [{}, {"textDocument": {"uri": "a"}, "position": {"line": -1}}])
async def test_malformed_parameters_are_refused(editor, params):
    with pytest.raises(JsonRpcException, match="PosteriorParams"):
        await editor.request("sgcl/posterior", params)


async def test_branches_that_exclude_each_other_are_one_step(editor):
    text = "X := 0;\nif flip(0.001) { X := 100; }\nelse { X := 1; }\nreturn X;"
    chart = await (await after_run(editor, text)).posterior()
    assert steps(chart) == [("line 1", 0), ("lines 2 to 3", 0.1 + 0.999)]
    assert chart["series"]["support"] == [0, 100]


@pytest.mark.parametrize("place", [None, "S := 1", "S ~"])
async def test_a_loop_has_one_step_a_pass(editor, place):
    """S leaves 0 with chance 1/4 and leaves 1 with chance 1/2; one branch does not set it."""
    text = """# a chain
S := 0;
loop 3 {
  if S = 1 { S ~ Bernoulli(1/2); }
  else if flip(1/4) { S := 1; }
}
return S;"""
    file = await after_run(editor, text)
    file.replace("# a chain\n", "")
    means = [1 / 4, 1 / 8 + 3 / 16, 5 / 32 + 11 / 64]
    expected = [(f"lines 3 to 4, pass {k}", mean) for k, mean in enumerate(means, 1)]
    assert steps(await file.posterior(place)) == [("line 1", 0), *expected]


async def test_several_statements_in_a_pass_give_the_value_at_its_end(editor):
    text = "N := 8;\nloop 2 {\n  N ~ Binomial(N, 1/2);\n  N +~ Poisson(1);\n}\nreturn N;"
    file = await after_run(editor, text)
    assert [mean for _, mean in steps(await file.posterior())] == [8, 5, 3.5]
    assert steps(await file.posterior("N ~")) == [("line 3, pass 1", 4), ("line 3, pass 2", 2.5)]


async def test_the_overview_has_every_variable_with_its_interval(editor):
    file = await after_run(editor, "C ~ Bernoulli(1/4);\n" + ANIMALS)
    first, second = await file.posterior(), await file.posterior(overview=True)
    assert (first["overview"], first["run"]) == (None, second["run"])
    assert [
        (
            row["name"],
            row["returned"],
            row["mean"]["text"],
            [end["value"] for end in row["interval"]],
        )
        for row in second["overview"]
    ] == [("C", False, "0.25", [0, 1]), ("X", True, "20", [12, 29])]
    await file.run()
    assert (await file.posterior())["run"] > first["run"]
