"""Runs the code of the tutorial and of the pages on the command line and on Python.

A block with `file=NAME` is saved under that name. In `console` and `pycon` blocks, the output must
be as shown, where `...` stands for any text.
"""

import doctest
import re
import shlex

import pytest

import sgcl
from sgcl.cli.main import execute
from tests.docs.pages import DOCS, save_files, text_of


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.mark.parametrize(
    "page", ["tutorial.md", "cli.md", "data.md", "parameters.md", "sampling.md"]
)
def test_commands_print_what_is_shown(page, tmp_path, capsys):
    save_files(page, tmp_path)
    _, *sessions = re.split(r"^\$ sgcl ", text_of(page, "console"), flags=re.MULTILINE)
    assert sessions
    for session in sessions:
        command, _, shown = session.partition("\n")
        execute(shlex.split(command))
        out, err = capsys.readouterr()
        printed = (err + out).strip()
        assert doctest.OutputChecker().check_output(shown.strip(), printed, doctest.ELLIPSIS), (
            printed
        )


@pytest.mark.parametrize("page", ["tutorial.md", "python.md"])
def test_python_gives_what_is_shown(page, tmp_path):
    save_files(page, tmp_path)
    test = doctest.DocTestParser().get_doctest(text_of(page, "pycon"), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


def test_the_packages_own_example():
    failed, attempted = doctest.testmod(sgcl)
    assert attempted and not failed


@pytest.mark.parametrize("command", ["run", "fit", "check", "fmt", "expand"])
def test_every_flag_is_described(command, capsys):
    execute([command, "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help"}
    section = (
        (DOCS / "cli.md").read_text("utf-8").split(f"## `sgcl {command}`")[1].split("\n## ")[0]
    )
    assert flags
    assert flags <= set(re.findall(r"--[a-z-]+", section))
