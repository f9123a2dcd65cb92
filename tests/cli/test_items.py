"""Returned items, quantiles, indexed variables and loops on the command line."""

import json

import pytest

from tests.cli.test_parameters import words

WAIT = "T ~ Exponential(1);\nreturn T, T > 2;\n"
HEADS = "Flips := 0;\nwhile flip(3/4) { Flips += 1; }\nreturn Flips;\n"


def test_each_item_is_reported_and_a_condition_is_a_probability(sgcl, model):
    lines = words(sgcl("run", model(WAIT), "--all").out)
    assert {"median 0.693147", "95% interval 0.0253178 to 3.68888"} <= set(lines)
    assert lines[lines.index("Probability that T > 2") + 1] == "0.135335"
    assert "│ T > 2: probability 0.1353" in lines
    found = json.loads(sgcl("run", model(WAIT), "--json", "-").out)
    assert found["variable"] is None
    assert [each["variable"] for each in found["variables"]] == ["T", "T > 2"]


@pytest.mark.parametrize("condition", ["X != 1", "not X = 1", "X = 0 or X > 1", "X < 9 and X != 1"])
def test_every_kind_of_condition_is_a_probability(sgcl, model, condition):
    lines = words(sgcl("run", model(f"X ~ Binomial(2, 1/4); return {condition};")).out)
    assert lines[:2] == [f"Probability that {condition}", "0.625"]


def test_the_levels_of_the_quantiles_can_be_chosen(sgcl, model):
    name = model("X ~ Uniform{1..100}; return X;")
    found = json.loads(sgcl("run", name, "--quantiles", "0.995, 10.5%", "--json", "-").out)
    assert json.dumps(found["quantiles"]) == '{"0.105": 11, "0.995": 100}'
    assert json.loads(sgcl("run", name, "--no-probs", "--json", "-").out)["quantiles"] is None


@pytest.mark.parametrize("levels", ["0", "1", "95", "0.5,", "half", "-0.1", "nan"])
def test_a_level_must_lie_between_0_and_1(sgcl, model, levels):
    status, _, err = sgcl("run", model(WAIT), f"--quantiles={levels}")
    assert status == 2
    assert "not a level between 0 and 1" in err


def test_a_point_mass_is_listed_beside_the_density(sgcl, model):
    name = model("if flip(1/4) { X := 0; } else { X ~ Exponential(1); } return X;")
    assert "exactly 0 with probability 0.25" in words(sgcl("run", name).out)
    assert json.loads(sgcl("run", name, "--json", "-").out)["atoms"] == [[0, 0.25]]


def test_an_infinite_moment_is_shown_as_such(sgcl, model):
    assert "mean ∞" in words(sgcl("run", model("T ~ Exponential(1); return 1 / T;")).out)


@pytest.mark.parametrize("name", ["N[2, 1]", "N[2,1]"])
def test_an_indexed_variable_can_be_asked_for(sgcl, model, name):
    text = "for i in 1..3 { N[i, 1] ~ Poisson(i); }"
    found = json.loads(sgcl("run", model(text), "--var", name, "--json", "-").out)
    assert found["mean"] == pytest.approx(2)


def test_a_loop_has_its_expected_passes(sgcl, model):
    _, out, err = sgcl("run", model(HEADS), "--all")
    assert "expected passes: 3" in out
    assert err == ""
    sites = json.loads(sgcl("run", model(HEADS), "--all", "--json", "-").out)["sites"]
    (loop,) = (site for site in sites if site["kind"] == "loop")
    assert (loop["line"], loop["expected_passes"]) == (2, pytest.approx(3))


@pytest.mark.parametrize("command", ["run", "check", "expand"])
def test_strict_allows_only_the_papers_forms(sgcl, model, command):
    assert sgcl(command, model(HEADS)).status == 0
    assert sgcl(command, model(HEADS), "--strict").status == 1


def test_a_branch_in_a_long_loop_has_its_range(sgcl, model):
    name = model("for t in 1..20 { if flip(t / 40) { X += 1; } }")
    assert "taken: 0.5, in all passes 0.025 to 0.5" in sgcl("run", name, "--all").out
