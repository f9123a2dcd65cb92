from typing import NamedTuple

import pytest

from sgcl.cli.main import execute


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def model(tmp_path, monkeypatch):
    """Writes a file into an empty working folder, and gives its name."""
    monkeypatch.chdir(tmp_path)
    for name in ("NO_COLOR", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)

    def write(content, name="model.sgcl"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def sgcl(capsys, model):
    """Runs the command in this process."""
    return lambda *arguments: Outcome(execute(arguments), *capsys.readouterr())
