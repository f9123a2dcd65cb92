"""The server sends only what a client says that it supports."""

import pytest
import pytest_lsp
from lsprotocol import types as lsp

from tests.server.editor import started
from tests.server.models import ANIMALS

pytestmark = pytest.mark.filterwarnings("error::pytest_lsp.LspSpecificationWarning")


async def test_a_client_that_states_nothing():
    async with started(lsp.ClientCapabilities()) as editor:
        assert editor.server.position_encoding == "utf-16"
        wrong = editor.open("X ~ Exponential(1); observe X = 1;")
        unused = editor.open("X := 1; Y := 1; return X;")
        (first,), (second,) = await wrong.diagnostics(), await unused.diagnostics()
        assert (first.code_description, first.related_information, second.tags) == (None,) * 3

        file = editor.open(ANIMALS)
        assert [type(action) for action in await file.actions()] == [lsp.Command] * 2
        assert [type(each) for each in await file.ask("documentSymbol")] == [lsp.SymbolInformation]
        assert (await file.ask("rename", position=file.at("X"), new_name="Y")).changes
        items = (await file.ask("completion", position=file.at("Poisson"))).items
        assert {(item.insert_text, type(item.documentation)) for item in items} == {(None, str)}
        signatures = (await file.ask("signatureHelp", position=file.at("0.1"))).signatures
        assert [each.label for each in signatures[0].parameters] == ["n", "p"]

        fitted = editor.open("param rate > 0; const k = 2; X ~ Poisson(‸rate * k);")
        items = (await fitted.ask("completion", position=fitted.at())).items
        assert {"rate", "k"} < {item.label for item in items}
        assert max(each.kind for each in (*items, *await fitted.ask("documentSymbol"))) <= 18

        await file.run()
        assert "`" not in await file.hover("X ~")
        assert editor.messages == ["X: 20 ± 4.243, log evidence -1.30685"]
        assert not editor.client.progress_reports
        assert set(editor.requests) == {
            lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS,
            lsp.WINDOW_SHOW_MESSAGE,
            "sgcl/status",
        }


@pytest.mark.parametrize("name", ["emacs", "neovim"])
async def test_the_capabilities_of_real_editors(name):
    async with started(pytest_lsp.client_capabilities(name), statusNotifications=False) as editor:
        file = editor.open("#= 😀 =# " + ANIMALS)
        assert (await file.ask("completion", position=file.at("Poisson"))).items
        await file.run()
        assert (await file.hints())["#= 😀 =# X ~ Poisson(20);"] == "20 ± 4.243"
        assert "95% interval" in await file.hover("X ~")
        assert not editor.statuses
