"""What the rest of the product asks of inference. Each function may raise `InferenceError`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic, Literal, NamedTuple, Protocol, TypeAlias, TypeVar, overload

from sgcl import core
from sgcl.core import Origin, Program
from sgcl.inference.cost.budget import Budget, PlanCutShortError, TrialOverError
from sgcl.inference.lowering.lower import lower
from sgcl.inference.lowering.validity import first_invalid
from sgcl.inference.queries import rewriting
from sgcl.inference.queries.estimates import after_trial, estimate_of, is_cheap
from sgcl.inference.queries.query import Query
from sgcl.inference.queries.question import Question
from sgcl.inference.queries.returned import asked
from sgcl.inference.queries.rewriting import MARK, Turn
from sgcl.inference.queries.routes import cheapest, exact
from sgcl.inference.reading.questions import NoEvidenceError
from sgcl.results import (
    BranchSite,
    Estimate,
    Figure,
    Inference,
    InferenceError,
    Options,
    Posterior,
    ValueSite,
)

_ESTIMATING_SECONDS = 0.25

Given: TypeAlias = Literal["all", "earlier", "none"]  # which observations count


class Runnable(Protocol):
    """A query on any route."""

    @property
    def estimate(self) -> Estimate: ...

    def run(self) -> Inference: ...


_Query = TypeVar("_Query", bound=Runnable, covariant=True)
_Route: TypeAlias = Callable[[Question, Options, Budget], _Query]


class Plan(NamedTuple):
    estimate: Estimate
    query: Runnable | None  # None if the planning was cut short
    budget: Budget
    inference: Inference | None = None  # where the trial went through to the end


class SiteQuery(NamedTuple, Generic[_Query]):
    """A query that is run for one of its sites. Each answer is None if that is never reached."""

    query: _Query
    origin: Origin | None  # None for the query's one result
    budget: Budget

    def posterior(self, inference: Inference | None = None) -> Posterior | None:
        """From a run of the query, which is made here unless it is given."""
        site = self._site(inference)
        return site.posterior if isinstance(site, ValueSite) else None

    def probability(self, inference: Inference | None = None) -> Figure | None:
        site = self._site(inference)
        return site.probability if isinstance(site, BranchSite) else None

    def _site(self, inference: Inference | None) -> ValueSite | BranchSite | None:
        try:
            inference = inference or self.budget.enforce(self.query.run)
        except NoEvidenceError:
            return None
        if self.origin is None:
            return ValueSite(MARK, inference.posteriors[0].variable, inference.posteriors[0])
        return next((site for site in inference.sites if site.origin == self.origin), None)


def infer(program: Program, options: Options, planned: Plan | None = None) -> Inference:
    """`planned` must be of this program and these options, and serves one run."""
    if planned and planned.inference:
        return planned.inference
    query = planned.query if planned else None
    budget = planned.budget if planned and query else Budget(options)
    budget.restart(options)

    def run() -> Inference:
        try:
            return _run(query or prepare(program, options, budget, cheapest), options, budget)
        except NoEvidenceError:
            raise _impossible(program, budget) from None

    inference = budget.enforce(run)
    return inference._replace(estimate=planned.estimate) if planned and query else inference


def plan(program: Program, options: Options) -> Plan:
    """Takes a bounded time. A plan that is cheap is tried, as only its figures tell how many
    masses there are to list, and whether floats will do.
    """
    budget = Budget(options, _ESTIMATING_SECONDS)
    try:
        query = budget.enforce(lambda: prepare(program, options, budget, cheapest))
    except PlanCutShortError:
        return Plan(estimate_of(budget, options, None), None, budget)
    if not is_cheap(budget, options):
        return Plan(query.estimate, query, budget)
    try:
        inference = budget.enforce(lambda: _run(query, options, budget))
    except (TrialOverError, NoEvidenceError):
        return Plan(after_trial(query.estimate, budget, options, stopped=True), query, budget)
    except InferenceError as error:
        if error.code == "limit-exceeded":
            raise
        return Plan(query.estimate, None, budget)  # the run will tell what is wrong
    return Plan(inference.estimate, query, budget, inference)


def _run(query: Runnable, options: Options, budget: Budget) -> Inference:
    cheap = is_cheap(budget, options)
    with budget.running():
        inference = query.run()
    if cheap:
        return inference._replace(estimate=after_trial(query.estimate, budget, options))
    return inference


@overload
def prepare(program: Program, options: Options, budget: Budget) -> Query: ...
@overload
def prepare(
    program: Program, options: Options, budget: Budget, route: _Route[_Query]
) -> _Query: ...
def prepare(
    program: Program, options: Options, budget: Budget, route: _Route[Runnable] = exact
) -> Runnable:
    """Plans the model's own question. An exact plan can be run many times, in any arithmetic."""
    budget.supports = program.supports
    wanted = asked(program, options.variable)
    watched = program.end.__ne__ if options.sites else None
    question = Question(wanted.body, program.end, program.enumerated, watched, wanted.items)
    question = question._replace(results=wanted.supports, together=wanted.together)
    return route(question, options, budget)


def posterior_at(
    program: Program, origin: Origin, given: Given, options: Options, variable: str | None = None
) -> Posterior | None:
    """The value that a statement has just set, or that of `variable` just before it.

    It is conditional on the statement being reached, and None if it never is.
    """
    site = _at(program, origin, given, options, variable, cheapest)
    return None if site is None else site.posterior()


def observation_probability(program: Program, origin: Origin, options: Options) -> Figure | None:
    """Given the earlier observations, and that it is reached; None if it never is."""
    site = _of_observation(program, origin, options, cheapest)
    return None if site is None else site.probability()


def prepare_posterior_at(
    program: Program, origin: Origin, given: Given, options: Options, variable: str | None = None
) -> SiteQuery[Query] | None:
    return _at(program, origin, given, options, variable, exact)


def prepare_observation_probability(
    program: Program, origin: Origin, options: Options
) -> SiteQuery[Query] | None:
    return _of_observation(program, origin, options, exact)


def _at(
    program: Program,
    origin: Origin,
    given: Given,
    options: Options,
    variable: str | None,
    route: _Route[_Query],
) -> SiteQuery[_Query] | None:
    body = program.body
    if origin == program.end and (variable or program.returned) not in (None, *program.supports):
        return _expression_query(program, given, options._replace(variable=variable), route)
    if origin == program.end:
        path, variable = [Turn(_ended(body), len(body.statements), 0)], variable or program.returned
    elif (found := rewriting.path_to(body, origin)) is not None:
        path = found if variable is None else rewriting.at_first_part(found)
    elif given == "all" and variable is None:  # in a loop with no bound, one site serves all passes
        return _site_query(program, body, origin, options, route)
    else:
        return None
    statement = path[-1].block.statements[path[-1].number]
    if variable is not None:
        statement = rewriting.unchanged(variable)
    if given != "all":
        change = rewriting.without_observations if given == "none" else None
        body, origin = rewriting.leading_to(path, [statement], change), MARK
    elif variable is not None:
        body, origin = rewriting.with_mark(path, statement), MARK
    return _site_query(program, body, origin, options, route, doubted=given == "none")


def _of_observation(
    program: Program, origin: Origin, options: Options, route: _Route[_Query]
) -> SiteQuery[_Query] | None:
    path = rewriting.path_to(program.body, origin)
    statement = path and path[-1].block.statements[path[-1].number]
    if path is None or not isinstance(statement, core.Observe):
        return None
    body = rewriting.leading_to(path, [rewriting.tested(statement.event)])
    return _site_query(program, body, MARK, options, route)


def _ended(body: core.Block) -> core.Block:
    """With one more statement, which does nothing, to stand for the end."""
    return rewriting.appended(body, core.Observe(core.And(())))


def _expression_query(
    program: Program, given: Given, options: Options, route: _Route[_Query]
) -> SiteQuery[_Query] | None:
    if options.variable not in (None, *(item.label for item in program.items)):
        return None
    budget = Budget(options)
    if given == "none":
        program = replace(program, body=rewriting.without_observations(program.body))
        _check_prior(program, program.body, budget)
    query = budget.enforce(lambda: prepare(program, options._replace(sites=False), budget, route))
    return SiteQuery(query, None, budget)


def _check_prior(program: Program, body: core.Block, budget: Budget) -> None:
    if program.enumerated:  # windows find what is out of range by themselves
        return
    if step := first_invalid(lower(body, (), None, budget).steps):
        message = "There is no prior: a statement only has a meaning thanks to an observation."
        raise InferenceError("invalid-parameter", message, step.place and step.place.origin)


def _site_query(
    program: Program,
    body: core.Block,
    origin: Origin,
    options: Options,
    route: _Route[_Query],
    doubted: bool = False,
) -> SiteQuery[_Query]:
    budget = Budget(options)
    if doubted:
        _check_prior(program, body, budget)
    question = Question(body, program.end, program.enumerated, origin.__eq__, lists_sites=True)
    return SiteQuery(budget.enforce(lambda: route(question, options, budget)), origin, budget)


def _impossible(program: Program, budget: Budget) -> InferenceError:
    """Finds the first observation after which no mass is left, by bisection."""
    ways = list(rewriting.observations(program.body))
    possible, impossible = -1, len(ways) - 1
    while impossible - possible > 1:
        middle = (possible + impossible) // 2
        body = rewriting.up_to([*ways[middle][0], ways[middle][1]])
        try:
            cheapest(Question(body, program.end, program.enumerated), Options(), budget).run()
            possible = middle
        except NoEvidenceError:
            impossible = middle
        except InferenceError:  # out of time: name the earliest that is known
            break
    block, number, _ = ways[impossible][1]
    message = (
        "This observation has probability 0, given the earlier ones, so there is no posterior. "
        f"{_its_value(block.statements[number])}Check the data, or widen the priors so that they "
        "allow it."
    )
    if program.enumerated:
        message += " Of the enumerated counts, only as many values were tried as time allows."
    if isinstance(block.statements[number], core.SolvedWhile):
        message = (
            "This loop never comes to an end with its observations holding, so there is no "
            "posterior. Check that its body can make its condition false."
        )
    return InferenceError("impossible-observation", message, block.origins[number])


def _its_value(statement: core.Statement) -> str:
    match statement:
        case core.Observe(core.Drawn(int(value))):
            return f"Its value is {value:,}. "
        case core.Observe(core.Among(_, values)) if len(values) == 1:
            return f"Its value is {values[0]:,}. "
    return ""
