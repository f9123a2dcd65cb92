import pytest
from lsprotocol import types as lsp


def lines(found):
    return [each.range.start.line for each in found]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("X := 1;\nX := 2;\nreturn ‸X;", [1]),
        ("X := 1;\nif flip(0.5) {\n X := 2;\n}\nreturn ‸X;", [0, 2]),
        ("X := 1;\nif flip(0.5) {\n X := 2;\n} else {\n X := 3;\n}\nreturn ‸X;", [2, 4]),
        ("X := 1;\nloop 2 {\n Y := ‸X;\n X := 2;\n}\nX := 3;", [0, 3]),
        ("skip;\nconst p = 0.5;\nX ~ Bernoulli(‸p);", [1]),
        ("for t in 1..2 { skip; }\nfor t in 1..2 {\n X += ‸t;\n}", [1]),
        ("X ~ ‸Poisson(1);", []),
    ],
)
async def test_definition_is_the_assignments_that_reach_the_use(editor, text, expected):
    file = editor.open(text)
    assert lines(await file.ask("definition", position=file.at())) == expected


async def test_references_and_highlights(editor):
    file = editor.open("X ~ Poisson(1);\nY := ‸X; # X\nX += 1;\nreturn Y;")
    for declaration, expected in ((True, [0, 1, 2]), (False, [1, 2])):
        context = lsp.ReferenceContext(declaration)
        assert lines(await file.ask("references", position=file.at(), context=context)) == expected
    highlights = await file.ask("documentHighlight", position=file.at())
    assert [lsp.DocumentHighlightKind(each.kind).name for each in highlights] == [
        "Write",
        "Read",
        "Write",
    ]
