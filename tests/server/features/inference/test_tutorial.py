import pytest

from tests.docs.pages import blocks, save_files

SHOWN = [block for block in blocks("tutorial.md") if block.language == "hints"]


@pytest.mark.parametrize("shown", SHOWN, ids=lambda block: block.file)
async def test_the_editor_gives_the_hints_that_the_tutorial_shows(editor, tmp_path, shown):
    save_files("tutorial.md", tmp_path)
    model = tmp_path / shown.file
    file = editor.open(model.read_text("utf-8"), model.as_uri())
    await file.run()
    lines = (line.partition(";") for line in shown.text.splitlines())
    expected = {f"{statement};": hint.strip() for statement, _, hint in lines}
    assert expected
    assert expected.items() <= (await file.hints()).items()
