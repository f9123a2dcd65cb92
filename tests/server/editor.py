"""A small editor for tests. It drives the real server process, and waits only on events."""

import asyncio
import re
import sys
from collections import Counter
from contextlib import asynccontextmanager
from itertools import count
from pathlib import Path

import pytest_lsp
from lsprotocol import converters
from lsprotocol import types as lsp
from pygls.protocol import JsonRPCNotification, JsonRPCResponseMessage
from pytest_lsp.client import DEFAULT_CLIENT_FEATURES

SERVER = (str(Path(sys.executable).with_name("sgcl-lsp")),)
EXAMPLES = Path(__file__).parents[2] / "examples"
CURSOR = "‸"
GIVE_UP = 180  # seconds; only a test that fails waits so long

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}
_LINE_END = re.compile(r"\r\n|\r|\n")


def modern(encoding="utf-16"):
    """pytest-lsp's VS Code, with what has come since."""
    capabilities = pytest_lsp.client_capabilities("visual-studio-code")
    capabilities.general.position_encodings = [encoding]
    capabilities.workspace.inlay_hint = lsp.InlayHintWorkspaceClientCapabilities(True)
    capabilities.text_document.inlay_hint = lsp.InlayHintClientCapabilities()
    return capabilities


def untimed(answer):
    """A run's object without its times: the estimate, too, depends on how busy the machine is."""
    return answer | {"time_infer": 0, "cost": answer["cost"] | {"estimated_seconds": 0}}


def _converter():
    """Leaves the payload of a custom message as plain JSON."""
    converter = converters.get_converter()
    for message in (JsonRPCNotification, JsonRPCResponseMessage):
        converter.register_structure_hook(message, lambda fields, kind: kind(**fields))

    def action(fields, _):  # lsprotocol's own hook takes any action with a command for a command
        kind = lsp.Command if isinstance(fields.get("command"), str) else lsp.CodeAction
        return converter.structure(fields, kind)

    converter.register_structure_hook(lsp.Command | lsp.CodeAction, action)
    return converter


@asynccontextmanager
async def started(
    capabilities=None, *, command=SERVER, cwd=None, process_id=None, folders=(), **settings
):
    editor = Editor()
    await editor.client.start_io(*command, cwd=cwd)
    try:
        params = lsp.InitializeParams(
            capabilities or modern(),
            process_id=process_id,
            workspace_folders=[lsp.WorkspaceFolder(each.as_uri(), each.name) for each in folders],
            initialization_options={"statusNotifications": True, **settings},
        )
        editor.server = (await editor.client.initialize_session(params)).capabilities
        yield editor
        if editor.process.returncode is None:
            await editor.client.shutdown_session()
    finally:
        if editor.process.returncode is None:
            editor.process.kill()
        await editor.client.stop()


class Editor:
    def __init__(self):
        self.client = pytest_lsp.LanguageClient(converter_factory=_converter)
        self.server = None
        self.published = {}
        self.statuses = {}
        self.requests = Counter()
        self.heard = []  # their methods, in order
        self.questions, self.edits = [], []
        self.choice = None  # the title of the button that is pressed in a message
        self.before_progress = None  # awaited before a progress token is confirmed
        self._heard = asyncio.Event()
        self._numbers = count(1)

        def listen(method, handler):
            def handle(params):
                self.requests[method] += 1
                self.heard.append(method)
                self._heard.set()
                return handler(params)

            self.client.feature(method)(handle)

        for method in (lsp.WORKSPACE_CONFIGURATION, lsp.PROGRESS, lsp.WINDOW_SHOW_MESSAGE):
            listen(method, lambda p, m=method: DEFAULT_CLIENT_FEATURES[m](self.client, p))
        for method in (
            lsp.CLIENT_REGISTER_CAPABILITY,
            lsp.WORKSPACE_INLAY_HINT_REFRESH,
            lsp.WORKSPACE_CODE_LENS_REFRESH,
            lsp.WORKSPACE_SEMANTIC_TOKENS_REFRESH,
        ):
            listen(method, lambda params: None)
        listen(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, lambda p: self.published.update({p.uri: p}))
        listen("sgcl/status", lambda p: self.statuses.setdefault(p["uri"], []).append(p))

        listen(lsp.WINDOW_SHOW_MESSAGE_REQUEST, self._choose)
        listen(lsp.WORKSPACE_APPLY_EDIT, self._apply)

        @self.client.feature(lsp.WINDOW_WORK_DONE_PROGRESS_CREATE)
        async def create_progress(params):
            self.client.progress_reports[params.token] = []
            self._heard.set()
            if self.before_progress:
                await self.before_progress()

    def _choose(self, question):
        self.questions.append(question)
        return next((each for each in question.actions if each.title == self.choice), None)

    def _apply(self, params):
        self.edits.append(params.edit)
        return lsp.ApplyWorkspaceEditResult(True)

    @property
    def process(self):
        return self.client._server

    @property
    def messages(self):
        return [shown.message for shown in self.client.messages]

    async def until(self, condition):
        async with asyncio.timeout(GIVE_UP):
            while not (value := condition()):
                self._heard.clear()
                await self._heard.wait()
        return value

    async def request(self, method, params):
        async with asyncio.timeout(GIVE_UP):
            return await self.client.protocol.send_request_async(method, params)

    def configure(self, scope=None, **settings):
        self.client.set_configuration(settings, section="sgcl", scope_uri=scope)
        self.client.workspace_did_change_configuration(lsp.DidChangeConfigurationParams(None))

    def open(self, text, uri=None):
        return File(self, uri or f"untitled:Untitled-{next(self._numbers)}", text)

    def open_example(self, name):
        uri = (EXAMPLES / f"{next(self._numbers)}-{name}").as_uri()
        return self.open((EXAMPLES / name).read_text("utf-8"), uri)


class File:
    """An open document. A place in it is the cursor mark, or the start of some of its text."""

    def __init__(self, editor, uri, text):
        self.editor, self.uri, self.version = editor, uri, 1
        self.cursor, self.text = text.find(CURSOR), text.replace(CURSOR, "")
        self.id = lsp.TextDocumentIdentifier(uri)
        item = lsp.TextDocumentItem(uri, "sgcl", self.version, self.text)
        editor.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))

    def close(self):
        self.editor.client.text_document_did_close(lsp.DidCloseTextDocumentParams(self.id))

    def save(self):
        self.editor.client.text_document_did_save(lsp.DidSaveTextDocumentParams(self.id))

    def position(self, offset):
        *above, line = _LINE_END.split(self.text[:offset])
        codec, size = _CODECS[self.editor.server.position_encoding]
        return lsp.Position(len(above), len(line.encode(codec)) // size)

    def offset(self, position):
        start = [0, *(end.end() for end in _LINE_END.finditer(self.text))][position.line]
        line = _LINE_END.split(self.text[start:], maxsplit=1)[0]
        codec, size = _CODECS[self.editor.server.position_encoding]
        assert position.character * size <= len(line.encode(codec)), "past the end of its line"
        return start + len(line.encode(codec)[: position.character * size].decode(codec))

    def at(self, place=None):
        return self.position(self.cursor if place is None else self.text.index(place))

    def range(self, start=0, end=None):
        return lsp.Range(self.position(start), self.position(end))

    def quote(self, span):
        return self.text[self.offset(span.start) : self.offset(span.end)]

    def edit(self, *edits):
        """One notification. Each edit is a start, an end and a text, after those before it."""
        changes = []
        for start, end, text in edits:
            changes.append(lsp.TextDocumentContentChangePartial(self.range(start, end), text))
            self.text = self.text[:start] + text + self.text[end:]
        self.send(*changes)

    def send(self, *changes):
        self.version += 1
        document = lsp.VersionedTextDocumentIdentifier(self.version, self.uri)
        params = lsp.DidChangeTextDocumentParams(document, changes)
        self.editor.client.text_document_did_change(params)

    def replace(self, old, new):
        start = self.text.index(old)
        self.edit((start, start + len(old), new))

    def apply(self, edits):
        if isinstance(edits, lsp.WorkspaceEdit):
            edits = edits.changes[self.uri] if edits.changes else edits.document_changes[0].edits
        spans = [(self.offset(e.range.start), self.offset(e.range.end), e.new_text) for e in edits]
        self.edit(*sorted(spans, reverse=True))

    async def ask(self, method, **fields):
        method = f"textDocument/{method}"
        params = lsp.METHOD_TO_TYPES[method][2](text_document=self.id, **fields)
        return await self.editor.request(method, params)

    async def diagnostics(self, condition=lambda found: True):
        def current():
            found = self.editor.published.get(self.uri)
            return found and found.version == self.version and condition(found.diagnostics)

        await self.editor.until(current)
        return list(self.editor.published[self.uri].diagnostics)

    async def status(self, state=None, condition=lambda status: True):
        def current():
            for status in self.editor.statuses.get(self.uri, [])[-1:]:
                fits = status["version"] == self.version and state in (None, status["state"])
                return fits and condition(status) and status
            return None

        return await self.editor.until(current)

    async def estimated(self):
        """By then the server has also decided whether to run by itself."""
        return await self.status(condition=lambda s: s["cost"]["estimatedSeconds"] is not None)

    async def command(self, name):
        params = lsp.ExecuteCommandParams(name, [self.uri])
        return await self.editor.request(lsp.WORKSPACE_EXECUTE_COMMAND, params)

    async def run(self):
        return await self.command("sgcl.runInference")

    async def fit(self):
        return await self.command("sgcl.fit")

    async def hints(self):
        """Each hint's label, by the text of its line up to it."""
        found = {}
        for hint in await self.ask("inlayHint", range=self.range()):
            line = lsp.Range(lsp.Position(hint.position.line, 0), hint.position)
            found[self.quote(line).strip()] = hint.label
        return found

    async def hover(self, place=None):
        async with asyncio.timeout(GIVE_UP):
            while found := await self.ask("hover", position=self.at(place)):
                if "still being computed" not in found.contents.value:
                    return found.contents.value
        return None

    async def actions(self, span=None, only=None):
        context = lsp.CodeActionContext([], only)
        return await self.ask("codeAction", range=span or self.range(), context=context)

    async def posterior(self, place=None, **fields):
        if place is not None:
            position = self.at(place)
            fields["position"] = {"line": position.line, "character": position.character}
        params = {"textDocument": {"uri": self.uri}, **fields}
        return await self.editor.request("sgcl/posterior", params)
