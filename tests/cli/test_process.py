"""The command as a real process: pipes, terminals, encodings and signals."""

import json
import os
import pty
import select
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

SGCL = str(Path(sys.executable).with_name("sgcl"))
MODEL = "λ ~ Poisson(3);\nreturn λ;\n"
# The command, with an engine that reports some progress and then waits to be interrupted.
STALLED = """
import time
from sgcl.cli.main import main
from sgcl.inference.queries import engine
engine.infer = lambda program, options, plan: (options.progress(0.25), time.sleep(60))
main()
"""


def finished(*arguments, environment=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run(
        [SGCL, *arguments], env=os.environ | (environment or {}), timeout=60, **options
    )


def start_in_terminal(command, **environment):
    screen, device = pty.openpty()
    settings = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"} | environment
    process = subprocess.Popen(command, stdout=device, stderr=device, env=settings)
    os.close(device)
    return process, os.fdopen(screen, "rb", buffering=0)


def read(screen, until=None):
    seen = b""
    while (until is None or until not in seen) and select.select([screen], [], [], 60)[0]:
        try:
            chunk = screen.read(4096)
        except OSError:  # how Linux says that the other side has closed
            break
        if not chunk:
            break
        seen += chunk
    return seen


def test_version():
    assert finished("--version").stdout.decode() == f"sgcl {version('sgcl-lsp')}\n"


def test_a_dash_is_standard_input():
    done = finished("run", "-", "--json", "-", input=MODEL.encode("utf-16"))
    assert json.loads(done.stdout)["variable"] == "λ"
    assert finished("fmt", "-", input=b"X:=1;\r\n").stdout == b"X := 1;\r\n"


def test_a_terminal_that_is_not_utf8_gets_ascii(model):
    done = finished("run", model(MODEL), "--all", environment={"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"3 +/- 1.732" in done.stdout
    assert b"####" in done.stdout


@pytest.mark.parametrize("arguments", [["run"], ["run", "--json", "-"], ["expand"]])
def test_a_closed_pipe_ends_it_quietly(model, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = finished(*arguments, model(MODEL), stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_a_terminal_has_colour_unless_told_otherwise(model, no_color, coloured):
    process, screen = start_in_terminal([SGCL, "run", model(MODEL)], NO_COLOR=no_color)
    with process, screen:
        shown = read(screen)
    assert b"Posterior" in shown
    assert (b"\x1b[" in shown) == coloured


def test_a_long_run_shows_progress_and_stops_on_ctrl_c(model):
    process, screen = start_in_terminal([sys.executable, "-c", STALLED, "run", model(MODEL)])
    with process, screen:
        assert b"25%" in read(screen, until=b"25%")
        process.send_signal(signal.SIGINT)
        assert read(screen).endswith(b" \rsgcl: interrupted\r\n")
    assert process.returncode == -signal.SIGINT


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import sgcl", {"numpy", "lark", "sgcl.api"}),
        (
            "from sgcl.presentation import report, histogram, curves, tables",
            {"numpy", "flint"},
        ),
        ("execute(['fmt', '--check', 'model.sgcl'])", {"numpy", "flint"}),
        ("execute(['run', 'model.sgcl'])", {"lsprotocol", "matplotlib", "sgcl.api"}),
    ],
)
def test_nothing_heavy_is_imported_without_need(model, code, unwanted):
    model(MODEL)
    script = f"import sys; from sgcl.cli.main import execute; {code}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert not unwanted & set(done.stdout.decode().split())
