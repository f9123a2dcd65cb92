"""How often 95% intervals cover the truth, on data that are simulated from families of models.

python -m benchmarks.coverage [--replicates N] [--profile]
"""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sgcl.results import Options
from sgcl.running import pipeline
from tests.estimation import families

_Maker = Callable[[np.random.Generator], Any]


def _units(rng: np.random.Generator) -> tuple[float, float]:
    return families.UNITS[rng.integers(len(families.UNITS))]


def _families() -> Iterator[tuple[str, _Maker]]:
    def regression(law: str) -> _Maker:
        return lambda rng: families.regression(rng, law, _units(rng))

    def curve(shape: str) -> _Maker:
        return lambda rng: families.curve(rng, shape, _units(rng))

    yield from ((f"regression, {law}", regression(law)) for law in families.LAWS)
    yield from ((f"curve, {shape}", curve(shape)) for shape in families.SHAPES)
    yield "mixture of two", lambda rng: families.mixture(rng, 2, 10 ** rng.uniform(0, 4))
    yield "hidden states", lambda rng: families.hidden_states(rng, 10 ** rng.uniform(0, 4))
    yield "site effects", families.site_effects


def _tally(case: Any, profile: bool) -> tuple[int, int, int, int, int]:
    """The intervals that cover, that miss and that are lacking, and then 1 if the truth is likelier
    than the fit, and 1 if the model is refused.
    """
    found = pipeline.run(case.spellings[0], Options(fit=True, profile=profile, masses=False))
    if found.inference is None or (fit := found.inference.fit) is None:
        return 0, 0, 0, 0, 1
    covered = lacking = 0
    for name, truth in case.truth.items():
        parameter = fit.named(name)
        assert parameter is not None
        ends = [each.value for each in parameter.interval or ()]
        if not ends or ends[0] is None or ends[1] is None:
            lacking += 1
        else:
            covered += ends[0] <= truth <= ends[1]
    height = fit.log_likelihood.value
    is_low = height is None or height < case.log_likelihood - 1e-6
    return covered, len(case.truth) - covered - lacking, lacking, int(is_low), 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200, help="data sets for each family")
    parser.add_argument("--profile", action="store_true", help="profile intervals, not Wald's")
    arguments = parser.parse_args()
    print("| family | intervals | covering | with no interval | fits below the truth | refused |")
    print("|---|--:|--:|--:|--:|--:|")
    total = np.zeros(5, np.int64)

    def show(name: str, counts: Any) -> None:
        covered, missed, *rest = counts
        share = covered / max(covered + missed, 1)
        cells = name, covered + missed, f"{share:.1%}", *rest
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    for number, (name, make) in enumerate(_families()):
        cases = (make(np.random.default_rng([number, n])) for n in range(arguments.replicates))
        counts = np.sum([_tally(case, arguments.profile) for case in cases], axis=0)
        total += counts
        show(name, counts)
    show("all", total)


if __name__ == "__main__":
    main()
