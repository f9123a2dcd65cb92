import pytest
from lsprotocol import types as lsp


async def edits(file, size=2, spaces=True):
    return await file.ask("formatting", options=lsp.FormattingOptions(size, spaces))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("size", "spaces", "indent"), [(2, True, "  "), (8, False, "\t")])
async def test_formatting_keeps_comments_and_line_ends(editor, end, size, spaces, indent):
    file = editor.open(end.join(["# 😀", "loop 2{", "X+=1 # more", "}", "return X;", ""]))
    changes = await edits(file, size, spaces)
    assert [(each.range.start.line, each.range.end.line) for each in changes] == [(1, 3)]
    file.apply(changes)
    lines = ["# 😀", "loop 2 {", f"{indent}X += 1; # more", "}", "return X;", ""]
    assert file.text == end.join(lines)
    assert not await edits(file, size, spaces)


@pytest.mark.parametrize("text", ["skip;", "skip;\n\n\n", "\n\nskip;\n", "skip"])
async def test_the_ends_of_a_file(editor, text):
    file = editor.open(text)
    file.apply(await edits(file))
    assert file.text == "skip;\n"


async def test_a_file_with_syntax_errors_is_left_alone(editor):
    assert await edits(editor.open("X:=;")) is None
