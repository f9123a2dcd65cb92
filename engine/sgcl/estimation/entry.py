"""Plans and solves a model that has parameters. Each function may raise `InferenceError`."""

from collections.abc import Callable, Hashable
from time import perf_counter
from typing import NamedTuple, TypeVar

from sgcl import core
from sgcl.common.kept import Kept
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


class _Prepared(NamedTuple):
    likelihood: Likelihood
    estimate: Estimate
    solution: Solution | None = None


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


def _key(program: core.Program, options: Options) -> Hashable:
    """All that a solution depends on."""
    if options.fit:
        return program, options.profile, options.level, options.starts
    return program, options.sample, options.draws, options.seed, None


def estimate(program: core.Program, options: Options, kept: Kept) -> Estimate:
    _require_floats(program, options)
    key, budget = _key(program, options), Budget(options, _ESTIMATING_SECONDS)
    try:
        prepared: _Prepared = kept.take(key) or budget.enforce(
            lambda: _Prepared(*_compiled(program, options, budget))
        )
    except PlanCutShortError:
        seconds = on_this_host(max(budget.seconds, budget.projected_seconds))
        return Estimate(seconds, budget.memory, budget.live_variables, True, (), at_least=True)
    kept.put(key, prepared)
    return prepared.estimate


def answer(
    program: core.Program,
    options: Options,
    kept: Kept,
    question: Callable[[Solution, Estimate], _Answer],
) -> _Answer:
    """Solves the model, unless its solution is kept, and asks it a question."""
    _require_floats(program, options)
    key = _key(program, options)
    prepared: _Prepared | None = kept.take(key)
    if prepared is None:
        fresh = Budget(options)
        prepared = _Prepared(*fresh.enforce(lambda: _compiled(program, options, fresh)))
    else:
        prepared.likelihood.budget.restart(options)
        prepared.likelihood.options = options
    likelihood, expected, known = prepared
    budget = likelihood.budget
    budget.projected_seconds = expected.seconds
    solution = known or budget.enforce(lambda: _solve(likelihood, options))
    found = budget.enforce(lambda: question(solution, expected))
    kept.put(key, prepared._replace(solution=solution))
    return found


def _solve(likelihood: Likelihood, options: Options) -> Solution:
    if options.fit:
        return AtEstimates(likelihood, options.profile)
    from sgcl.estimation.integrated import Integrated
    from sgcl.estimation.integration.integral import Integral

    return Integrated(Integral(likelihood))
