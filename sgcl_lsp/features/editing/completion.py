"""Completion that offers only what can stand at the cursor."""

from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile

from lsprotocol import types as lsp

from sgcl.analysis import names
from sgcl.core import Support
from sgcl.distributions import DISTRIBUTIONS, WRITTEN_PRIORS
from sgcl.syntax import tree, walk
from sgcl_lsp.features.editing import columns, data_completion, descriptions
from sgcl_lsp.features.editing.cursor import Bracket, Cursor, cursor_at
from sgcl_lsp.features.editing.file_completion import file_items
from sgcl_lsp.protocol.markup import Page
from sgcl_lsp.workspace.data_files import READERS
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
    "param": "param ${1:name};",
    "def": "def ${1:name}(${2:x}) = $0;",
    "enumerate": "enumerate $0;",
    "score": "score $0;",
    "return": "return $0;",
    "skip": "skip;",
    "fail": "fail;",
}
_OUTSIDE_BRACES = ("param", "def", "enumerate")
_STATEMENTS = [word for word in _SNIPPETS if not word.startswith(("else", *_OUTSIDE_BRACES))]
_EVENT_LEADS = ("observe", "if", "while")
_CONSTANT_LEADS = ("data", "for")
_NUMBER_FUNCTIONS = [
    name for name in descriptions.CALLABLE if name not in (*READERS, "Dirichlet", "flip", "missing")
]
_NAME_KINDS = {"variable": Kind.Variable, "data": Kind.Field, "param": Kind.TypeParameter}


def register(server: Server) -> None:
    server.on_view(
        lsp.TEXT_DOCUMENT_COMPLETION,
        _complete,
        lsp.CompletionOptions(["~", '"', "/", "."]),
        lambda: lsp.CompletionList(True, []),  # "incomplete" has the client ask again
    )


def _complete(view: View, params: lsp.CompletionParams) -> lsp.CompletionList:
    offset = view.snapshot.text.offset(params.position)
    completer = _Completer(view, offset)
    trigger = params.context and params.context.trigger_character
    is_arithmetic = trigger in ("/", ".") and not (completer.in_string or completer.table)
    items = [] if is_arithmetic else list(completer.items())
    for rank, item in enumerate(items):
        item.sort_text = f"{rank:05}"
        if item.kind not in view.client.item_kinds:
            item.kind = Kind.File if item.kind is Kind.Folder else Kind.Value
    return lsp.CompletionList(False, items)


class _Completer:
    def __init__(self, view: View, offset: int) -> None:
        self._view = view
        self._snapshot = view.snapshot
        self._offset = offset
        self._cursor: Cursor = cursor_at(view.snapshot.source, offset)
        word = self._cursor.word
        self._word_start = word.start if word else offset
        self.table = columns.table_before_dot(self._snapshot, self._word_start)

    @property
    def in_string(self) -> bool:
        return self._cursor.word is not None and self._cursor.word.kind == "string"

    def items(self) -> Iterable[Item]:
        before, word, brackets, after_block = self._cursor
        if word and self.in_string:
            if any(bracket.function in READERS for bracket in brackets):
                return file_items(self._snapshot, brackets, word.start + 1, word.text[1:])
            if word.text[1:].count('"') % 2:  # it is closed
                return ()
            return data_completion.in_quotes(
                self._snapshot, self._cursor, word.start + 1, self._offset
            )
        if word and word.kind in ("comment", "number"):
            return ()
        if self.table:
            return data_completion.after_dot(
                self._snapshot, self.table, self._word_start, self._offset
            )
        words = [token.text for token in before]
        if words == ["else"]:
            return self._keywords("if")
        if not words:
            arms = ("else", "else if") if after_block else ()
            declaring = () if self._is_in_block() else _OUTSIDE_BRACES
            return [*self._keywords(*arms, *_STATEMENTS, *declaring), *self._names("variable")]
        last = before[-1]
        if words[-1] in ("~", "+~"):
            return self._after_tilde(only_discrete=words[0] in _EVENT_LEADS)
        if words in (["const"], ["data"], ["for"], ["param"], ["def"], ["skip"], ["fail"]):
            return ()
        if words[-1] in (".", "as") or (words[0] == "def" and "=" not in words):
            return ()
        if words[0] in ("normalize", "enumerate") and not brackets:
            return self._names("variable")
        if words[0] == "return" and words[-1] in ("return", ",") and not brackets:
            return [
                *self._names("variable", "param"),
                self._function("sum"),
                *self._own_functions(),
            ]
        if last.kind in ("name", "number", "string") or words[-1] in (")", "]", "}"):
            return self._after_operand(words)
        if brackets and (inner := self._in_bracket(brackets)) is not None:
            return inner
        return self._operands(words)

    def _operands(self, words: list[str]) -> Iterable[Item]:
        lead = words[0] if self._cursor.before[0].kind == "keyword" else None
        if lead == "data" and words[2:] == ["="]:
            return [*map(self._function, READERS), *self._constants()]
        if self._cursor.declares_parameters:
            return () if words[-1] == "," else [*self._names("param"), *self._constants()]
        if lead in _CONSTANT_LEADS or "unroll" in words:
            return self._constants()
        if lead == "const":
            return [*self._names("param"), *self._constants()]
        if lead not in (*_EVENT_LEADS, "loop"):
            return [*self._names("variable", "param"), *self._constants()]
        events = []
        if words[-1] in (*_EVENT_LEADS, "and", "or", "not", "(") and lead != "loop":
            events = [self._function("flip"), self._function("missing"), *self._keywords("not")]
        return [*self._variables(_is_count), *self._constants(), *events]

    def _is_in_block(self) -> bool:
        around = walk.statements_at(self._snapshot.source.body, self._offset)
        return any(
            isinstance(statement, tree.Compound) and self._offset < start + statement.length
            for statement, start in around
        )

    def _after_operand(self, words: list[str]) -> Iterable[Item]:
        if words[0] == "for" and len(words) == 2:
            return self._keywords("in")
        if self._cursor.declares_parameters and words[-1] == "]":
            return self._keywords("baseline", "increasing")
        if "if" in words[1:] and words.count("then") < words[1:].count("if") and "for" not in words:
            return self._keywords("then", "and", "or")
        if words[0] == "return" and not self._cursor.brackets and words[-2] != "as":
            return self._keywords("as")
        in_call = any(bracket.function for bracket in self._cursor.brackets)
        if words[0] not in _EVENT_LEADS or in_call or "unroll" in words:
            return ()
        return self._keywords("and", "or", "in", "not in", *["unroll"] * (words[0] == "while"))

    def _in_bracket(self, brackets: list[Bracket]) -> Iterable[Item] | None:
        """None within parentheses that take what their surroundings do, as those of `exp` do."""
        for bracket in reversed(brackets):
            name = bracket.function or ""
            function = descriptions.CALLABLE.get(name)
            if bracket.symbol != "(":
                bounded = self._variables(_is_bounded_count) if name == "Uniform" else ()
                return [*bounded, *self._constants()]
            if name in READERS:
                return ()
            if name == "Truncated" and bracket.argument == 0:
                return self._distributions(only_discrete=True)
            if name == "sum" and self._cursor.before[0].text not in (*_CONSTANT_LEADS, "const"):
                return self._names("variable", "param", "loop", "data")
            if function and "data" in function.parameters:
                return self._names("loop", "data")
            if name == "missing":
                return self._names("loop", "const", "data")
            if self._cursor.declares_parameters:
                return [*self._names("param"), *self._constants()]
            if entry := DISTRIBUTIONS.get("Bernoulli" if name == "flip" else name):
                slot = entry.parameters[min(bracket.argument, len(entry.parameters) - 1)]
                suits = {None: _is_bounded_count, "integer": _is_count}.get(slot.variable)
                variables = self._variables(suits) if suits else self._names("variable")
                parameters = () if slot.domain.whole else self._names("param")
                return [*variables, *parameters, *self._constants()]
        return None

    def _constants(self) -> list[Item]:
        known = self._names("argument", "loop", "const", "data")
        return [*known, *self._own_functions(), *map(self._function, _NUMBER_FUNCTIONS)]

    def _own_functions(self) -> Iterator[Item]:
        for name, function in self._snapshot.functions.items():
            arguments = [each.text for each in function.arguments]
            item = self._call(name, arguments, Page(markdown=False))
            item.detail, item.documentation = f"{name}({', '.join(arguments)})", None
            yield item

    def _visible(self, *kinds: str) -> list[names.Occurrence]:
        """The names that earlier statements introduce."""
        before, word, _, _ = self._cursor
        first = before[0] if before else word
        visible = names.visible_at(
            self._snapshot.source, first.start + 1 if first else self._offset
        )
        if "argument" in kinds and before and before[0].text == "def":  # it may have no tree yet
            own = takewhile(lambda token: token.text != "=", before[2:])
            visible = [name for name in visible if name.kind != "argument"] + [
                names.Occurrence(
                    t.text, t.start, t.end, "argument", True, t.start, (t.start, t.end)
                )
                for t in own
                if t.kind == "name"
            ]
        return [name for name in visible if name.kind in kinds]

    def _names(self, *kinds: str) -> Iterator[Item]:
        return map(self._name, self._visible(*kinds))

    def _name(self, name: names.Occurrence) -> Item:
        kind = _NAME_KINDS.get(name.kind, Kind.Constant)
        return Item(name.name, kind=kind, detail=descriptions.detail(self._snapshot, name))

    def _variables(self, suits: Callable[[Support], bool]) -> Iterator[Item]:
        """Those that some statement gives such a support, or an unknown one."""

        def is_suited(variable: names.Occurrence) -> bool:
            support = self._snapshot.analysis.support_at(variable.start)
            return support is None or suits(support)

        visible = self._visible("variable")
        if not all(map(is_suited, visible)):
            setters = (name for name in self._snapshot.occurrences if name.sets)
            suited = {
                name.name for name in setters if name.start < self._offset and is_suited(name)
            }
            visible = [name for name in visible if name.name in suited]
        return map(self._name, visible)

    def _keywords(self, *words: str) -> list[Item]:
        return [self._with_snippet(Item(w, kind=Kind.Keyword), _SNIPPETS.get(w)) for w in words]

    def _after_tilde(self, *, only_discrete: bool) -> Iterator[Item]:
        is_prior = self._cursor.declares_parameters
        for item in self._priors() if is_prior else self._distributions(only_discrete):
            if self._cursor.before[-1].end == self._offset:  # right after the `~`
                item.insert_text = f" {item.insert_text or item.label}"
            yield item

    def _priors(self) -> Iterator[Item]:
        for name, family in sorted(WRITTEN_PRIORS.items()):
            page = Page(self._view.client.completion_markdown)
            descriptions.describe_prior(page, family)
            item = self._call(name, family.arguments, page)
            item.detail = family.signature
            yield item
        if any(token.text == "]" for token in self._cursor.before):
            yield self._function("Dirichlet")

    def _distributions(self, only_discrete: bool) -> Iterator[Item]:
        for name, entry in sorted(DISTRIBUTIONS.items()):
            if entry.discrete or not only_discrete:
                page = Page(self._view.client.completion_markdown)
                descriptions.describe_distribution(page, entry)
                item = self._call(name, [each.name for each in entry.parameters], page)
                item.detail = entry.signature
                if name == "Uniform":  # the form that leaves no doubt about its upper end
                    item.detail = "Uniform{m..n}"
                    item = self._with_snippet(item, "Uniform{${1:m}..${2:n}\\}")
                yield item
        if not only_discrete and self._cursor.before[-1].text == "~":
            page = Page(self._view.client.completion_markdown)
            descriptions.describe_effect(page)
            yield self._call("Normal", WRITTEN_PRIORS["Normal"].arguments, page)

    def _function(self, name: str) -> Item:
        page = Page(self._view.client.completion_markdown)
        descriptions.describe_function(page, name)
        item = self._call(name, descriptions.CALLABLE[name].parameters, page)
        return self._with_snippet(item, f'{name}("$1")' if name in READERS else None)

    def _call(self, name: str, parameters: Iterable[str], page: Page) -> Item:
        stops = ", ".join(f"${{{stop}:{each}}}" for stop, each in enumerate(parameters, 1))
        item = Item(name, kind=Kind.Function, documentation=page.documentation())
        return self._with_snippet(item, f"{name}({stops})")

    def _with_snippet(self, item: Item, snippet: str | None) -> Item:
        has_arguments = self._snapshot.text.string.startswith(("(", "[", "{"), self._offset)
        if snippet and self._view.client.snippets and not has_arguments:
            item.insert_text, item.insert_text_format = snippet, lsp.InsertTextFormat.Snippet
        return item


def _is_count(support: Support) -> bool:
    return support.integer


def _is_bounded_count(support: Support) -> bool:
    return support.integer and support.high is not None
