import os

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
        ('csv("‸', ["counts.csv", "raw/"]),
        ('csv("raw/‸', ["raw/2020.tsv"]),
        ('csv("counts.csv", ["year", "‸', ["year", 'seen "twice"']),
        ('csv("counts.csv", missing = ["‸', []),
        ('csv("counts.csv", "‸");', ["year", 'seen "twice"']),
        ('csv("counts.csv", "se‸', ["year", 'seen "twice"']),
        ('csv("missing.csv", "‸");', []),
    ],
)
async def test_files_and_columns_complete(editor, tmp_path, typed, expected):
    save(tmp_path / "counts.csv", 'year,"seen ""twice"""\n2020,3\n')
    (tmp_path / "picture.png").touch()
    for folder in ("raw", ".git"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "2020.tsv").touch()
    file = open_model(editor, tmp_path, f"data y = {typed}")
    items = (await file.ask("completion", position=file.at())).items
    assert [item.label for item in items] == expected
    if "year" in expected:
        file.apply([items[1].text_edit])
        assert ', "seen ""twice""' in file.text


async def test_the_hover_previews_data_and_its_names_stay_text(editor, tmp_path):
    column = "``` <img src=x> [a](command:b) `"
    save(tmp_path / "counts.csv", f"{column},other\n" + "3,1\nNA,1\n" * 10)
    file = open_model(editor, tmp_path, MODEL.replace("seen", column))
    hover = await file.ask("hover", position=file.at("y = "))
    assert hover.contents.kind == lsp.MarkupKind.Markdown
    assert "20 values, 10 missing" in hover.contents.value
    assert "3, NA, " * 6 + "…" in hover.contents.value
    assert f"Column ```` {column} ```` of `counts.csv`" in hover.contents.value


async def test_localhost_and_a_folder_whose_name_is_not_utf_8(editor, tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    save(folder / "counts.csv", "seen\n3\n")
    uri = (folder / "model.sgcl").as_uri()
    for spelling in (uri, uri.replace("file://", "file://localhost").replace("model", "other")):
        file = editor.open(MODEL, spelling)
        assert (await file.run())["mean"] == pytest.approx(4 / 2)
        assert (await file.status())["dataFiles"] == [(folder / "counts.csv").as_uri()]


async def test_a_parent_folder_behind_a_link_is_the_system_s(editor, tmp_path):
    (tmp_path / "project" / "models").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "project" / "models")
    save(tmp_path / "project" / "counts.csv", "seen\n3\n")
    save(tmp_path / "counts.csv", "seen\n99\n")
    file = open_model(editor, tmp_path / "link", MODEL.replace("counts.csv", "../counts.csv"))
    assert (await file.run())["mean"] == pytest.approx(4 / 2)
    assert (await file.status())["dataFiles"] == [(tmp_path / "project" / "counts.csv").as_uri()]


async def test_an_untitled_model_reads_from_the_only_folder_and_never_from_the_server_s(tmp_path):
    home, project = tmp_path / "home", tmp_path / "project"
    for folder, count in ((home, 99), (project, 3)):
        folder.mkdir()
        save(folder / "counts.csv", f"seen\n{count}\n")
    async with started(cwd=home, folders=[project]) as editor:
        file = editor.open(MODEL)
        assert (await file.run())["mean"] == pytest.approx(4 / 2)
        added = lsp.WorkspaceFoldersChangeEvent([lsp.WorkspaceFolder(home.as_uri(), "home")], [])
        editor.client.workspace_did_change_workspace_folders(
            lsp.DidChangeWorkspaceFoldersParams(added)
        )
        (advice,) = (await file.run())["diagnostics"]
        assert advice["message"].startswith("Save the model first")
        absolute = editor.open(MODEL.replace("counts.csv", str(project / "counts.csv")))
        assert (await absolute.run())["mean"] == pytest.approx(4 / 2)


async def test_unsaved_data_is_pointed_out(editor, tmp_path):
    save(tmp_path / "counts.csv", "seen\n3\n")
    file, uri = open_model(editor, tmp_path), (tmp_path / "counts.csv").as_uri()
    editor.client.protocol.notify("sgcl/unsavedFiles", {"uris": [uri, file.uri, "untitled:1"]})
    (warning,) = await file.diagnostics(bool)
    assert file.quote(warning.range) == MODEL.splitlines()[0]
    assert "counts.csv has unsaved edits" in warning.message
    await file.status(condition=lambda status: status["unsavedFiles"] == [uri])
    editor.client.protocol.notify("sgcl/unsavedFiles", {"uris": []})
    await file.diagnostics(lambda found: not found)


async def test_with_on_save_saving_the_data_reruns(tmp_path):
    async with started(autoRun="onSave") as editor:
        save(tmp_path / "counts.csv", "seen\n3\n")
        file = open_model(editor, tmp_path)
        await file.estimated()
        save(tmp_path / "counts.csv", "seen\n7\n")
        await file.status("done")
        assert (await file.hints())["return R;"].startswith("4 ± ")


SURVEY = "# visits\nsite,y1,y2\nA,2,NA\nB,0,4\n"


async def test_the_definition_of_a_column_is_its_heading(editor, tmp_path):
    save(tmp_path / "survey.csv", SURVEY)
    text = 'data y = csv("survey.csv", "y1".."y2"); data s = csv("survey.csv", 1);\n'
    file = open_model(editor, tmp_path, text + 'data z = csv("none.csv");')
    for place, expected in (('y2"', (1, 8, 10)), ("1);", (1, 0, 4)), ("survey", (0, 0, 0))):
        (found,) = await file.ask("definition", position=file.at(place))
        start, end = found.range.start, found.range.end
        assert found.uri == (tmp_path / "survey.csv").as_uri()
        assert (start.line, start.character, end.character) == expected
    assert not await file.ask("definition", position=file.at("none"))


async def test_the_heading_is_found_of_a_column_with_marks_of_its_own(editor, tmp_path):
    save(tmp_path / "survey.csv", "site,seen\n1,3\n2,-\n3,4\n")
    file = open_model(editor, tmp_path, 'data y = csv("survey.csv", "seen", missing = ["-"]);')
    (found,) = await file.ask("definition", position=file.at('seen"'))
    assert (found.range.start.character, found.range.end.character) == (5, 9)


@pytest.mark.parametrize("cell", ["2.5", "x"])
async def test_an_error_in_a_cell_links_to_its_row(editor, tmp_path, cell):
    save(tmp_path / "counts.csv", f"seen\n3\n4\n{cell}\n5\n")
    (found,) = await open_model(editor, tmp_path).diagnostics()
    links = [
        (each.location.uri, each.location.range.start.line) for each in found.related_information
    ]
    assert ((tmp_path / "counts.csv").as_uri(), 3) in links


async def test_the_hover_previews_a_table(editor, tmp_path):
    save(tmp_path / "survey.csv", SURVEY)
    hover = await open_model(editor, tmp_path, 'data y = csv("survey.csv");').hover("y = ")
    assert "2 rows of 3 columns, 1 missing" in hover
    assert 'site  y1  y2\n"A"   2   NA\n"B"   0   4' in hover


async def test_old_numbers_are_marked_while_the_data_are_unsaved_and_go_with_the_save(tmp_path):
    async with started(autoRun="manual") as editor:
        save(tmp_path / "counts.csv", "seen\n3\n")
        file, uri = open_model(editor, tmp_path), (tmp_path / "counts.csv").as_uri()
        await file.run()
        refreshes = editor.requests[lsp.WORKSPACE_INLAY_HINT_REFRESH]
        editor.client.protocol.notify("sgcl/unsavedFiles", {"uris": [uri]})
        assert (await file.hints())["R ~ Exponential(1);"] == "2 ± 1 (out of date: unsaved data)"
        assert "counts.csv has unsaved edits" in await file.hover("R ~")
        assert editor.requests[lsp.WORKSPACE_INLAY_HINT_REFRESH] == refreshes + 1

        editor.statuses[file.uri].clear()
        save(tmp_path / "counts.csv", "seen\n7\n")
        editor.client.protocol.notify("sgcl/unsavedFiles", {"uris": []})
        assert (await file.status("stale"))["message"].startswith("counts.csv has changed")
        assert not [
            s for s in editor.statuses[file.uri] if s["state"] == "done" and not s["unsavedFiles"]
        ]


async def test_no_request_is_answered_from_data_that_have_been_replaced(tmp_path):
    async with started(autoRun="manual") as editor:
        file = open_model(editor, tmp_path)
        for count, ask in enumerate((file.hints, file.posterior)):
            save(tmp_path / "counts.csv", f"seen\n{count}\n")
            await file.run()
            assert await ask()
            save(tmp_path / "counts.csv", "seen\n7\n")
            assert not await ask()
