"""Draws new data from a model, and saves them. Whatever is wrong comes back as a diagnostic."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from sgcl.analysis.check import Analysis
from sgcl.files import FileError
from sgcl.results import InferenceError, Options
from sgcl.results.checks import Simulation
from sgcl.running.pipeline import Run, assemble, run_checked
from sgcl.running.studies import Limits, estimates_of, free_parameters, solved, with_findings

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.checking.scripts.walker import Script

_MOST_EFFECTIVE_DRAWS = 4000


class Simulated(NamedTuple):
    run: Run  # with the fit or the posterior, if one was needed, and all the diagnostics
    simulation: Simulation | None
    script: Script | None = None


def simulate_checked(text: str, analysis: Analysis, options: Options, replicates: int) -> Simulated:
    run = assemble(text, analysis, options)
    if analysis.program is None:
        return Simulated(run, None)
    import numpy as np

    from sgcl.checking.simulation import draw, script_to_simulate, simulated

    limits, rng, doing = Limits(options), np.random.default_rng(options.seed), "Simulating"
    try:
        script = limits.enforce(
            lambda: script_to_simulate(analysis, replicates, options.memory_limit), doing
        )
        basis = _basis(analysis)
        if basis != "given":
            run = _inferred(text, analysis, limits.rest, basis, replicates)
        if run.failed:
            return Simulated(with_findings(run), None)
        parameters = _parameters(run, replicates, rng)
        draws = limits.enforce(lambda: draw(script, parameters, replicates, rng), doing)
    except InferenceError as error:
        return Simulated(with_findings(run, error), None)
    found = Simulation(draws, simulated(script), parameters, basis, options.seed)
    return Simulated(with_findings(run)._replace(seconds=limits.seconds), found, script)


def _basis(analysis: Analysis) -> Literal["given", "estimates", "posterior"]:
    if not free_parameters(analysis):
        return "given"
    return "posterior" if all(each.prior for each in analysis.parameters) else "estimates"


def _inferred(text: str, analysis: Analysis, options: Options, basis: str, replicates: int) -> Run:
    if basis == "estimates":
        return solved(text, analysis, options)
    draws = max(options.draws, min(replicates, _MOST_EFFECTIVE_DRAWS))
    first = free_parameters(analysis)[0]
    sampled = options._replace(sample=True, draws=draws, variable=first, masses=False, levels=())
    return run_checked(text, analysis, sampled)


def _parameters(run: Run, replicates: int, rng: Generator) -> dict[str, Any]:
    """The value of each free parameter in each replicate."""
    import numpy as np

    inference, free = run.inference, free_parameters(run.analysis)
    if inference is None:
        return {}
    if inference.fit is not None:
        estimates = estimates_of(inference.fit)
        return {name: np.full(replicates, estimates[name]) for name in free}
    assert inference.integration is not None and inference.integration.sampling is not None
    draws = inference.integration.sampling.draws
    chosen = np.resize(rng.permutation(np.size(draws[free[0]])), replicates)
    return {name: np.ravel(draws[name])[chosen] for name in free}


def values_of(simulation: Simulation, replicate: int) -> dict[str, list[Any]]:
    """Each observed `data`, in a replicate that is counted from 0."""
    from sgcl.checking.simulation import replicate_of

    return {data.name: replicate_of(data, simulation.draws[replicate]) for data in simulation.data}


def check_folder(folder: Path, overwrite: bool, remedy: str) -> None:
    if folder.exists() and not folder.is_dir():
        raise FileError(f"{folder} is a file, and simulated data need a folder.")
    if not overwrite and folder.is_dir() and any(folder.iterdir()):
        raise FileError(f"The folder {folder} is not empty. Name a new one, or {remedy}.")


def save(simulated: Simulated, folder: Path, model: Path | None, overwrite: bool) -> None:
    """Each replicate gets a numbered folder. The model and the data that it read are never lost."""
    from sgcl.checking.folders import Replicas

    assert simulated.simulation is not None and simulated.script is not None
    analysis, draws = simulated.run.analysis, simulated.simulation.draws
    replicas = Replicas(analysis, simulated.script, model.name if model else "model.sgcl")
    places = [folder / f"{n:0{len(str(len(draws)))}}" for n in range(1, len(draws) + 1)]
    sources = [Path(each) for each in (*analysis.data_files, model) if each and Path(each).exists()]
    for name in replicas.files(draws.max(axis=0), places[0]):  # a count may not fit its file
        for path in (place / name for place in places):
            if path.exists() and any(map(path.samefile, sources)):
                raise FileError(f"{path} is what this simulation reads. Name another folder.")
    for place, row in zip(places, draws, strict=True):
        place.mkdir(parents=True, exist_ok=True)
        for name, content in replicas.files(row, place).items():
            with (place / name).open("wb" if overwrite else "xb") as file:
                file.write(content.encode())
