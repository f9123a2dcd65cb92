"""Answers to what hovers and charts ask after a run."""

from sgcl import core
from sgcl.analysis.check import check
from sgcl.common.diagnostics import apply_edits
from sgcl.common.kept import Kept
from sgcl.core.walk import last_execution
from sgcl.results import InferenceError, Options
from sgcl.running import pipeline, queries
from sgcl.syntax import parse
from sgcl_lsp.worker.messages import Answer, Model, Query, Variant


def infer_variant(model: Model, variant: Variant, options: Options) -> Answer:
    text = apply_edits(model.text, variant.edits)
    constants = dict(variant.constants)
    analysis = check(parse(text), folder=model.folder, unroll=model.unroll, constants=constants)
    options = options._replace(sites=variant.sites, masses=not variant.sites)
    if constants:
        options = options._replace(fit=False, with_uncertainty=False)
    run = pipeline.run_checked(text, analysis, options)
    errors = (found.message for found in run.diagnostics if found.severity == "error")
    return Answer(problem=next(errors, None), inference=run.inference)


def answer(program: core.Program, query: Query, options: Options, kept: Kept) -> Answer:
    origin = program.end if query.start is None else last_execution(program.body, query.start)
    if origin is None:
        return Answer()
    if query.passes is not None:
        origin = origin._replace(passes=query.passes)
    options = options._replace(sites=False)
    try:
        if query.asks == "observation":
            chance = queries.observation_probability(program, origin, options, kept)
            return Answer(origin.passes, probability=chance)
        posterior = queries.posterior_at(program, origin, query.asks, options, query.variable, kept)
    except InferenceError as error:
        return Answer(origin.passes, problem=error.message)
    return Answer(origin.passes, posterior)
