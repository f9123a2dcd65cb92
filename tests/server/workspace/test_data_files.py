import pytest
from lsprotocol import types as lsp

from tests.server.editor import started

# R is Gamma(1 + the sum of the counts, 1 + their number).
MODEL = """data y = csv("counts.csv", "seen");
R ~ Exponential(1);
for count in y { observe count ~ Poisson(R); }
return R;
"""


def save(path, text):
    """In one step, so that the server never sees half a file."""
    path.with_suffix(".new").write_text(text, "utf-8")
    path.with_suffix(".new").replace(path)


def open_model(editor, folder, text=MODEL):
    return editor.open(text, (folder / "model.sgcl").as_uri())


async def test_saving_the_data_refreshes_diagnostics_and_results(editor, tmp_path):
    file = open_model(editor, tmp_path)
    (missing,) = await file.diagnostics()
    assert "counts.csv" in missing.message
    save(tmp_path / "counts.csv", "seen\n3\n5\n")
    await file.diagnostics(lambda found: not found)
    assert (await file.run())["mean"] == pytest.approx(9 / 3)

    editor.statuses[file.uri].clear()
    save(tmp_path / "counts.csv", "seen\n3\n8\n")
    await editor.until(lambda: any(s["state"] == "stale" for s in editor.statuses[file.uri]))
    await file.status("done")
    assert (await file.hints())["R ~ Exponential(1);"].startswith("4 ± ")


async def test_a_run_right_after_a_save_has_the_new_data(tmp_path):
    async with started(autoRun="manual") as editor:
        save(tmp_path / "counts.csv", "seen\n3\n")
        file = open_model(editor, tmp_path)
        assert (await file.run())["mean"] == pytest.approx(4 / 2)
        save(tmp_path / "counts.csv", "seen\n7\n")
        assert (await file.run())["mean"] == pytest.approx(8 / 2)


async def test_a_uri_with_an_escaped_colon_and_spaces_is_found_and_echoed(editor, tmp_path):
    folder = tmp_path / "c:" / "my modèls"
    folder.mkdir(parents=True)
    save(folder / "counts.csv", "seen\n3\n")
    file = open_model(editor, folder)
    assert "/c%3A/my%20mod" in file.uri
    assert await file.diagnostics() == []
    drive = editor.open("X := 1;\r\nreturn X;", "file:///c%3A/Users/me/model.sgcl")
    assert (await drive.run())["mean"] == 1


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ('csv("‸', ["counts.csv"]),
        ('csv("counts.csv", "‸");', ["year", 'seen "twice"']),
        ('csv("counts.csv", "se‸', ["year", 'seen "twice"']),
        ('csv("missing.csv", "‸");', []),
    ],
)
async def test_files_and_columns_complete(editor, tmp_path, typed, expected):
    save(tmp_path / "counts.csv", 'year,"seen ""twice"""\n2020,3\n')
    (tmp_path / "picture.png").touch()
    file = open_model(editor, tmp_path, f"data y = {typed}")
    items = (await file.ask("completion", position=file.at())).items
    assert [item.label for item in items] == expected
    if len(items) == 2:
        file.apply([items[1].text_edit])
        assert '"counts.csv", "seen ""twice"""'.removesuffix('"') in file.text


async def test_the_hover_previews_data_and_its_names_stay_text(editor, tmp_path):
    column = "``` <img src=x> [a](command:b) `"
    save(tmp_path / "counts.csv", f"{column},other\n" + "3,1\nNA,1\n" * 10)
    file = open_model(editor, tmp_path, MODEL.replace("seen", column))
    hover = await file.ask("hover", position=file.at("y = "))
    assert hover.contents.kind == lsp.MarkupKind.Markdown
    assert "20 values, 10 missing" in hover.contents.value
    assert "3, NA, " * 6 + "…" in hover.contents.value
    assert f"Column ```` {column} ```` of `counts.csv`" in hover.contents.value
