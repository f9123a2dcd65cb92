import math
import re

import pytest

from tests.server.models import ANIMALS, RATE_WITH_PRIOR, UNKNOWN_RATE

TWO = "X ~ Poisson(9); Y ~ Binomial(X, 0.5); observe Y = 4; observe 6 ~ Poisson(X); return X;"


async def titles(file):
    lenses = await file.ask("codeLens")
    assert {lens.range.start.line for lens in lenses} == {0}
    return [lens.command.title for lens in lenses]


async def test_the_lens_gives_the_run_and_the_cost(editor):
    file = editor.open(TWO)
    run, brief = await titles(file)
    assert run == "Run exact inference"
    assert re.fullmatch(r"\d+ ms estimated · O\(s·d\^\(n\+3\)\) ≈ 4.0e5", brief)
    assert len(run + brief) < 70  # or it is cut off beside the panel
    cost = (await file.estimated())["cost"]["text"]
    assert " · n = 2 variables (" in cost
    assert "live at once) · s = 4 statements · d = 10 · worst case O(s·d^(n+3)) ≈ 4.0e5" in cost
    assert cost.startswith("estimated time ")


@pytest.mark.parametrize("text", [TWO, UNKNOWN_RATE, RATE_WITH_PRIOR])
async def test_the_time_comes_straight_after_the_first_command(editor, text):
    assert re.match(r"[\d.]+ m?s estimated( ·|$)", (await titles(editor.open(text)))[1])


async def test_the_time_says_when_it_is_that_of_the_second_command(editor):
    file = editor.open(RATE_WITH_PRIOR)
    await file.fit()
    run, time, fit = await titles(file)
    assert (run, fit) == ("Run exact inference", "Fit parameters")
    assert time.endswith("s estimated for the fit")


async def test_one_variable_has_the_cubic_bound(editor):
    _, cost = await titles(editor.open(ANIMALS))
    assert cost.endswith("O(s·d³) ≈ 16")


@pytest.mark.parametrize("text", ["", "# only a comment", "skip;"])
async def test_a_model_with_nothing_in_it_has_a_lens(editor, text):
    file = editor.open(text)
    assert (await titles(file))[1].split(" · ")[0].endswith(" ms estimated")
    assert "n = 0 variables (0 live" in (await file.estimated())["cost"]["text"]


async def test_a_model_with_errors_has_no_cost(editor):
    file = editor.open("X ~ Poisson(3); Y := X * X;")
    assert (await titles(file))[1] == "Mend 1 error to see the cost"
    assert (await file.status())["cost"] is None


async def test_the_status_and_the_hover_on_return_give_the_same_cost(editor):
    file = editor.open(TWO)
    cost = (await file.estimated())["cost"]
    assert (cost["variables"], cost["statements"], cost["order"]) == (2, 4, 10)
    assert cost["worstCaseLog10"] == pytest.approx(math.log10(4 * 10**5))
    time = cost["text"].split(" · ")[0].removeprefix("estimated time ")
    assert (await titles(file))[1].split(" · ")[0] == f"{time} estimated"
    assert cost["text"] in await file.hover("return")
