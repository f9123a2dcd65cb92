"""The examples of the diagnostics that only `assess`, `simulate` and `compare` give."""

import re

import pytest

import sgcl
from sgcl.common.manual import diagnostics_page
from tests.docs import test_manual

pytestmark = pytest.mark.filterwarnings("ignore::sgcl.ModelWarning")


@pytest.mark.parametrize("code", ["misfit", "cannot-assess", "cannot-simulate", "different-data"])
def test_the_wrong_example_gets_its_diagnostic_and_the_right_one_none(code):
    section = diagnostics_page().read_text("utf-8").split(f"\n## {code}\n")[1].split("\n## ")[0]
    wrong, right = re.findall(r"```sgcl\n(.*?)```", section, re.S)

    def codes(text):
        try:
            if code == "different-data":
                sgcl.compare(right, text)
                return []
            found = (sgcl.simulate if code == "cannot-simulate" else sgcl.assess)(text).diagnostics
        except sgcl.ModelError as error:
            found = error.diagnostics
        return [each.code for each in found if each.severity in ("error", "warning")]

    assert (codes(wrong), codes(right)) == ([code], [])


def test_the_page_on_checking_shows_what_happens(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    test_manual.test_commands_print_what_is_shown("checking.md", tmp_path, capsys)
    test_manual.test_python_gives_what_is_shown("checking.md", tmp_path)
