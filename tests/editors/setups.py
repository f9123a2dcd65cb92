"""Real editors, set up as docs/editors.md says."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def program(name, folder="editors"):
    found = shutil.which(name, path=ROOT / ".cache" / folder / "bin") or shutil.which(name)
    return found or pytest.skip(f"needs {name} on PATH, or `make {folder}`")


def documented(language):
    """The page's code blocks in that language."""
    page = (ROOT / "docs" / "editors.md").read_text("utf-8")
    return re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)


def environment(home):
    return {
        **os.environ,
        **{f"XDG_{kind}_HOME": str(home) for kind in ("CONFIG", "DATA", "STATE", "CACHE")},
        "HOME": str(home),
        "LC_ALL": "C.UTF-8",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
