"""Totals, hints and predictions over many sites, against sums that are written out by hand."""

import doctest
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from scipy import special, stats

from sgcl.cli.main import execute
from sgcl.results import BranchSite, Options
from sgcl.running import queries
from tests.docs.pages import save_files, text_of
from tests.estimation.models import codes, holds, run, solved

RNG = np.random.default_rng(3)
SITES = 70
X = RNG.normal(size=SITES).round(2)
Y = RNG.binomial(RNG.poisson(np.exp(1 + X / 2))[:, None], 0.6, (SITES, 2))
AREA = RNG.integers(1, 40, SITES) / 10
DATA = f"data x = {X.tolist()}; data y = {Y.tolist()}; data area = {AREA.tolist()};\n"
N = np.arange(90)
SEEN = "for c in y[i] { observe c ~ Binomial(N[i], p); }"


def survey(draw="N[i] ~ Poisson(exp(a + b * x[i]));", after=""):
    return DATA + f"for i in 1..{SITES} {{ {draw} {SEEN} {after} }}\n"


def by_site(a, b, p):
    """The posterior of each site's count."""
    masses = stats.poisson.pmf(N, np.exp(a + b * X)[:, None])
    masses = masses * stats.binom.pmf(Y[:, :, None], N, p).prod(axis=1)
    return masses / masses.sum(axis=1, keepdims=True)


def summed(masses, weights=None):
    spread = [np.zeros(len(N) * weight) for weight in weights or [1] * len(masses)]
    for own, each in zip(spread, masses, strict=True):
        own[:: len(own) // len(N)] = each
    return reduce(np.convolve, [np.trim_zeros(each * (each > 1e-30), "b") for each in spread])


def agrees(posterior, masses, digits, step=1.0, first=0):
    values = first + step * np.arange(len(masses))
    mean = masses @ values
    variance, third, fourth = (masses @ (values - mean) ** power for power in (2, 3, 4))
    assert holds(posterior.mean, mean, digits, variance**0.5)
    assert holds(posterior.variance, variance, digits)
    assert holds(posterior.skewness, third / variance**1.5, digits, 1)
    assert holds(posterior.kurtosis, fourth / variance**2, digits)
    for level, figure in (posterior.quantiles or {}).items():
        assert holds(figure, values[masses.cumsum().searchsorted(float(level))], digits)
    if posterior.masses:
        start, listed = posterior.masses
        assert sum(float(each.value or 0) for each in listed) > 0.999
        for figure, mass in zip(listed, masses[start - first :], strict=False):
            assert figure.value is None or holds(figure, mass, digits, 0.1)
    return True


def estimates(found):
    return [float(each.estimate.value) for each in found.fit.parameters]


FITTED = "param a, b; param 0 < p < 1;"
KNOWN = "const a = 1; const b = 0.5; const p = 0.6;"


@pytest.mark.parametrize(
    "text",
    [
        survey() + "return sum(N);",
        survey() + "T := sum(N); return T;",
        survey(after="T += N[i];") + "return T;",
        "T := 0;" + survey(after="T += N[i];").replace("N[i]", "N") + "U := T; return U;",
        survey(after="if N[i] > 0 { T += N[i]; }") + "return T;",
    ],
)
def test_a_total_at_the_estimates_in_each_spelling(text):
    found = solved(FITTED + text, fit=True)
    assert codes(found) == []
    assert found.posteriors[0].masses
    assert agrees(found.posteriors[0], summed(by_site(*estimates(found))), 6)


def test_weighted_parts_differences_and_functions_of_a_total():
    items = (
        f"sum(area[i] * N[i] for i in 1..{SITES}), sum(N[i] > 1 for i in 1..{SITES} if x[i] > 0),"
        f"sum(N[i] for i in 1..30) - sum(N[i] for i in 31..{SITES}), sum(N) > 215, sum(N) / pi"
    )
    found = solved(KNOWN + survey() + f"return {items};")
    weighted, some, change, above, scaled = found.posteriors
    masses = by_site(1, 0.5, 0.6)
    assert agrees(weighted, summed(masses, (10 * AREA).round().astype(int).tolist()), 6, 0.1)
    chances = masses[X > 0, 2:].sum(axis=1)
    assert agrees(some, reduce(np.convolve, [[1 - each, each] for each in chances]), 6)
    taken = summed(masses[30:])
    assert agrees(change, np.convolve(summed(masses[:30]), taken[::-1]), 6, first=1 - len(taken))
    assert holds(above.mean, summed(masses)[216:].sum(), 6)
    assert holds(scaled.mean, masses.sum(axis=0) @ N / np.pi, 6)
    median = summed(masses).cumsum().searchsorted(0.5) / np.pi
    assert holds(scaled.quantiles[Fraction(1, 2)], median, 3)


def test_normalize_within_each_site_keeps_the_sites_apart():
    text = survey("normalize { N[i] ~ Binomial(30, 0.2); observe N[i] > 2; }")
    found = solved(KNOWN + text + "T := sum(N); return T;")
    prior = stats.binom.pmf(N, 30, 0.2) * (N > 2) / stats.binom.sf(2, 30, 0.2)
    joint = prior * stats.binom.pmf(Y[:, :, None], N, 0.6).prod(axis=1)
    assert holds(found.log_total, np.log(joint.sum(axis=1)).sum(), 6)
    assert agrees(found.posteriors[0], summed(joint / joint.sum(axis=1, keepdims=True)), 6)


ONE_VISIT = DATA + (
    f"for i in 1..{SITES} {{ N[i] ~ Poisson(rate * area[i]);"
    " observe y[i, 1] ~ Binomial(N[i], 0.5); T += N[i]; }"
)
SHAPE, SPEED = 2 + Y[:, 0].sum(), 1 + AREA.sum() / 2


def unseen(area):
    """Given a Gamma(2, 1) prior on the rate, those not seen in an area are negative binomial."""
    return stats.nbinom.pmf(np.arange(900), SHAPE, SPEED / (SPEED + area / 2))


def test_a_total_and_every_hint_under_a_prior():
    found = solved("param rate ~ Gamma(2, 1);" + ONE_VISIT + "return T, N[5];", sites=True)
    assert codes(found) == []
    assert agrees(found.posteriors[0], unseen(AREA.sum()), 6, first=Y[:, 0].sum())
    assert agrees(found.posteriors[1]._replace(masses=None), unseen(AREA[4]), 6, first=Y[4, 0])
    assert len(found.sites) == 2 * SITES
    for site in found.sites:
        (place,) = site.origin.passes
        own = slice(0 if site.variable == "T" else place - 1, place)
        assert site.variable in ("T", f"N[{place}]")
        assert agrees(site.posterior, unseen(AREA[own].sum()), 6, first=Y[own, 0].sum())


def test_a_total_over_a_samplers_draws():
    found = solved("param rate ~ Gamma(2, 1);" + ONE_VISIT + "return T;", sample=True)
    total, masses = found.posteriors[0], unseen(AREA.sum())
    law = stats.rv_discrete(values=(Y[:, 0].sum() + np.arange(900), masses / masses.sum()))
    assert total.mean.is_sampled
    assert abs(float(total.mean.value) - law.mean()) < 0.1 * law.std()
    assert abs(float(total.stddev.value) - law.std()) < 0.1 * law.std()
    assert abs(float(total.quantiles[Fraction(39, 40)].value) - law.ppf(0.975)) < 0.25 * law.std()


def test_a_hover_on_a_running_total_counts_the_observations_that_it_names():
    found = run("param rate ~ Gamma(2, 1);" + ONE_VISIT + "return T;", sites=True)
    program = found.analysis.program
    (origin,) = [
        s.origin for s in found.inference.sites if s.variable == "T" and s.origin.passes == (9,)
    ]
    seen, area = Y[:9, 0].sum(), AREA[:9].sum()
    means = {
        "none": 2 * area,
        "earlier": seen + (2 + seen) / (1 + area / 2) * area / 2,
        "all": seen + SHAPE / SPEED * area / 2,
    }
    for given, mean in means.items():
        assert holds(queries.posterior_at(program, origin, given, Options()).mean, mean, 6)
    whole = queries.posterior_at(program, program.end, "all", Options())
    assert agrees(whole, unseen(AREA.sum()), 6, first=Y[:, 0].sum())


def test_the_estimates_uncertainty_widens_a_total_and_a_forecast():
    text = "param rate > 0;" + ONE_VISIT + "Next ~ Poisson(rate * 10); return T, Next;"
    found = solved(text, fit=True, with_uncertainty=True)
    count = Y[:, 0].sum()
    nodes, weights = special.roots_hermitenorm(60)
    rates = count / (AREA.sum() / 2) * np.exp(nodes / count**0.5)

    def mixed(exposure):
        return (
            weights @ stats.poisson.pmf(np.arange(900), exposure * rates[:, None]) / weights.sum()
        )

    assert found.fit.with_uncertainty
    assert agrees(found.posteriors[0], mixed(AREA.sum() / 2), 4, first=count)
    assert agrees(found.posteriors[1], mixed(10), 4)
    assert not solved(text, fit=True).fit.with_uncertainty


def test_hints_within_branches_are_given_that_they_are_reached():
    text = survey("if flip(0.3) { N[i] := 0; } else { N[i] ~ Poisson(exp(a + b * x[i])); }")
    found = solved(FITTED + text + "return a;", fit=True, sites=True)
    a, b, p = estimates(found)
    joint = stats.poisson.pmf(N, np.exp(a + b * X)[:, None])
    joint = joint * stats.binom.pmf(Y[:, :, None], N, p).prod(axis=1)
    empty = 0.3 * ~Y.any(axis=1)
    assert len(found.sites) == 3 * SITES
    for site in found.sites:
        n = site.origin.passes[0] - 1
        if isinstance(site, BranchSite):
            assert holds(site.probability, empty[n] / (empty[n] + 0.7 * joint[n].sum()), 6, 1)
        elif "Poisson" in (FITTED + text)[site.origin.start : site.origin.end]:
            assert agrees(site.posterior, joint[n] / joint[n].sum(), 6)
        else:
            assert (site.posterior is None) == (not empty[n])


def test_every_variable_of_a_long_list_has_its_masses():
    found = solved(FITTED + survey() + "return N;", fit=True)
    for posterior, masses in zip(found.posteriors, by_site(*estimates(found)), strict=True):
        assert posterior.masses.first == 0
        assert agrees(posterior, masses, 6)


def test_a_total_over_normal_effects_in_nested_groups():
    counts = np.array([[[3, 1], [0, 2]], [[7, 4], [9, 5]], [[0, 0], [1, 0]]])
    text = f"data y = {counts.reshape(3, 4).tolist()};" + (
        "for g in 1..3 { U[g] ~ Normal(1, 0.7); for s in 1..2 { V[g, s] ~ Normal(0, 0.4);"
        " for k in 1..2 { N[g, s, k] ~ Poisson(exp(U[g] + V[g, s]));"
        " observe y[g, 2 * s + k - 2] ~ Binomial(N[g, s, k], 0.5); } } }"
        "return sum(N), N[2, 1, 1], U[3];"
    )
    found, z = solved(text, sites=True), np.linspace(-7, 7, 141)
    rates = np.exp(1 + 0.7 * z[:, None] + 0.4 * z)[..., None] / 2
    groups, evidence = [], 1
    for group in counts:
        inner = []
        for pair in group:
            seen = stats.poisson.pmf(pair, rates).prod(axis=2) * stats.norm.pdf(z) / 10
            inner.append(np.einsum("uv,uvn->un", seen, stats.poisson.pmf(N, 2 * rates)))
        joint = np.array(list(map(np.convolve, *inner))) * stats.norm.pdf(z)[:, None] / 10
        groups.append(joint.sum(axis=0) / joint.sum())
        evidence *= joint.sum()
    assert holds(found.total, evidence, 5)
    assert agrees(found.posteriors[0], reduce(np.convolve, groups), 3, first=counts.sum())
    mean = joint.sum(axis=1) @ (1 + 0.7 * z) / joint.sum()
    (hint,) = [site for site in found.sites if site.variable == "U[3]"]
    assert holds(hint.posterior.mean, mean, 4, 1)
    assert holds(found.posteriors[2].mean, mean, 4, 1)


def test_a_sum_of_parameters_that_is_added_up_has_a_standard_error():
    text = DATA + (
        f"param a, b; for i in 1..{SITES} {{ observe y[i, 1] ~ Poisson(exp(a + b * x[i]));"
        " Total += exp(a + b * x[i]); } return Total;"
    )
    (total,) = solved(text, fit=True).fit.derived
    assert holds(total.estimate, Y[:, 0].sum(), 6)
    assert holds(total.standard_error, Y[:, 0].sum() ** 0.5, 4)


def test_a_returned_curve_has_posterior_intervals():
    text = "param rate ~ Gamma(2, 1);" + ONE_VISIT + "return [exp(-rate * k / 10) for k in 1..5];"
    for k, posterior in enumerate(solved(text).posteriors, 1):
        for level, figure in posterior.quantiles.items():
            rate = stats.gamma.isf(float(level), SHAPE, scale=1 / SPEED)
            assert holds(figure, np.exp(-rate * k / 10), 6)


def test_an_item_may_read_any_number_of_parameters():
    (found,) = solved("param a, b, c ~ Gamma(3, 2); return a + b + c;").posteriors
    for level, figure in found.quantiles.items():
        assert holds(figure, stats.gamma.ppf(float(level), 9, scale=1 / 2), 3)


def test_the_last_share_of_a_dirichlet_is_among_the_parameters():
    text = "param s[1..3] ~ Dirichlet(2); observe [5, 9, 1] ~ Multinomial(15, s);"
    last = solved(text).integration.parameters[2].posterior
    assert last.variable == "s[3]"
    assert holds(last.quantiles[Fraction(1, 40)], stats.beta.ppf(0.025, 3, 18), 5)


def test_a_sum_of_real_variables_has_its_moments_and_says_why_no_more():
    text = DATA + (
        f"for i in 1..{SITES} {{ R[i] ~ Gamma(a, 1); observe y[i, 1] ~ Poisson(R[i]); }}"
        "T := sum(R); return T;"
    )
    found = solved("param a > 0;" + text, fit=True)
    shape = SITES * estimates(found)[0] + Y[:, 0].sum()
    assert holds(found.posteriors[0].variance, shape / 4, 6)
    assert "real variables" in found.posteriors[0].why_no_density


def test_a_difference_within_each_site_comes_from_the_joint_masses():
    text = (
        "param rate ~ Gamma(20, 2); for i in 1..5 { A[i] ~ Poisson(rate);"
        " B[i] ~ Binomial(A[i], 0.3); }"
        "return sum(A) - sum(B);"
    )
    (found,) = solved(text).posteriors
    masses = stats.nbinom.pmf(np.arange(400), 20, 2 / (2 + 3.5))
    assert agrees(found, masses, 4)


def test_the_manuals_total_has_its_digits(tmp_path, capsys):
    save_files("posteriors.md", tmp_path)
    execute(["run", str(tmp_path / "ponds.sgcl")])
    out, err = capsys.readouterr()
    shown = text_of("posteriors.md", "console").partition("\n")[2]
    assert doctest.OutputChecker().check_output(shown, out, doctest.ELLIPSIS), out
    assert "warning" not in err


def test_a_count_on_the_window_route_is_averaged_point_by_point():
    text = "enumerate N; param r ~ Gamma(20, 2); N ~ Poisson(r); M ~ Poisson(N * exp(-N / 50));"
    found = solved(text + "observe 9 ~ Binomial(M, 0.9); return N;")
    joint = stats.nbinom.pmf(N, 20, 2 / 3) * stats.poisson.pmf(9, 0.9 * N * np.exp(-N / 50))
    assert found.route == "window"
    assert agrees(found.posteriors[0], joint / joint.sum(), 5)


def test_a_fit_with_no_covariance_says_that_its_uncertainty_is_left_out():
    text = "param rate > 0; param 0 < p < 1;" + ONE_VISIT.replace("0.5);", "p);") + "return T;"
    found = solved(text, fit=True, with_uncertainty=True, masses=False)
    assert not found.fit.with_uncertainty
    assert any("leave the uncertainty" in notice.message for notice in found.notices)


def test_a_total_of_large_counts():
    text = "for i in 1..70 { N[i] ~ Poisson(500 + i); observe 9 ~ Binomial(N[i], 0.02); }"
    (found,) = solved(text + "return sum(N);").posteriors
    rate = 0.98 * (500 * 70 + 70 * 71 / 2)
    masses = np.cumprod(rate / np.arange(33_001, 41_000))  # scipy's lose digits at such a rate
    assert agrees(found, masses / masses.sum(), 6, first=9 * 70 + 33_001)


def test_a_real_variable_keeps_its_quantiles_under_two_parameters():
    """The product of the two parameters is Gamma(3, 2), so R is a scaled beta prime."""
    text = "param a ~ Gamma(9, 2); param b ~ Beta(3, 6); R ~ Gamma(4, a * b); return R, R > 2;"
    law = stats.betaprime(4, 3, scale=2)
    rate, above = solved(text).posteriors
    assert holds(above.mean, law.sf(2), 4)
    for level, figure in rate.quantiles.items():
        assert holds(figure, law.ppf(float(level)), 3)


def test_a_total_whose_mean_diverges_far_out_in_a_parameter():
    text = "param a ~ Gamma(2, 1); for i in 1..4 { N[i] ~ Poisson(exp(a^2 / 1000)); }"
    assert solved(text + "return sum(N);", masses=False).posteriors[0].mean.value is None


@pytest.mark.parametrize("with_uncertainty", [False, True])
def test_a_total_that_a_boundary_estimate_makes_certain_is_a_point_mass(with_uncertainty):
    text = "data heard = [1, 0, 1, 2, 1, 1, 2, 1, 1, 1]; param 0 < psi, p < 1; for i in 1..10 {"
    text += "Z[i] ~ Bernoulli(psi); observe heard[i] ~ Binomial(3, Z[i] * p); } return sum(Z);"
    found = solved(text, fit=True, with_uncertainty=with_uncertainty)
    (total,) = found.posteriors
    assert codes(found) == ["boundary-estimate"]
    assert (total.mean.value, total.variance.value, total.skewness) == (10, 0, None)
