"""Real Neovim, with the configuration that docs/editors.md gives."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROGRAMS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def neovim():
    program = shutil.which("nvim", path=ROOT / ".cache" / "neovim" / "bin") or shutil.which("nvim")
    if program:
        banner = subprocess.check_output([program, "--version"], text=True)
        if tuple(map(int, re.search(r"v(\d+)\.(\d+)", banner).groups())) >= (0, 11):
            return program
    pytest.skip("needs Neovim 0.11 or later on PATH, or `make neovim`")


@pytest.fixture(scope="module")
def seen(neovim, tmp_path_factory):
    """What neovim.lua saw in one session with the population model."""
    home = tmp_path_factory.mktemp("neovim")
    page = (ROOT / "docs" / "editors.md").read_text("utf-8")
    (configuration,) = re.findall(r"```lua\n(.*?)```", page, re.DOTALL)
    (home / "init.lua").write_text(configuration, "utf-8")
    environment = {
        **os.environ,
        **{f"XDG_{kind}_HOME": str(home) for kind in ("CONFIG", "DATA", "STATE", "CACHE")},
        "PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}",
    }
    script, model = Path(__file__).with_name("neovim.lua"), ROOT / "examples" / "population.sgcl"
    options = ["--clean", "--headless", "-n", "-u", home / "init.lua", "-l", script, model]
    session = subprocess.run(
        [neovim, *options], env=environment, capture_output=True, text=True, timeout=600
    )
    assert session.returncode == 0, session.stderr
    return json.loads(session.stdout)


def test_sgcl_run_gives_a_hint_with_the_paper_s_mean(seen):
    assert seen["hint"].startswith("194.3 ± ")


def test_the_lens_gives_the_cost(seen):
    assert seen["lenses"][0] == "Run exact inference"
    assert "estimated time" in seen["lenses"][1]


def test_the_hint_follows_an_edit(seen):
    assert float(seen["hint_after_a_higher_count"].split()[0]) > 195


def test_a_diagnostic_after_an_emoji_is_on_its_cause(seen):
    assert seen["diagnostic"] == {"code": "non-affine", "text": "N * N"}


def test_neovim_reports_no_error(seen):
    assert seen["errors"] == ""
