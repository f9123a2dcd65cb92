"""Estimates and limits. They come from a model of the machine, so no test here reads a clock."""

import tracemalloc

import pytest

from sgcl.inference.cost import budget
from sgcl.inference.queries import engine, routes
from sgcl.results import InferenceError, Options
from tests.reference.subject import Subject

THREE_COUNTS = """A ~ Poisson({rate}); B ~ Poisson({rate}); C ~ Poisson({rate});
loop 4 {{
  B +~ Binomial(A, 0.1); C +~ Binomial(B, 0.1); A +~ Binomial(C, 0.1);
  observe {n} ~ Binomial(A, 0.1); observe {n} ~ Binomial(B, 0.1); observe {n} ~ Binomial(C, 0.1);
}}
return A;"""


@pytest.fixture(autouse=True)
def _no_measured_time(monkeypatch):
    monkeypatch.setattr(budget, "thread_time", lambda: 0.0)


@pytest.fixture(autouse=True)
def _exact_routes_only(monkeypatch):
    monkeypatch.setattr(routes, "has_large_counts", lambda _: False)


def estimate(text):
    return engine.plan(Subject(text).program, Options()).estimate


def infer(text, **options):
    return engine.infer(Subject(text).program, Options(**options))


def mixtures(parts):
    priors = "".join(f"A{n} ~ Geometric(0.1); B{n} ~ Geometric(0.1);" for n in range(parts))
    choice = "if flip(0.5) {{ observe 2 ~ Poisson(A{0}); }} else {{ observe 2 ~ Poisson(B{0}); }}"
    return f"{priors} loop 20 {{ {''.join(map(choice.format, range(parts)))} }} return A0;"


def test_independent_parts_cost_their_sum():
    one, five = estimate(mixtures(1)), estimate(mixtures(5))
    assert five.live_variables == one.live_variables == 2
    assert five.seconds < 6 * one.seconds


def test_fresh_names_are_not_live_at_once():
    years = "".join(
        f"N{t} ~ Binomial(N{t - 1}, 0.5); N{t} +~ Poisson(4); observe 2 ~ Binomial(N{t}, 0.3);"
        for t in range(1, 30)
    )
    assert estimate(f"N0 ~ Poisson(8); {years} return N29;").live_variables == 1


def test_a_run_has_the_estimate_that_was_given_before_it():
    assert infer(mixtures(1)).estimate == estimate(mixtures(1))


@pytest.mark.parametrize("count", [25, 40, 100])
def test_a_plan_that_is_cut_short_still_shows_what_it_will_grow_to(count):
    found = estimate(text := THREE_COUNTS.format(rate=900, n=count))
    assert found.extrapolated
    assert found.seconds > 10
    assert found.drivers
    assert all("Binomial" in text[each.origin.start : each.origin.end] for each in found.drivers)


@pytest.mark.parametrize("limit", [{"memory_limit": 50 * 2**20}, {"time_limit": 0.5}])
def test_a_model_past_a_limit_is_refused_before_it_allocates(limit):
    program = Subject(THREE_COUNTS.format(rate=900, n=300)).program
    tracemalloc.start()
    try:
        with pytest.raises(InferenceError, match=r"(memory|time) limit") as refusal:
            engine.infer(program, Options(**limit))
        assert tracemalloc.get_traced_memory()[1] < 100 * 2**20
    finally:
        tracemalloc.stop()
    assert refusal.value.code == "limit-exceeded"


def test_moments_come_without_masses_that_would_pass_a_limit():
    text = "A ~ Poisson(1e5); B ~ Binomial(A, 0.5); A += B; return A;"
    inference = infer(text, memory_limit=2**20)
    (posterior,) = inference.posteriors
    assert (float(posterior.mean.value), posterior.masses.figures) == (pytest.approx(150_000), ())
    assert [notice.code for notice in inference.notices] == ["reduced-accuracy"]


def test_out_of_time_only_the_digits_that_hold_are_given(monkeypatch):
    def time_is_up(self, _):
        self._meter._started -= 1e6
        self.check_time()

    monkeypatch.setattr(budget.Budget, "use_precise", time_is_up)  # on leaving floats
    inference = infer(
        "N ~ Poisson(2); X ~ Binomial(N, 0.5); observe X > 12; return N;", masses=False
    )
    assert 0 < inference.total.digits < 6
    tail = 6.359777327e-11  # the sum of 1 / (e k!) from k = 13
    assert float(inference.total.value) == pytest.approx(
        tail, rel=10 ** (1 - inference.total.digits), abs=0
    )
    assert "time or memory limit" in inference.notices[0].message


def test_a_million_observations():
    (rate,) = infer("R ~ Gamma(2, 1); loop 1000000 { observe 3 ~ Poisson(R); }").posteriors
    assert float(rate.mean.value) == pytest.approx(3_000_002 / 1_000_001, rel=1e-9)


def test_a_chain_of_two_thousand_branches():
    chain = " else ".join(f"if X = {n} {{ Y := {n % 2}; }}" for n in range(2000))
    (parity,) = infer(f"X ~ Uniform{{0..1999}}; {chain} return Y;").posteriors
    assert float(parity.mean.value) == pytest.approx(0.5)


SHARED_RATES = """L ~ Gamma(1, 0.1); R ~ Gamma(1, 0.1);
for site in 1..50 {
  N ~ Poisson(L); observe 3 ~ Binomial(N, 0.7 + site / 1000);
  loop 4 { N ~ Binomial(N, 0.8); N +~ Poisson(R); observe 4 ~ Binomial(N, 0.7); }
}
return R;"""


def test_a_refusal_names_the_real_variables_that_are_shared():
    with pytest.raises(InferenceError, match="declare them with `param`") as refusal:
        infer(SHARED_RATES)
    assert refusal.value.shared == ("L", "R")


def test_a_refusal_names_the_counts_that_depend_on_each_other():
    with pytest.raises(InferenceError, match=r"`[ABC]`, `[ABC]` and `[ABC]` depend") as refusal:
        infer(THREE_COUNTS.format(rate=900, n=60), memory_limit=2**27)
    assert refusal.value.shared == ()


def test_an_estimate_warns_of_the_memory_limit():
    assert "past the memory limit" in estimate(SHARED_RATES).drivers[0].message


def test_an_estimate_covers_the_masses_and_a_retry():
    program = Subject("N ~ Poisson(3000); M ~ Binomial(N, 0.5); N += M; return N;").program
    moments, masses = (
        engine.plan(program, Options(masses=each)).estimate for each in (False, True)
    )
    assert masses.seconds > 5 * moments.seconds
    tail = Subject("X ~ Poisson(1); observe X > 40; return X;").program
    budget_used = engine.plan(tail, options := Options(masses=False)).budget
    engine.prepare(tail, options, planning_alone := budget.Budget(options))
    assert budget_used.seconds > planning_alone.seconds


def test_a_trial_that_takes_longer_than_the_model_says_gives_its_own_time(monkeypatch):
    monkeypatch.setattr(budget, "thread_time", iter([10.0, 10.75]).__next__)
    assert estimate(mixtures(1)).seconds == 0.75


def test_a_trial_serves_as_the_run():
    program = Subject(mixtures(1)).program
    planned = engine.plan(program, Options())
    assert engine.infer(program, Options(), planned) is planned.inference


def test_a_trial_leaves_a_mistake_in_the_model_to_the_run():
    program = Subject("X ~ Bernoulli(0.5); observe X = 1; observe X = 0;").program
    planned = engine.plan(program, Options())
    with pytest.raises(InferenceError, match="probability 0"):
        engine.infer(program, Options(), planned)


def test_equal_sites_that_multiply_the_rows_are_projected_to_their_end():
    def sites(count):
        visits = "loop 7 { observe not 0 ~ Binomial(N, 0.3); }"
        return f"L ~ Gamma(2, 0.5); loop {count} {{ N ~ Poisson(L); {visits} }} return L;"

    whole = budget.Budget(Options())
    engine.prepare(Subject(sites(12)).program, Options(), whole)
    found = estimate(sites(12))
    assert found.extrapolated
    assert 1 / 2 < found.seconds / budget.on_this_host(whole.seconds) < 2
    assert estimate(sites(18)).seconds > 5 * found.seconds


def test_a_refusal_does_not_give_where_the_plan_stopped_as_its_need():
    with pytest.raises(InferenceError) as raised:
        infer(THREE_COUNTS.format(rate=900, n=100), memory_limit=20 << 20)
    assert "more than the memory limit of 20 MB" in raised.value.message
