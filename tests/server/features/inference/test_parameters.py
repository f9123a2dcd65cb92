"""Fits, and runs that integrate over priors."""

import asyncio
import json
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

from tests.server.editor import untimed
from tests.server.models import ANIMALS, RATE_WITH_PRIOR, UNKNOWN_RATE
from tests.server.processes import freeze_workers

LOG_LIKELIHOOD = sum(stats.poisson.logpmf([3, 5, 4], 4))


@pytest.fixture(scope="module")
async def fitted(editor):
    file = editor.open(UNKNOWN_RATE)
    await file.fit()
    return file


@pytest.fixture(scope="module")
async def integrated(editor):
    file = editor.open(RATE_WITH_PRIOR)
    await file.run()
    return file


async def test_a_fit_answers_with_the_object_of_the_command_line(editor, tmp_path):
    answer = await editor.open(UNKNOWN_RATE).fit()
    (tmp_path / "m.sgcl").write_text(UNKNOWN_RATE)
    program = Path(sys.executable).with_name("sgcl")
    expected = subprocess.check_output(
        [program, "fit", tmp_path / "m.sgcl", "--all", "--json", "-"]
    )
    assert untimed(answer) == untimed(json.loads(expected))
    assert answer["parameters"][0]["estimate"] == pytest.approx(4, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "titles", "time"),
    [
        (UNKNOWN_RATE, ["Fit parameters", "Run exact inference"], "estimated fit "),
        (RATE_WITH_PRIOR, ["Run exact inference", "Fit parameters"], "estimated time "),
    ],
)
async def test_the_fit_is_a_lens_and_a_code_action(editor, text, titles, time):
    file = editor.open(text)
    first, cost, second, *_ = (lens.command for lens in await file.ask("codeLens"))
    commands = [first, second]
    assert [command.title for command in commands] == titles
    assert [action.title for action in await file.actions()] == [*titles, "Check the fit"]
    assert commands[titles.index("Fit parameters")].command == "sgcl.fit"
    status = await file.estimated()
    assert status["cost"]["text"].startswith(time + cost.title.removesuffix("estimated"))
    assert (status["parameters"], status["needsFit"]) == (1, text == UNKNOWN_RATE)
    assert await file.diagnostics() == []


async def test_the_hints_of_a_fit(fitted):
    hints = await fitted.hints()
    assert hints["param rate > 0;"] == "4 ± 1.155 (estimate ± SE)"
    assert re.fullmatch(r"4(\.0+)? ± 2(\.0+)?", hints["X ~ Poisson(rate);"])
    likelihood, aic = re.fullmatch(
        r"4(?:\.0+)? ± 2(?:\.0+)? · log-likelihood (.*) · AIC (.*)", hints["return X;"]
    ).groups()
    assert (float(likelihood), float(aic)) == pytest.approx(
        (LOG_LIKELIHOOD, 2 - 2 * LOG_LIKELIHOOD), 1e-5
    )


async def test_hovers_after_a_fit_are_at_the_estimates(fitted):
    assert re.search(
        r"estimate +4\nstd. error +1.155\n95% interval +2.272 to 7.043",
        await fitted.hover("rate);"),
    )
    assert re.search(r"mean +4(\.0+)?\n", await fitted.hover("X ~"))
    chance = re.search(r"earlier ones: ([\d.]+)", await fitted.hover("observe"))[1]
    assert float(chance) == pytest.approx(stats.poisson.pmf(4, 4), rel=1e-4)


async def test_the_panel_has_the_table_of_a_fit(fitted):
    chart = await fitted.posterior("rate >", overview=True)
    assert (chart["kind"], chart["variable"], chart["posterior"]) == ("parameter", "rate", None)
    (row,) = chart["fit"]["parameters"]
    assert (row["range"]["start"]["character"], row["range"]["end"]["character"]) == (6, 10)
    assert row["standardError"]["value"] == pytest.approx(math.sqrt(4 / 3), rel=1e-3)
    assert [(each["name"], each["kind"]) for each in chart["overview"]] == [
        ("rate", "parameter"),
        ("X", "variable"),
    ]
    assert chart["overview"][0]["interval"] == row["interval"]


async def test_a_returned_function_of_parameters_has_a_standard_error(editor):
    """Three counts add up to 12, so the log of their rate has the variance 1/12."""
    file = editor.open(UNKNOWN_RATE.replace("return X;", "return log(rate), rate > 1, X;"))
    await file.fit()
    law = stats.norm(math.log(4), 12**-0.5)
    low, high = law.interval(0.95)
    assert (await file.hints())["return log(rate), rate > 1, X;"].startswith(
        f"log(rate): {law.mean():.3f} ± {law.std():.4f} · rate > 1: 1 (no standard error) · "
    )
    hover = await file.hover("return")
    assert re.search(f"std. error +{law.std():.4f}\n95% interval +{low:.4f} to {high:.3f}", hover)
    assert "not smooth" in hover
    chart = await file.posterior(variable="log(rate)", overview=True)
    assert (chart["kind"], chart["posterior"], chart["warnings"]) == ("expression", None, [])
    row, condition = chart["fit"]["derived"]
    assert row["range"]["end"] == chart["range"]["end"]
    assert [end["value"] for end in row["interval"]] == pytest.approx([low, high], rel=1e-5)
    assert "not smooth" in condition["whyNoStandardError"]
    (summary,) = (each for each in chart["overview"] if each["name"] == "log(rate)")
    assert summary["stddev"]["value"] == pytest.approx(law.std(), rel=1e-5)


async def test_the_overview_and_the_series_of_a_fit_are_at_the_estimates(editor):
    text = UNKNOWN_RATE.replace("return", "Y := 1;\nif X = 0 { Y := 0; }\nreturn")
    file = editor.open(text)
    await file.fit()
    chart = await file.posterior(variable="Y", overview=True)
    means = [chart["overview"][2]["mean"]["value"], chart["series"]["steps"][1]["mean"]["value"]]
    assert means == pytest.approx([1 - math.exp(-4)] * 2, rel=1e-5)


async def test_a_run_gives_the_posterior_of_a_parameter_and_averages_over_it(integrated):
    hints = await integrated.hints()
    assert hints["param rate ~ Gamma(2, 1);"] == "3.5 ± 0.9354"
    assert hints["X ~ Poisson(rate);"] == "3.5 ± 2.092"
    hover = await integrated.hover("rate ~")
    assert "integrated numerically" in hover
    ends = re.search(r"95% interval +(\S+) to (\S+)", hover).groups()
    assert [*map(float, ends)] == pytest.approx(
        stats.gamma(14, scale=1 / 4).interval(0.95), rel=1e-5
    )


async def test_the_panel_has_a_parameter_s_density_and_its_prior(integrated):
    chart = await integrated.posterior(variable="rate")
    for key, law in (("posterior", stats.gamma(14, scale=1 / 4)), ("prior", stats.gamma(2))):
        density = chart[key]["density"]
        assert density["y"] == pytest.approx(law.pdf(density["x"]), abs=1e-4)
    assert chart["integration"]["evaluations"] > 0


async def test_a_rerun_is_of_the_kind_last_asked_for(editor):
    file = editor.open(RATE_WITH_PRIOR)
    await file.fit()
    assert (await file.status("done"))["task"] == "fit"
    file.replace("3, 5, 4", "3, 5, 7")
    assert (await file.estimated())["task"] == "fit"
    await file.run()
    assert (await file.status("done"))["task"] == "run"
    assert (await file.hints())["X ~ Poisson(rate);"].startswith("4.25 ± ")


async def test_a_run_needs_priors_and_a_fit_needs_parameters(editor):
    file = editor.open(UNKNOWN_RATE)
    await file.run()
    (found,) = await file.diagnostics(bool)
    assert (found.code, found.range.start.line) == ("missing-prior", 0)
    await file.fit()
    await file.diagnostics(lambda found: not found)
    assert "nothing to fit" in (await editor.open(ANIMALS).fit())["diagnostics"][0]["message"]


async def test_a_warning_about_a_parameter_stays_on_its_name(editor):
    file = editor.open("param a, b > 0;\nobserve 3 ~ Poisson(a + b);")
    await file.fit()
    file.replace("param a", "param #= first =# a")
    found = await file.diagnostics(bool)
    assert {each.code for each in found} == {"not-identified"}
    assert {file.quote(each.range) for each in found} <= {"a", "b"}


async def test_a_fit_shows_progress_and_can_be_cancelled(own_editor):
    file = own_editor.open(UNKNOWN_RATE)
    await file.estimated()
    await freeze_workers(own_editor)
    fit = asyncio.create_task(file.fit())
    (reports,) = await own_editor.until(own_editor.client.progress_reports.values)
    await own_editor.until(lambda: reports)
    assert (reports[0].title, reports[0].cancellable) == ("Fitting parameters", True)
    await file.command("sgcl.cancelInference")
    assert await fit is None


async def test_the_quick_fix_makes_a_model_that_can_be_fitted(editor):
    file = editor.open("N ~ Poisson(20);\nP ~ Beta(1, 1);\nobserve 5 ~ Binomial(N, P);\nreturn N;")
    (fix,) = (each for each in await file.actions() if "a parameter" in each.title)
    file.apply(fix.edit)
    assert (await file.fit())["parameters"][0]["estimate"] == pytest.approx(5 / 20, rel=1e-4)
