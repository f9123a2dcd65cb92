"""The rules of JSON-RPC and the LSP, in messages that no client library would write."""

import asyncio
import json
from contextlib import asynccontextmanager

import pytest

from tests.server.editor import GIVE_UP, SERVER
from tests.server.models import ANIMALS

URI = "file:///models/m.sgcl"
START = {"line": 0, "character": 0}
AT_START = {"textDocument": {"uri": URI}, "position": START}


class Wire:
    def __init__(self, process):
        self._process = process

    def write(self, body):
        self._process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))

    def send(self, method, params=None, **fields):
        given = {} if params is None else {"params": params}
        self.write(json.dumps({"jsonrpc": "2.0", "method": method, **given, **fields}).encode())

    async def next(self, wanted):
        async with asyncio.timeout(GIVE_UP):
            while True:
                header = await self._process.stdout.readuntil(b"\r\n\r\n")
                body = await self._process.stdout.readexactly(int(header.split()[1]))
                if wanted(message := json.loads(body)):
                    return message

    async def answer(self):
        return await self.next(lambda message: "method" not in message)

    async def ask(self, method, params=None):
        self.send(method, params, id=1)
        return await self.answer()

    async def diagnostics(self, wanted):
        def is_wanted(message):
            is_published = message.get("method") == "textDocument/publishDiagnostics"
            return is_published and wanted(message["params"]["diagnostics"])

        return (await self.next(is_wanted))["params"]["diagnostics"]

    def open(self, text=ANIMALS, uri=URI):
        item = {"uri": uri, "languageId": "sgcl", "version": 1, "text": text}
        self.send("textDocument/didOpen", {"textDocument": item})

    def change(self, *changes):
        document = {"uri": URI, "version": 2}
        self.send("textDocument/didChange", {"textDocument": document, "contentChanges": changes})

    async def run(self, uri=URI):
        command = {"command": "sgcl.runInference", "arguments": [uri]}
        return (await self.ask("workspace/executeCommand", command))["result"]


@asynccontextmanager
async def connected(capabilities=None, **fields):
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*SERVER, stdin=pipe, stdout=pipe)
    wire = Wire(process)
    try:
        assert (await wire.ask("shutdown"))["error"]["code"] == -32002
        answer = await wire.ask("initialize", {"capabilities": capabilities or {}, **fields})
        wire.capabilities = answer["result"]["capabilities"]
        yield wire
    finally:
        await process.communicate(b"")


@pytest.fixture(scope="module")
async def wire():
    async with connected() as shared:
        yield shared


async def test_values_of_a_later_protocol_are_ignored():
    capabilities = {
        "general": {"positionEncodings": ["utf-7", "utf-8"]},
        "workspace": {"symbol": {"symbolKind": {"valueSet": [1, 27]}}},
        "textDocument": {
            "publishDiagnostics": {"tagSupport": {"valueSet": [3, 1]}},
            "documentSymbol": {"symbolKind": {"valueSet": [13, 27]}},
            "hover": {"contentFormat": ["asciidoc", "markdown"]},
            "completion": {"completionItemKind": {"valueSet": [99]}, "insertTextMode": 7},
            "semanticTokens": {
                "requests": {},
                "tokenTypes": [],
                "tokenModifiers": [],
                "formats": ["absolute"],
            },
        },
    }
    async with connected(capabilities, trace="compact") as wire:
        assert wire.capabilities["positionEncoding"] == "utf-8"
        wire.open("X := 1; Y := 1; return X;")
        assert (await wire.diagnostics(bool))[0]["tags"] == [1]
        hover = await wire.ask("textDocument/hover", AT_START)
        assert hover["result"]["contents"]["kind"] == "markdown"
        completion = AT_START | {"context": {"triggerKind": 9}}
        assert (await wire.ask("textDocument/completion", completion))["result"]["items"]
        span = {"start": START, "end": START}
        foreign = {"range": span, "message": "", "severity": 9, "tags": [3]}
        context = {"diagnostics": [foreign], "triggerKind": 9, "only": ["source", "new"]}
        actions = AT_START | {"range": span, "context": context}
        assert (await wire.ask("textDocument/codeAction", actions))["result"]


@pytest.mark.parametrize(
    ("body", "identifier", "code"),
    [
        ("{nope", None, -32700),
        ("[]", None, -32600),
        ("3", None, -32600),
        ('{"jsonrpc": "2.0"}', None, -32600),
        ('{"id": 7, "method": "shutdown"}', 7, -32600),
        ('{"jsonrpc": "1.0", "id": 7, "method": "shutdown"}', 7, -32600),
        ('{"jsonrpc": "2.0", "id": 7, "method": 1}', 7, -32600),
        ('{"jsonrpc": "2.0", "id": [], "method": "shutdown"}', None, -32600),
        ('{"jsonrpc": "2.0", "id": "a", "method": "nothing"}', "a", -32601),
        ('{"jsonrpc": "2.0", "id": 7, "method": "$/nothing", "params": []}', 7, -32601),
        ('{"jsonrpc": "2.0", "id": 7, "method": "textDocument/moniker"}', 7, -32601),
        ('{"jsonrpc": "2.0", "id": 7, "method": "initialized", "params": {}}', 7, -32601),
        ('{"jsonrpc": "2.0", "id": 7, "method": "textDocument/hover"}', 7, -32602),
        ('{"jsonrpc": "2.0", "id": 7, "method": "sgcl/posterior"}', 7, -32602),
        ('{"jsonrpc":"2.0","id":7,"method":"initialize","params":{"capabilities":{}}}', 7, -32600),
    ],
)
async def test_each_wrong_message_gets_its_error(wire, body, identifier, code):
    wire.write(body.encode())
    answer = await wire.answer()
    assert (answer["id"], answer["error"]["code"]) == (identifier, code)


async def test_an_unknown_notification_or_a_stray_answer_gets_no_reply(wire):
    wire.send("nothing")
    wire.send("$/cancelRequest", {"id": 99})
    wire.send("shutdown")  # with no `id` it is no request
    wire.write(b'{"jsonrpc": "2.0", "id": 99, "result": null}')
    assert await wire.ask("sgcl/posterior", {"textDocument": {"uri": "a"}}) == {
        "jsonrpc": "2.0",
        "id": 1,
        "result": None,
    }


def with_a_negative_line(wire):
    place = {"line": -1, "character": 0}
    wire.change({"range": {"start": place, "end": place}, "text": "1"})


def without_text(wire):
    wire.change({"range": {"start": START, "end": START}})


def cut_short(wire):
    wire.write(b'{"jsonrpc": "2.0", "method": "textDocument/didChange", "par')


def save(wire):
    wire.send("textDocument/didSave", {"textDocument": {"uri": URI}, "text": ANIMALS})


def send_whole(wire):
    wire.change({"text": ANIMALS})


@pytest.mark.parametrize(
    ("lose", "mend"),
    [(with_a_negative_line, save), (without_text, send_whole), (cut_short, Wire.open)],
)
async def test_after_a_change_that_cannot_be_read_nothing_is_said_of_the_text(wire, lose, mend):
    wire.open()
    await wire.run()
    lose(wire)
    assert "could not be read" in (await wire.diagnostics(bool))[0]["message"]
    wire.change({"range": {"start": START, "end": START}, "text": "Y:=1;return Y;"})
    assert "mean" not in await wire.run()
    style = {"textDocument": {"uri": URI}, "options": {"tabSize": 2, "insertSpaces": True}}
    assert not (await wire.ask("textDocument/formatting", style))["result"]
    mend(wire)
    assert (await wire.run())["mean"] == pytest.approx(20)


async def test_spellings_of_one_uri_are_one_document(wire):
    wire.open(uri="file:///C%3A/mod%C3%A8les/m.sgcl")
    for uri in ("file:///c:/mod%c3%a8les/m.sgcl", "FILE://localhost/C:/modèles/m.sgcl"):
        assert (await wire.run(uri))["mean"] == pytest.approx(20)
