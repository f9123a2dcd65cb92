"""Runs a command several times, and keeps its best times and its peak memory."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from math import inf
from pathlib import Path
from typing import NamedTuple

SGCL = str(Path(sys.executable).with_name("sgcl"))

_REPEATS = 5
_ENOUGH_SECONDS = 4  # once a comparison has taken so long, it is not repeated
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Timing(NamedTuple):
    inference: float  # seconds, as the program reports them; infinite if it gave no answer
    process: float
    megabytes: float
    estimate: float = 0.0
    effective_draws: float = 0.0


Runner = Callable[[], Timing]


def output_of(command: Sequence[str]) -> tuple[str, float, float]:
    """With the seconds and the megabytes that it took."""
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        assert child.stdout
        output = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    return output, time.perf_counter() - start, usage.ru_maxrss * _RSS_UNIT / 2**20


def sgcl(model: Path, *flags: str, verb: str = "run") -> Runner:
    def run() -> Timing:
        output, seconds, megabytes = output_of([SGCL, verb, str(model), "--json", "-", *flags])
        found = json.loads(output)
        if any(each["severity"] == "error" for each in found["diagnostics"]):
            return Timing(inf, seconds, megabytes)
        if "time_infer" not in found:  # the command tells no time of its own
            return Timing(seconds, seconds, megabytes)
        estimate = found["cost"]["estimated_seconds"]
        draws = found.get("integration", {}).get("effective_draws", 0.0)
        return Timing(found["time_infer"], seconds, megabytes, estimate, draws)

    return run


def reporting(pattern: str, *words: str) -> Runner:
    """A peer, whose output has its own time in seconds where the pattern's group is."""

    def run() -> Timing:
        output, seconds, megabytes = output_of(words)
        reported = re.search(pattern, output)
        return Timing(float(reported[1]) if reported else inf, seconds, megabytes)

    return run


def command(*words: str) -> Runner:
    return lambda: Timing(0.0, *output_of(words)[1:])


def best(*runners: Runner) -> list[Timing]:
    """They take turns, so that a slow spell of the machine falls on all alike."""
    rounds: list[list[Timing]] = []
    while len(rounds) < _REPEATS and sum(t.process for r in rounds for t in r) < _ENOUGH_SECONDS:
        rounds.append([run() for run in runners])
    return [
        runs[0]._replace(
            inference=min(run.inference for run in runs),
            process=min(run.process for run in runs),
            megabytes=max(run.megabytes for run in runs),
        )
        for runs in zip(*rounds, strict=True)
    ]
