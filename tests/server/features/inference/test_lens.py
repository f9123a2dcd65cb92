import math
import re

import pytest

from tests.server.models import ANIMALS, RATE_WITH_PRIOR, SITES, UNKNOWN_RATE

TWO = "X ~ Poisson(9); Y ~ Binomial(X, 0.5); observe Y = 4; observe 6 ~ Poisson(X); return X;"


async def rows(file):
    """The titles of the lenses, by their line."""
    found = {}
    for lens in await file.ask("codeLens"):
        found.setdefault(lens.range.start.line, []).append(lens.command.title)
    return found


async def titles(file):
    return [title for row in (await rows(file)).values() for title in row]


async def test_the_lens_gives_the_run_and_the_cost(editor):
    file = editor.open(TWO)
    run, time, size = await titles(file)
    assert run == "Run exact inference"
    assert re.fullmatch(r"\d+ ms estimated", time)
    assert size == "n = 2 variables · s = 4 · d = 10 · O(s·d^(n+3)) ≈ 4.0e5"
    cost = (await file.estimated())["cost"]["text"]
    assert " · n = 2 variables (" in cost
    assert "live at once) · s = 4 statements · d = 10 · worst case O(s·d^(n+3)) ≈ 4.0e5" in cost
    assert cost.startswith("estimated time ")


@pytest.mark.parametrize("text", [ANIMALS, SITES, UNKNOWN_RATE, RATE_WITH_PRIOR])
async def test_every_model_has_the_paper_s_cost_in_rows_that_fit_a_narrow_window(editor, text):
    found = await rows(editor.open(text))
    assert re.fullmatch(r"[\d.]+ m?s estimated", found[0][1])
    (size,) = found[1]
    assert re.match(r"n = \d variables? · s = \d+ · d = \d+ · O\(s·d\^\(n\+3\)\)", size)
    assert max(len(" | ".join(row)) for row in found.values()) < 75


async def test_a_survey_also_gives_its_largest_site_at_its_loop(editor):
    file = editor.open(f"# three sites\n{SITES}")
    found = await rows(file)
    assert found[1][0].startswith("n = 3 variables · s = 6 · d = 7 · ")
    assert found[2] == ["largest independent part: n = 1 · d = 4"]
    assert (await file.estimated())["cost"]["text"].endswith(found[2][0])


async def test_the_time_says_when_it_is_that_of_the_second_command(editor):
    file = editor.open(RATE_WITH_PRIOR)
    await file.fit()
    run, time, _, fit, *_ = await titles(file)
    assert (run, fit) == ("Run exact inference", "Fit parameters")
    assert time.endswith("s estimated for the fit")


async def test_one_variable_has_the_cubic_bound(editor):
    assert (await titles(editor.open(ANIMALS)))[-1].endswith("O(s·d³) ≈ 16")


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
