"""What the product asks of a checked program. Each function may raise `InferenceError`.

A model with parameters goes to `estimation`, which is imported only then, since it loads scipy.
Its compiled likelihood and its solution are left in `kept`, for the next question.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

from sgcl.common.kept import Kept
from sgcl.core import Origin, Program
from sgcl.estimation import totals
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine
from sgcl.inference.queries.engine import Given, Plan
from sgcl.results import Figure, Inference, InferenceError, Options, Posterior

if TYPE_CHECKING:
    from sgcl.estimation.likelihood.declared import DeclaredLikelihood as Likelihood
    from sgcl.estimation.solutions import Solution
    from sgcl.results import Estimate

__all__ = [
    "Likelihood",
    "Plan",
    "infer",
    "likelihood",
    "load",
    "observation_probability",
    "plan",
    "posterior_at",
]

_Answer = TypeVar("_Answer")


def load(program: Program, options: Options) -> None:
    """Imports what a run needs, so that its time does not count the loading of libraries."""
    if program.parameters:
        import_module("sgcl.estimation.entry" if options.fit else "sgcl.estimation.integrated")


def _answer(
    program: Program,
    options: Options,
    kept: Kept | None,
    question: Callable[[Solution, Estimate], _Answer],
) -> _Answer:
    from sgcl.estimation.entry import answer

    return answer(program, options, kept or Kept(), question)


def _parts_in_totals(program: Program, options: Options, kept: Kept | None) -> int:
    kept, key = (
        kept or Kept(),
        (totals, program, options.sites, options.rational, options.precision, options.bounds),
    )
    (found,) = kept.take(key) or (totals.parts_in_totals(program, options),)
    kept.put(key, (found,))
    return int(found)


def _require_parameters(program: Program) -> None:
    if not program.parameters:
        message = (
            "The model has no free parameter, so there is nothing to fit. Declare the unknown "
            "numbers with `param`, as in `param rate > 0;`, or run it for its posterior."
        )
        raise InferenceError("invalid-parameter", message)


def plan(program: Program, options: Options, kept: Kept | None = None) -> Plan:
    """Plans for a bounded time, to tell what a run will cost."""
    if not program.parameters:
        if parts := _parts_in_totals(program, options, kept):
            return Plan(totals.estimate(parts), None, Budget(options))
        return engine.plan(program, options)
    from sgcl.estimation.entry import estimate

    return Plan(estimate(program, options, kept or Kept()), None, Budget(options))


def infer(
    program: Program, options: Options, planned: Plan | None = None, kept: Kept | None = None
) -> Inference:
    """`planned` must be of this program and these options, and serves one run."""
    if options.fit:
        _require_parameters(program)
    if not program.parameters:
        if parts := _parts_in_totals(program, options, kept):
            return totals.answer(
                program, options, lambda s: s.infer(options, totals.estimate(parts))
            )
        return engine.infer(program, options, planned)
    return _answer(
        program, options, kept, lambda solution, estimate: solution.infer(options, estimate)
    )


def posterior_at(
    program: Program,
    origin: Origin,
    given: Given,
    options: Options,
    variable: str | None = None,
    kept: Kept | None = None,
) -> Posterior | None:
    """The value that a statement has just set, or that of `variable` just before it."""
    if not program.parameters:
        if _parts_in_totals(program, options, kept):
            return totals.answer(
                program, options, lambda s: s.posterior_at(origin, given, options, variable)
            )
        return engine.posterior_at(program, origin, given, options, variable)
    return _answer(
        program, options, kept, lambda s, _: s.posterior_at(origin, given, options, variable)
    )


def observation_probability(
    program: Program, origin: Origin, options: Options, kept: Kept | None = None
) -> Figure | None:
    """Given the earlier observations, and that it is reached."""
    if not program.parameters:
        if _parts_in_totals(program, options, kept):
            return totals.answer(
                program, options, lambda s: s.observation_probability(origin, options)
            )
        return engine.observation_probability(program, origin, options)
    return _answer(program, options, kept, lambda s, _: s.observation_probability(origin, options))


def likelihood(program: Program, options: Options | None = None) -> Likelihood:
    from sgcl.estimation.effects.declared import declared_likelihood

    _require_parameters(program)
    return declared_likelihood(program, options or Options())
