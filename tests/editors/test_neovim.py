"""Real Neovim, with the configuration that docs/editors.md gives."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.editors.setups import ROOT, documented, environment, program
from tests.server.models import UNKNOWN_RATE


@pytest.fixture(scope="module")
def neovim():
    found = program("nvim", "neovim")
    banner = subprocess.check_output([found, "--version"], text=True)
    if tuple(map(int, re.search(r"v(\d+)\.(\d+)", banner).groups())) < (0, 11):
        pytest.skip("needs Neovim 0.11 or later on PATH, or `make neovim`")
    return found


@pytest.fixture(scope="module")
def seen(neovim, tmp_path_factory):
    """What neovim.lua saw in one session with the population model, a fit and a new model."""
    home = tmp_path_factory.mktemp("neovim")
    (configuration,) = documented("lua")
    (home / "init.lua").write_text(configuration, "utf-8")
    (home / "rate.sgcl").write_text(UNKNOWN_RATE, "utf-8")
    (home / "nests.csv").write_text("count\n0\n1\n2\n3\n4\n", "utf-8")
    script, model = Path(__file__).with_name("neovim.lua"), ROOT / "examples" / "population.sgcl"
    options = [
        "--clean",
        "--headless",
        "-n",
        "-u",
        home / "init.lua",
        "-l",
        script,
        model,
        home / "rate.sgcl",
        home / "new.sgcl",
    ]
    session = subprocess.run(
        [neovim, *options], env=environment(home), capture_output=True, text=True, timeout=600
    )
    assert session.returncode == 0, session.stderr
    return json.loads(session.stdout)


def test_sgcl_run_gives_a_hint_with_the_paper_s_mean(seen):
    assert seen["hint"].startswith("194.3 ± ")


def test_the_lens_gives_the_cost(seen):
    assert seen["lenses"][0] == "Run exact inference"
    assert "s estimated" in seen["lenses"][1]


def test_the_hint_follows_an_edit(seen):
    assert float(seen["hint_after_a_higher_count"].split()[0]) > 195


def test_a_diagnostic_after_an_emoji_is_on_its_cause(seen):
    assert seen["diagnostic"] == {"code": "non-affine", "text": "N * N"}


def test_sgcl_fit_and_the_lens_give_estimates(seen):
    assert seen["estimate"] == "4 ± 1.155 (estimate ± SE)"
    assert seen["estimate_from_the_lens"].startswith("5 ± ")


def test_a_model_is_started_from_a_table_and_its_fit_is_checked(seen):
    assert seen["intercept"].startswith("0.6931 ± 0.3162")  # log 2, and 1 / √10
    assert seen["verdict"].startswith("1 zero, 0.7 expected; dispersion 1.0")  # 5 e⁻², and 2 / 2


def test_neovim_reports_no_error(seen):
    assert seen["errors"] == ""
