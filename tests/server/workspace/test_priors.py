"""A run of a model with no prior offers the two ways out."""

import pytest
from lsprotocol import types as lsp

from tests.server.models import UNKNOWN_RATE


@pytest.mark.parametrize(
    ("declared", "mended"),
    [
        ("param p > 0;", "param p ~ Gamma(1, 0.1);"),
        ("param 0 < p < 1;", "param p ~ Beta(1, 1);"),
        ("param 1 >= p >= 0 # chance\n;", "param p ~ Beta(1, 1) # chance\n;"),
        ("param 1/2 < p < (2 + 1);", "param p ~ UniformCont(1/2, (2 + 1));"),
        (
            "param r[1..2] > 0 increasing; const p = r[2];",
            "param r[1..2] ~ Gamma(1, 0.1) increasing;",
        ),
        (
            "param b[1..2] baseline 1; const p = exp(b[2]);",
            "param b[1..2] baseline 1 ~ Normal(0, 2.5);",
        ),
        ("param a; const p = exp(a);", "param a ~ Normal(0, 2.5);"),
    ],
)
async def test_the_quick_fix_gives_a_prior_of_the_same_range(editor, declared, mended):
    file = editor.open(f"{declared}\nobserve 3 ~ Poisson(p);")
    await file.run()
    fit, fix = await file.actions(only=[lsp.CodeActionKind.QuickFix])
    assert (fit.command.command, fix.title) == ("sgcl.fit", "Add a prior")
    file.apply(fix.edit)
    assert file.text.replace("(2 + 1)", "2 + 1").startswith(mended.replace("(2 + 1)", "2 + 1"))
    assert not (await file.run())["diagnostics"]


async def test_the_message_has_buttons_and_no_advice_for_the_terminal(own_editor):
    file = own_editor.open(UNKNOWN_RATE)
    own_editor.choice = "Add a prior"
    await file.run()
    (edit,) = await own_editor.until(lambda: own_editor.edits)
    assert own_editor.questions[0].message == (
        "No result. ‘rate’ has no prior, so it has no posterior. "
        "Estimate it with “Fit parameters”, or add a prior."
    )
    assert edit.document_changes[0].edits[0].new_text == " ~ Gamma(1, 0.1)"

    own_editor.choice = "Fit parameters"
    await file.run()
    assert (await file.status("done"))["task"] == "fit"
