"""What must hold for any text at all. The property tests and the fuzzers share these."""

from dataclasses import fields, is_dataclass
from itertools import pairwise

from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import Parser, parse, tokenize, tree, walk
from sgcl.syntax.formatter import format_source

_POSITIONS = {
    "start",
    "end",
    "target_end",
    "name_ends",
    "length",
    "offset",
    "offsets",
    "body_offset",
    "otherwise_offset",
}


def meaning(node: object) -> object:
    """A tree without its positions."""
    if is_dataclass(node):
        parts = (getattr(node, f.name) for f in fields(node) if f.name not in _POSITIONS)
        return (type(node).__name__, *map(meaning, parts))
    return tuple(map(meaning, node)) if isinstance(node, tuple) else node


def words(text: str) -> list[str]:
    """The tokens that spaces may stand between. `d.count` is one."""
    found: list[str] = []
    for token in (each for each in tokenize(text) if each.kind != "comment"):
        is_joined = token.text == "." or (token.kind == "name" and text[token.start - 1] == ".")
        is_joined = is_joined and not found[-1].endswith("..")
        found.append((found.pop() if is_joined else "") + text[token.start : token.end])
    return found


def check_diagnostic(diagnostic: Diagnostic, text: str) -> None:
    assert 0 <= diagnostic.start <= diagnostic.end <= len(text), diagnostic
    assert diagnostic.message.isprintable(), diagnostic
    for related in diagnostic.related:
        assert 0 <= related.start <= related.end <= len(text), diagnostic
    for fix in diagnostic.fixes:
        ends = [end for edit in sorted(fix.edits) for end in (edit.start, edit.end)]
        assert all(a <= b for a, b in pairwise([0, *ends, len(text)])), diagnostic


def check_tree(text: str) -> tree.Source:
    """Every part lies within its parent, and what could not be read has been reported."""
    source = parse(text)
    for diagnostic in source.diagnostics:
        check_diagnostic(diagnostic, text)
    starts = [diagnostic.start for diagnostic in source.diagnostics]
    assert starts == sorted(starts)
    assert source.body.length == len(text)
    _check_block(source.body, 0, bool(source.diagnostics))
    return source


def _check_block(block: tree.Block, block_start: int, has_errors: bool) -> None:
    done = block_start
    for statement, offset in zip(block.statements, block.offsets, strict=True):
        start = block_start + offset
        assert done <= start
        done = start + statement.length
        assert has_errors or not isinstance(statement, tree.Broken)
        for expression, base in walk.expressions(statement, start):
            for part in walk.subexpressions(expression):
                assert start <= base + part.start <= base + part.end <= done
                assert has_errors or not isinstance(part, tree.Invalid)
        for body, body_start in walk.bodies(statement, start):
            assert start <= body_start <= body_start + body.length <= done
            _check_block(body, body_start, has_errors)
    assert done <= block_start + block.length


def check_versions(versions: list[str]) -> None:
    """One parser that sees these texts in turn gives what a new parser gives for each."""
    parser = Parser()
    for text in versions:
        assert repr(parser.parse(text)) == repr(check_tree(text))


def check_formatting(text: str) -> None:
    """Formatting keeps the meaning and every comment, and a second time changes nothing."""
    before = parse(text)
    formatted = format_source(text)
    assert (formatted is None) == bool(before.diagnostics)
    if formatted is not None:
        after = parse(formatted)
        assert not after.diagnostics, formatted
        assert meaning(after.body) == meaning(before.body), formatted
        assert _words(formatted) == _words(text), formatted
        assert format_source(formatted) == formatted


def _words(text: str) -> list[list[str]]:
    """Every token and comment as it is spelt, but for `;` and the kind of space in comments."""
    return [text[token.start : token.end].split() for token in tokenize(text) if token.text != ";"]
