"""Text to tokens. Any text can be read: what fits nothing becomes an invalid token."""

from __future__ import annotations

import re
import unicodedata
from itertools import islice
from typing import TypeAlias

# The grammar's terminal (a symbol's plain spelling, or NAME and the like), start, end, text.
Lexeme: TypeAlias = tuple[str, int, int, str]

STATEMENT_WORDS = frozenset(
    {"observe", "skip", "fail", "return", "if", "else", "loop", "while", "normalize"}
)
KEYWORDS = STATEMENT_WORDS | {"in", "not", "and", "or"}
# These, `in` and `unroll` are keywords only where a name could not stand.
DECLARING_WORDS = frozenset({"const", "data", "for", "param"})
SETTERS = frozenset({"~", "+~", ":=", "+=", "-="})
COMMENTS = frozenset({"COMMENT", "BAD_COMMENT"})
OPERAND_ENDS = frozenset({"NAME", "NUMBER", "STRING", "BAD_STRING", "FIELD", ")", "]", "}"})

_OPERAND_STARTS = frozenset({"NAME", "NUMBER", "in", "(", "[", "{"})
_TILDES = "~∼˜～"
_MINUSES = "-−–‐‑"
PUNCTUATION = frozenset("()[]{},;")
_SPELLINGS = {
    "~": [*_TILDES],
    "+~": ["+" + tilde for tilde in _TILDES],
    "-": [*_MINUSES],
    "-=": [minus + "=" for minus in _MINUSES],
    ":=": ["≔"],
    "<-": ["←"],
    "*": [*"·⋅×∙∗"],
    "/": [*"∕⁄÷"],
    "^": ["**"],
    "=": ["=="],
    # U+0338 is the stroke of a decomposed `≠`; a PDF often has it before the sign.
    "!=": ["≠", "=\u0338", "\u0338="],
    "∉": ["∈\u0338", "\u0338∈"],
    "<=": [*"≤⩽"],
    ">=": [*"≥⩾"],
    "in": [*"∈∊"],
    "not": [*"!¬"],
    "and": ["&&", "∧"],
    "or": ["||", "∨"],
}
_OTHER_OPERATORS = ("+", "+=", "<", ">", "..", "%")
_KINDS = {
    **{word: word for word in (*KEYWORDS, *PUNCTUATION, *_SPELLINGS, *_OTHER_OPERATORS)},
    **{spelling: kind for kind, spellings in _SPELLINGS.items() for spelling in spellings},
}
# `<-` is left as two tokens, for `X <-1` is a comparison.
_PAIRS = "|".join(re.escape(s) for s in _KINDS if len(s) == 2 and not s.isalpha() and s != "<-")


def _any_number_of(pattern: str) -> str:
    """A plain `*` keeps memory for every pass, and `*+` is faulty in early releases of 3.11."""
    return f"(?:(?>(?:{pattern}){{1,256}}))*"


_SPACE = r"\s\u200b\u2060\ufeff\x1a"
# Accents and vowel signs, which `\w` leaves out.
_MARKS = (
    r"\u0300-\u0337\u0339-\u036f\u0483-\u0487\u0591-\u05c7\u0610-\u061a\u064b-\u065f\u0900-\u109d"
    r"\u17b4-\u17d3\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20f0\u3099\u309a\ufe20-\ufe2f"
)
_NAME = rf"[^\W\d][\w{_MARKS}]*"
_NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?"
_STRING = '"' + _any_number_of(r'[^"\r\n]+|""') + r'"?|“[^”"\r\n]*[”"]?' + r"|(?<!\w)'[^'\r\n]*'"
_COMMENT = r"\#=.*?=\#|\#(?!=)[^\r\n]*"
_BAD_COMMENT = r"\#=.*|//[^\r\n]*|/\*.*?(?:\*/|\Z)"

_TOKEN = re.compile(
    rf"(?P<NAME>{_NAME})|(?P<NUMBER>{_NUMBER})|(?P<COMMENT>{_COMMENT})"
    rf"|(?P<FIELD>(?<=[\w\]{_MARKS}])(?:\.{_NAME}){{1,64}})"
    rf"|(?P<BAD_COMMENT>{_BAD_COMMENT})|(?P<STRING>{_STRING})"
    rf"|(?P<INVALID>\.\.\.|{_PAIRS}|[^{_SPACE}])",
    re.DOTALL,
)
_PLAIN = r"[^;\#\"“'/]*"
_GAP = f"[{_SPACE}]*" + _any_number_of(f"(?:{_COMMENT})[{_SPACE}]*")
_CODE = _PLAIN + _any_number_of(f"(?:{_COMMENT}|{_BAD_COMMENT}|{_STRING}|['/]){_PLAIN}")
# Spaces and comments, then all up to the next `;`. No token crosses the end of such a chunk.
CHUNK = re.compile(f"({_GAP})({_CODE};?)", re.DOTALL)
# Letters as a PDF holds them: ligatures, the micro sign, and the italic and sans-serif of formulas.
_TYPESET = "[ﬀ-ﬄµℎ𝐴-𝑧𝖠-𝗓𝛢-𝜔]"


def scan(
    text: str, start: int = 0, end: int | None = None, most: int | None = None
) -> list[Lexeme]:
    """The tokens and comments of `text[start:end]`, with their offsets in `text`."""
    tokens: list[Lexeme] = []
    has_in = False
    for match in islice(_TOKEN.finditer(text, start, len(text) if end is None else end), most):
        spelling = match[0]
        kind = _KINDS.get(spelling) or match.lastgroup or "INVALID"
        if kind == "NAME":
            if not spelling.isascii():
                spelling = _plain_name(spelling)
                kind = _KINDS.get(spelling, kind)
        elif kind == "FIELD" and not spelling.isascii():
            spelling = _plain_name(spelling)
        elif kind == "STRING" and not _is_closed(spelling):
            kind = "BAD_STRING"
        has_in = has_in or kind == "in"
        tokens.append((kind, match.start(), match.end(), spelling))
    if has_in:
        _mark_variables_named_in(tokens)
    return tokens


def _plain_name(name: str) -> str:
    plain = re.sub(_TYPESET, lambda letter: unicodedata.normalize("NFKC", letter[0]), name)
    return unicodedata.normalize("NFC", plain)


def _mark_variables_named_in(tokens: list[Lexeme]) -> None:
    """`in` is the keyword only right after an operand, or after an operand and `not`."""
    code = [index for index, token in enumerate(tokens) if token[0] not in COMMENTS]
    before, previous, previous_text, in_normalize = ";", ";", ";", False
    for place, index in enumerate(code):
        kind, start, end, spelling = tokens[index]
        if spelling == "in":
            following = tokens[code[place + 1]][0] if place + 1 < len(code) else ";"
            if (
                (before if previous == "not" else previous) not in OPERAND_ENDS
                or in_normalize
                or following in SETTERS
                or (previous_text in DECLARING_WORDS and before in (";", "{", "}"))
                or (previous == "NUMBER" and following not in _OPERAND_STARTS)  # `7 in + 1`
            ):
                kind = "NAME"
                tokens[index] = (kind, start, end, spelling)
        in_normalize = kind == "normalize" or (in_normalize and kind not in ("{", ";"))
        before, previous, previous_text = previous, kind, spelling


def _is_closed(string: str) -> bool:
    if string[0] == '"':
        return string.count('"') % 2 == 0
    return string[0] == "“" and string[-1] in '”"'


def starts_line(text: str, previous_end: int, start: int) -> bool:
    gap = text[previous_end:start]
    return "\n" in gap or "\r" in gap


def is_name(text: str) -> bool:
    """Whether `text` can be the name of a variable."""
    return [lexeme[:3] for lexeme in scan(text)] == [("NAME", 0, len(text))]
