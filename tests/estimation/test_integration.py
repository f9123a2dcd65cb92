from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, special, stats

from sgcl.estimation.integration import modes
from sgcl.results import Options
from sgcl.running import queries
from tests.estimation.models import codes, error, holds, run, solved


def parameters(found):
    return {each.posterior.variable: each.posterior for each in found.integration.parameters}


def agrees(posterior, law, digits):
    quantiles = posterior.quantiles.items()
    return (
        holds(posterior.mean, law.mean(), digits, law.std())
        and holds(posterior.stddev, law.std(), digits)
        and all(holds(x, law.ppf(float(level)), digits, law.std()) for level, x in quantiles)
    )


@pytest.mark.parametrize(("count", "digits"), [(1, 6), (2, 6), (3, 4), (4, 3), (5, 2), (12, 2)])
def test_each_number_of_parameters_gets_its_promised_digits(count, digits):
    rng, text, laws, evidence = np.random.default_rng(count), "", [], 0
    for n, (a, b, y) in enumerate(rng.integers(1, 9, (count, 3)).tolist()):
        if n % 2:
            text += f"param p{n} ~ Beta({a}, {b}); observe {y} ~ Binomial(12, p{n});"
            laws.append(stats.beta(a + y, b + 12 - y))
            evidence += stats.betabinom.logpmf(y, 12, a, b)
        else:
            text += f"param p{n} ~ Gamma({a}, {b}); observe {y} ~ Poisson(p{n});"
            laws.append(stats.gamma(a + y, scale=1 / (b + 1)))
            evidence += stats.nbinom.logpmf(y, a, b / (b + 1))
    found = solved(text)
    assert found.digits >= digits
    assert codes(found) == []
    assert holds(found.total, np.exp(evidence), digits)
    for posterior, law in zip(parameters(found).values(), laws, strict=True):
        assert agrees(posterior, law, digits)


@pytest.mark.parametrize("seed", range(4))
def test_parameters_and_ordinary_variables_give_the_same_posteriors_at_every_line(seed):
    a, b, first, second, heads = np.random.default_rng(seed).integers(1, 6, 5)
    body = f"""
        N ~ Poisson(2 * R); observe {first} ~ Binomial(N, 0.5);
        if flip(P) {{ N +~ Poisson(R); }} else {{ N ~ Binomial(N, 0.7); }}
        observe {second} ~ Binomial(N, 0.4); observe {heads} ~ Binomial(7, P);
        K ~ Binomial(3, P);
        return N, K, R, P;"""
    numerical = solved(f"param R ~ Gamma({a}, 1); param P ~ Beta({b}, 2);" + body, sites=True)
    exact = solved(f"R ~ Gamma({a}, 1); P ~ Beta({b}, 2);" + body, sites=True)
    assert numerical.digits >= 6
    assert holds(numerical.total, float(exact.total.value), 6)
    pairs = list(zip(numerical.posteriors, exact.posteriors, strict=True))
    for ours, theirs in zip(numerical.sites, exact.sites[2:], strict=True):
        if hasattr(ours, "probability"):
            assert holds(ours.probability, float(theirs.probability.value), 6)
        else:
            pairs.append((ours.posterior, theirs.posterior))
    for ours, theirs in pairs:
        for name in ("mean", "variance", "skewness", "kurtosis"):
            assert holds(getattr(ours, name), float(getattr(theirs, name).value), 6, 1e-2)
        for level, figure in (theirs.quantiles or {}).items():
            assert holds(ours.quantiles[level], float(figure.value), 6, 1e-2)
    masses = (each.posteriors[0].masses.figures for each in (numerical, exact))
    assert all(holds(p, float(q.value), 6, 1) for p, q in zip(*masses, strict=False))


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("param a ~ Beta(0.5, 0.5); observe 40 ~ Binomial(40, a);", stats.beta(40.5, 0.5)),
        ("param a ~ Gamma(0.2, 1); observe 0 ~ Poisson(a);", stats.gamma(0.2, scale=1 / 2)),
        ("param a ~ Gamma(1, 1); observe 2000000 ~ Poisson(a);", stats.gamma(2000001, scale=1 / 2)),
        ("param a ~ LogNormal(0, 2); skip;", stats.lognorm(2)),
    ],
)
def test_mass_at_an_end_heavy_tails_and_peaks_far_from_the_prior(text, law):
    assert agrees(parameters(solved(text))["a"], law, 6)


def test_every_peak_is_found():
    def density(a):
        return stats.norm.pdf(a, 0.3, 4) * stats.poisson.pmf(400, 1 + 40 * (a * a - 9) ** 2)

    x = np.linspace(-6, 6, 400_001)
    shares = density(x) / density(x).sum()
    found = solved("param a ~ Normal(0.3, 4); observe 400 ~ Poisson(1 + 40 * (a^2 - 9)^2);")
    assert holds(found.total, integrate.trapezoid(density(x), x), 6)
    assert holds(parameters(found)["a"].mean, shares @ x, 6, 1)


def test_a_ridge_is_followed():
    """The data fix rate · p alone, and what was not seen is Poisson(rate · (1 − p))."""
    text = "param r ~ Gamma(3, 0.01); param p ~ Beta(2, 2); N ~ Poisson(r);"
    found = solved(text + "observe 150 ~ Binomial(N, p); return N;")
    p = np.linspace(0, 1, 200_001)[1:-1]
    weights = stats.beta.pdf(p, 2, 2) * stats.nbinom.pmf(150, 3, 0.01 / (0.01 + p))
    rates = 153 / (0.01 + p)
    assert holds(parameters(found)["r"].mean, weights @ rates / weights.sum(), 6)
    assert holds(found.posteriors[0].mean, 150 + weights @ (rates * (1 - p)) / weights.sum(), 6)


def test_a_prior_may_read_an_earlier_parameter():
    text = "param a ~ Gamma(5, 1); param b ~ UniformCont(0, a);"
    found = parameters(solved(text))["b"]
    assert holds(found.mean, 5 / 2, 6)
    assert holds(found.variance, 30 / 3 - 25 / 4, 6)


def test_returned_formulas_of_parameters():
    text = "param a ~ Gamma(9, 2); param b ~ Gamma(6, 2); return a > b, a + b, a / b, a > 4;"
    above, total, ratio, large = solved(text).posteriors
    assert holds(above.mean, stats.beta.sf(0.5, 9, 6), 5)
    assert agrees(total, stats.gamma(15, scale=1 / 2), 5)
    assert holds(ratio.quantiles[Fraction(1, 2)], stats.betaprime.median(9, 6), 5)
    assert holds(large.mean, stats.gamma.sf(4, 9, scale=1 / 2), 6)


@pytest.mark.parametrize("shape", [0.5, 1])
@pytest.mark.parametrize("item", ["R", "1 / b"])
def test_an_infinite_moment_shows_no_digit(shape, item):
    found = solved(f"param b ~ Gamma({shape}, 1); R ~ Gamma(2, b); return {item};", masses=False)
    assert found.posteriors[0].mean.value is None
    assert "reduced-accuracy" in codes(found)


def test_a_question_about_one_line_uses_the_observations_that_it_names():
    text = "param r ~ Gamma(2, 1); observe 4 ~ Poisson(r); N ~ Poisson(r); observe 9 ~ Poisson(r);"
    found = run(text, sites=True)
    program, origin = found.analysis.program, found.inference.sites[0].origin
    for given, mean in (("none", 2), ("earlier", 3), ("all", 5)):
        assert holds(queries.posterior_at(program, origin, given, Options()).mean, mean, 6)
    chance = queries.observation_probability(program, program.body.origins[2], Options())
    assert holds(chance, stats.nbinom.pmf(9, 6, 2 / 3), 6)


def test_the_same_input_gives_the_same_output():
    text = "param a, b, c, d, e ~ Normal(0, 1); observe 3 ~ Poisson(exp((a + b + c + d - e) / 3));"
    first, second = (parameters(solved(text, masses=False)) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("text", "code", "line"),
    [
        ("param a ~ Beta(1, 1);\nparam b > 0;", "missing-prior", 2),
        ("param a, b ~ Beta(1, 1);\nobserve 2 ~ Binomial(2, a + b);", "out-of-range", 2),
    ],
)
def test_what_cannot_be_integrated_is_refused_on_its_line(text, code, line):
    found, at = error(text)
    assert (found.code, at) == (code, line)


@pytest.mark.parametrize(
    ("text", "law", "evidence"),
    [
        (
            "param a ~ Gamma(0.002, 0.01); observe 0 ~ Poisson(7 * a);",
            stats.gamma(0.002, scale=1 / 7.01),
            (0.01 / 7.01) ** 0.002,
        ),
        (
            "param a ~ Gamma(0.0001, 0.0001); observe 900 ~ Poisson(a);",
            stats.gamma(900.0001, scale=1 / 1.0001),
            stats.nbinom.pmf(900, 0.0001, 0.0001 / 1.0001),
        ),
        (
            "param a ~ Beta(0.003, 0.02); observe 0 ~ Binomial(6, a);",
            stats.beta(0.003, 6.02),
            stats.betabinom.pmf(0, 6, 0.003, 0.02),
        ),
    ],
)
def test_a_vague_prior_keeps_the_mass_that_no_float_can_hold(text, law, evidence):
    found = solved(text)
    posterior = parameters(found)["a"]
    assert holds(found.total, evidence, 6)
    assert holds(posterior.mean, law.mean(), 6, law.std())
    assert holds(posterior.stddev, law.std(), 6)


def test_vague_priors_among_many_parameters():
    text = "param a, b, c, d, e ~ Gamma(0.01, 0.01); observe 0 ~ Poisson(a);"
    counts = {"b": 3, "c": 40, "d": 7, "e": 1}
    text += "".join(f"observe {y} ~ Poisson({name});" for name, y in counts.items())
    found = solved(text, masses=False)
    assert holds(found.total, stats.nbinom.pmf([0, *counts.values()], 0.01, 0.01 / 1.01).prod(), 2)
    assert holds(parameters(found)["c"].mean, 40.01 / 1.01, 2)


def test_a_prior_with_no_mean_has_its_quantiles():
    found = solved("param a ~ Cauchy(3, 2); skip;")
    posterior = parameters(found)["a"]
    assert posterior.mean.value is None
    assert holds(found.total, 1, 6)
    for level, figure in posterior.quantiles.items():
        assert holds(figure, stats.cauchy.ppf(float(level), 3, 2), 6)


@pytest.mark.parametrize(
    "groups", [[[2, 4], [70, 61], [300, 320]], [[3], [80], [400], [900], [2000]]]
)
def test_every_order_of_a_mixtures_components_is_found(groups):
    """The groups lie so far apart that each takes one component, and no other way counts."""
    count, names, rate = len(groups), "abcde"[: len(groups)], 0.001
    text = (
        f"param {', '.join(names)} ~ Exponential({rate}); data rate = [{', '.join(names)}];"
        f"data y = {np.concatenate(groups).tolist()};"
        f"for k in y {{ Z ~ Uniform{{1..{count}}}; observe k ~ Poisson(rate[Z]); }}"
        "return a;"
    )
    evidence = special.factorial(count)
    for y in groups:
        logs = special.gammaln(sum(y) + 1) - special.gammaln(np.add(y, 1)).sum()
        evidence *= rate * np.exp(logs - (sum(y) + 1) * np.log(len(y) + rate)) / count ** len(y)
    found = solved(text, masses=False)
    assert holds(found.total, evidence, 2)
    mean = np.mean([(sum(y) + 1) / (len(y) + rate) for y in groups])
    assert all(holds(each.mean, mean, 2) for each in parameters(found).values())


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ("a > 300", "too improbable"),
        ("max(a - 300, 0)", "too improbable"),
        ("exp(a^2 / 5000)", "infinite"),
        ("a + 100000 * exp(-((a - 0.37) * 1000000)^2)", "spike"),
    ],
)
def test_what_the_integral_cannot_see_gets_no_digit_and_a_cause(item, cause):
    found = solved(f"param a ~ Gamma(2, 1); return {item};", masses=False)
    assert found.posteriors[0].variance.value is None
    assert cause in found.notices[0].message


def test_a_variable_whose_mean_diverges_far_out_in_a_parameter():
    found = solved("param a ~ Gamma(2, 1); N ~ Poisson(exp(a^2 / 1000));", masses=False)
    assert found.posteriors[0].mean.value is None


def test_a_rare_comparison_claims_only_digits_that_hold():
    (found,) = solved("param a ~ Gamma(2, 1); return a > 15;", masses=False).posteriors
    assert holds(found.mean, stats.gamma.sf(15, 2), 3)


def test_a_search_that_stops_while_peaks_still_turn_up_gives_no_digit(monkeypatch):
    monkeypatch.setattr(modes, "_MOST_PEAKS", 2)
    text = "param a, b, c ~ Exponential(0.01); data rate = [a, b, c]; data y = [3, 70, 300];"
    text += "for k in y { Z ~ Uniform{1..3}; observe k ~ Poisson(rate[Z]); } return a;"
    found = solved(text, masses=False)
    assert found.total.value is None
    assert found.posteriors[0].mean.value is None
    assert "more peaks" in found.notices[0].message
