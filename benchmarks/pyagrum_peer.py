"""Times pyAgrum's junction tree on a Bayesian network that is written in SGCL.

    python -m benchmarks.pyagrum_peer MODEL [--all]

Each node is one statement: `if`s on its parents around `Categorical` draws.
"""

import sys
import time
from collections.abc import Mapping
from importlib import import_module
from itertools import product
from pathlib import Path

from sgcl import core
from sgcl.analysis.check import check
from sgcl.core.parts import Footprints
from sgcl.distributions import Categorical
from sgcl.syntax import parse


def _holds(event: core.Event, values: Mapping[str, int]) -> bool:
    assert isinstance(event, core.Among)
    return values[event.variable] in event.values


def _weights(statement: core.Statement, values: Mapping[str, int]) -> list[float]:
    while isinstance(statement, core.Branch):
        taken = (arm.body for arm in statement.arms if _holds(arm.event, values))
        (statement,) = next(taken, statement.otherwise).statements
    assert isinstance(statement, core.Draw) and isinstance(statement.distribution, Categorical)
    return [float(weight) for weight in statement.distribution.weights]  # type: ignore[arg-type]


def main() -> None:
    gum = import_module("pyagrum")
    program = check(parse(Path(sys.argv[1]).read_text("utf-8"))).program
    assert program is not None
    network, sizes, evidence = gum.BayesNet(), dict[str, int](), dict[str, int]()
    for statement in program.body.statements:
        if isinstance(statement, core.Observe):
            assert isinstance(statement.event, core.Among)
            evidence[statement.event.variable] = statement.event.values[0]
            continue
        reads, (name,) = Footprints().of(statement)
        parents = sorted(reads)
        cases = product(*(range(sizes[parent]) for parent in parents))
        rows = [_weights(statement, dict(zip(parents, case, strict=True))) for case in cases]
        sizes[name] = len(rows[0])
        network.add(gum.RangeVariable(name, name, 0, sizes[name] - 1))
        for parent in reversed(parents):  # a table's first variable changes fastest
            network.addArc(parent, name)
        network.cpt(name).fillWith([weight for row in rows for weight in row])
    targets = list(sizes) if "--all" in sys.argv else [program.returned]
    start = time.perf_counter()
    inference = gum.LazyPropagation(network)
    inference.setEvidence(evidence)
    inference.setTargets(set(targets))
    posteriors = {name: inference.posterior(name).tolist() for name in targets}
    seconds = time.perf_counter() - start
    mean = sum(value * mass for value, mass in enumerate(posteriors[program.returned]))
    print(f"seconds {seconds:.6f} mean {mean}")


if __name__ == "__main__":
    main()
