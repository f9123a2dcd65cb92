"""Surveys are traced a few times however many sites they have, and agree with direct sums."""

import numpy as np
import pytest
from scipy import special, stats

import sgcl
from sgcl.estimation.likelihood import compiling

RANDOM = np.random.default_rng(5)


@pytest.fixture
def plans(monkeypatch):
    """The sizes of the blocks that are planned."""
    sizes, prepare = [], compiling.engine.prepare

    def counted(program, *rest):
        sizes.append(len(program.body.statements))
        return prepare(program, *rest)

    monkeypatch.setattr(compiling.engine, "prepare", counted)
    return sizes


def agrees(text, data, truth, point):
    point = np.array(point)
    value, gradient = sgcl.likelihood(text, data=data).with_gradient(point)
    assert value == pytest.approx(truth(*point), abs=1e-8)
    slopes = [(truth(*point + h) - truth(*point - h)) / 2e-5 for h in 1e-5 * np.eye(len(point))]
    assert gradient == pytest.approx(slopes, rel=1e-5, abs=1e-5)


def with_gaps(values):
    return np.where(RANDOM.random(values.shape) < 0.15, np.nan, values)


def test_all_occupancy_histories_share_a_plan(plans):
    x, y = RANDOM.normal(size=300).round(2), with_gaps(RANDOM.integers(0, 2, (300, 8)))
    y[::3] *= 0
    text = """data x; data y; param a, b; param 0 < p < 1;
        for i in 1..len(y) {
          Z ~ Bernoulli(logistic(a + b * x[i]));
          observe y[i] ~ Bernoulli(Z * p);
        }"""

    def truth(a, b, p):
        there = np.exp(np.nansum(stats.bernoulli.logpmf(y, p), axis=1))
        psi = special.expit(a + b * x)
        return np.log(psi * there + (1 - psi) * (np.nansum(y, axis=1) == 0)).sum()

    agrees(text, {"x": x, "y": y}, truth, [0.3, -0.7, 0.4])
    assert len(plans) <= 3  # the first site, the last, and all others


def test_conditions_on_the_data_share_a_plan(plans):
    seen = RANDOM.integers(0, 2, (200, 7))
    text = """data seen; param 0 < s, p < 1;
        for animal in seen {
          Marked := 0; Alive := 0;
          for now in animal {
            if Marked = 1 { Alive ~ Bernoulli(s * Alive); observe now ~ Bernoulli(p * Alive); }
            else if now = 1 { Marked := 1; Alive := 1; }
          }
        }"""

    def truth(s, p):
        total = 0.0
        for history in seen[seen.any(axis=1)]:
            alive, dead = 1.0, 0.0
            for now in history[history.argmax() + 1 :]:
                alive, dead = (
                    alive * s * (p if now else 1 - p),
                    (dead + alive * (1 - s)) * (1 - now),
                )
            total += np.log(alive + dead)
        return total

    agrees(text, {"seen": seen}, truth, [0.7, 0.4])
    assert len(plans) <= 3


def test_rows_in_any_order_make_one_plan_for_each_set_of_counts(plans):
    site, w = RANDOM.permutation(np.arange(1, 151).repeat(2)), RANDOM.normal(size=300).round(1)
    y = RANDOM.integers(0, 3, 300)
    text = """data site; data w; data y; param rate > 0; param a;
        for s in 1..150 { N[s] ~ Poisson(rate); }
        for k in 1..len(y) { observe y[k] ~ Binomial(N[site[k]], logistic(a * w[k])); }"""

    def truth(rate, a):
        n = np.arange(80)
        logs = np.tile(stats.poisson.logpmf(n, rate), (150, 1))
        np.add.at(logs, site - 1, stats.binom.logpmf(y[:, None], n, special.expit(a * w)[:, None]))
        return special.logsumexp(logs, axis=1).sum()

    agrees(text, {"site": site, "w": w, "y": y}, truth, [2.5, 0.6])
    assert len(plans) <= 6 + 4  # the pairs of counts, and the sites of the first and last passes


def test_a_weight_of_zero_is_exact_beside_a_tiny_one():
    text = """data y; param rate > 0;
        for k in y { Z ~ Bernoulli(0.5); observe k ~ Poisson(Z * rate); }"""
    y = np.arange(30) % 3
    expected = np.where(y, stats.poisson.logpmf(y, 1e4), 0).sum() + 30 * np.log(0.5)
    assert sgcl.likelihood(text, data={"y": y})([1e4]) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("series", [1, 13])
def test_a_long_chain_is_planned_for_one_pass(plans, series):
    length = 600 if series == 1 else 120
    y, x = with_gaps(RANDOM.poisson(3, (series, length))), RANDOM.normal(size=length).round(1)
    text = """data y; data x; param low, high > 0; param a; param 0 < stay < 1;
        for row in y {
          Z := 0;
          for t in 1..len(x) {
            Z ~ Bernoulli(Z * stay + (1 - Z) * logistic(a * x[t]));
            if Z = 1 { observe row[t] ~ Poisson(high); } else { observe row[t] ~ Poisson(low); }
          }
          observe 1 ~ Bernoulli((1 + Z) / 3);
        }"""

    def truth(low, high, a, stay):
        state, total = np.tile([1.0, 0.0], (series, 1)), 0.0
        for counts, rise in zip(y.T, special.expit(a * x), strict=True):
            masses = np.nan_to_num(stats.poisson.pmf(counts[:, None], [low, high]), nan=1)
            state = state @ [[1 - rise, rise], [1 - stay, stay]] * masses
            total += np.log(state.sum(axis=1)).sum()
            state /= state.sum(axis=1, keepdims=True)
        return total + np.log(state @ [1 / 3, 2 / 3]).sum()

    agrees(text, {"y": y, "x": x}, truth, [2.0, 4.5, 0.5, 0.8])
    assert sum(plans) < (200 if series == 1 else 800)


def test_an_impossible_row_of_a_plate_is_named():
    counts = [3] * 20 + [12] + [4] * 20
    text = f"data y = {counts}; param 0 < p < 1; for k in y {{ observe k ~ Binomial(10, p); }}"
    with pytest.raises(sgcl.ModelError) as caught:
        sgcl.fit(text)
    (error,) = caught.value.diagnostics
    assert "value 12" in error.message and "pass 21, where `k` is 12" in error.message
