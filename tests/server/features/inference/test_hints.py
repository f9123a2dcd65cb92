import math
import re

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from tests.server.editor import started
from tests.server.models import ANIMALS, COIN, SITES, STEPS
from tests.server.processes import eventually

ANIMAL_HINTS = {"X ~ Poisson(20);": "20 ± 4.243", "return X;": "20 ± 4.243 · log evidence -1.30685"}


@pytest.fixture(scope="module")
async def manual():
    async with started(autoRun="manual") as editor:
        yield editor


async def hints_after_run(editor, text):
    file = editor.open(text)
    await file.run()
    return await file.hints()


async def test_hints_come_with_a_run_and_the_client_is_told(manual):
    file = manual.open(ANIMALS)
    assert await file.hints() == {}
    refreshes = manual.requests[lsp.WORKSPACE_INLAY_HINT_REFRESH]
    await file.run()
    assert manual.requests[lsp.WORKSPACE_INLAY_HINT_REFRESH] == refreshes + 1
    assert await file.hints() == ANIMAL_HINTS


async def test_a_branch_has_its_probability(manual):
    assert (await hints_after_run(manual, COIN))["if C = 1"] == "→ probability 0.75"


async def test_in_a_loop_the_hint_is_for_the_last_pass_and_says_so(manual):
    assert (await hints_after_run(manual, STEPS))["N +~ Poisson(2);"] == "6 ± 2.449 (last pass)"


async def test_a_line_that_is_never_reached(manual):
    text = "X ~ Bernoulli(0.5);\nobserve X = 0;\nif X = 1 {\n  X := 7;\n}\nreturn X;"
    hints = await hints_after_run(manual, text)
    assert (hints["if X = 1"], hints["X := 7;"]) == ("→ probability 0", "never reached")


async def test_with_no_return_the_evidence_stands_at_the_end(manual):
    hints = await hints_after_run(manual, ANIMALS.replace("return X;", ""))
    assert hints["observe 2 ~ Binomial(X, 0.1);"] == "log evidence -1.30685"


async def test_only_the_hints_in_the_range_are_sent(manual):
    file = manual.open(ANIMALS)
    await file.run()
    (hint,) = await file.ask("inlayHint", range=file.range(file.text.index("observe")))
    assert hint.position == lsp.Position(2, len("return X;"))


async def test_comments_and_spacing_keep_the_hints_in_their_places(manual):
    file = manual.open(COIN)
    await file.run()
    labels = list((await file.hints()).values())
    file.edit((0, 0, "# 😀\n\n"))
    file.replace("if C = 1 {\n", "if   C #= why =# == 1 {")
    file.replace("(1/4);", "(1 / 4) ; # prior")
    file.replace("return C;", "return\nC")
    lines = ["C ~ Bernoulli(1 / 4) ;", "if   C #= why =# == 1", "C"]
    assert await file.hints() == dict(zip(lines, labels, strict=True))
    assert (await file.status())["state"] == "done"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1/4", "1/5"),
        ("C = 1", "C = 0"),
        ("  observe flip(9/10);", "  # observe flip(9/10);"),
        ("} else {\n  observe flip(1/10);\n}", "}\n  observe flip(1/10);"),
        ("observe flip(1/10);\n}", "}\n  observe flip(1/10);"),
        ("return C;", "return C; #="),
    ],
)
async def test_any_other_edit_takes_the_hints_away_until_it_is_undone(manual, old, new):
    file = manual.open(COIN)
    await file.run()
    hints = await file.hints()
    file.replace(old, new)
    assert await file.hints() == {}
    assert "given all observations" not in await file.hover("C ~")
    assert await file.posterior() is None
    assert (await file.status())["state"] == "stale"
    file.edit((0, len(file.text), COIN))
    assert await file.hints() == hints


async def test_no_hint_is_left_past_the_end_of_a_shortened_line(manual):
    file = manual.open(ANIMALS.replace("X ~", "X" + " " * 30 + "~"))
    await file.run()
    params = lsp.InlayHintParams(file.id, file.range())
    overtaken = manual.client.protocol.send_request(lsp.TEXT_DOCUMENT_INLAY_HINT, params)
    heard = []
    overtaken.add_done_callback(lambda _: heard.append(manual.published[file.uri].version))
    file.replace(" " * 30, " ")
    assert await file.hints() == ANIMAL_HINTS
    await eventually(overtaken.done)
    # The old positions come before anything about the new text does, or not at all.
    assert isinstance(overtaken.exception(), JsonRpcException) or heard == [1]


async def test_in_a_loop_a_condition_speaks_for_all_passes(manual):
    text = """N := 0;
for t in 1..4 {
  N +~ Bernoulli(1/2);
  if N = 0 { skip; }
  if flip(1/4) { skip; }
  if t < 3 {
    M := t;
  }
}
return N;"""
    hints = await hints_after_run(manual, text)
    assert hints["if N = 0"] == "→ probability 0.0625 to 0.5 over 4 passes"
    assert hints["if flip(1/4)"] == "→ probability 0.25 in each pass"
    assert hints["if t < 3"] == "→ taken in 2 of 4 passes"
    assert hints["M := t;"].startswith("2 ")


async def test_a_line_that_the_last_pass_does_not_reach_has_the_pass_that_does(manual):
    file = manual.open("N := 0;\nloop 3 {\n  N += 1;\n  if N = 2 {\n    M ~ Poisson(4);\n  }\n}")
    await file.run()
    assert (await file.hints())["M ~ Poisson(4);"] == "4 ± 2 (last reached in pass 2)"
    assert "M as set on line 5, in pass 2" in await file.hover("M ~")


async def test_hints_as_diagnostics_follow_every_change():
    async with started(lsp.ClientCapabilities(), hintsAsDiagnostics=True) as editor:
        file = editor.open(ANIMALS)
        await file.run()
        assert [each.message for each in await file.diagnostics(bool)] == [*ANIMAL_HINTS.values()]
        assert await file.hints() == {}
        file.replace("observe 2", "observe 5")
        assert (await file.diagnostics(bool))[0].message == "23 ± 4.243"


async def test_an_editor_that_cannot_be_refreshed_is_told_of_old_hints_until_it_asks_again():
    async with started(lsp.ClientCapabilities()) as editor:
        file = editor.open("# counts\n" + ANIMALS)
        await file.run()
        await file.hints()
        file.replace("observe 2", "observe 5")
        await file.ask("inlayHint", range=file.range(file.text.index("observe")))
        (warning,) = await file.diagnostics(bool)
        assert (file.quote(warning.range), "may be old" in warning.message) == (
            "X ~ Poisson(20);",
            True,
        )
        await file.hints()
        await file.diagnostics(lambda found: not found)


async def test_several_returned_items(manual):
    text = "A ~ Binomial(4, 1/2);\nB ~ Bernoulli(1/4);\nreturn A, A > 3, A - 4 * B;"
    hint = (await hints_after_run(manual, text))["return A, A > 3, A - 4 * B;"]
    assert hint == "A: 2 ± 1 · A > 3: probability 0.0625 · A - 4 * B: 1 ± 2 · log evidence 0"


async def test_an_indexed_variable_names_its_last_element(manual):
    file = manual.open(SITES)
    await file.run()
    assert (await file.hints())["N[i] ~ Poisson(10);"] == "N[3]: 10 ± 2.828"
    assert "N[1]  9 ± 2.828\nN[2]  12 ± 2.828" in await file.hover("N[i] ~")
    assert r"N\[3\] just before line 4" in await file.hover("N[i], 0.2")
    series = (await file.posterior())["series"]["steps"]
    assert [step["mean"]["value"] for step in series] == pytest.approx([9, 12, 10])


async def test_a_solved_loop_has_its_expected_passes(manual):
    file = manual.open("X := 0;\nwhile flip(3/4) {\n  X += 2;\n}\nreturn X;")
    await file.run()
    assert (await file.hints())["while flip(3/4)"] == "→ expected passes 3"
    assert "expected passes 3" in await file.hover("while")
    assert (await file.posterior("while"))["passes"]["value"] == pytest.approx(3)
    (found,) = await file.diagnostics()
    assert (found.code, found.severity) == ("unbounded-loop", lsp.DiagnosticSeverity.Information)


@pytest.mark.parametrize(
    ("head", "mean", "when"),
    [
        ("while flip(1/2)", 2, "over all passes"),  # the k-th is made with chance 2⁻ᵏ
        ("M ~ Poisson(4);\nloop M", 4 / (1 - math.exp(-4)), "last pass"),  # M, given M > 0
    ],
)
async def test_a_loop_with_no_bound_says_which_passes_its_figures_are_of(manual, head, mean, when):
    file = manual.open(f"X := 0;\n{head} {{\n  X +~ Dirac(1);\n}}\nreturn X;")
    await file.run()
    assert re.fullmatch(rf"{mean:.4g} ± \S+ \({when}\)", (await file.hints())["X +~ Dirac(1);"])
    assert f"{when}, given all observations" in await file.hover("X +~")
    chart = await file.posterior("X +~")
    assert chart["description"].endswith(when)
    assert chart["posterior"]["mean"]["value"] == pytest.approx(mean)
    assert chart["posterior"]["interval"][0] == 1
    assert [step["passes"] for step in chart["series"]["steps"]] == [[], []]


async def test_a_pass_that_may_not_be_made_is_not_called_the_last(manual):
    hints = await hints_after_run(manual, "X := 0; N ~ Binomial(3, 0.5);\nloop N {\n X += 2;\n}")
    assert hints["X += 2;"] == "6 (certain) (in pass 3, if it is made)"


async def test_a_line_in_a_solved_loop_is_never_called_unreached(manual):
    file = manual.open(
        "X := 2;\nwhile X > 0 {\n  observe flip(0.9);\n  if X = 1 { skip; }\n  X -= 1;\n}"
    )
    await file.run()
    for place in ("observe", "X = 1"):
        assert "never reached" not in await file.hover(place)
    assert (await file.hints())["if X = 1"] == "→ probability 0.5 (over all passes)"
    assert "probability 0.5" in await file.hover("if")
