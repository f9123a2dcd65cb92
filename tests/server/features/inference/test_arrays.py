"""Arrays of parameters, effects and returned lists are shown as wholes."""

import math
import re

import pytest

# Each rate's estimate is its own count, with the root of that as its standard error.
RATES = """data y = [9, 4, 25, 16, 1];
param rate[1..5] > 0;
for i in 1..5 { observe y[i] ~ Poisson(rate[i]); }
return [2 * rate[k] for k in 1..4] as twice, rate[1] - rate[2];
"""

# Nothing is observed of them, so each effect keeps its prior.
EFFECTS = """for g in 1..4 { U[g] ~ Normal(g, 2); }
param rate > 0;
observe 3 ~ Poisson(rate);
X ~ Poisson(exp(U[2] / 10));
return X;
"""

YEARS = """N[1] ~ Poisson(5);
for t in 2..4 { N[t] ~ Binomial(N[t - 1], 0.5); }
"""


@pytest.fixture(scope="module")
async def rates(editor):
    file = editor.open(RATES)
    await file.fit()
    return file


def means(elements):
    return [row["mean"]["value"] for row in elements["rows"]]


async def test_an_array_and_a_list_get_one_hint_each(rates):
    hints = list((await rates.hints()).values())
    assert hints[0] == "5 estimates from 1 to 25"
    plain = re.sub(r"\.0+\b", "", hints[-1])
    assert plain.startswith("twice: 4 estimates from 8 to 50 · rate[1] - rate[2]: 5 ± 3.606 · ")
    assert (await rates.status())["parameters"] == 5


async def test_their_hovers_have_a_row_for_each_element(rates):
    rows = [line.split()[:3] for line in (await rates.hover("rate[1..5]")).splitlines()]
    assert ["rate[3]", "25", "5"] in rows
    assert sum(row[0].startswith("rate[") for row in rows if row) == 5
    assert re.search(r"^twice\[4\] +32[.0]* +8[.0]* ", await rates.hover("twice"), re.MULTILINE)
    assert "by the delta method" in await rates.hover("rate[1] - ")


async def test_an_array_is_ranked_and_a_list_keeps_its_order(rates):
    array = (await rates.posterior("rate[1..5]"))["elements"]
    assert (array["kind"], array["estimated"]) == ("array", True)
    assert [row["rank"] for row in array["rows"]] == [3, 2, 5, 4, 1]
    curve = (await rates.posterior())["elements"]
    assert (curve["kind"], curve["name"]) == ("list", "twice")
    assert means(curve) == pytest.approx([18, 8, 50, 32], rel=1e-5)


async def test_a_panel_gets_no_more_elements_than_it_asks_for(rates):
    found = await rates.posterior(variable="rate[5]", most=3, overview=True)
    assert found["abridged"] == {"rate": 5, "twice": 4}
    assert found["parameters"] == ["rate[1]", "rate[2]", "rate[3]", "rate[5]"]
    assert means(found["elements"]) == pytest.approx([9, 25, 1], rel=1e-5)
    assert len(found["overview"]) == 4 + 3 + 1


async def test_effects_have_a_hint_a_table_and_a_chart(editor):
    file = editor.open(EFFECTS)
    await file.fit()
    assert next(iter((await file.hints()).values())) == "4 effects from 1 to 4"
    for place in ("U[g]", "U[2]"):
        hover = await file.hover(place)
        assert "a normal effect" in hover
        assert ["U[3]", "3", "2"] in [line.split()[:3] for line in hover.splitlines()]
        found = await file.posterior(place)
        assert (found["kind"], found["elements"]["kind"]) == ("effect", "effect")
        assert means(found["elements"]) == pytest.approx([1, 2, 3, 4], rel=1e-4)
    found = await file.posterior(overview=True)
    assert found["posterior"]["mean"]["value"] == pytest.approx(math.exp(0.22), rel=1e-4)
    assert found["warnings"] == []


async def test_years_are_joined_and_many_sites_are_ranked(editor):
    years = editor.open(YEARS)
    await years.run()
    assert (await years.posterior(variable="N[4]"))["series"]["joined"]
    sites = editor.open("for i in 1..100 { N[i] ~ Poisson(101 - i); }\nreturn N[1];")
    await sites.run()
    assert not (await sites.posterior())["series"]["joined"]
    found = await sites.posterior(most=4)
    assert (found["series"], len(found["variables"])) == (None, 4)
    assert means(found["elements"]) == pytest.approx([100, 67, 34, 1])


async def test_an_enumerated_count_says_how_many_cases_it_took(editor):
    file = editor.open("enumerate N;\nN ~ Poisson(50);\nOdd := N % 2;\nreturn Odd;")
    await file.run()
    hints = await file.hints()
    cases = re.fullmatch(r"50 ± 7\.071 · ((\d+) cases)", hints["N ~ Poisson(50);"])
    assert (cases[1], 50 < int(cases[2]) < 1000) == (hints["enumerate N;"], True)
    assert "windows of values" in (await file.posterior())["method"]
