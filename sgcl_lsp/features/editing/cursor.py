"""What is being typed at a position. It goes by tokens, since half a statement has no tree."""

from typing import NamedTuple

from sgcl.syntax import Token, tokenize, tree
from sgcl_lsp.workspace.places import place_before

_SETTERS = {"~", "+~", ":=", "+=", "-=", "["}
_CLOSERS = (")", "]", "}")


class Bracket(NamedTuple):
    """One that is open at the cursor."""

    symbol: str
    function: str | None  # the name just before it
    tokens: list[Token]  # those directly inside it so far

    @property
    def argument(self) -> int:
        separators = (",", "..") if self.symbol == "{" else (",",)
        return sum(token.text in separators for token in self.tokens)


class Cursor(NamedTuple):
    before: list[Token]  # the statement so far, without `word`
    word: Token | None  # the name, number, string or comment that the cursor is in or just after
    brackets: list[Bracket]  # outermost first
    after_block: bool  # a `}` comes just before the statement

    @property
    def declares_parameters(self) -> bool:
        """`param` is no reserved word: it may also be the variable that is set."""
        words = [token.text for token in self.before[:2]]
        return words[:1] == ["param"] and not _SETTERS.intersection(words)


def cursor_at(source: tree.Source, offset: int) -> Cursor:
    place = place_before(source.body, offset - 1)
    tokens = tokenize(source.text, place.start if place else 0, offset)
    word = None
    if tokens and tokens[-1].end == offset and _is_wordlike(tokens[-1], source.text):
        word = tokens.pop()
    if place and word and not tokens:  # the word begins the place: see what ends the one before
        earlier = place_before(source.body, place.start - 1)
        lead = tokenize(source.text, earlier.start if earlier else 0, place.start)
        code = [token.text for token in lead if token.kind != "comment"]
        return Cursor([], word, [], code[-1:] == ["}"])
    return _within_statement([token for token in tokens if token.kind != "comment"], word)


def _is_wordlike(token: Token, text: str) -> bool:
    if token.kind == "comment":
        return not (token.text.startswith("#=") and token.text[2:].endswith("=#"))
    if token.kind == "keyword":
        return text[token.start].isalpha()
    return token.kind in ("name", "number", "string")


def _within_statement(tokens: list[Token], word: Token | None) -> Cursor:
    before: list[Token] = []
    brackets: list[Bracket] = []
    for token in tokens:
        last = before[-1] if before else None
        symbol = token.text if token.kind == "punctuation" else None
        opens_block = symbol == "{" and not (last and last.text in ("in", "∉", "Uniform"))
        if symbol == ";" or opens_block or (symbol == "}" and not brackets):
            before, brackets = [], []
            continue
        if symbol in ("(", "[", "{"):
            function = last.text if last and last.kind == "name" else None
            brackets.append(Bracket(token.text, function, []))
        elif brackets and symbol in _CLOSERS:
            brackets.pop()
        elif brackets:
            brackets[-1].tokens.append(token)
        before.append(token)
    return Cursor(before, word, brackets, not before and bool(tokens) and tokens[-1].text == "}")
