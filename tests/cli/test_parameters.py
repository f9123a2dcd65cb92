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


def test_a_function_of_the_estimates_is_a_value_and_no_posterior(sgcl, model):
    _, out, _ = sgcl("fit", model(SEEDS.replace("return X", "return p / (1 - p)")))
    title, value, advice = words(out[out.index("Value of") :])[:3]
    assert title == "Value of p / (1 - p) at the estimates"
    assert float(value) == pytest.approx(31 / 49, rel=1e-5)
    assert "`sgcl run` gives an interval" in advice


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
