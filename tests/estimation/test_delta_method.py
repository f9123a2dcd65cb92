import numpy as np
import pytest
from scipy import special, stats

from tests.estimation.models import holds, solved

Z = stats.norm.ppf(0.975) * np.array([-1, 1])
DOSE = np.array([1.6907, 1.7242, 1.7552, 1.7842, 1.8113, 1.8369, 1.8610, 1.8839])
BEETLES = np.array([59, 60, 62, 56, 63, 59, 62, 60])
KILLED = np.array([6, 13, 18, 28, 52, 53, 61, 60])
ASSAY = (
    f"data dose = {DOSE.tolist()}; data n = {BEETLES.tolist()}; data y = {KILLED.tolist()};"
    "param a, b; for i in 1..8 { observe y[i] ~ Binomial(n[i], logistic(a + b * dose[i])); }"
)
RATES = "param r, s > 0; observe 12 ~ Poisson(r); observe 3 ~ Poisson(s);"
SLOPE = "param b; observe 2 ~ Poisson(exp(b));"  # log 2 ± √½, so its interval holds 0


def derived(model, item, **options):
    (found,) = solved(f"{model} return {item};", fit=True, **options).fit.derived
    return found


def check(found, value, error, ends, digits=4):
    assert found.why_no_standard_error is None
    assert holds(found.estimate, value, digits + 1, error)
    assert holds(found.standard_error, error, digits)
    for end, truth in zip(found.interval, sorted(ends), strict=True):
        assert holds(end, truth, digits, abs(truth - value))


def logistic_regression():
    """The coefficients and their covariance, by iteratively reweighted least squares."""
    design, beta = np.column_stack((np.ones(8), DOSE)), np.zeros(2)
    for _ in range(30):
        chances = special.expit(design @ beta)
        information = design.T * (BEETLES * chances * (1 - chances)) @ design
        beta += np.linalg.solve(information, design.T @ (KILLED - BEETLES * chances))
    return beta, np.linalg.inv(information)


def test_an_ld50_agrees_with_a_logistic_regression():
    (a, b), covariance = logistic_regression()
    gradient = np.array([-1 / b, a / b**2])
    error = np.sqrt(gradient @ covariance @ gradient)
    ends = -a / b + Z * error
    check(derived(ASSAY, "-a / b"), -a / b, error, ends)
    dose = 10 ** (-a / b)
    check(derived(ASSAY, "10 ^ (-a / b)"), dose, dose * np.log(10) * error, 10**ends)


@pytest.mark.parametrize(
    ("item", "function"),
    [
        ("logistic(T)", special.expit),
        ("1 - logistic(T)", lambda t: special.expit(-t)),
        ("exp(T) / (1 + exp(T))", special.expit),
        ("logistic(T) / (1 - logistic(T))", np.exp),
        ("100 * (1 - exp(-exp(T)))", lambda t: -100 * np.expm1(-np.exp(t))),
    ],
)
def test_a_function_of_a_predictor_has_the_image_of_its_interval(item, function):
    beta, covariance = logistic_regression()
    row = np.array([1, 1.7])
    centre, error = row @ beta, np.sqrt(row @ covariance @ row)
    slope = abs(function(centre + 1e-5) - function(centre - 1e-5)) / 2e-5
    found = derived(ASSAY, item.replace("T", "a + b * 1.7"))
    check(found, function(centre), slope * error, function(centre + Z * error))


@pytest.mark.parametrize(
    ("item", "function", "slope"),
    [
        ("1 / s", lambda s: 1 / s, 1 / 9),
        ("log(s / 3)", lambda s: np.log(s / 3), 1 / 3),
        ("55 / (1 - exp(-s))", lambda s: -55 / np.expm1(-s), 55 / (4 * np.sinh(1.5) ** 2)),
        ("max(s, 0.1) ^ 2", lambda s: s**2, 6),
        ("s * 1e-200", lambda s: s * 1e-200, 1e-200),
    ],
)
@pytest.mark.parametrize("profile", [False, True])
def test_a_function_of_one_parameter_has_the_image_of_its_wald_interval(
    item, function, slope, profile
):
    found = derived(RATES, item, profile=profile)
    check(found, function(3), slope * 3**0.5, function(3 * np.exp(Z / 3**0.5)))


@pytest.mark.parametrize(
    ("model", "item", "value", "error"),
    [
        (RATES, "r - s", 9, 15**0.5),
        (RATES, "r / s", 4, 4 * (1 / 12 + 1 / 3) ** 0.5),
        (SLOPE, "b ^ 2", np.log(2) ** 2, 2 * np.log(2) * 0.5**0.5),
        (SLOPE, "1 / b", 1 / np.log(2), 0.5**0.5 / np.log(2) ** 2),
        (SLOPE, "log(b)", np.log(np.log(2)), 0.5**0.5 / np.log(2)),
        (RATES.replace("r, s > 0", "s > 0; param r > s"), "r - s", 9, 15**0.5),
    ],
)
def test_any_other_function_has_a_symmetric_interval(model, item, value, error):
    check(derived(model, item), value, error, value + Z * error)


@pytest.mark.parametrize(("shift", "digits"), [(0, 4), (2000, 4), (100_000, 2)])
def test_only_the_digits_that_survive_cancellation_are_claimed(shift, digits):
    """With two levels of the covariate, each level's rate is its mean."""
    model = (
        "param a, b; data y = [4, 6, 19, 21]; for i in 1..4 {"
        f" observe y[i] ~ Poisson(exp(a + b * ({shift} + floor((i - 1) / 2)))); }}"
    )
    found = derived(model, f"exp(a + b * {shift})")
    check(found, 5, 5 / 10**0.5, 5 * np.exp(Z / 10**0.5), digits)


def test_a_variable_that_only_names_such_a_function_is_one():
    model = RATES + "x := 1; x := r; y := 2 * x + s;"
    check(derived(model, "y"), 27, 51**0.5, 27 + Z * 51**0.5)
    assert derived(model, "x", variable="y").name == "y"


@pytest.mark.parametrize(
    "rest",
    [
        "return r, 2;",
        "x := r;",
        "X ~ Poisson(r); return X, X * r;",
        "x := r; if flip(0.5) { x := s; } return x;",
        "X ~ Poisson(1); x := r; x := X + s; return x;",
    ],
)
def test_parameters_constants_and_what_is_random_are_not_derived(rest):
    assert solved(RATES + rest, fit=True).fit.derived == ()


@pytest.mark.parametrize(
    ("model", "item", "reason"),
    [
        (RATES, "r > s", "makes it jump"),
        (RATES, "s + floor(r / 5)", "makes it jump"),
        (RATES, "max(r, 11)", "corner"),
        (SLOPE, "abs(b)", "corner"),
        (SLOPE, "exp(2000 * b)", "too large"),
        (RATES, "(r - 12) ^ 2", "cannot be told from 0"),
        (RATES, "exp(r) * exp(-r)", "cannot be told from 0"),
        ("param r, s > 0; observe 5 ~ Poisson(r * s);", "r + s", "`r`, which is not identified"),
        (RATES.replace("3 ~", "0 ~"), "r + s", "`s`, which lies at an end"),
        (RATES.replace("3 ~", "0 ~"), "r / s", "`s`, which lies at an end"),
        (
            SLOPE.replace("2 ~ Poisson(exp(b))", "0 ~ Poisson(exp(b) - 1)"),
            "b + 1",
            "did not converge",
        ),
    ],
)
def test_where_the_method_fails_there_is_a_reason_and_no_error(model, item, reason):
    found = derived(model, item)
    assert (found.standard_error, found.interval) == (None, None)
    assert reason in found.why_no_standard_error


def test_a_parameter_that_is_not_identified_spoils_only_its_own_functions():
    model = RATES + "param u, v > 0; observe 5 ~ Poisson(u * v);"
    check(derived(model, "r - s"), 9, 15**0.5, 9 + Z * 15**0.5)


def test_a_value_on_the_edge_of_a_jump_has_no_digits():
    assert derived(RATES, "floor(s)").estimate.value is None
