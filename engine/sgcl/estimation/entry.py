"""Plans and solves a model that has parameters. Each function may raise `InferenceError`."""

from collections.abc import Callable
from threading import local
from time import perf_counter
from typing import NamedTuple, TypeVar

from sgcl import core
from sgcl.common.wording import duration
from sgcl.estimation.fitting import optimum
from sgcl.estimation.likelihood.declared import require_priors
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.solutions import AtEstimates, Solution
from sgcl.inference.cost.budget import Budget, PlanCutShortError, on_this_host
from sgcl.results import Estimate, InferenceError, Notice, Options

_Answer = TypeVar("_Answer")

_ESTIMATING_SECONDS = 1.0
_PACED_FROM = 1.5  # seconds; a circuit that runs for longer is worth timing
_PROFILE_FACTOR = 4  # for each parameter, against the fit alone


class _Solved(NamedTuple):
    program: core.Program
    kind: tuple[bool, bool]  # `fit` and `profile`
    solution: Solution
    estimate: Estimate
    budget: Budget


_latest = local()  # a hover or a Python result asks more of the model that was just solved


def _compiled(
    program: core.Program, options: Options, budget: Budget
) -> tuple[Likelihood, Estimate]:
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
    pace = likelihood.circuit.pace(likelihood.typical) if seconds > _PACED_FROM else None
    seconds = perf_counter() - start + (seconds * pace if pace else on_this_host(seconds))
    warnings = (_too_long(program, options, seconds),) if seconds > options.time_limit else ()
    return likelihood, Estimate(seconds, memory, budget.live_variables, False, warnings)


def _too_long(program: core.Program, options: Options, seconds: float) -> Notice:
    message = (
        f"Inference is estimated to take {duration(seconds)}, past the time limit of "
        f"{duration(options.time_limit)}, as the likelihood is expensive and is needed for many "
        "values of the parameters. Give some of them a value, use fewer sites, or raise the limit."
    )
    return Notice("cost", message, program.parameters[0].origin)


def _require_floats(program: core.Program, options: Options) -> None:
    wanted = {
        "rational": options.rational,
        "precision": options.precision,
        "bounds": options.bounds,
    }
    for flag in (flag for flag, value in wanted.items() if value):
        name, *_, origin, _ = program.parameters[0]
        message = (
            f"`--{flag}` needs every number to be known, and `{name}` is a parameter, which is "
            f"{'fitted' if options.fit else 'integrated over'} numerically. Leave `--{flag}` out, "
            f"or give each parameter a value, as in `--set {name}=…`."
        )
        raise InferenceError("invalid-parameter", message, origin)


def estimate(program: core.Program, options: Options) -> Estimate:
    _require_floats(program, options)
    budget = Budget(options, _ESTIMATING_SECONDS)
    try:
        return budget.enforce(lambda: _compiled(program, options, budget)[1])
    except PlanCutShortError:
        seconds = on_this_host(max(budget.seconds, budget.projected_seconds))
        return Estimate(seconds, budget.memory, budget.live_variables, True, (), at_least=True)


def answer(
    program: core.Program, options: Options, question: Callable[[Solution, Estimate], _Answer]
) -> _Answer:
    """Solves the model, unless it is the one that was solved last, and asks it a question."""
    _require_floats(program, options)
    kind, known = (options.fit, options.profile), getattr(_latest, "solved", None)
    if isinstance(known, _Solved) and known.program is program and known.kind == kind:
        solved, budget = known, known.budget
        budget.restart(options)
        _latest.solved = None  # a question that is interrupted may leave it half refined
    else:
        _latest.solved, budget = None, Budget(options)
        solved = budget.enforce(lambda: _solve(program, options, budget))
    found = budget.enforce(lambda: question(solved.solution, solved.estimate))
    _latest.solved = solved
    return found


def _solve(program: core.Program, options: Options, budget: Budget) -> _Solved:
    likelihood, expected = _compiled(program, options, budget)
    budget.projected_seconds = expected.seconds
    solution: Solution
    if options.fit:
        solution = AtEstimates(likelihood, options.profile)
    else:
        from sgcl.estimation.integrated import Integrated
        from sgcl.estimation.integration.integral import Integral

        solution = Integrated(Integral(likelihood))
    return _Solved(program, (options.fit, options.profile), solution, expected, budget)
