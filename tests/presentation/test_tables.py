from sgcl.presentation import tables
from tests.presentation.results import fit


def test_a_fit_has_the_digits_that_tell_its_figures_apart():
    assert tables.fit_rows(fit()) == [
        ("", "estimate", "std. error", "95% profile interval"),
        ("year", "2017.254", "0.0312", "2017.19 to ∞"),
        ("p", "1", "none", "none"),
    ]
    assert tables.likelihood_rows(fit()) == [("log-likelihood", "-123456.79"), ("AIC", "246917.58")]


def test_a_fit_that_did_not_converge_is_not_called_an_estimate():
    assert "did not converge" in tables.fit_title(fit(converged=False))
    assert "did not converge" not in tables.fit_title(fit())
