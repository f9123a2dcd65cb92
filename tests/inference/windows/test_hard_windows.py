"""Models that would fool a window, against direct sums over a range far wider than needed."""

import numpy as np
import pytest
from scipy import special, stats

from sgcl.inference.queries import engine
from sgcl.results import InferenceError, Options
from sgcl.running.pipeline import run
from tests.inference.windows.forced import windows_wherever_possible
from tests.reference.subject import Subject

X = np.arange(20_000.0)


def infer(text, **options):
    with windows_wherever_possible():
        found = Subject(text).infer(**options)
    assert found.route == "window"
    return found


def assert_holds(figure, expected):
    assert figure.digits >= 6
    assert float(figure.value) == pytest.approx(expected, rel=10.0 ** (1 - min(figure.digits, 9)))


def assert_posterior(inference, logs, values=X):
    total = special.logsumexp(logs)
    weights = np.exp(logs - total)
    mean = weights @ values
    assert float(inference.log_total.value) == pytest.approx(total, abs=1e-8)
    assert_holds(inference.posteriors[0].mean, mean)
    assert_holds(inference.posteriors[0].variance, weights @ (values - mean) ** 2)


def refusal(text, **options):
    with pytest.raises(InferenceError) as raised:
        Subject(text).infer(**options)
    return raised.value


def filtered(first, transition, likelihoods):
    """The log of the joint probability of the last count and the data, by a dense forward pass."""
    logs = first + likelihoods[0]
    for each in likelihoods[1:]:
        logs = special.logsumexp(logs[:, None] + transition, axis=0) + each
    return logs


@pytest.mark.parametrize(
    ("statements", "likelihood"),
    [
        ("observe 9000 ~ Poisson(X * X);", stats.poisson.logpmf(9000, X * X)),
        ("observe X % 100 = 77;", np.where(X % 100 == 77, 0, -np.inf)),
        (
            "observe 100 ~ Poisson(if X > 150 then 100 else 0.001);",
            stats.poisson.logpmf(100, np.where(X > 150, 100, 0.001)),
        ),
        ("observe floor(X * 0.29) = 29;", np.where(X * 29 // 100 == 29, 0, -np.inf)),
    ],
)
def test_a_posterior_far_from_the_prior(statements, likelihood):
    found = infer(f"enumerate X; X ~ Poisson(3); {statements} return X;")
    assert_posterior(found, stats.poisson.logpmf(X, 3) + likelihood)


def test_two_peaks_with_nothing_between_them():
    found = infer(
        "enumerate X; X ~ Geometric(0.001); "
        "observe 5 ~ Poisson((X - 20)^2 * (X - 3000)^2 / 10000000); return X;"
    )
    rates = (X - 20) ** 2 * (X - 3000) ** 2 / 1e7
    assert_posterior(found, stats.geom.logpmf(X + 1, 0.001) + stats.poisson.logpmf(5, rates))
    assert sum(each.value or 0 for each in found.posteriors[0].masses.figures) > 1 - 1 / 256


def test_a_second_peak_that_only_later_counts_reveal():
    found = infer(
        "enumerate X; X ~ Poisson(3); Y ~ Poisson(if X > 60 then 400 else 2); Z ~ Poisson(Y); "
        "observe 400 ~ Poisson(Z); return X;"
    )
    counts = np.arange(900.0)
    seen = stats.poisson.logpmf(counts, counts[:, None]) + stats.poisson.logpmf(400, counts)
    low, high = (
        special.logsumexp(stats.poisson.logpmf(counts, y)[:, None] + seen) for y in (2, 400)
    )
    assert_posterior(found, stats.poisson.logpmf(X, 3) + np.where(X > 60, high, low))


def test_a_count_whose_posterior_is_a_comb():
    found = infer("X ~ Poisson(3); Y ~ Poisson(300 * X); observe 12000 ~ Poisson(Y); return X;")
    few = np.arange(80.0)
    joint = stats.poisson.logpmf(X, 300 * few[:, None]) + stats.poisson.logpmf(12_000, X)
    assert_posterior(found, stats.poisson.logpmf(few, 3) + special.logsumexp(joint, axis=1), few)


@pytest.mark.parametrize("outlier", [0, 2500])
def test_one_outlying_count(outlier):
    data, counts = [200, 210, outlier, 190, 205], np.arange(1500.0)
    found = infer(
        f"data y = {data}; N ~ Poisson(200); for t in 1..5 "
        "{ if t > 1 { N ~ Poisson(N); } observe y[t] ~ Poisson(N); } return N;"
    )
    transition = stats.poisson.logpmf(counts, counts[:, None])
    likelihoods = [stats.poisson.logpmf(y, counts) for y in data]
    assert_posterior(found, filtered(transition[200], transition, likelihoods), counts)


def test_a_moment_that_the_tail_decides():
    (found,) = infer("X ~ Poisson(3); return 3^X;").posteriors
    assert_holds(found.mean, np.exp(3 * 2))
    assert_holds(found.variance, np.exp(3 * 8) - np.exp(3 * 4))
    assert_holds(found.skewness, np.exp(3 * 26) / (np.exp(3 * 8) - np.exp(3 * 4)) ** 1.5)
    assert found.kurtosis.value is None  # it is decided near 243, whose mass is no float


def test_a_rare_event_is_not_called_impossible():
    (found,) = infer("X ~ Poisson(3); return X > 60;").posteriors
    assert_holds(found.mean, stats.poisson.sf(60, 3))


def test_an_infinite_moment_gets_no_number():
    found = infer("enumerate X; X ~ Geometric(0.4); observe X % 3 != 1; return 2^X;")
    assert found.posteriors[0].mean.value is None
    assert "reduced-accuracy" in {each.code for each in found.notices}


def test_counts_in_the_millions_keep_their_digits():
    found = infer("N ~ Poisson(8000000); observe 2401000 ~ Binomial(N, 0.3); return N;")
    assert_holds(found.posteriors[0].mean, 2_401_000 + 5_600_000)
    assert_holds(found.posteriors[0].variance, 5_600_000)
    assert found.posteriors[0].quantiles[
        Options().levels[0]
    ].value == 2_401_000 + stats.poisson.ppf(0.025, 5_600_000)


def test_normalize_and_a_loop_over_a_count():
    found = infer(
        "enumerate N; normalize { N ~ Poisson(4); observe N % 2 = 1; } "
        "loop N { K +~ Poisson(1.5); } observe 3 ~ Binomial(K, 0.4); return N;"
    )
    prior = np.where(X % 2, stats.poisson.logpmf(X, 4), -np.inf) - np.log((1 - np.exp(-8)) / 2)
    assert_posterior(found, prior + stats.poisson.logpmf(3, 0.6 * X))


def test_other_parts_stay_exact():
    found = Subject(
        "enumerate X; X ~ Poisson(3); observe X % 2 = 0; "
        "L ~ Gamma(2, 1); observe 3 ~ Poisson(L); return L, X;"
    ).infer()
    assert_holds(found.total, (1 + np.exp(-6)) / 2 * stats.nbinom.pmf(3, 2, 0.5))
    assert [float(each.mean.value) for each in found.posteriors] == pytest.approx(
        [2.5, 3 * np.tanh(3)]
    )


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("X ~ Geometric(0.5); Y ~ Geometric(1 / (1 + 2^X));", "limit-exceeded", "tail of `Y`"),
        (
            "X ~ Poisson(3000); Y ~ Poisson(3000); Z ~ Poisson(3000); observe X * Y > Z * Z;",
            "limit-exceeded",
            "`X`, `Y` and `Z` would be worked out together",
        ),
        ("X ~ Poisson(3); Y ~ Poisson(10 - X);", "out-of-range", "`X` is 11"),
        ("X ~ Poisson(3); Y := 1; observe X * X = 2;", "impossible-observation", "were tried"),
        ("L ~ Gamma(1, 1); X ~ Poisson(L); Y := X % 2;", "non-affine", "`param`"),
    ],
)
def test_what_no_window_holds_is_refused_with_the_cause(text, code, words):
    names = ", ".join(name for name in "XYZ" if name in text)
    error = refusal(f"enumerate {names}; {text} return Y;", memory_limit=200 << 20)
    assert error.code == code
    assert words in error.message


@pytest.mark.parametrize(
    "mode", [{"rational": True}, {"bounds": True}, {"precision": 100}], ids=min
)
def test_precise_modes_refuse_enumerate_by_name(mode):
    error = refusal("enumerate X; X ~ Geometric(0.5); observe X % 2 = 0; return X;", **mode)
    assert f"`--{min(mode)}`" in error.message
    assert "`enumerate`" in error.message


SERIES = "N ~ Poisson({0}); loop 12 {{ N ~ Poisson(N); observe {0} ~ Poisson(N); }} return N;"


def test_the_route_is_chosen_by_cost():
    assert Subject(SERIES.format(2)).infer().route == "exact"
    large = Subject(SERIES.format(500))
    assert large.infer().route == "window"
    assert engine.plan(large.program, Options()).estimate.memory < 100 << 20
    with pytest.raises(InferenceError, match="memory limit"):
        large.infer(bounds=True, memory_limit=100 << 20)


def test_the_hint_tells_how_many_cases_were_taken():
    found = run("enumerate X; X ~ Poisson(3); observe X % 2 = 0; return X;")
    (hint,) = (each for each in found.diagnostics if each.code == "non-affine")
    assert f"{max(count for _, count in found.inference.cases)} cases" in hint.message


def test_an_impossible_observation_names_its_value():
    assert (
        "Its value is 12."
        in refusal("N ~ Binomial(10, 0.5); observe 12 ~ Binomial(N, 0.5);").message
    )


@pytest.mark.parametrize("capacity", range(112, 140, 4))
def test_strides_settle_where_several_are_about_to_change(capacity):
    data, counts = np.random.default_rng(capacity).binomial(capacity, 0.6, 25), np.arange(400.0)
    found = infer(
        f"data y = {data.tolist()}; enumerate N; N ~ Poisson({capacity}); for t in 1..len(y) {{ "
        f"if t > 1 {{ N ~ Poisson(N * exp(0.6 * (1 - N / {capacity}))); }} "
        "observe y[t] ~ Binomial(N, 0.6); } return N;"
    )
    means = counts * np.exp(0.6 * (1 - counts / capacity))
    state, transition = (
        stats.poisson.pmf(counts, capacity),
        stats.poisson.pmf(counts, means[:, None]),
    )
    for year, y in enumerate(data):
        state = (state @ transition if year else state) * stats.binom.pmf(y, counts, 0.6)
    with np.errstate(divide="ignore"):
        assert_posterior(found, np.log(state), counts)


def test_the_estimate_grows_with_the_counts_that_meet():
    def estimate(names):
        draws = "".join(f"{name} ~ Poisson(300);" for name in names)
        text = (
            f"enumerate {', '.join(names)}; {draws} observe {' * '.join(names)} % 7 = 3; return A;"
        )
        return engine.plan(Subject(text).program, Options()).estimate

    two, four = estimate("AB"), estimate("ABCD")
    assert not two.drivers
    assert four.seconds > 1000 * two.seconds
    assert "`A`, `B`, `C` and `D`" in four.drivers[0].message
