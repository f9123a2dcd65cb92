import json
import math
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from scipy import stats

from sgcl.presentation import figures, report
from sgcl.results import Figure, Options, Posterior
from sgcl.running import pipeline
from tests.presentation.results import figure, fit, real

GEOMETRIC_LOOP = "N := 0; while flip(1/2) unroll 10 { N += 1; } return N;"


def answer(text, unroll=None, **options):
    found = report.to_json(pipeline.run(text, Options(**options), unroll=unroll))
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    return found


def test_a_thinned_poisson_has_its_closed_form():
    found = answer("X ~ Poisson(20);\nobserve 2 ~ Binomial(X, 0.1);\nreturn X;")
    expected = {
        "total": 2 * math.exp(-2),
        "log_total": math.log(2) - 2,
        "mean": 20,
        "variance": 18,
        "stddev": 18**0.5,
        "skewness": 18**-0.5,
        "kurtosis": 3 + 1 / 18,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert found["masses"][10 - found["masses_from"]] == pytest.approx(
        18**8 * math.exp(-18) / math.factorial(8)
    )
    assert found.keys() - expected.keys() == {
        "methods",
        *("diagnostics", "cost", "variable", "masses", "masses_from"),
        *("finished", "arithmetic", "bits", "digits", "time_infer"),
        *("quantiles", "density", "atoms", "why_no_density"),
    }
    cost = found["cost"]
    assert (cost["variables"], cost["statements"], cost["order"]) == (1, 2, 2)
    assert cost["worst_case"] == pytest.approx(math.log10(2 * 2**3))
    assert cost["live_variables"] == 1
    assert cost["estimated_seconds"] > 0


def test_numbers_are_rounded_to_the_digits_that_hold():
    rough, unknown = Figure(Decimal("3.14159265"), 3), Figure(None, 0)
    huge = Figure(Decimal("2.71828e400"), 4)
    found = report.posterior_json(Posterior("X", rough, huge, rough, unknown, rough, False, None))
    assert (found["mean"], found["variance"], found["skewness"]) == (3.14, None, None)
    assert found["text"] == {"variance": "2.718e400"}


def test_an_error_leaves_diagnostics_and_cost_only():
    found = answer("X ~ Poisson(3);\r\nY := X * X;\r\nreturn Y;")
    assert found.keys() == {"diagnostics", "cost"}
    (error,) = found["diagnostics"]
    assert (error["code"], error["severity"], error["line"]) == ("non-affine", "error", 2)


def test_the_engines_error_is_a_diagnostic_on_its_line():
    found = answer("X ~ Poisson(3);\nobserve X = 1;\nobserve X = 2;\nreturn X;")
    errors = [(d["code"], d["line"]) for d in found["diagnostics"] if d["severity"] == "error"]
    assert errors == [("impossible-observation", 3)]


def test_without_return_every_variable_is_reported():
    found = answer("X ~ Poisson(3); R ~ Exponential(2);")
    assert found["variable"] is None
    assert "mean" not in found
    means = {each["variable"]: each["mean"] for each in found["variables"]}
    assert means == pytest.approx({"X": 3, "R": 0.5})
    assert found["variables"][1]["masses"] is None


def test_an_unknown_variable_gets_the_nearest_name():
    (error,) = answer("Rate ~ Poisson(3); return Rate;", variable="rate")["diagnostics"]
    assert error["code"] == "undefined-variable"
    assert "`Rate`" in error["message"]


def test_tiny_evidence_has_a_text_form():
    found = answer("X ~ Poisson(1); loop 50 { observe flip(1e-100); } return X;")
    assert found["total"] == 0
    assert Decimal(found["text"]["total"]) / Decimal("1e-5000") == pytest.approx(1)
    assert found["log_total"] == pytest.approx(-5000 * math.log(10))


def test_a_point_mass_is_told_from_a_tiny_variance():
    point = answer("X := 3; return X;")
    assert (point["variance"], point["skewness"], point["kurtosis"]) == (0, None, None)
    assert "text" not in point
    tiny = answer("X ~ Bernoulli(1e-400); return X;")
    assert Decimal(tiny["text"]["variance"]) / Decimal("1e-400") == pytest.approx(1)
    assert tiny["skewness"] == pytest.approx(1e200)


def test_precision_gives_that_many_bits_worth_of_digits():
    found = answer("X ~ Poisson(1); observe X = 0; return X;", precision=200)
    with localcontext(prec=60):
        assert found["text"]["total"] == str(Decimal(-1).exp())


def test_fractions_may_be_very_long():
    text = "X ~ Bernoulli(1/3); loop 10 { observe flip(1e-500); } return X;"
    assert answer(text, rational=True)["exact"] == {
        "total": "1/1" + "0" * 5000,
        "mean": "1/3",
        "variance": "2/9",
        "masses": ["2/3", "1/3"],
    }


def test_bounds_enclose_the_truth_as_doubles():
    bounds = answer("X ~ Bernoulli(1/10); return X;", bounds=True)["bounds"]
    for (low, high), truth in zip(
        [bounds["mean"], bounds["variance"], *bounds["masses"]],
        map(Fraction, ["1/10", "9/100", "9/10", "1/10"]),
        strict=True,
    ):
        assert Fraction(low) <= truth <= Fraction(high) < low + 1e-9


def test_an_unfinished_loop_gives_ranges_and_no_numbers():
    found = answer(GEOMETRIC_LOOP)
    assert found["finished"] is False
    assert (found["mean"], found["total"], found["masses"][0]) == (None, None, None)
    low, high = found["bounds"]["masses"][0]
    assert low <= 0.5 <= high < low + 0.01


def test_sites_in_loops_are_numbered():
    text = "N := 0;\nloop 2 {\n  loop 2 { N +~ Poisson(1); }\n}\nif N = 0 { N := 1; }\nreturn N;"
    first, *inner, branch, _ = answer(text, sites=True)["sites"]
    assert "iteration" not in first
    assert [(site["line"], site["column"]) for site in inner] == [(3, 12)] * 4
    assert [site["iteration"] for site in inner] == [1, 2, 3, 4]
    assert [site["passes"] for site in inner] == [[1, 1], [1, 2], [2, 1], [2, 2]]
    assert [site["mean"] for site in inner] == pytest.approx([1, 2, 3, 4])
    assert (branch["kind"], branch["probability"]) == ("branch", pytest.approx(math.exp(-4)))


def test_a_site_that_the_data_rule_out_is_not_reached():
    text = "X ~ Bernoulli(1/2); if X = 1 { Y := 1; } else { Y := 2; } observe X = 0; return Y;"
    site = answer(text, sites=True)["sites"][2]
    assert (site["reached"], site["mean"]) == (False, None)


def with_result(**changes):
    """The JSON of a run whose result is changed by hand."""
    run = pipeline.run("X ~ Exponential(1); return X;")
    found = report.to_json(run._replace(inference=run.inference._replace(**changes)))
    return json.loads(json.dumps(found, allow_nan=False))


def test_a_moment_that_does_not_exist_is_null_and_named():
    posterior = real(stats.uniform())._replace(mean=figure("inf", 0), skewness=figure("nan", 0))
    found = with_result(posteriors=(posterior,))
    assert (found["mean"], found["skewness"]) == (None, None)
    assert found["text"] == {"mean": "Infinity", "skewness": "NaN"}
    assert figures.mean_and_spread(posterior) == "∞ ± 0.2887"


def test_a_fit_is_strict_json():
    found = with_result(fit=fit())
    assert found["parameters"] == [
        {
            "name": "year",
            "estimate": 2017.254,
            "standard_error": 0.0312,
            "interval": [2017.19, None],
        },
        {"name": "p", "estimate": 1, "standard_error": None, "interval": None},
    ]
    assert found["covariance"] == [[0.0312**2, None], [None, None]]
    assert (found["log_likelihood"], found["converged"]) == (-123456.789, True)
