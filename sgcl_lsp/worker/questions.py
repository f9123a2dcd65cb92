"""Answers to what hovers and charts ask after a run."""

from collections.abc import Sequence
from typing import assert_never

from sgcl import core
from sgcl.analysis.check import check
from sgcl.common.diagnostics import apply_edits
from sgcl.results import InferenceError, Options
from sgcl.running import pipeline, queries
from sgcl.syntax import parse
from sgcl_lsp.worker.messages import Answer, Model, Query, Variant


def infer_variant(model: Model, variant: Variant, options: Options) -> Answer:
    text = apply_edits(model.text, variant.edits)
    constants = dict(variant.constants)
    analysis = check(parse(text), folder=model.folder, unroll=model.unroll, constants=constants)
    options = options._replace(sites=variant.sites, masses=not variant.sites, fit=False)
    run = pipeline.run_checked(text, analysis, options)
    errors = (found.message for found in run.diagnostics if found.severity == "error")
    return Answer(problem=next(errors, None), inference=run.inference)


def answer(program: core.Program, query: Query, options: Options) -> Answer:
    origin = program.end if query.start is None else _last_execution(program.body, query.start)
    if origin is None:
        return Answer()
    if query.passes is not None:
        origin = origin._replace(passes=query.passes)
    options = options._replace(sites=False)
    try:
        if query.asks == "observation":
            chance = queries.observation_probability(program, origin, options)
            return Answer(origin.passes, probability=chance)
        posterior = queries.posterior_at(program, origin, query.asks, options, query.variable)
    except InferenceError as error:
        return Answer(origin.passes, problem=error.message)
    return Answer(origin.passes, posterior)


def _last_execution(block: core.Block, start: int) -> core.Origin | None:
    for index in reversed(range(len(block.statements))):
        statement = block.statements[index]
        if isinstance(statement, core.Branch):
            for arm in statement.arms:
                if arm.origin.start == start:
                    return arm.origin
        elif block.origins[index].start == start:
            return block.origins[index]
        for body in reversed(_bodies(statement)):
            if found := _last_execution(body, start):
                return found
    return None


def _bodies(statement: core.Statement) -> Sequence[core.Block]:
    if isinstance(statement, core.Branch):
        return [statement.otherwise, *(arm.body for arm in statement.arms)]
    if isinstance(statement, core.While):
        return statement.passes
    if isinstance(statement, core.Normalize | core.SolvedWhile | core.Repeat):
        return [statement.body]
    if isinstance(statement, core.Setting | core.Observe | core.Forbid):
        return ()
    assert_never(statement)
