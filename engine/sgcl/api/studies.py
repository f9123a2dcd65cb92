"""What `sgcl.assess` and `sgcl.simulate` give."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sgcl.api.errors import Diagnostic, located
from sgcl.files import FileError, NamedRows
from sgcl.presentation import checks
from sgcl.presentation.check_texts import assessment_lines, simulation_lines
from sgcl.presentation.frames import Table
from sgcl.running import simulating
from sgcl.running.assessing import Assessed


class Assessment:
    """How well a model predicts each observation from those before it."""

    __module__ = "sgcl"

    def __init__(self, assessed: Assessed) -> None:
        assert assessed.assessment is not None
        self._assessed, self._found, self._text = assessed, assessed.assessment, assessed.text

    @property
    def observations(self) -> Table:
        """Each one's mean, variance, probability and quantile residual, in order."""
        return checks.observation_table(self._found, self._text)

    @property
    def lines(self) -> Table:
        """For each `observe`: its zeros, their expected number, its dispersion, and any misfit."""
        return checks.line_table(self._found, self._text)

    @property
    def frequencies(self) -> Table:
        """For a rootogram: how often the values from `low` to `high` are seen, and expected."""
        return checks.frequency_table(self._found, self._text)

    @property
    def log_likelihood(self) -> float:
        """The sum of the logs of the observations' probabilities."""
        return self._found.log_likelihood

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return located(self._assessed.run)

    def to_json(self) -> dict[str, Any]:
        """What `sgcl assess --json` writes."""
        return checks.assessment_json(self._assessed)

    def __repr__(self) -> str:
        return "\n".join(assessment_lines(self._found, self._text))


class Simulation:
    """Replicates of a model's data. Each is a dictionary that can be passed on as `data`."""

    __module__ = "sgcl"

    def __init__(self, name: str, simulated: simulating.Simulated) -> None:
        assert simulated.simulation is not None
        self._name, self._simulated, self._found = name, simulated, simulated.simulation

    def __len__(self) -> int:
        return len(self._found.draws)

    def __getitem__(self, replicate: int) -> dict[str, Any]:
        """Counted from 0. A table whose columns have names is a list of rows that keeps them."""
        values = simulating.values_of(self._found, range(len(self))[replicate])
        return {
            data.name: NamedRows(values[data.name], data.columns)
            if data.columns
            else values[data.name]
            for data in self._found.data
        }

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self.__getitem__, range(len(self)))

    def array(self, name: str) -> np.ndarray:
        """One `data` by replicate, row and perhaps column. Missing values and texts are NaN."""
        data = next((each for each in self._found.data if each.name == name), None)
        if data is None:
            names = ", ".join(each.name for each in self._found.data)
            raise KeyError(f"{name!r} is not among the simulated data: {names}")
        numeric = np.frompyfunc(lambda x: x if isinstance(x, int | float) else np.nan, 1, 1)
        declared = numeric(np.array(data.values, dtype=object)).astype(float)
        found = np.repeat(declared[None], len(self), axis=0)
        rows, columns = zip(*data.cells, strict=True)
        index = (rows,) if declared.ndim == 1 else (rows, columns)
        found[:, *index] = self._found.draws[:, list(data.cells.values())]
        return found

    @property
    def parameters(self) -> dict[str, np.ndarray]:
        """The value that each free parameter has in each replicate."""
        return dict(self._found.parameters)

    @property
    def table(self) -> Table:
        """In long form, with a row for each simulated cell of each replicate."""
        return checks.simulation_table(self._found)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return located(self._simulated.run)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a numbered folder for each replicate, with its data and a model that reads them."""
        model = None if self._name == "<model>" else Path(self._name)
        try:
            simulating.check_folder(Path(folder), overwrite, "pass overwrite=True")
            simulating.save(self._simulated, Path(folder), model, overwrite)
        except FileError as error:
            raise OSError(str(error)) from None

    def to_json(self) -> dict[str, Any]:
        """What `sgcl simulate --json` writes."""
        return checks.simulation_json(self._simulated)

    def __repr__(self) -> str:
        return "\n".join(simulation_lines(self._found))
