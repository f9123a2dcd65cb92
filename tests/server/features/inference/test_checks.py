"""“Check the fit”, and the comparison of models."""

import asyncio
import math

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from tests.server.editor import started
from tests.server.models import ANIMALS
from tests.server.processes import freeze_workers

# The mean is 2, so 40 · e⁻² = 5.4 zeros are expected, and the dispersion is the variance over 2.
COUNTS = [0] * 20 + [3] * 10 + [4] * 9 + [14]
DISPERSION = sum((count - 2) ** 2 for count in COUNTS) / 80
POISSON = """data d = csv("counts.csv");
param rate > 0;
for i in 1..len(d) { observe d.seen[i] ~ Poisson(rate); }
"""
GEOMETRIC = POISSON.replace("rate > 0", "0 < rate < 1").replace("Poisson", "Geometric")
OBSERVE = POISSON.splitlines()[2].removesuffix(" }")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "counts.csv").write_text("seen,site\n" + "".join(f"{n},a\n" for n in COUNTS))
    (tmp_path / "geometric.sgcl").write_text(GEOMETRIC)
    return tmp_path


def open_poisson(editor, folder):
    return editor.open(POISSON, (folder / "poisson.sgcl").as_uri())


def compare(editor, *uris):
    params = lsp.ExecuteCommandParams("sgcl.compare", list(uris))
    return editor.request(lsp.WORKSPACE_EXECUTE_COMMAND, params)


async def test_a_check_fits_first_and_puts_its_verdict_at_the_line(editor, folder):
    file = open_poisson(editor, folder)
    (line,) = (await file.command("sgcl.assess"))["lines"]
    assert (line["line"], line["zeros"]) == (3, 20)
    assert line["dispersion"] == pytest.approx(DISPERSION, rel=1e-5)
    hints = await file.hints()
    assert hints["param rate > 0;"].startswith("2 ± ")
    assert hints[OBSERVE] == f"20 zeros, 5.4 expected; dispersion {DISPERSION:.1f} (misfit)"
    (warning,) = await file.diagnostics(bool)
    assert (warning.code, warning.severity) == ("misfit", lsp.DiagnosticSeverity.Warning)
    assert file.quote(warning.range).startswith("observe d.seen[i]")
    table = (await file.hover("observe")).partition("as extreme\n")[2]
    assert table.splitlines()[0].split()[-3:-1] == ["14", "2"]


async def test_the_panel_gets_the_rootogram_and_both_tails_of_the_residuals(editor, folder):
    file = open_poisson(editor, folder)
    await file.fit()
    before = await file.posterior()
    assert before["checks"] is None
    assert "Check the fit" in [lens.command.title for lens in await file.ask("codeLens")]
    file.edit((0, 0, "# moves the lines\n"))
    assert (await file.command("sgcl.assess"))["lines"][0]["line"] == 4
    found = await file.posterior(most=12)
    assert found["run"] == before["run"]
    (check,) = found["checks"]
    assert (check["range"]["start"]["line"], check["count"]) == (3, 40)
    assert check["frequencies"]["observed"][:5] == [20, 0, 0, 10, 9]
    assert check["frequencies"]["expected"][1] == pytest.approx(80 * math.exp(-2), rel=1e-5)
    by_quantile = sorted(check["observations"], key=lambda each: each["normalQuantile"])
    assert [each["value"] for each in by_quantile[:: len(by_quantile) - 1]] == [0, 14]
    assert (len(by_quantile), by_quantile[-1]["normalQuantile"]) == (
        12,
        pytest.approx(2.2414, 1e-4),
    )


async def test_the_verdict_follows_edits_until_a_plain_fit_is_asked_for():
    async with started(autoRun="always") as editor:
        file = editor.open(ANIMALS)
        await file.command("sgcl.assess")
        file.replace("observe 2", "observe 0")
        await file.status("done")
        assert (await file.hints())["observe 0 ~ Binomial(X, 0.1);"].startswith(
            "1 zero, 0.1 expected"
        )
        await file.run()
        assert "observe 0 ~ Binomial(X, 0.1);" not in await file.hints()


async def test_a_model_with_nothing_to_check_keeps_its_result(editor):
    file = editor.open("X ~ Poisson(3); return X;")
    (found,) = (await file.command("sgcl.assess"))["diagnostics"]
    assert found["severity"] == "error"
    await editor.until(lambda: any("could not be checked" in each for each in editor.messages))
    assert (await file.hints())["X ~ Poisson(3);"] == "3 ± 1.732"


async def test_open_and_closed_models_are_compared(editor, folder):
    file = open_poisson(editor, folder)
    found = await compare(editor, file.uri, (folder / "geometric.sgcl").as_uri())
    poisson = sum(n * math.log(2) - 2 - math.lgamma(n + 1) for n in COUNTS)
    geometric = 40 * math.log(1 / 3) + 80 * math.log(2 / 3)
    assert [each["file"] for each in found["models"]] == ["poisson.sgcl", "geometric.sgcl"]
    aics = [2 - 2 * poisson, 2 - 2 * geometric]
    assert [each["aic"] for each in found["models"]] == pytest.approx(aics, rel=1e-6)
    assert found["dataFiles"] == [(folder / "counts.csv").as_uri()]

    file.replace("len(d)", "len(d) - 1")
    found = await compare(editor, [file.uri, (folder / "geometric.sgcl").as_uri()])
    assert [each["code"] for each in found["diagnostics"]] == ["different-data"]
    for uris, cause in (
        ([file.uri] * 2, "two or more"),
        ([file.uri, "file:///no.sgcl"], "no.sgcl"),
    ):
        with pytest.raises(JsonRpcException, match=cause):
            await compare(editor, *uris)


async def test_a_comparison_is_an_action_that_can_be_cancelled_and_is_told_in_a_message(folder):
    async with started(statusNotifications=False) as editor:
        other = editor.open(GEOMETRIC, (folder / "geometric.sgcl").as_uri())
        file = open_poisson(editor, folder)
        await asyncio.gather(other.ask("codeLens"), file.ask("codeLens"))
        command = (await file.actions())[-1].command
        assert (command.command, [*command.arguments]) == ("sgcl.compare", [file.uri, other.uri])
        await compare(editor, *command.arguments)
        assert editor.messages[-1].startswith("geometric.sgcl: AIC 154.76, weight 1.000; poisson")

        await freeze_workers(editor)
        editor.client.progress_reports.clear()
        waiting = asyncio.create_task(compare(editor, *command.arguments))
        (token,) = await editor.until(lambda: list(editor.client.progress_reports))
        editor.client.window_work_done_progress_cancel(lsp.WorkDoneProgressCancelParams(token))
        assert await waiting is None
        assert editor.messages[-1] == "The comparison was cancelled."
