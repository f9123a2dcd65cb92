"""`sgcl fit`, and `sgcl run` on a model with parameters."""

import json
import math
from xml.etree import ElementTree

import pytest
from scipy import stats

SEEDS = "param p ~ Beta(1, 1);\nobserve 31 ~ Binomial(80, p);\nX ~ Poisson(2 * p);\nreturn X;\n"


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_a_fit_prints_its_table_and_the_variables_at_the_estimates(sgcl, model):
    status, out, err = sgcl("fit", model(SEEDS), "--all")
    assert (status, err) == (0, "")
    assert {
        "1 │ param p ~ Beta(1, 1); p: 0.3875 ± 0.05447",
        "p 0.3875 0.05447 0.2875 to 0.4980",
        "log-likelihood -2.39418",
        "Posterior of X at the estimates",
    } <= set(words(out))


ODDS = SEEDS.replace("return X", "return p / (1 - p), p > 0.5, p, X")
ODDS_ERROR = math.sqrt(1 / 31 + 1 / 49)  # of their log
ODDS_ENDS = [31 / 49 * math.exp(z * ODDS_ERROR) for z in stats.norm.interval(0.95)]


def test_a_function_of_the_estimates_has_a_row_and_no_posterior(sgcl, model):
    _, out, _ = sgcl("fit", model(ODDS), "--all")
    error, (low, high) = 31 / 49 * ODDS_ERROR, ODDS_ENDS
    assert {
        "Functions of the parameters, by the delta method",
        f"p / (1 - p) {31 / 49:.4f} {error:.4f} {low:.4f} to {high:.4f}",
        "p > 0.5 0 none none",
    } <= set(words(out))
    assert f"p / (1 - p): {31 / 49:.4f} ± {error:.4f}" in out
    assert "`p > 0.5` has no standard error. It is not smooth" in out
    titles = [line for line in words(out) if line.endswith("at the estimates")]
    assert titles == ["Posterior of X at the estimates"]
    assert "profile" not in out


def test_a_profile_says_that_a_function_s_interval_is_not_one(sgcl, model):
    _, out, _ = sgcl("fit", model(ODDS), "--profile", "--json", "out.json")
    assert "These intervals are Wald's, not by profile likelihood." in words(out)
    with open("out.json") as file:
        found = json.load(file)
    odds, condition = found["derived"]
    assert odds == {
        "name": "p / (1 - p)",
        "estimate": pytest.approx(31 / 49, rel=1e-6),
        "standard_error": pytest.approx(31 / 49 * ODDS_ERROR, rel=1e-5),
        "interval": pytest.approx(ODDS_ENDS, rel=1e-5),
        "why_no_standard_error": None,
    }
    assert (condition["standard_error"], condition["interval"]) == (None, None)
    assert "not smooth" in condition["why_no_standard_error"]
    assert [each["name"] for each in found["parameters"]] == ["p"]
    assert (found["variables"][0]["mean"], found["variables"][0]["stddev"]) == (
        pytest.approx(31 / 49),
        0,
    )


def test_a_fit_is_shown_though_a_returned_item_has_no_value_at_it(sgcl, model):
    text = SEEDS.replace("31", "80").replace("return X", "return p / (1 - p), X * log(1 - p)")
    status, out, _ = sgcl("fit", model(text), "--all", "--json", "out.json", "--plot", "out.svg")
    assert status == 0
    assert {"p / (1 - p) undefined none none", "mean undefined"} <= set(words(out))


def test_a_plot_has_the_functions_of_the_parameters(sgcl, model):
    assert sgcl("fit", model(ODDS), "--plot", "out.svg").status == 0
    texts = set(ElementTree.parse("out.svg").getroot().itertext())
    assert f"p / (1 - p) = {31 / 49:.4f} ± {31 / 49 * ODDS_ERROR:.4f}" in texts
    assert "Posterior of p / (1 - p)" not in texts


def test_a_fit_as_json(sgcl, model):
    found = json.loads(sgcl("fit", model(SEEDS), "--profile", "--json", "-").out)
    (parameter,) = found["parameters"]
    share, best = 31 / 80, stats.binom.logpmf(31, 80, 31 / 80)
    assert (found["converged"], found["intervals"]) == (True, "profile")
    assert (parameter["estimate"], found["mean"]) == pytest.approx((share, 2 * share), rel=1e-5)
    assert (found["log_likelihood"], found["aic"]) == pytest.approx((best, 2 - 2 * best))
    assert found["covariance"][0] == pytest.approx([share * (1 - share) / 80], rel=1e-3)
    drops = best - stats.binom.logpmf(31, 80, parameter["interval"])
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 2, rel=1e-3)


def test_a_run_says_that_it_integrated(sgcl, model):
    _, out, _ = sgcl("run", model(SEEDS), "--json", "out.json")
    assert "integrated numerically" in out
    with open("out.json") as file:
        found = json.load(file)
    (parameter,), posterior = found["parameters"], stats.beta(32, 50)
    assert (parameter["name"], parameter["mean"]) == ("p", pytest.approx(posterior.mean()))
    assert parameter["quantiles"]["0.975"] == pytest.approx(posterior.ppf(0.975), rel=1e-5)
    assert found["log_total"] == pytest.approx(-math.log(81))
    assert found["integration"]["evaluations"] > 0


def test_a_parameter_that_is_set_is_a_constant(sgcl, model):
    found = json.loads(sgcl("run", model(SEEDS), "--set", "p=1/4", "--json", "-").out)
    assert found["mean"] == pytest.approx(0.5)
    assert "parameters" not in found


def test_a_model_without_priors_checks_and_fits_but_does_not_run(sgcl, model):
    name = model("param rate > 0;\nobserve 3 ~ Poisson(rate);\n")
    checked, ran = sgcl("check", name), sgcl("run", name)
    assert (checked.status, sgcl("fit", name).status, ran.status) == (0, 0, 1)
    assert "estimated time to fit" in checked.out
    assert "missing-prior" in ran.err


def test_a_fit_refuses_fractions_by_name(sgcl, model):
    status, _, err = sgcl("fit", model(SEEDS), "--rational")
    assert status == 1
    assert "`p`" in err


def test_the_terminal_gives_the_advice_of_the_quick_fix(sgcl, model):
    text = "N ~ Poisson(9);\nP ~ Beta(1, 1);\nobserve 3 ~ Binomial(N, P);\nreturn N;\n"
    status, _, err = sgcl("run", model(text))
    assert status == 1
    assert {"fix: Make `P` a parameter", "+ │ param P ~ Beta(1, 1);"} <= set(words(err))


@pytest.mark.parametrize(("command", "label"), [("fit", "p = 0.3875 ± 0.05447"), ("run", "prior")])
def test_a_plot_has_the_parameters(sgcl, model, command, label):
    assert sgcl(command, model(SEEDS), "--all", "--plot", "out.svg").status == 0
    assert {label, "Posterior of X"} <= set(ElementTree.parse("out.svg").getroot().itertext())
