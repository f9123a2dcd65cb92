"""Fits the constants of `sgcl.inference.cost.timings` to this machine, which should be idle.

    python -m benchmarks.timings

A model's estimate is a sum with one term for each timing. This finds the factor for each that
brings the estimates closest to the CPU times, and prints those to multiply the timings by.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import process_time
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from benchmarks.families import FAMILIES
from benchmarks.models import HARD, network
from sgcl.analysis.check import check
from sgcl.core import Program
from sgcl.inference.cost import host, timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine
from sgcl.results import InferenceError, Options
from sgcl.syntax import parse

CONSTANTS = (
    "STEP", "LISTED_MASS", "PRECISE_FACTOR", "SORTING", "FACTOR", "TERMS", "PATH", "CASE", "TERM",
    "WEIGHT", "MASS", "NEIGHBOUR", "PRODUCT_PLAN", "PRODUCT", "CELL", "SITE_READING",
)  # fmt: skip
FUNCTIONS = (
    "naming_points", "rekeying", "scaling", "copying", "stacking", "merging", "convolving",
    "multiplying", "triangle",
)  # fmt: skip
NUDGE = 1e-6  # too small to change a choice of route
INERTIA = 0.3  # keeps a timing that the models say little about near its present value
LARGEST_CHANGE = 3  # a timing that wants more has the wrong form, which no factor mends
LONGEST_SECONDS = 1.0  # each model is run once for each timing


def models() -> Iterator[tuple[str, str, Options]]:
    plain = Options(time_limit=10 * LONGEST_SECONDS)
    for family in FAMILIES:
        for size in (family.size, 2 * family.size):
            yield f"{family.name} {size}", family.model(size), plain
    for name, text in HARD.items():
        yield name, text, plain
    for nodes in (40, 150):
        yield f"network {nodes}", network(nodes), plain
        yield f"network {nodes}, all sites", network(nodes), plain._replace(sites=True)


def modelled_seconds(program: Program, options: Options) -> float:
    budget = Budget(options)
    engine.prepare(program, options, budget).run()
    return budget.seconds


def cpu_seconds(program: Program, options: Options) -> float:
    gc.collect()
    start = process_time()
    modelled_seconds(program, options)
    return process_time() - start


def _nudged_function(function: Callable[..., Any]) -> Callable[..., Any]:
    def nudged(*arguments: Any) -> Any:
        found = function(*arguments)
        if not isinstance(found, tuple):
            return found * (1 + NUDGE)
        return found[0] * (1 + NUDGE), found[1] * (1 + NUDGE), *found[2:]

    return nudged


@contextmanager
def nudging(name: str) -> Iterator[None]:
    old = getattr(timings, name)
    setattr(timings, name, _nudged_function(old) if callable(old) else old * (1 + NUDGE))
    try:
        yield
    finally:
        setattr(timings, name, old)


def terms(program: Program, options: Options, whole: float) -> list[float]:
    found = []
    for name in (*CONSTANTS, *FUNCTIONS):
        with nudging(name):
            found.append((modelled_seconds(program, options) - whole) / NUDGE)
    return found


def main() -> None:
    gc.disable()  # as good as off on the command line
    shares, ratios = [], []
    print("| model | CPU, ms | estimate, ms |\n|---|--:|--:|")
    for name, text, options in models():
        program = check(parse(text)).program
        assert program is not None, name
        try:
            measured = min(cpu_seconds(program, options) for _ in range(3))
        except InferenceError:
            continue
        whole = modelled_seconds(program, options)
        print(f"| {name} | {1000 * measured:.0f} | {1000 * whole:.0f} |", flush=True)
        if measured < LONGEST_SECONDS:
            shares.append(np.array(terms(program, options, whole)) / measured)
            ratios.append((whole + timings.QUERY) / measured)
    # Least squares on the relative errors, for the change of each factor from 1.
    design = np.vstack([shares, INERTIA * np.eye(len(shares[0]))])
    wanted = np.concatenate([1 - np.array(ratios), np.zeros(len(shares[0]))])
    changes = lsq_linear(design, wanted, bounds=(1 / LARGEST_CHANGE - 1, LARGEST_CHANGE - 1)).x
    print("\n| timing | multiply by |\n|---|--:|")
    for name, change in zip((*CONSTANTS, *FUNCTIONS), changes, strict=True):
        print(f"| {name} | {1 + change:.2f} |")
    print(f"\nSAMPLE_WORK = {min(host.sample_work() for _ in range(200)):.2g}")


if __name__ == "__main__":
    main()
