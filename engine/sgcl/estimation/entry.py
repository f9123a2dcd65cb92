"""Plans and solves a model that has parameters. Each function may raise `InferenceError`."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from sgcl import core
from sgcl.common.kept import Kept
from sgcl.common.wording import duration
from sgcl.estimation import totals
from sgcl.estimation.effects.marginal import Marginal, obstacle
from sgcl.estimation.fitting import optimum
from sgcl.estimation.likelihood.declared import require_priors
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.solutions import AtEstimates, Solution
from sgcl.inference.cost.budget import Budget, PlanCutShortError, on_this_host
from sgcl.results import Estimate, InferenceError, Notice, Options

if TYPE_CHECKING:
    from sgcl.estimation.integration.integral import Staged

_Answer = TypeVar("_Answer")

_ESTIMATING_SECONDS = 1.0
_PACED_FROM = 1.5  # seconds; a circuit that runs for longer is worth timing
_QUADRATURE_SECONDS = 30.0  # over effects and parameters; past that, a quicker sampler is taken
_PROFILE_FACTOR = 4  # for each parameter, against the fit alone


class _Prepared(NamedTuple):
    likelihood: Likelihood
    is_sampled: bool
    estimate: Estimate
    solution: Solution | None = None


def _for_fit(program: core.Program, options: Options, budget: Budget) -> Likelihood:
    joint = Likelihood(Model(program), options, budget)
    return Marginal(joint) if any(each.is_effect for each in program.parameters) else joint


def _for_posterior(
    program: core.Program, options: Options, budget: Budget
) -> tuple[Likelihood, bool]:
    """The one place that chooses between quadrature and sampling. True is for sampling."""
    from sgcl.estimation.integration import integral  # here, so that a fit needs no scipy.stats
    from sgcl.estimation.sampling import sampler

    require_priors(program)
    sampler.require_size(program)
    model, effects = Model(program), sum(each.is_effect for each in program.parameters)
    is_sampled = options.sample or len(program.parameters) - effects > integral.MOST_PARAMETERS
    if effects and not is_sampled:
        joint = Likelihood(model, options, budget)
        if obstacle(joint) is None:
            marginal = Marginal(joint, with_prior=True)
            affordable = max(_QUADRATURE_SECONDS, sampler.expected_seconds(joint))
            if not marginal.size or integral.expected_seconds(marginal) < affordable:
                return marginal, False
        is_sampled = True
    return Likelihood(model, options, budget, with_prior=True), is_sampled


def _compiled(program: core.Program, options: Options, budget: Budget) -> _Prepared:
    start = perf_counter()
    if options.fit:
        likelihood, is_sampled = _for_fit(program, options, budget), False
        seconds = optimum.expected_seconds(likelihood)
        seconds *= 1 + _PROFILE_FACTOR * likelihood.size * options.profile
    else:
        from sgcl.estimation.integration import integral
        from sgcl.estimation.sampling import sampler

        likelihood, is_sampled = _for_posterior(program, options, budget)
        seconds = (sampler if is_sampled else integral).expected_seconds(likelihood)
    seconds += totals.averaging_seconds(likelihood, options)
    circuit = likelihood.circuit
    joint = likelihood.joint if isinstance(likelihood, Marginal) else likelihood
    is_all_circuit = joint.route == "exact" and not is_sampled
    pace = circuit.pace(joint.typical) if seconds > _PACED_FROM and is_all_circuit else None
    seconds = perf_counter() - start + (seconds * pace if pace else on_this_host(seconds))
    warnings = (_too_long(program, options, seconds),) if seconds > options.time_limit else ()
    memory = budget.memory + circuit.bytes
    estimate = Estimate(seconds, memory, budget.live_variables, False, warnings)
    return _Prepared(likelihood, is_sampled, estimate)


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
        first = next((each for each in program.parameters if each.is_effect), program.parameters[0])
        if first.is_effect:
            cause = f"`{first.name.partition('@')[0]}` is a normal effect, which is integrated over"
            remedy = "or draw it from a distribution that is exact, such as `Gamma`"
        else:
            done = "fitted" if options.fit else "integrated over"
            cause = f"`{first.name}` is a parameter, which is {done}"
            remedy = f"or give each parameter a value, as in `--set {first.name}=…`"
        message = (
            f"`--{flag}` needs every number to be known, and {cause} numerically. "
            f"Leave `--{flag}` out, {remedy}."
        )
        raise InferenceError("invalid-parameter", message, first.origin)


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
            lambda: _compiled(program, options, budget)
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
        prepared = fresh.enforce(lambda: _compiled(program, options, fresh))
    else:
        prepared.likelihood.budget.restart(options)
        prepared.likelihood.options = options
    likelihood, is_sampled, expected, known = prepared
    budget = likelihood.budget
    budget.projected_seconds = expected.seconds
    solution = known or budget.enforce(lambda: _solve(likelihood, is_sampled))
    found = budget.enforce(lambda: question(solution, expected))
    kept.put(key, prepared._replace(solution=solution))
    return found


def _solve(likelihood: Likelihood, is_sampled: bool) -> Solution:
    if likelihood.options.fit:
        return AtEstimates(likelihood, likelihood.options.profile)
    from sgcl.estimation.integrated import Integrated

    def again(program: core.Program, options: Options) -> Staged:
        return _posterior(*_for_posterior(program, options, Budget(options)))

    return Integrated(_posterior(likelihood, is_sampled), again)


def _posterior(likelihood: Likelihood, is_sampled: bool) -> Staged:
    from sgcl.estimation.integration.drawn import Drawn
    from sgcl.estimation.integration.integral import integral
    from sgcl.estimation.sampling import sampler

    if is_sampled:
        chains, sampling, notices = sampler.sample(likelihood)
        return Drawn(likelihood, chains, sampling, sampler.METHOD, notices)
    if isinstance(likelihood, Marginal):
        likelihood.refine_for_posterior()
    return integral(likelihood)
