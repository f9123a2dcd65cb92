import json
import re

import pytest
from lsprotocol import types as lsp

from sgcl_lsp.workspace.settings import Settings, read_settings
from tests.server.editor import EXAMPLES, started
from tests.server.models import ANIMALS, COIN, RATE

GEOMETRIC = "X := 0;\nwhile flip(1/2) {\n  X += 1;\n}\nreturn X;"


async def test_rational_reaches_the_run_the_hover_and_the_panel(own_editor):
    file = own_editor.open(COIN)
    assert "exact" not in await file.run()
    own_editor.configure(rational=True)
    await own_editor.until(
        lambda: any(s["state"] == "stale" for s in own_editor.statuses[file.uri])
    )
    await file.status("done")
    hover = await file.hover("C ~")
    assert re.search(r"mean +3/4", hover)
    assert "Computed with exact fractions" in hover
    assert (await file.posterior())["evidence"]["exact"] == "3/10"

    irrational = own_editor.open(ANIMALS)
    await irrational.run()
    assert [found.code for found in await irrational.diagnostics()] == ["irrational"]


async def test_a_run_right_after_a_change_of_settings_has_the_new_ones(own_editor):
    file = own_editor.open(COIN)
    await file.estimated()
    own_editor.configure(rational=True)
    assert (await file.run())["exact"]["mean"] == "3/4"


async def test_precision():
    async with started(precision=200) as editor:
        file = editor.open(RATE)
        await file.run()
        hover = await file.hover("return")
        assert "3." + "3" * 50 in hover
        assert "-bit ball arithmetic" in hover


async def test_bounds():
    async with started(bounds=True) as editor:
        file = editor.open(RATE)
        await file.run()
        low, high = (await file.posterior())["posterior"]["mean"]["bounds"]
        assert low <= 10 / 3 <= high < low + 1e-5
        assert re.search(r"mean +3.33333 in \[3.33", await file.hover("return"))


async def test_unroll_gives_ranges_and_never_a_plain_number(own_editor):
    file = own_editor.open(GEOMETRIC)
    assert (await file.run())["finished"]
    own_editor.configure(unroll=10)
    low, high = (await file.run())["bounds"]["total"]
    assert low <= 1 <= high
    assert (await file.hints())["return X;"].startswith("mean in [")
    assert "bounds only" in await file.hover("X +=")
    assert "only bounds" in " ".join((await file.posterior())["warnings"])


@pytest.mark.parametrize("limit", [{"timeLimit": 1e-6}, {"memoryLimit": 1e-3}])
async def test_a_model_past_a_limit_is_refused(limit):
    async with started(**limit) as editor:
        file = editor.open_example("two-populations.sgcl")
        answer = await file.run()
        assert "limit-exceeded" in [found["code"] for found in answer["diagnostics"]]
        assert "limit-exceeded" in [found.code for found in await file.diagnostics()]
        await editor.until(lambda: any("limit" in message for message in editor.messages))


async def test_a_wrong_value_is_named_and_the_others_still_count():
    async with started(lsp.ClientCapabilities()) as editor:
        pushed = {"sgcl": {"autoRun": "always", "precision": "high", "timeLimit": True}}
        editor.client.workspace_did_change_configuration(lsp.DidChangeConfigurationParams(pushed))
        await editor.open(ANIMALS).status("done")
        assert [message.split()[0] for message in editor.messages] == [
            "sgcl.precision",
            "sgcl.timeLimit",
        ]


@pytest.mark.parametrize("page", ["editors.md", "protocol.md"])
def test_the_docs_give_each_setting_with_its_default(page):
    text = (EXAMPLES.parent / "docs" / page).read_text("utf-8")
    table = text.partition("## Settings")[2].split("\n\n|")[1].partition("\n\n")[0]
    documented = {}
    for row in table.splitlines()[2:]:
        name, *cells = (cell.strip(" `") for cell in row.split("|")[1:-1])
        documented[name] = json.loads(cells[0] if page == "editors.md" else cells[-1])
    assert len(documented) == len(vars(Settings()))
    assert read_settings(documented, Settings()) == (Settings(), [])


async def test_each_folder_has_its_own_settings(own_editor):
    own_editor.configure(scope="file:///exact", rational=True)
    exact, plain = (own_editor.open(COIN, f"file:///{name}/m.sgcl") for name in ("exact", "plain"))
    assert (await exact.run())["exact"]["mean"] == "3/4"
    assert "exact" not in await plain.run()


async def test_null_undoes_a_value_from_the_start_and_leaving_it_out_does_not():
    async with started(unroll=5) as editor:
        file = editor.open(GEOMETRIC)
        editor.configure(autoRun="manual")
        assert "bounds" in await file.run()
        editor.configure(unroll=None)
        assert "bounds" not in await file.run()


async def test_a_misspelt_setting_is_named_once_and_an_editor_s_own_section_is_not(own_editor):
    files = [own_editor.open(COIN) for _ in range(2)]
    own_editor.configure(timelimit=5, panel={"openOnRun": True})
    await files[0].run()
    assert own_editor.messages == [
        "sgcl.timelimit is none of the settings. Did you mean sgcl.timeLimit?"
    ]


async def test_strict_makes_an_error_of_what_is_computed_case_by_case(own_editor):
    file = own_editor.open("X ~ Binomial(2, 0.5); Y := X * X; return Y;")
    assert (await file.run())["mean"] == pytest.approx(1.5)
    own_editor.configure(strict=True)
    (found,) = (await file.run())["diagnostics"]
    assert (found["code"], found["severity"]) == ("non-affine", "error")
