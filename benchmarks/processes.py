"""Runs a command several times, and keeps its best times and its peak memory."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

REPEATS = 5
SGCL = str(Path(sys.executable).with_name("sgcl"))

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Timing(NamedTuple):
    inference: float  # seconds, as the program reports them; infinite if it gave no answer
    process: float
    megabytes: float
    estimate: float = 0.0
    arithmetic: str = ""


Runner = Callable[[], Timing]


def _run(command: Sequence[str]) -> tuple[str, float, float]:
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        assert child.stdout
        output = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    return output, time.perf_counter() - start, usage.ru_maxrss * _RSS_UNIT / 2**20


def sgcl(model: Path, *flags: str) -> Runner:
    def run() -> Timing:
        output, seconds, megabytes = _run([SGCL, "run", str(model), "--json", "-", *flags])
        found = json.loads(output)
        if "time_infer" not in found:
            raise SystemExit(f"{model.name}: {found['diagnostics']}")
        estimate = found["cost"]["estimated_seconds"]
        return Timing(found["time_infer"], seconds, megabytes, estimate, found["arithmetic"])

    return run


def genfer(binary: Path, model: Path) -> Runner:
    def run() -> Timing:
        output, seconds, megabytes = _run([str(binary), str(model)])
        reported = re.search(r"Total inference time: ([\d.]+)s", output)
        return Timing(float(reported[1] if reported else "inf"), seconds, megabytes)

    return run


def command(*words: str) -> Runner:
    return lambda: Timing(0.0, *_run(words)[1:])


def best(*runners: Runner) -> list[Timing]:
    """They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[run() for run in runners] for _ in range(REPEATS)]
    return [
        runs[0]._replace(
            inference=min(run.inference for run in runs),
            process=min(run.process for run in runs),
            megabytes=max(run.megabytes for run in runs),
        )
        for runs in zip(*rounds, strict=True)
    ]
