"""Sampling, and the settings for uncertainty."""

import math
import re

import pytest

from tests.server.models import RATE_WITH_PRIOR, UNKNOWN_RATE

# By conjugacy each rate is Gamma(2 + i, 2).
MANY = """param rate[1..14] ~ Gamma(2, 1);
for i in 1..14 { observe i ~ Poisson(rate[i]); }
return rate[14];
"""


async def test_the_draws_are_counted_and_the_chains_are_reported(own_editor):
    file = own_editor.open(MANY)
    assert (await file.run())["mean"] == pytest.approx(8, abs=0.3)
    assert re.search(
        r" · sampled, [\d,]+ effective draws$", (await file.hints())["return rate[14];"]
    )
    hover = await file.hover("rate[1..")
    assert "were sampled" in hover
    assert "R-hat" in hover
    found = await file.posterior("rate[1..")
    chains = found["integration"]["sampling"]
    assert chains["converged"]
    assert chains["effectiveDraws"] >= 1000
    means = [row["mean"]["value"] for row in found["elements"]["rows"]]
    assert means == pytest.approx([(2 + i) / 2 for i in range(1, 15)], abs=0.3)
    assert any(status["effectiveDraws"] for status in own_editor.statuses[file.uri])


async def test_the_settings_ask_for_sampling_and_choose_its_seed(own_editor):
    file, means = own_editor.open(RATE_WITH_PRIOR), []
    for seed in (1, 2, 1):
        own_editor.configure(sample=True, draws=400, seed=seed)
        answer = await file.run()
        assert answer["integration"]["effective_draws"] >= 400
        means.append(answer["mean"])
    assert means == pytest.approx([3.5] * 3, abs=0.2)
    assert means[0] == means[2] != means[1]


async def test_a_setting_adds_the_uncertainty_of_the_estimates_everywhere(own_editor):
    file = own_editor.open(UNKNOWN_RATE.replace("return X", "Y := X + 1;\nreturn Y"))
    assert (await file.fit())["mean"] == pytest.approx(5)
    own_editor.configure(withUncertainty=True)
    mean = 4 * math.exp(1 / 24)  # the log of the rate is normal, with variance 1 / 12
    assert (await file.fit())["mean"] == pytest.approx(mean + 1, rel=2e-3)
    found = await file.posterior(overview=True)
    assert "at the estimates" not in found["description"]
    assert found["overview"][1]["mean"]["value"] == pytest.approx(mean, rel=2e-3)
