import numpy as np
import pytest
from scipy import optimize, stats

from tests.estimation.models import COUNTS, DATA, MODELS, codes, error, holds, solved, visits

Z = stats.norm.ppf(0.975)


def fitted(text, **options):
    found = solved(text, fit=True, **options)
    return found, {each.name: each for each in found.fit.parameters}


def numbers(figures):
    return [float(figure.value) for figure in figures]


def test_a_rate_has_its_closed_form_and_a_wald_interval_on_the_log_scale():
    found, by_name = fitted(
        "param r > 0; data y = [3, 9, 4]; for c in y { observe c ~ Poisson(r); }"
    )
    rate, truth = by_name["r"], stats.poisson.logpmf([3, 9, 4], 16 / 3).sum()
    assert found.fit.converged
    assert holds(rate.estimate, 16 / 3, 6)
    assert holds(rate.standard_error, 4 / 3, 5)
    assert numbers(rate.interval) == pytest.approx(16 / 3 * np.exp([-Z / 4, Z / 4]), rel=1e-5)
    assert holds(found.fit.log_likelihood, truth, 9)
    assert holds(found.fit.aic, 2 - 2 * truth, 9)
    assert holds(found.log_total, truth, 9)


@pytest.mark.parametrize("name", ["covariates", "occupancy", "detections"])
def test_estimates_and_covariance_agree_with_a_plain_optimiser_on_direct_sums(name):
    text, ranges, truth = MODELS[name]
    found, by_name = fitted(DATA + text)
    start, tight = np.mean(ranges, axis=1), {"xatol": 1e-8, "fatol": 1e-13}
    best = optimize.minimize(lambda x: -truth(*x), start, method="Nelder-Mead", options=tight).x
    assert numbers(each.estimate for each in by_name.values()) == pytest.approx(best, abs=1e-5)
    steps = 1e-4 * np.eye(len(best))
    hessian = [
        [sum(s * t * truth(*best + s * a + t * b) for s in (1, -1) for t in (1, -1)) for a in steps]
        for b in steps
    ]
    covariance = np.linalg.inv(-np.array(hessian) / 4e-8)
    assert np.array(found.fit.covariance) == pytest.approx(covariance, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (2000, 1), (0, 1e-6), (5e6, 1e3)])
def test_covariates_need_no_centring_and_no_scaling(shift, unit):
    """With two levels of the covariate, each level's rate is its mean."""
    _, by_name = fitted(
        f"param a, b; data y = [4, 6, 19, 21]; for i in 1..4 {{"
        f" observe y[i] ~ Poisson(exp(a + b * ({shift} + {unit} * floor((i - 1) / 2)))); }}"
    )
    assert holds(by_name["b"].estimate, np.log(4) / unit, 6)
    assert holds(by_name["b"].standard_error, np.sqrt(1 / 10 + 1 / 40) / unit, 4)
    assert holds(by_name["a"].estimate, np.log(5) - np.log(4) * shift / unit, 6)


@pytest.mark.parametrize("count", [1, 3_000_000])
def test_a_parameter_far_from_1_needs_no_starting_value(count):
    _, by_name = fitted(f"param r > 0; observe {count} ~ Poisson(r / 1e9);")
    assert holds(by_name["r"].estimate, count * 1e9, 6)


def test_a_wide_peak_is_not_taken_for_a_flat_one():
    found, by_name = fitted(
        "param m, n; observe 1003000 ~ Poisson(1000000 + m + n); observe 7 ~ Poisson(exp(n));"
    )
    assert codes(found) == []
    assert holds(by_name["m"].standard_error, (1003000 + 1 / 7) ** 0.5, 5)
    assert float(by_name["m"].estimate.value) == pytest.approx(3000 - np.log(7))


def test_profile_intervals_end_where_the_likelihood_has_fallen_by_wilks_amount():
    text, _, truth = MODELS["occupancy"]
    found, by_name = fitted(DATA + text, profile=True)
    for end in numbers(by_name["p"].interval):
        best = optimize.minimize_scalar(
            lambda psi, end=end: -truth(psi, end), bounds=(0, 1), options={"xatol": 1e-10}
        )
        assert float(found.fit.log_likelihood.value) + best.fun == pytest.approx(Z**2 / 2, abs=1e-5)


def test_an_estimate_on_a_boundary_is_the_boundary_and_keeps_a_profile_interval():
    text = "param 0 < p < 1; param r > 0; observe 9 ~ Binomial(9, p); observe 4 ~ Poisson(r);"
    found, by_name = fitted(text, profile=True)
    assert codes(found) == ["boundary-estimate"]
    assert (by_name["p"].estimate.value, by_name["p"].standard_error) == (1, None)
    assert numbers(by_name["p"].interval) == pytest.approx([np.exp(-(Z**2) / 18), 1], rel=1e-6)
    assert holds(by_name["r"].standard_error, 2, 5)
    assert found.fit.covariance[0] == (None, None)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("param a > 0; param 0 < b < 1; N ~ Poisson(a); observe 3 ~ Binomial(N, b);", "ab"),
        ("param a, b; observe 3 ~ Poisson(exp(a + b));", "ab"),
        ("param a; observe 5 ~ Binomial(5, logistic(a));", "a"),
        ("param a > 0; N ~ Poisson(a);", "a"),
        ("param a > 0; observe 3 ~ NegBinomial(a, a / (a + 3));", "a"),
        ("param a; observe 30 ~ Poisson(1 + a^2);", "a"),
    ],
)
def test_what_the_data_leave_open_is_named_and_the_rest_is_estimated(text, names):
    found, by_name = fitted(text + "param r > 0; observe 4 ~ Poisson(r);")
    (notice,) = found.notices
    assert notice.code == "not-identified"
    assert all(f"`{name}`" in notice.message for name in names)
    assert all(by_name[name].standard_error is None for name in names)
    assert holds(by_name["r"].standard_error, 2, 4)


def test_a_profile_along_a_ridge_does_not_mistake_an_overflow_for_a_peak():
    text = (
        "param a, b > 0; param 0 < p < 1; observe 3 ~ Poisson(a * b); observe 5 ~ Binomial(5, p);"
    )
    found, by_name = fitted(text, profile=True)
    assert holds(found.fit.log_likelihood, stats.poisson.logpmf(3, 3), 6)
    assert sorted(codes(found)) == ["boundary-estimate", "not-identified"]
    assert numbers(by_name["b"].interval) == [0, np.inf]


@pytest.mark.parametrize("count", [1, 2, 3, 7, 20])
def test_a_climb_does_not_wander_along_a_ridge(count):
    # The way to the end of p's range takes many steps, and each of them could.
    _, by_name = fitted(
        "param a, b > 0; param 0 < p < 1;"
        f"observe {count} ~ Poisson(a * b); observe 5 ~ Binomial(5, p);"
    )
    a, b = numbers(by_name[name].estimate for name in "ab")
    assert a * b == pytest.approx(count, rel=1e-4)
    assert 1e-4 < a / b < 1e4


def test_the_higher_of_two_peaks_is_found():
    text = "param a; observe 30 ~ Poisson(1 + a^2); observe 0 ~ Poisson(exp(a / 9));"
    found, by_name = fitted(text)
    assert codes(found) == []
    assert float(by_name["a"].estimate.value) < -5


def test_a_maximum_on_the_edge_of_the_models_meaning_is_not_called_converged():
    found, by_name = fitted("param a > 0; observe 5 ~ Binomial(5, 2 * a^2);")
    assert (found.fit.converged, codes(found)) == (False, ["not-converged"])
    assert by_name["a"].standard_error is None


def test_variables_get_their_posteriors_at_the_estimates():
    text = "param r > 0; data y = [3, 9]; for i in 1..2 { N[i] ~ Poisson(r);"
    found, _ = fitted(
        text + " observe y[i] ~ Binomial(N[i], 0.5); } return N[1], 2 * r;", sites=True
    )
    assert numbers(each.mean for each in found.posteriors) == pytest.approx([3 + 6, 24])
    assert numbers(site.posterior.mean for site in found.sites) == pytest.approx([9, 15])


def test_equal_sites_count_as_often_as_they_occur():
    rows = np.tile(COUNTS, (20, 1)).tolist()
    text = "param r > 0; param 0 < p < 1;" + visits("N ~ Poisson(r);")
    _, once = fitted(DATA + text)
    _, often = fitted(f"data y = {rows};" + text)
    ratio = once["p"].standard_error.value / often["p"].standard_error.value
    assert float(ratio) == pytest.approx(np.sqrt(20), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "options", "code", "line", "words"),
    [
        ("N ~ Poisson(1);", {}, "invalid-parameter", 1, "no free parameter"),
        ("skip;\nparam r > 0; N ~ Poisson(r);", {"rational": True}, "invalid-parameter", 2, "`r`"),
        ("param r > 0; N ~ Poisson(r);", {"bounds": True}, "invalid-parameter", 1, "`--bounds`"),
        ("param 0 < p < 1;\nobserve 5 ~ Binomial(4, p);", {}, "impossible-observation", 2, "0"),
        ("param 0 < p < 1;\nwhile flip(p) unroll 3 { T += 1; }", {}, "unbounded-loop", 2, "solved"),
        (
            "param r > 0; N ~ Poisson(r);\nobserve 1 ~ Binomial(N - 2, 0.5);",
            {},
            "out-of-range",
            2,
            "N",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(text, options, code, line, words):
    found, at = error(text, fit=True, **options)
    assert (found.code, at) == (code, line)
    assert words in found.message
