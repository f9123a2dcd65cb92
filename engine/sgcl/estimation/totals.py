"""A total over independent parts, in a model that has no parameters.

The engine would hold all its terms in one table. Here they are taken as they are at a fit's
estimates. Importing this loads little: most models only ask whether it suits them.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from sgcl import core
from sgcl.core.parts import read_by
from sgcl.core.plates import outline_of
from sgcl.core.walk import inner_blocks, nodes_in
from sgcl.formulas import variables_of
from sgcl.inference.cost.budget import Budget, on_this_host
from sgcl.inference.queries import engine
from sgcl.results import Estimate, InferenceError, Options

if TYPE_CHECKING:
    from sgcl.estimation.likelihood.likelihood import Likelihood
    from sgcl.estimation.solutions import Solution

_Answer = TypeVar("_Answer")

_FEWEST_PARTS = 3
_TRIED_PARTS = 60  # with no more, the engine is asked first
_CHEAP_SECONDS = 0.5
_AVERAGING_SECONDS, _MOST_SECONDS = 0.4, 10.0
_AVERAGED_POINTS = 60_000  # values of the likelihood that cost what a total does
_PART_SECONDS, _LEAST_SECONDS = 3e-4, 0.4


def _may_have_total(program: core.Program) -> bool:
    if any(len(variables_of(item.value)) >= _FEWEST_PARTS for item in program.items):
        return True
    blocks: list[core.Block] = []
    for stretch in outline_of(program.body):
        blocks += [stretch] if isinstance(stretch, core.Block) else [each.body for each in stretch]
    outermost, added_to, observations = set(blocks), set[str](), set[core.Observe]()
    while blocks:
        for node in set((block := blocks.pop()).statements):
            if type(node) is core.Observe:  # the commonest by far
                observations.add(node)
            elif isinstance(node, core.Draw | core.Assign):
                added_to.update([node.target] * _adds_up(node))
            elif isinstance(node, core.Branch) or block not in outermost:
                blocks += inner_blocks(node)
    # A sum that is observed ties its terms together, as a population's arrivals are.
    return bool(added_to and added_to.difference(*(read_by(each.event) for each in observations)))


def _adds_up(node: core.Draw | core.Assign) -> bool:
    if isinstance(node, core.Draw):
        return node.adds
    return len(node.terms) >= _FEWEST_PARTS or any(name == node.target for name, _ in node.terms)


def parts_in_totals(program: core.Program, options: Options) -> int:
    """How many parts its largest total has, or 0 where the engine is the better way."""
    if options.rational or options.precision or options.bounds or not _may_have_total(program):
        return 0
    from sgcl.estimation.averaging.layout import Layout
    from sgcl.estimation.likelihood.executions import Executions

    layout = Layout(Executions(program.body))
    if layout.has(_is_unrolled).any():  # its bounds weigh what is cut short against the whole
        return 0
    values = [layout.written_out(item.value) for item in program.items]
    values += [value for *_, value in layout.definitions]
    sizes = [
        len(layout.parts_of(value))
        for value in values
        if layout.is_spread(value) and layout.total(value)
    ]
    most = max([0, *sizes, *(len(set(each.tolist())) for each in layout.running.values())])
    if most < _FEWEST_PARTS:
        return 0
    try:
        if most <= _TRIED_PARTS and _is_cheap(engine.plan(program, options)):
            return 0
    except InferenceError as error:
        if error.code != "limit-exceeded":
            raise
    return most


def _is_unrolled(statement: core.Statement) -> bool:
    return isinstance(statement, core.Compound) and any(
        isinstance(each, core.While) for each in nodes_in(statement)
    )


def _is_cheap(plan: engine.Plan) -> bool:
    return plan.inference is not None or (
        not plan.estimate.extrapolated and plan.estimate.seconds < _CHEAP_SECONDS
    )


def estimate(parts: int) -> Estimate:
    return Estimate(on_this_host(_LEAST_SECONDS + _PART_SECONDS * parts), 0, 1, False, ())


def averaging_seconds(likelihood: "Likelihood", options: Options) -> float:
    """What totals and the estimates' uncertainty add to a model with parameters."""
    has_total = _may_have_total(likelihood.model.program)
    if options.fit and not options.with_uncertainty:
        return _LEAST_SECONDS * (has_total or options.sites)
    if not (has_total or options.fit):
        return 0.0
    return _AVERAGING_SECONDS * (1 + has_total) + min(
        likelihood.seconds(_AVERAGED_POINTS), _MOST_SECONDS
    )


def answer(
    program: core.Program, options: Options, question: "Callable[[Solution], _Answer]"
) -> _Answer:
    from sgcl.estimation.solutions import WithoutParameters

    budget = Budget(options)
    return budget.enforce(lambda: question(WithoutParameters(program, options, budget)))
