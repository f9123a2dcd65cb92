"""Completion that offers only what can stand at the cursor."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from lsprotocol import types as lsp

from sgcl.analysis import names
from sgcl.distributions import DISTRIBUTIONS
from sgcl.files import FileError, list_columns
from sgcl_lsp.features.editing import descriptions
from sgcl_lsp.features.editing.cursor import Bracket, Cursor, cursor_at
from sgcl_lsp.protocol.markup import Page
from sgcl_lsp.workspace.server import Server, View

Item = lsp.CompletionItem
Kind = lsp.CompletionItemKind

_BODY = " {\n\t$0\n}"
_SNIPPETS = {
    "observe": "observe ${1:count} ~ $0;",
    "if": "if ${1:condition}" + _BODY,
    "else": "else" + _BODY,
    "else if": "else if ${1:condition}" + _BODY,
    "loop": "loop ${1:10}" + _BODY,
    "for": "for ${1:i} in ${2:1}..${3:10}" + _BODY,
    "while": "while ${1:condition} unroll ${2:10}" + _BODY,
    "normalize": "normalize $1" + _BODY,
    "const": "const ${1:name} = $0;",
    "data": "data ${1:name} = $0;",
    "return": "return $0;",
    "skip": "skip;",
    "fail": "fail;",
}
_STATEMENTS = [word for word in _SNIPPETS if not word.startswith("else")]
_EVENT_LEADS = ("observe", "if", "while")
_CONSTANT_LEADS = ("const", "data", "for", "loop")
_NAME_KINDS = {"variable": Kind.Variable, "data": Kind.Field}
_DATA_ENDINGS = (".csv", ".tsv", ".txt")


def register(server: Server) -> None:
    server.on_view(
        lsp.TEXT_DOCUMENT_COMPLETION,
        _complete,
        lsp.CompletionOptions(["~", '"']),
        lambda: lsp.CompletionList(True, []),  # "incomplete" has the client ask again
    )


def _complete(view: View, params: lsp.CompletionParams) -> lsp.CompletionList:
    offset = view.snapshot.text.offset(params.position)
    items = list(_Completer(view, offset).items())
    for rank, item in enumerate(items):
        item.sort_text = f"{rank:05}"
    return lsp.CompletionList(False, items)


class _Completer:
    def __init__(self, view: View, offset: int) -> None:
        self._view = view
        self._snapshot = view.snapshot
        self._offset = offset
        self._cursor: Cursor = cursor_at(view.snapshot.source, offset)

    def items(self) -> Iterable[Item]:
        before, word, brackets, after_block = self._cursor
        if word and word.kind == "string":
            return self._in_string(word.start + 1, word.text[1:])
        if word and word.kind in ("comment", "number"):
            return ()
        words = [token.text for token in before]
        if words == ["else"]:
            return self._keywords("if")
        if not words:
            arms = ("else", "else if") if after_block else ()
            return [*self._keywords(*arms, *_STATEMENTS), *self._names("variable")]
        last = before[-1]
        if words[-1] in ("~", "+~"):
            return self._distributions(only_discrete=words[0] in _EVENT_LEADS)
        if words[0] == "normalize" or words == ["return"]:
            return self._names("variable")
        if words in (["const"], ["data"], ["for"], ["skip"], ["fail"]):
            return ()
        if last.kind in ("name", "number", "string") or words[-1] in (")", "]", "}"):
            return self._after_operand(words)
        if brackets and (inner := self._in_bracket(brackets)) is not None:
            return inner
        if words[0] == "data" and words[2:] == ["="]:
            return [self._function("csv")]
        if (words[0] in _CONSTANT_LEADS and before[0].kind == "keyword") or "unroll" in words:
            return self._constants()
        if words[0] not in _EVENT_LEADS:
            return [*self._names("variable"), *self._constants()]
        starts_event = words[-1] in (*_EVENT_LEADS, "and", "or", "not", "(")
        events = [self._function("flip"), *self._keywords("not")] if starts_event else []
        return [*self._names("variable", only_counts=True), *self._constants(), *events]

    def _after_operand(self, words: list[str]) -> Iterable[Item]:
        if words[0] == "for" and len(words) == 2:
            return self._keywords("in")
        in_call = any(bracket.function for bracket in self._cursor.brackets)
        if words[0] not in _EVENT_LEADS or in_call or "unroll" in words:
            return ()
        return self._keywords("and", "or", "in", "not in", *["unroll"] * (words[0] == "while"))

    def _in_bracket(self, brackets: list[Bracket]) -> Iterable[Item] | None:
        """None within plain parentheses, which take what their surroundings do."""
        significant = [each for each in brackets if each.function or each.symbol != "("]
        if not significant:
            return None
        bracket = significant[-1]
        if bracket.function in ("len", "csv"):
            return self._names("data") if bracket.function == "len" else ()
        entry = DISTRIBUTIONS.get(bracket.function or "") if bracket.symbol == "(" else None
        takes = None
        if entry and bracket.argument < len(entry.parameters):
            takes = entry.parameters[bracket.argument].variable
        variables = self._names("variable", only_counts=takes == "integer") if takes else ()
        return [*variables, *self._constants()]

    def _constants(self) -> list[Item]:
        return [*self._names("loop", "const", "data"), self._function("len")]

    def _names(self, *kinds: str, only_counts: bool = False) -> Iterator[Item]:
        """Those that earlier statements introduce."""
        snapshot, (before, word, _, _) = self._snapshot, self._cursor
        first = before[0] if before else word
        visible = names.visible_at(snapshot.source, first.start + 1 if first else self._offset)
        visible = [name for name in visible if name.kind in kinds]
        if only_counts and any(map(self._is_real, visible)):
            setters = (name for name in snapshot.occurrences if name.sets)
            counts = {name.name for name in setters if not self._is_real(name)}
            visible = [name for name in visible if name.name in counts]
        for name in visible:
            kind = _NAME_KINDS.get(name.kind, Kind.Constant)
            yield Item(name.name, kind=kind, detail=descriptions.detail(snapshot, name))

    def _is_real(self, variable: names.Occurrence) -> bool:
        support = self._snapshot.analysis.support_at(variable.start)
        return support is not None and not support.integer

    def _keywords(self, *words: str) -> list[Item]:
        return [self._with_snippet(Item(w, kind=Kind.Keyword), _SNIPPETS.get(w)) for w in words]

    def _distributions(self, *, only_discrete: bool) -> Iterator[Item]:
        for name, entry in sorted(DISTRIBUTIONS.items()):
            if entry.discrete or not only_discrete:
                page = Page(self._view.client.completion_markdown)
                descriptions.describe_distribution(page, entry)
                item = self._call(name, [each.name for each in entry.parameters], page)
                item.detail = entry.signature
                if name == "Uniform":  # the form that leaves no doubt about its upper end
                    item.detail = "Uniform{m..n}"
                    item = self._with_snippet(item, "Uniform{${1:m}..${2:n}\\}")
                if self._cursor.before[-1].end == self._offset:  # right after the `~`
                    item.insert_text = f" {item.insert_text or name}"
                yield item

    def _function(self, name: str) -> Item:
        page = Page(self._view.client.completion_markdown)
        descriptions.describe_function(page, name)
        item = self._call(name, descriptions.FUNCTIONS[name].parameters, page)
        return self._with_snippet(item, 'csv("$1", "$2")' if name == "csv" else None)

    def _call(self, name: str, parameters: Iterable[str], page: Page) -> Item:
        stops = ", ".join(f"${{{stop}:{each}}}" for stop, each in enumerate(parameters, 1))
        item = Item(name, kind=Kind.Function, documentation=page.documentation())
        return self._with_snippet(item, f"{name}({stops})")

    def _with_snippet(self, item: Item, snippet: str | None) -> Item:
        has_arguments = self._snapshot.text.string.startswith(("(", "[", "{"), self._offset)
        if snippet and self._view.client.snippets and not has_arguments:
            item.insert_text, item.insert_text_format = snippet, lsp.InsertTextFormat.Snippet
        return item

    def _in_string(self, start: int, typed: str) -> Iterator[Item]:
        brackets, folder = self._cursor.brackets, self._snapshot.folder
        if not brackets or brackets[-1].function != "csv" or typed.endswith('"'):
            return
        bracket, folder = brackets[-1], folder or Path()
        found: Iterable[str] = ()
        with suppress(OSError, ValueError, FileError):
            if bracket.argument == 0:
                subfolder = typed[: typed.rfind("/") + 1]
                files = sorted(os.listdir(folder / subfolder))
                found = [subfolder + name for name in files if name.lower().endswith(_DATA_ENDINGS)]
            elif bracket.tokens[0].kind == "string":
                found = list_columns(folder / bracket.tokens[0].text[1:-1].replace('""', '"'))
        kind = Kind.Field if bracket.argument else Kind.File
        for name in found:
            edit = self._snapshot.text.replacement(start, self._offset, name.replace('"', '""'))
            yield Item(name, kind=kind, text_edit=edit)
