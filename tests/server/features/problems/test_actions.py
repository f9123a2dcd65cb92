import pytest
from lsprotocol import types as lsp

from tests.server.editor import started
from tests.server.models import ANIMALS

QUICK_FIX = [lsp.CodeActionKind.QuickFix]


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        ("Count ~ Poisson(3); return Cuont;", "return Count;"),
        ("X ~ Poisson(3)\nreturn X;", "Poisson(3);\n"),
        ("X = Poisson(3); return X;", "X ~ Poisson(3);"),
        ("X := Poisson(3); return X;", "X ~ Poisson(3);"),
        ("// 😀 note\nX ~ Poisson(3); return X;", "# 😀 note"),
        ("X ~ poisson(3); return X;", "Poisson(3)"),
        ("X ~ Poisson(3); observe X = 1 and X = 2 or X = 3; return X;", "(X = "),
        ("X ~ Poisson(3); while X > 0 { X ~ Binomial(X, 0.5); } return X;", "unroll"),
    ],
)
async def test_each_quick_fix_leaves_no_error(editor, text, mended):
    results = []
    for index in range(len(await editor.open(text).actions(only=QUICK_FIX))):
        file = editor.open(text)
        file.apply((await file.actions(only=QUICK_FIX))[index].edit)
        assert (await file.status())["errors"] == 0
        results.append(file.text)
    assert any(mended in result for result in results)


async def test_under_strict_a_fix_writes_out_the_cases():
    async with started(strict=True) as editor:
        file = editor.open("X ~ Binomial(2, 0.5); Y := X * X; return Y;")
        file.apply((await file.actions(only=QUICK_FIX))[0].edit)
        assert ((await file.status())["errors"], "Y := 4;" in file.text) == (0, True)


async def test_a_fix_is_offered_anywhere_on_its_line_and_only_there(editor):
    file = editor.open("X ~ Poisson(3)\nskip;\nreturn X;")
    (fix,) = await file.actions(file.range(0, 0), QUICK_FIX)
    assert fix.is_preferred
    assert fix.diagnostics[0].code == "syntax"
    assert fix.edit.document_changes[0].text_document.version == file.version
    assert not await file.actions(file.range(len(file.text)), QUICK_FIX)


async def test_the_run_is_a_code_action_for_editors_with_no_lenses(editor):
    file = editor.open(ANIMALS)
    action, check = await file.actions()
    assert (check.title, check.command.command) == ("Check the fit", "sgcl.assess")
    assert (action.title, list(action.command.arguments)) == ("Run exact inference", [file.uri])
    assert (await file.command(action.command.command))["mean"] == pytest.approx(20)
