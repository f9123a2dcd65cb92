import math
import re

import pytest

from tests.server.models import ANIMALS, COIN, RATE, STEPS


async def hover_after_run(editor, text, place):
    file = editor.open(text)
    await file.run()
    return await file.hover(place)


def figures(hover, label):
    """The number on each line with that label: given all observations, then the earlier ones."""
    return [float(number) for number in re.findall(rf"^{label} +(\S+)", hover, re.MULTILINE)]


def close(*values):
    return pytest.approx(values, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("‸X ~ Binomial(5, 0.5);", "`X`: an integer from 0 to 5"),
        ("X ~ Binomial(5, 0.5); if X < 3 { Y := ‸X; }", "an integer from 0 to 2"),
        ("X ~ Poisson(1); ‸X ~ Exponential(1);", "a real number"),
        ("const p = 1/8; X ~ Bernoulli(‸p);", "`p`: 0.125"),
        ("data ‸y = [3, NA, 5];", "3 values, 1 missing\n\n```text\n3, NA, 5\n```"),
        ("data y = [3, ‸NA];", "missing value"),
        ("for ‸t in 1..3 { skip; }", "each pass"),
        ("observe ‸flip(0.5);", "Bernoulli(p)"),
    ],
)
async def test_a_name_before_any_run(editor, text, expected):
    assert expected in await editor.open(text).hover()


@pytest.mark.parametrize("text", ["X ~ Poisson(‸3);", "X := 1; # ‸X", "‸", "X ~ ‸Unknown(1);"])
async def test_nothing_to_say(editor, text):
    assert await editor.open(text).hover() is None


async def test_a_distribution(editor):
    hover = await editor.open("X ~ ‸Binomial(3, 0.5);").hover()
    for part in ("Binomial(n, p)", "number of trials", "0, …, n", "n·p", "(1 − p + p·x)^n"):
        assert part in hover


async def test_a_count_given_all_observations_and_given_the_earlier_ones(editor):
    hover = await hover_after_run(editor, ANIMALS, "X ~")
    assert "X as set on line 1, given all observations" in hover
    assert figures(hover, "mean") == close(20, 20)
    assert figures(hover, "variance") == close(18, 20)
    assert figures(hover, "skewness") == close(18**-0.5, 20**-0.5)
    assert figures(hover, "kurtosis") == close(3 + 1 / 18, 3 + 1 / 20)
    assert re.search(r"95% interval +12 to 29\n", hover)  # 2 + the quantiles of Poisson(18)
    assert "█" in hover
    assert f"Evidence {2 * math.exp(-2):.6}, log evidence {math.log(2) - 2:.6}" in hover
    assert "Computed with 64-bit floats" in hover


async def test_a_real_that_is_read_between_two_observations(editor):
    hover = await hover_after_run(editor, RATE, "R);\nreturn")
    assert "R just before line 3" in hover
    assert figures(hover, "mean") == close(10 / 3, 5 / 2)
    assert "█" in hover
    assert "95% interval" in hover


async def test_an_observation_has_its_probability_given_the_earlier_ones(editor):
    hover = await hover_after_run(editor, RATE, "observe 5")
    chance = math.comb(9, 5) * (2 / 3) ** 5 * (1 / 3) ** 5  # negative binomial, from Gamma(5, 2)
    assert f"given the earlier ones: {chance:.6}" in hover


async def test_a_loop_lists_its_passes(editor):
    hover = await hover_after_run(editor, STEPS, "N +~")
    assert "N as set on line 3, in pass 3 (the last)" in hover
    assert [figures(hover, f"pass {k}") for k in (1, 2, 3)] == [[2], [4], [6]]


async def test_a_long_loop_lists_its_first_and_last_passes(editor):
    hover = await hover_after_run(editor, STEPS.replace("loop 3", "loop 50"), "N +~")
    assert [figures(hover, f"pass {k}") for k in (10, 11, 50)] == [[20], [], [100]]
    assert "30 others" in hover


async def test_a_condition(editor):
    file = editor.open(COIN)
    await file.run()
    assert "probability 0.75" in await file.hover("if")
    assert figures(await file.hover("C = 1"), "mean") == close(3 / 4, 1 / 4)


async def test_return_gives_the_result_and_the_cost(editor):
    hover = await hover_after_run(editor, ANIMALS, "return")
    assert "X at the end of the program" in hover
    assert figures(hover, "variance") == close(18)
    assert "s = 2 statements" in hover


async def test_the_line_is_that_of_the_text_as_it_is_now(editor):
    file = editor.open(RATE)
    await file.run()
    file.edit((0, 0, "# one\n# two\n"))
    hover = await file.hover("R);\nreturn")
    assert "R just before line 5" in hover
    assert figures(hover, "mean") == close(10 / 3, 5 / 2)


async def test_a_name_is_never_read_as_emphasis(editor):
    hover = await hover_after_run(editor, ANIMALS.replace("X", "__x__"), "__x__ ~")
    assert r"\_\_x\_\_ as set on line 1" in hover


async def test_what_only_the_last_pass_does_not_reach_is_not_called_never_reached(editor):
    file = editor.open("N := 0;\nloop 3 {\n  N += 1;\n  if N = 2 { observe 1 ~ Poisson(N); }\n}")
    await file.run()
    assert "not reached in pass 3" in await file.hover("observe")
    assert "not reached then" in await file.hover("N); }")
