import resource
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from lsprotocol import types as lsp

from tests.server.editor import started
from tests.server.models import ANIMALS
from tests.server.processes import warm_workers


async def test_an_error_comes_and_goes_with_the_typing(editor):
    file = editor.open("X ~ Poisson(3);\nY := X;\nreturn Y;")
    assert await file.diagnostics() == []
    file.replace(":= X", ":= X * X")
    (found,) = await file.diagnostics()
    assert (found.code, found.severity) == ("non-affine", lsp.DiagnosticSeverity.Error)
    assert file.quote(found.range) == "X * X"
    file.replace("X * X", "2 * X")
    assert await file.diagnostics() == []


async def test_a_diagnostic_links_to_its_section_of_the_manual(editor):
    (found,) = await editor.open("X ~ Poisson(3); return Y;").diagnostics()
    link = urlsplit(found.code_description.href)
    assert link.fragment == found.code == "undefined-variable"
    assert "\n## undefined-variable\n" in Path(url2pathname(link.path)).read_text("utf-8")


async def test_related_information_points_at_the_line_that_made_a_variable_real(editor):
    file = editor.open("skip;\nX ~ Exponential(1);\nobserve X = 2;\nreturn X;")
    (found,) = await file.diagnostics()
    assert [each.location.range.start.line for each in found.related_information] == [1]


async def test_an_unused_value_is_greyed_out(editor):
    (found,) = await editor.open("X ~ Poisson(3); Y ~ Poisson(1); return X;").diagnostics()
    assert (found.code, list(found.tags)) == ("unused-variable", [lsp.DiagnosticTag.Unnecessary])


async def test_a_mistake_in_a_loop_is_given_once_and_names_the_pass(editor):
    text = "data y = [1, 2.5, 3.5];\nX ~ Poisson(3);\nfor t in 1..3 { observe y[t] ~ Poisson(X); }"
    (found,) = await editor.open(text).diagnostics()
    assert found.range.start.line == 2
    assert "t = 2" in found.message or "pass 2" in found.message


async def test_the_engine_s_error_follows_its_statement_and_goes_with_its_cause(editor):
    file = editor.open("X ~ Poisson(2);\nY := 2 * X;\nobserve Y = 3;\nreturn X;")
    await file.run()
    file.edit((0, 0, "# moved down\n"))
    (found,) = await file.diagnostics()
    assert (found.code, file.quote(found.range)) == ("impossible-observation", "observe Y = 3;")
    file.replace("= 3", "= 4")
    assert await file.diagnostics() == []


@pytest.fixture(scope="module")
async def capped_editor():
    async with started() as editor:
        await warm_workers(editor)
        resource.prlimit(editor.process.pid, resource.RLIMIT_AS, (2 << 30, 2 << 30))
        yield editor


@pytest.mark.parametrize(
    "text",
    [
        "X := 0; loop 1000000 { loop 1000000 { X += 1; } }",
        "if flip(0.5) {" * 50_000,
        "X := " + "(" * 50_000,
        "X ~ Poisson(1); observe X < 999999999999;",
        "X := 1e999999999;",
    ],
    ids=["loops", "braces", "parentheses", "order", "exponent"],
)
async def test_past_a_limit_the_server_says_so_and_lives_on(capped_editor, text):
    file = capped_editor.open(text)
    refusals = [each.message for each in await file.diagnostics() if each.code == "limit-exceeded"]
    assert refusals
    assert not any("MemoryError" in message for message in refusals)
    for method in ("semanticTokens/full", "foldingRange", "documentSymbol", "codeLens"):
        assert await file.ask(method) is not None
    file.edit((0, len(file.text), ANIMALS))
    assert (await file.run())["mean"] == pytest.approx(20)


async def test_closing_a_document_clears_its_diagnostics(editor):
    file = editor.open("X := ;")
    assert await file.diagnostics()
    file.close()
    await editor.until(lambda: not editor.published[file.uri].diagnostics)
    assert await file.hover("X") is None
