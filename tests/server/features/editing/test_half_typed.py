"""Every request at every position of programs that are being typed."""

import asyncio

import attrs
import pytest
from lsprotocol import types as lsp

MODEL = """const k = 1/2; data y = [3, NA]; #= 😀 =#
N ∼ Uniform{1..len(y)};
for t in 1..2 { observe y[t] ~ Poisson(k * N); }
if N in {1} and flip(k) { N += 1; } else { fail }
return N;"""

HALF_TYPED = [
    'data y = csv("a.csv", "',
    "X ~ Binomial(, ;\nobserve ~ (\nif { else }",
    "} else if X < { normalize X Y\nwhile unroll",
    "for in .. { const = ; data [1,\r\nreturn",
    "X = poisson(3) // c\rY <- X * X #= open",
    'data d = [[1]]; def f(x, = d.a["; param b[d. baseline "\nreturn [f(k for k in d.] as',
    "def f(x) = if x then 1 else 2; param b[1..2] increasing; U ~ Normal(0, 1); score f(U);",
    "if X { if { loop { ((( 1e999 'a' ’",
]


def ranges(value):
    if isinstance(value, lsp.Range):
        yield value
    elif isinstance(value, list | tuple):
        for each in value:
            yield from ranges(each)
    elif attrs.has(type(value)):
        yield from ranges(attrs.astuple(value, recurse=False))


def at_position(file, offset):
    position = file.position(offset)
    simple = ("hover", "completion", "signatureHelp", "definition", "documentHighlight")
    return [
        *(file.ask(method, position=position) for method in (*simple, "prepareRename")),
        file.ask("references", position=position, context=lsp.ReferenceContext(True)),
        file.ask("rename", position=position, new_name="fresh"),
        file.actions(file.range(offset, offset)),
        file.ask("inlayHint", range=file.range(offset)),
        file.ask("semanticTokens/range", range=file.range(offset)),
        file.posterior(position={"line": position.line, "character": position.character}),
    ]


def whole(file):
    return [
        *map(file.ask, ("documentSymbol", "foldingRange", "semanticTokens/full")),
        file.ask("formatting", options=lsp.FormattingOptions(2, True)),
    ]


async def check(file, requests):
    """Each is answered, and with ranges that lie in the text. Only a rename may be refused."""
    for answer in await asyncio.gather(*requests, return_exceptions=True):
        if isinstance(answer, Exception):
            assert getattr(answer, "code", None) == lsp.LSPErrorCodes.RequestFailed, file.text
        for span in ranges(answer):
            assert file.offset(span.start) <= file.offset(span.end), file.text


async def test_while_a_model_is_typed_key_by_key(editor):
    file = editor.open("")
    for offset, key in enumerate(MODEL):
        file.edit((offset, offset, key))
        await check(file, [*at_position(file, offset + 1), *whole(file), file.diagnostics()])


@pytest.mark.parametrize("text", [*HALF_TYPED, MODEL])
async def test_at_every_position(editor, text):
    file = editor.open(text)
    assert ("mean" in await file.run()) == (text == MODEL)
    await check(file, [*whole(file), file.ask("codeLens")])
    for offset in range(len(text) + 1):
        await check(file, at_position(file, offset))
