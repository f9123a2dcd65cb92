"""Plans and solves a model that has parameters. Each function may raise `InferenceError`."""

from threading import local
from time import perf_counter
from typing import NamedTuple

from sgcl import core
from sgcl.estimation.fitting import optimum
from sgcl.estimation.likelihood.declared import require_priors
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.solutions import AtEstimates, Solution
from sgcl.inference.cost.budget import Budget, PlanCutShortError
from sgcl.results import Estimate, InferenceError, Options

_ESTIMATING_SECONDS = 1.0
_PROFILE_FACTOR = 4  # for each parameter, against the fit alone


class Solved(NamedTuple):
    program: core.Program
    kind: tuple[bool, bool]  # `fit` and `profile`
    solution: Solution
    estimate: Estimate
    budget: Budget


_latest = local()  # a hover or a Python result asks more of the model that was just solved


def _compiled(
    program: core.Program, options: Options, budget: Budget
) -> tuple[Likelihood, Estimate]:
    _require_floats(program, options)
    if options.fit:
        expected_seconds = optimum.expected_seconds
    else:
        from sgcl.estimation.integration import integral  # here, so that a fit needs no scipy.stats

        require_priors(program)
        integral.promised_digits(program)
        expected_seconds = integral.expected_seconds
    start = perf_counter()
    likelihood = Likelihood(Model(program), options, budget, with_prior=not options.fit)
    seconds = expected_seconds(likelihood) * (
        1 + _PROFILE_FACTOR * likelihood.size * options.profile
    )
    memory = budget.memory + likelihood.circuit.bytes
    estimate = Estimate(perf_counter() - start + seconds, memory, budget.live_variables, False, ())
    return likelihood, estimate


def _require_floats(program: core.Program, options: Options) -> None:
    wanted = {
        "rational": options.rational,
        "precision": options.precision,
        "bounds": options.bounds,
    }
    for flag in (flag for flag, value in wanted.items() if value):
        name, *_, origin = program.parameters[0]
        message = (
            f"`--{flag}` needs every number to be known, and `{name}` is a parameter, which is "
            f"{'fitted' if options.fit else 'integrated over'} numerically. Leave `--{flag}` out, "
            f"or give each parameter a value, as in `--set {name}=…`."
        )
        raise InferenceError("invalid-parameter", message, origin)


def estimate(program: core.Program, options: Options) -> Estimate:
    budget = Budget(options, _ESTIMATING_SECONDS)
    try:
        return _compiled(program, options, budget)[1]
    except PlanCutShortError:
        seconds = max(budget.seconds, budget.projected_seconds)
        return Estimate(seconds, budget.memory, budget.live_variables, True, (), at_least=True)


def solve(program: core.Program, options: Options) -> Solved:
    kind, known = (options.fit, options.profile), getattr(_latest, "solved", None)
    if isinstance(known, Solved) and known.program is program and known.kind == kind:
        _require_floats(program, options)
        known.budget.restart(options)
        return known
    _latest.solved, budget = None, Budget(options)
    likelihood, expected = _compiled(program, options, budget)
    budget.projected_seconds = expected.seconds
    solution: Solution
    if options.fit:
        solution = AtEstimates(likelihood, options.profile)
    else:
        from sgcl.estimation.integrated import Integrated
        from sgcl.estimation.integration.integral import Integral

        solution = Integrated(Integral(likelihood))
    _latest.solved = solved = Solved(program, kind, solution, expected, budget)
    return solved
