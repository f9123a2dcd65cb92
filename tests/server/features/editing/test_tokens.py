import json
import re

from lsprotocol import types as lsp

from sgcl.distributions import DISTRIBUTIONS, WRITTEN_PRIORS
from sgcl_lsp.features.editing.descriptions import CALLABLE
from tests.server.editor import EXAMPLES


async def tokens(file, span=None):
    found = await (
        file.ask("semanticTokens/range", range=span) if span else file.ask("semanticTokens/full")
    )
    legend = file.editor.server.semantic_tokens_provider.legend
    decoded, line, column = [], 0, 0
    for down, right, length, kind, bits in zip(*[iter(found.data)] * 5, strict=True):
        line, column = line + down, right + (0 if down else column)
        text = file.quote(
            lsp.Range(lsp.Position(line, column), lsp.Position(line, column + length))
        )
        modifiers = [name for bit, name in enumerate(legend.token_modifiers) if bits >> bit & 1]
        decoded.append((text, ".".join([legend.token_types[kind], *modifiers])))
    return decoded


async def test_counts_reals_and_constants_differ(editor):
    file = editor.open("const k = 2; X ~ Poisson(k); X ~ Gamma(X, 1);")
    assert [token for token in await tokens(file) if token[1].startswith("variable")] == [
        ("k", "variable.readonly"),
        ("X", "variable.count"),
        ("k", "variable.readonly"),
        ("X", "variable.real"),
        ("X", "variable.count"),
    ]


async def test_every_kind_and_no_token_over_two_lines(editor):
    file = editor.open('#= 😀\r\n\r\nb =# data data = csv("a", NA);')
    assert await tokens(file) == [
        ("#= 😀", "comment"),
        ("b =#", "comment"),
        ("data", "keyword"),
        ("data", "variable.readonly"),
        ("=", "operator"),
        ("csv", "function"),
        ('"a"', "string"),
        ("NA", "number"),
    ]


async def test_a_range_of_a_long_file(editor):
    file = editor.open("".join(f"X += {number};\n" for number in range(500)))
    start = file.text.index("X += 321")
    expected = [("X", "variable.count"), ("+=", "operator"), ("321", "number")]
    assert await tokens(file, file.range(start, start + 9)) == expected
    assert (await tokens(file))[3 * 321 : 3 * 322] == expected


def test_the_textmate_grammar_lists_every_distribution_prior_and_function():
    path = EXAMPLES.parent / "vscode-extension" / "language" / "sgcl.tmLanguage.json"
    laws, functions, *_ = json.loads(path.read_text("utf-8"))["repository"]["call"]["patterns"]
    for name in (*DISTRIBUTIONS, *WRITTEN_PRIORS, *CALLABLE):
        assert re.match((laws if name[0].isupper() else functions)["match"], f"{name}(")
