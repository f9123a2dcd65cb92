"""A model with too many parameters for quadrature is sampled, and says so."""

import re

import pytest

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
