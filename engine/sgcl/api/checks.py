"""`sgcl.assess`, `sgcl.simulate` and `sgcl.compare`"""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias, TypeVar

from sgcl.analysis.check import Analysis, check
from sgcl.api.arguments import Data, read_inputs, read_options, read_source, read_whole
from sgcl.api.errors import ModelError, described, located
from sgcl.api.model import warn_of
from sgcl.api.studies import Assessment, Simulation
from sgcl.api.values import declared_data
from sgcl.common.tuning import tuned
from sgcl.presentation.checks import model_table
from sgcl.presentation.frames import Table
from sgcl.results import Options
from sgcl.running.assessing import assess_checked
from sgcl.running.comparing import Entrant, entrant_checked, table_of
from sgcl.running.reading import read
from sgcl.running.simulating import simulate_checked

_Found = TypeVar("_Found")
_Source: TypeAlias = str | os.PathLike[str]

_DEFAULTS = Options()


def assess(
    source_or_path: _Source,
    data: Data = None,
    constants: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    strict: bool = False,
    time_limit: float = _DEFAULTS.time_limit,
    memory_limit: int = _DEFAULTS.memory_limit,
) -> Assessment:
    """Check a model against its data, by predicting each observation from those before it.

    Parameters are at the estimates of `fit`. `seed` is for the quantile residuals. The other
    arguments and the errors are those of `infer`. A `misfit` gives a `ModelWarning`.
    """
    options = _options(seed, time_limit, memory_limit)
    name, found = _studied(source_or_path, data, constants, strict, options, assess_checked)
    if found.assessment is None:
        raise ModelError(described(found.run, name, "error"), located(found.run))
    warn_of(name, found.run)
    return Assessment(found)


def simulate(
    source_or_path: _Source,
    data: Data = None,
    constants: Mapping[str, Any] | None = None,
    *,
    replicates: int = 1,
    seed: int = 0,
    strict: bool = False,
    time_limit: float = _DEFAULTS.time_limit,
    memory_limit: int = _DEFAULTS.memory_limit,
) -> Simulation:
    """Draw new data from a model.

    Parameters have the values that `constants` gives. The others are at their estimates, or are
    drawn from the posterior if each has a prior. The arguments and the errors are those of `infer`.
    """
    options = _options(seed, time_limit, memory_limit)
    study = partial(simulate_checked, replicates=read_whole("replicates", replicates, 1) or 1)
    name, found = _studied(source_or_path, data, constants, strict, options, study)
    if found.simulation is None:
        raise ModelError(described(found.run, name, "error"), located(found.run))
    warn_of(name, found.run)
    return Simulation(name, found)


def compare(
    *models: _Source | Iterable[_Source] | Mapping[str, _Source],
    data: Data = None,
    strict: bool = False,
    time_limit: float = _DEFAULTS.time_limit,
    memory_limit: int = _DEFAULTS.memory_limit,
) -> Table:
    """Fit models of the same observations, and give them as a table with the least AIC first.

    Each model is a path or a text. They may also come as one list, or as a dictionary by their
    names. A model takes those of `data` that it declares, and the limits hold for each fit.
    """
    options, entrants = _options(0, time_limit, memory_limit), list[Entrant]()
    for number, (label, source) in enumerate(_named(models), 1):
        study = partial(entrant_checked, "")
        name, found = _studied(source, data, None, strict, options, study, shares_data=True)
        entrants.append(found._replace(name=label or name.replace("<model>", f"model {number}")))
    comparison = table_of(entrants)
    for each in comparison.entrants:
        if each.log_likelihood is None:
            raise ModelError(described(each, each.name, "error"), located(each))
    for each in comparison.entrants:
        warn_of(each.name, each)
    return model_table(comparison)


def _named(models: tuple[Any, ...]) -> list[tuple[str, _Source]]:
    if len(models) == 1 and isinstance(models[0], Mapping):
        named = [(str(label), source) for label, source in models[0].items()]
    elif len(models) == 1 and isinstance(models[0], Iterable) and not isinstance(models[0], str):
        named = [("", source) for source in models[0]]
    else:
        named = [("", source) for source in models]
    if len(named) < 2:
        raise ValueError("compare needs two models or more; for one, use sgcl.fit")
    return named


def _options(seed: int, time_limit: float, memory_limit: int) -> Options:
    options = read_options(None, False, None, (), 0.95, time_limit, memory_limit)
    return options._replace(seed=read_whole("seed", seed, 0) or 0)


def _studied(
    source: _Source,
    data: Data,
    constants: Mapping[str, Any] | None,
    strict: bool,
    options: Options,
    study: Callable[[str, Analysis, Options], _Found],
    shares_data: bool = False,
) -> tuple[str, _Found]:
    name, folder, text = read_source(source)
    with tuned():
        inputs = read_inputs(text, data, constants, None, strict)
        if shares_data:
            declared = {each.name.text for each in declared_data(text)}
            inputs["data"] = {key: rows for key, rows in inputs["data"].items() if key in declared}
        reading = read(text, options, partial(check, folder=folder, **inputs))
        return name, study(text, reading.analysis, options._replace(start=reading.rest))
