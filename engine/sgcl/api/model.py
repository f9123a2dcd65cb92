"""A model that has been run, and that can be asked more."""

import sys
import warnings
from typing import Any, NamedTuple

from sgcl.api.errors import Diagnosed, ModelError, ModelWarning, described, located
from sgcl.common.tuning import tuned
from sgcl.results import Inference, Options, Posterior
from sgcl.running import pipeline


class Model(NamedTuple):
    name: str
    run: pipeline.Run
    inference: Inference

    def again(self, options: Options) -> "Model":
        """Infer from the same checked program, so that a data file saved since changes nothing."""
        with tuned():
            run = pipeline.run_checked(
                self.run.text, self.run.analysis, options, kept=self.run.kept
            )
        return accepted(self.name, run, known=self.run)

    def __reduce__(self) -> tuple[Any, ...]:
        inference = self.inference._replace(
            posteriors=tuple(map(portable, self.inference.posteriors))
        )
        if integration := inference.integration:
            parameters = tuple(
                each._replace(
                    posterior=portable(each.posterior), prior=each.prior and portable(each.prior)
                )
                for each in integration.parameters
            )
            inference = inference._replace(integration=integration._replace(parameters=parameters))
        return Model, (self.name, self.run._replace(inference=inference), inference)


def portable(posterior: Posterior) -> Posterior:
    """Without what cannot be pickled. It is computed again when it is needed."""
    return posterior._replace(distribution=None)


def accepted(name: str, run: pipeline.Run, known: pipeline.Run | None = None) -> Model:
    """Raise the run's errors, and give those of its warnings that are not yet known."""
    if run.inference is None:
        raise ModelError(described(run, name, "error"), located(run))
    given = set(known.diagnostics if known else ())
    new = run._replace(diagnostics=tuple(each for each in run.diagnostics if each not in given))
    warn_of(name, new)
    return Model(name, run, run.inference)


def warn_of(name: str, run: Diagnosed) -> None:
    if warning := described(run, name, "warning"):
        warnings.warn(warning, ModelWarning, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("sgcl.", "functools")):
        depth, frame = depth + 1, frame.f_back
    return depth
