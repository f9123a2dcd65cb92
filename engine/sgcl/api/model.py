"""A model that has been run, and that can be asked more."""

import sys
import warnings
from typing import NamedTuple

from sgcl.api.errors import ModelError, ModelWarning, described, located
from sgcl.results import Inference, Options
from sgcl.running import pipeline


class Model(NamedTuple):
    name: str
    run: pipeline.Run
    inference: Inference

    def again(self, options: Options) -> "Model":
        """Infer from the same checked program, so that a data file saved since changes nothing."""
        run = pipeline.run_checked(self.run.text, self.run.analysis, options)
        return accepted(self.name, run, known=self.run)


def accepted(name: str, run: pipeline.Run, known: pipeline.Run | None = None) -> Model:
    """Raise the run's errors, and give those of its warnings that are not yet known."""
    if run.inference is None:
        raise ModelError(described(run, name, "error"), located(run))
    given = set(known.diagnostics if known else ())
    new = run._replace(diagnostics=tuple(each for each in run.diagnostics if each not in given))
    if warning := described(new, name, "warning"):
        warnings.warn(warning, ModelWarning, stacklevel=_depth_of_caller())
    return Model(name, run, run.inference)


def _depth_of_caller() -> int:
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("sgcl.", "functools")):
        depth, frame = depth + 1, frame.f_back
    return depth
