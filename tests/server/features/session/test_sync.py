"""The server's copy of the text, under any edits."""

import random

import pytest
from lsprotocol import types as lsp

from sgcl.analysis.check import check
from sgcl.syntax import parse
from tests.server.editor import modern, started
from tests.server.models import COIN, STEPS
from tests.server.processes import stopped

FRAGMENTS = [
    *("X", "λ", "𝑁", "e\u0301", "😀", " ", "\t", "\x0c", "\u2028", "\x85", "\u00a0", "∼", "~"),
    *("{", "}", "(", ")", ";", '"', "#", "#=", "=#", "else", "if C = 1 {", " := 2 * ", "3"),
    *("loop 2 {", "𝑁 ~ Poisson(1);", "observe 1 ~ Binomial(N, 0.5);", "for t in 1..2 {"),
]
LINE_ENDS = {"LF": ["\n"], "CRLF": ["\r\n"], "CR": ["\r"], "mixed": ["\n", "\r\n", "\r"]}


@pytest.fixture(scope="module", params=["utf-8", "utf-16", "utf-32"])
async def editor(request):
    async with started(modern(request.param)) as own:
        assert own.server.position_encoding == request.param
        yield own


def boundary(text, offset):
    """The protocol has no position between a CR and its LF."""
    offset = min(offset, len(text))
    return offset - (offset > 0 and text[offset - 1 : offset + 1] == "\r\n")


def random_edits(chance, text, ends):
    for _ in range(chance.choice([1, 1, 3])):
        start = boundary(text, chance.randint(0, len(text)))
        end = boundary(text, start + chance.choice([0, 0, 1, 2, 25]))
        new = "".join(chance.choices(FRAGMENTS + ends * 4, k=chance.randint(0, 3)))
        text = text[:start] + new + text[end:]
        yield start, end, new


@pytest.mark.parametrize("ends", LINE_ENDS)
@pytest.mark.parametrize("seed", [1, 2])
async def test_after_random_edits_all_is_as_after_a_fresh_parse(editor, ends, seed):
    chance = random.Random(f"{editor.server.position_encoding} {ends} {seed}")
    lines = (STEPS.replace("return N;", "# 😀 \x0c é") + COIN).split("\n")
    file = editor.open("".join(line + chance.choice(LINE_ENDS[ends]) for line in lines))
    for _ in range(40):
        file.edit(*random_edits(chance, file.text, LINE_ENDS[ends]))
        assert [(each.code, each.message, each.range) for each in await file.diagnostics()] == [
            (each.code, each.message, file.range(*(boundary(file.text, at) for at in each[3:5])))
            for each in check(parse(file.text)).diagnostics
        ], file.text
        fresh = editor.open(file.text)
        for method in ("semanticTokens/full", "foldingRange"):
            assert await file.ask(method) == await fresh.ask(method), file.text
        fresh.close()


@pytest.mark.parametrize("odd", ["😀", "\x0c", "\u2028", "\x85", "\x0b"])
async def test_no_character_shifts_lines_or_columns(editor, odd):
    file = editor.open(f"# a{odd}b\r\n#= {odd} =# X := 1; return X;")
    file.replace("return X", "return Y")
    (found,) = await file.diagnostics()
    assert (found.range.start.line, file.quote(found.range)) == (1, "Y")


async def test_a_position_past_the_end_means_the_end(editor):
    file = editor.open("λ := 1\r\nreturn λ")
    far = [lsp.Position(0, 999), lsp.Position(99, 0)]
    file.send(*(lsp.TextDocumentContentChangePartial(lsp.Range(at, at), ";") for at in far))
    file.text = "λ := 1;\r\nreturn λ;\r\n"
    assert await file.diagnostics() == []


async def test_a_change_may_carry_the_whole_text(editor):
    file = editor.open("X := ;")
    file.send(lsp.TextDocumentContentChangeWholeDocument("Y := 4; return Y;"))
    assert (await file.run())["mean"] == 4


async def test_a_burst_of_edits_builds_no_backlog(editor):
    file = editor.open("".join(f"X += {number};\n" for number in range(5000)))
    await file.diagnostics()
    before = editor.requests[lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS]
    with stopped(editor.process.pid):
        for _ in range(100):
            file.edit((0, 0, "X += 1;"))
    assert await file.diagnostics() == []
    assert editor.requests[lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS] - before < 50
