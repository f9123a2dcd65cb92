"""The examples of population series, against forward passes over a fixed, wide range."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sgcl

EXAMPLES = Path(__file__).parents[2] / "examples"


def data(text, name):
    return json.loads(re.search(rf"data {name} = (\[[^]]*\])", text)[1])


def filtered(start, transition, counts):
    """The log likelihood, and the mean of the last year's number."""
    values = np.arange(len(transition))
    state, total = stats.poisson.pmf(values, start), 0.0
    for year, count in enumerate(counts):
        state = (state @ transition if year else state) * stats.poisson.pmf(count, values)
        total += np.log(state.sum())
        state /= state.sum()
    return total, state @ values


def state_space(text, start, growth, capacity):
    values = np.arange(800)
    means = values * np.exp(growth * (1 - values / capacity))
    return filtered(start, stats.poisson.pmf(values, means[:, None]), data(text, "count"))


def integrated(text, start, brood_size, adult_survival, young_survival):
    values, recruits = np.arange(350), brood_size / 2 * young_survival
    survivors = stats.binom.pmf(values, values[:, None], adult_survival)
    young = stats.poisson.pmf(values, recruits * values[:, None])
    transition = np.array([np.convolve(*pair)[:350] for pair in zip(survivors, young, strict=True)])
    total, mean = filtered(start, transition, data(text, "count"))
    total += stats.binom.logpmf(data(text, "returned"), 60, adult_survival).sum()
    return total + stats.poisson.logpmf(data(text, "fledged"), 25 * brood_size).sum(), mean


@pytest.mark.parametrize(
    ("name", "direct"), [("state-space", state_space), ("integrated-population", integrated)]
)
def test_the_fit_matches_a_forward_pass_and_is_near_the_truth(name, direct):
    text = (EXAMPLES / f"{name}.sgcl").read_text()
    truth = {key: float(value) for key, value in re.findall(r"(\w+) = ([\d.]*\d)\b", text)}
    result = sgcl.fit(text)
    log_likelihood, mean = direct(text, **{key: result.parameters[key].estimate for key in truth})
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=1e-7)
    assert result[re.search(r"return (N\[\d+\])", text)[1]].mean == pytest.approx(mean, rel=1e-7)
    assert result.log_likelihood > direct(text, **truth)[0]
    for key, value in truth.items():
        assert (
            abs(result.parameters[key].estimate - value) < 3 * result.parameters[key].standard_error
        )
