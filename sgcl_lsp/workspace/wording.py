"""Results and costs in the words that hints, hovers, messages and the panel share."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from sgcl.common.elements import split_element
from sgcl.common.printable import printable
from sgcl.common.wording import counted
from sgcl.presentation import checks, figures, methods, sizes, tables
from sgcl.results import (
    BranchSite,
    Estimate,
    Figure,
    FittedParameter,
    Inference,
    IntegratedParameter,
    LoopSite,
    Posterior,
    Site,
)
from sgcl.results.checks import LineCheck, Prediction
from sgcl_lsp.workspace.loops import Passes
from sgcl_lsp.workspace.places import same_model
from sgcl_lsp.workspace.result import Result
from sgcl_lsp.workspace.runs import Run, Runs
from sgcl_lsp.workspace.snapshot import Snapshot, Task

TITLES: dict[Task, str] = {"run": "Run exact inference", "fit": "Fit parameters"}
_MOST_LISTED = 3  # elements of an array, at the end of a line
CHECK_TITLE = "Check the fit"
POOLED = "over all passes"
NEVER_REACHED = "never reached"
HINTS_LEFT_OUT = (
    "The hints on other lines are left out: the posterior at every line costs too much. "
    "Hover on a variable to compute its own."
)


def pass_label(passes: Sequence[int]) -> str:
    """The passes of nested loops are joined by dots, as on the command line."""
    return f"pass {'.'.join(map(str, passes))}"


def describe_value(variable: str, line: int | None, is_set: bool, passes: Sequence[int]) -> str:
    """Which value this is. `line` counts from 0; None means the end of the program."""
    if line is None:
        return f"{variable} at the end of the program"
    when = f", in {pass_label(passes)} (the last)" if passes else ""
    return f"{variable} {'as set on' if is_set else 'just before'} line {line + 1}{when}"


def describe_unbounded(variable: str, line: int, passes: Passes | None) -> str:
    """A value that is set in a loop with no bound on its passes."""
    when = POOLED if passes is Passes.POOLED else "in the last pass"
    return f"{variable} as set on line {line + 1}, {when}"


def describe_site(site: Site | LoopSite) -> str:
    if isinstance(site, BranchSite):
        chance = site.probability
        return NEVER_REACHED if chance is None else f"probability {figures.show(chance, 4)}"
    if isinstance(site, LoopSite):
        passes = site.passes
        return NEVER_REACHED if passes is None else f"expected passes {figures.show(passes, 4)}"
    return NEVER_REACHED if site.posterior is None else figures.mean_and_spread(site.posterior)


def describe_parameter(parameter: FittedParameter | IntegratedParameter) -> str:
    if isinstance(parameter, IntegratedParameter):
        return figures.mean_and_spread(parameter.posterior)
    return tables.estimate_and_error(parameter)


def describe_reported(result: Result, posterior: Posterior) -> str:
    if fitted := result.estimate(posterior.variable):
        return tables.estimate_and_error(fitted)
    if posterior.variable in result.outcome.conditions:
        return f"probability {figures.show(posterior.mean, 4)}"
    return figures.mean_and_spread(posterior)


def describe_range(centres: Sequence[Figure], noun: str) -> str:
    """Many figures in the room of one."""
    known = [each for each in centres if each.value is not None and not each.value.is_nan()]
    if not known:
        return counted(len(centres), noun)
    low, high = (
        figures.show(end(known, key=lambda each: each.value or 0), 4) for end in (min, max)
    )
    return f"{counted(len(centres), noun)} from {low} to {high}"


def parameter_items(result: Result, declared: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Names and figures. An array that is too long to list is one item."""
    for name in declared:
        members = result.members(name)
        if len(members) <= _MOST_LISTED:
            yield from ((label, describe_parameter(each)) for label, each in members.items())
        else:
            centres = [
                each.estimate if isinstance(each, FittedParameter) else each.posterior.mean
                for each in members.values()
            ]
            yield name, describe_range(centres, "estimate" if result.inference.fit else "mean")


def returned_items(result: Result) -> Iterator[tuple[str, str]]:
    """Likewise, for the items of `return`."""
    for posteriors in result.returned_by_item():
        if len(posteriors) <= _MOST_LISTED:
            yield from ((each.variable, describe_reported(result, each)) for each in posteriors)
        else:
            first = posteriors[0].variable
            noun = "estimate" if result.estimate(first) else "mean"
            yield family_of(first), describe_range([each.mean for each in posteriors], noun)


@lru_cache(maxsize=1 << 15)
def family_of(element: str) -> str:
    """`b` for `b[3]`. A list with no name is called by its text, which may hold brackets too."""
    name, indices = split_element(element)
    return name if indices else re.sub(r"\[[\d, ]+\]$", "", element)


def describe_method(inference: Inference) -> str:
    """What is exact, what is integrated and what is sampled."""
    sentences = methods.sentences(inference, "the setting sgcl.withUncertainty")
    if inference.integration is None:
        sentences.append(f"Computed with {figures.describe_arithmetic(inference)}.")
    return " ".join(sentences)


def describe_evidence(inference: Inference) -> str:
    fit = inference.fit
    if sampling := inference.integration and inference.integration.sampling:
        return f"sampled, {counted(int(sampling.effective_draws), 'effective draw')}"
    if fit is None:
        return f"log evidence {figures.show(inference.log_total, places=True)}"
    parts = [" ".join(row) for row in tables.likelihood_rows(fit)]
    return " · ".join(parts + ["not converged"] * (not fit.converged))


def describe_time(estimate: Estimate) -> str:
    return f"{'at least ' * estimate.at_least}{figures.show_seconds(estimate.seconds)}"


def describe_cancelled(run: Run) -> str:
    return f"The {'check' if run.is_checking else run.task} was cancelled."


def describe_check(line: LineCheck) -> str:
    return checks.verdict(line) + " (misfit)" * (line.misfit is not None)


def name_observation(seen: Prediction) -> str:
    return seen.cell or (
        pass_label(seen.origin.passes) if seen.origin.passes else "the observation"
    )


def describe_change(old: Snapshot, new: Snapshot) -> str:
    """What has put a result out of date, as the start of a sentence."""
    if not same_model(old.source, new.source):
        return "The model has changed"
    if saved := [path for path, stamp in new.stamps.items() if old.stamps.get(path) != stamp]:
        return f"{printable(os.path.basename(saved[0]))} has changed"
    return "The settings have changed"


def describe_unsaved(names: Sequence[str]) -> str:
    return f"{' and '.join(names)} {'have' if len(names) > 1 else 'has'} unsaved edits"


def describe_cost(snapshot: Snapshot, runs: Runs) -> str:
    if snapshot.errors:
        return _ask_to_mend(snapshot)
    cost, estimate = snapshot.analysis.cost, runs.estimate
    variables = f"n = {counted(cost.variables, 'variable')}"
    if estimate is None:
        time = _why_no_time(runs)
    else:
        variables += f" ({estimate.live_variables:,} live at once)"
        time = f"estimated {'fit' if runs.task == 'fit' else 'time'} {describe_time(estimate)}"
    statements = f"s = {counted(cost.statements, 'statement')}"
    parts = [
        time,
        variables,
        statements,
        f"d = {cost.order:,}",
        f"worst case {sizes.worst_case(cost)}",
    ]
    return " · ".join(filter(None, [*parts, describe_largest_part(runs)]))


def describe_wait(snapshot: Snapshot, runs: Runs) -> str:
    """For the lens after the first command, which is the fit only if there must be one."""
    if snapshot.errors:
        return _ask_to_mend(snapshot)
    if runs.estimate is None:
        return _why_no_time(runs)
    is_other_task = runs.task == "fit" and not snapshot.needs_fit
    return f"{describe_time(runs.estimate)} estimated" + " for the fit" * is_other_task


def describe_largest_part(runs: Runs) -> str | None:
    return runs.largest_part and sizes.describe_largest_part(runs.largest_part)


def _ask_to_mend(snapshot: Snapshot) -> str:
    return f"Mend {counted(snapshot.errors, 'error')} to see the cost"


def _why_no_time(runs: Runs) -> str:
    return "estimating the time…" if runs.is_estimating else "no estimate of the time"
