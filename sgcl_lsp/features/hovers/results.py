"""The part of a hover that comes from a run."""

from collections.abc import Sequence
from typing import NamedTuple

from sgcl.analysis.names import Occurrence
from sgcl.common.wording import counted
from sgcl.presentation import curves, figures, intervals, tables
from sgcl.presentation.histogram import histogram
from sgcl.results import (
    PROMISED_DIGITS,
    Figure,
    FittedParameter,
    LoopSite,
    Posterior,
    Site,
    ValueSite,
)
from sgcl.syntax import tree
from sgcl_lsp.features.hovers.checks import describe_check
from sgcl_lsp.features.hovers.elements import describe_elements
from sgcl_lsp.protocol.markup import Code, Page, quoting
from sgcl_lsp.worker.messages import Answer, Query
from sgcl_lsp.workspace.loops import SOLVED_WHOLE, Passes, passes_around
from sgcl_lsp.workspace.places import Place, effect_of
from sgcl_lsp.workspace.result import Result
from sgcl_lsp.workspace.snapshot import Snapshot
from sgcl_lsp.workspace.wording import (
    HINTS_LEFT_OUT,
    NEVER_REACHED,
    describe_evidence,
    describe_method,
    describe_site,
    describe_unbounded,
    describe_value,
    pass_label,
)

_CHART_ROWS, _EARLIER_CHART_ROWS = 10, 6
_LISTED_PASSES = 20
_LONGEST_FIGURE = 80  # characters; the run's JSON has longer ones in full
_PENDING = "is still being computed; hover again in a moment."


class Subject(NamedTuple):
    place: Place
    name: Occurrence | None  # of a variable or a parameter; None for the statement's keyword

    @property
    def is_parameter(self) -> bool:
        return self.name is not None and self.name.kind == "param"

    def draw_of_effect(self, snapshot: Snapshot) -> Place | None:
        if self.name is None or self.name.kind != "variable":
            return None
        return (
            self.place
            if self.name.sets and effect_of(self.place)
            else snapshot.effects.get(self.name.name)
        )


def queries_for(result: Result, subject: Subject) -> list[Query]:
    """What the hover needs beyond the run's own result."""
    place, name = subject
    if isinstance(place.node, tree.Return) or subject.is_parameter:
        return []
    if subject.draw_of_effect(result.snapshot) or (name is None and result.check(place)):
        return []
    if passes_around(result.snapshot, place) in SOLVED_WHOLE:
        return [result.query(place)] if name and name.sets else []
    if name is None:
        observes = isinstance(place.node, tree.Observe)
        return [result.query(place)._replace(asks="observation")] if observes else []
    variable = result.variable_of(place, name)
    if variable is None and not name.sets:
        return []
    query = result.query(place, None if name.sets else variable)
    return [query, query._replace(asks="earlier")]


def describe_result(page: Page, result: Result, subject: Subject) -> None:
    place, name = subject
    answers = [result.outcome.answers.get(query) for query in queries_for(result, subject)]
    if isinstance(place.node, tree.Return) and (name is None or result.returned_at(name.start)):
        _returned(page, result, name)
    elif name is not None and subject.is_parameter:
        _parameter(page, result, name.name)
    elif name is None and (check := result.check(place)):
        describe_check(page, check)
    elif draw := subject.draw_of_effect(result.snapshot):
        _effects(page, result, result.elements(draw))
    elif passes_around(result.snapshot, place) in SOLVED_WHOLE and not result.loops(place):
        _in_unbounded_loop(page, result, subject, *answers)
    elif name is not None and answers:
        _value(page, result, place, name, *answers)
    elif name is not None:
        page.say("Hover on the statement that sets this element to see its posterior.")
    elif answers:
        _observation(page, result, answers[0])
    elif not result.outcome.has_sites:
        page.say(HINTS_LEFT_OUT)
    elif loops := result.loops(place):
        page.say("This loop is solved exactly. Given all observations and that it is reached:")
        _passes(page, loops)
    elif isinstance(place.node, tree.Arm):
        page.say("That this branch is taken, given all observations and that it is reached:")
        _passes(page, result.sites(place))
    _method(page, result)


def _method(page: Page, result: Result) -> None:
    inference = result.inference
    if inference.fit:
        lead = (
            "The fit"
            if inference.fit.with_uncertainty
            else "All is computed at the parameters' estimates"
        )
        page.say(f"{lead}: {describe_evidence(inference)}.")
    elif not (inference.integration and inference.integration.sampling):
        log = _full(result, inference.log_total, places=True)
        page.say(f"Evidence {_full(result, inference.total)}, log evidence {log}.")
    page.say(describe_method(inference))


def _returned(page: Page, result: Result, name: Occurrence | None) -> None:
    items = [result.returned_at(name.start)] if name else result.returned_by_item()
    for elements in (each for each in items if len(each) > 1):
        describe_elements(
            page, [result.estimate(each.variable) or each for each in elements], result
        )
    posteriors = [each[0] for each in items if len(each) == 1]
    for posterior in posteriors:
        if fitted := result.estimate(posterior.variable):
            _estimate(page, result, fitted)
            continue
        if posterior.variable in result.outcome.conditions:
            chance = _full(result, posterior.mean)
            page.say(
                "Probability of ", Code(posterior.variable), f", given all observations: {chance}"
            )
            continue
        page.say(f"{describe_value(posterior.variable, None, False, ())}, given all observations:")
        _distribution(page, result, posterior, _CHART_ROWS if len(posteriors) == 1 else 0)


def _parameter(page: Page, result: Result, name: str) -> None:
    parameter = result.parameter(name)
    if parameter is None:
        members = result.members(name).values()
        shown = [each if isinstance(each, FittedParameter) else each.posterior for each in members]
        describe_elements(page, shown, result)
    elif isinstance(parameter, FittedParameter):
        _estimate(page, result, parameter)
    else:
        page.say(f"The posterior of {name}, given all observations:")
        _distribution(page, result, parameter.posterior, _CHART_ROWS)


def _effects(page: Page, result: Result, effects: list[Posterior]) -> None:
    if not result.outcome.has_sites:
        page.say(HINTS_LEFT_OUT)
    elif len(effects) == 1:
        page.say(f"The posterior of {effects[0].variable}, given all observations:")
        _distribution(page, result, effects[0], _CHART_ROWS)
    else:
        describe_elements(page, effects, result)


def _estimate(page: Page, result: Result, fitted: FittedParameter) -> None:
    fit = result.inference.fit
    assert fit is not None
    if fitted in fit.derived:
        alone = fit._replace(derived=(fitted,))
        page.say(Code(fitted.name), ", a function of the parameters, by the delta method:")
        rows, notes = tables.derived_rows(alone), tables.derived_notes(alone)
    else:
        page.say(f"{tables.fit_title(fit)}, for ", Code(fitted.name), ":")
        rows = tables.fit_rows(fit._replace(parameters=(fitted,)))
        notes = [
            notice.message
            for notice in result.inference.notices
            if notice.origin == fitted.origin or f"`{fitted.name}`" in notice.message
        ]
    page.table(list(zip(*rows, strict=True))[1:])
    for note in notes:
        page.say(*quoting(note))


def _in_unbounded_loop(
    page: Page, result: Result, subject: Subject, answer: Answer | None = None
) -> None:
    place, name = subject
    site = result.last_reached(place) if name is None or name.sets else None
    passes, line = passes_around(result.snapshot, place), result.snapshot.text.line_of(place.start)
    known = site.posterior if isinstance(site, ValueSite) else None
    if posterior := (answer and answer.posterior) or known:
        page.say(f"{describe_unbounded(posterior.variable, line, passes)}, given all observations:")
        _distribution(page, result, posterior, _CHART_ROWS)
    elif site:
        page.say(f"That this branch is taken: {describe_site(site)}")
    page.say(
        "The loop around this line is solved as a whole, so only the values that it sets and its "
        "branches have figures." + " Each pass counts once in them." * (passes is Passes.POOLED)
    )


def _value(
    page: Page,
    result: Result,
    place: Place,
    name: Occurrence,
    given_all: Answer | None,
    given_earlier: Answer | None,
) -> None:
    sites = result.sites(place) if name.sets else []
    known, site = given_all, sites and (result.last_reached(place) or sites[-1])
    if isinstance(site, ValueSite) and not (given_all and given_all.posterior):
        known = Answer(site.origin.passes, site.posterior)
    if known is None and not name.sets:  # until the answer comes, the run's own figures
        first = result.outcome.set_once.get(result.variable_of(place, name) or "")
        if first and first.posterior:
            line = result.snapshot.text.line_of(result.span(first.origin)[0])
            page.say(f"{describe_value(first.variable, line, True, ())}, given all observations:")
            _distribution(page, result, first.posterior, _CHART_ROWS)
    line = result.snapshot.text.line_of(place.start)
    variable = known.posterior.variable if known and known.posterior else name.name
    value = describe_value(variable, line, name.sets, known.passes if known else ())
    if known is None or known.problem:
        _absent(page, f"The posterior of {value}", known)
    elif known.posterior is None:
        when = "not reached then" if known.passes else NEVER_REACHED
        page.say(f"There is no {value}: the line is {when}.")
    else:
        page.say(f"{value}, given all observations and that the line is reached:")
        _distribution(page, result, known.posterior, _CHART_ROWS)
        if given_earlier is None or given_earlier.problem:
            _absent(page, "The distribution given only the earlier observations", given_earlier)
        elif given_earlier.posterior:
            _earlier(page, result, known.posterior, given_earlier.posterior)
    if len(sites) > 1:
        page.say("In each pass, given all observations:")
        _passes(page, sites)


def _absent(page: Page, what: str, answer: Answer | None) -> None:
    if answer is None or answer.problem is None:
        page.say(f"{what} {_PENDING}")
    else:
        page.say(f"{what} could not be computed. ", *quoting(answer.problem))


def _distribution(page: Page, result: Result, posterior: Posterior, chart_rows: int) -> None:
    page.table(list(_rows(result, posterior).items()))
    if posterior.masses and chart_rows:
        page.code(histogram(posterior.masses, rows=chart_rows, width=24))
    elif chart_rows:
        curve = curves.density_lines(posterior, rows=chart_rows // 2, width=40)
        if lines := curve + curves.atom_lines(posterior):
            page.code(lines)
    if posterior.why_no_density:
        page.say(*quoting(posterior.why_no_density))


def _earlier(page: Page, result: Result, posterior: Posterior, earlier: Posterior) -> None:
    if _rows(result, earlier) == _rows(result, posterior):
        page.say("Given only the earlier observations, these figures are the same.")
    else:
        page.say("Given only the earlier observations:")
        _distribution(page, result, earlier._replace(why_no_density=None), _EARLIER_CHART_ROWS)


def _rows(result: Result, posterior: Posterior) -> dict[str, str]:
    def describe(figure: Figure, digits: int, *, places: bool = False) -> str:
        return _full(result, figure, digits, places=places)

    return dict(
        figures.moment_rows(posterior, describe=describe) + intervals.quantile_rows(posterior)
    )


def _full(
    result: Result, figure: Figure, digits: int = PROMISED_DIGITS, *, places: bool = False
) -> str:
    """The figure with the digits, the fraction or the enclosure that the settings ask for."""
    if precision := result.snapshot.settings.precision:
        digits = min(figures.digits_of_bits(precision), _LONGEST_FIGURE)
    return figures.show_in_full(
        figure, digits, places=places, bound_digits=digits + 2, longest_fraction=_LONGEST_FIGURE
    )


def _observation(page: Page, result: Result, answer: Answer | None) -> None:
    if answer is None or answer.problem:
        _absent(page, "The probability of this observation", answer)
    elif answer.probability is None and answer.passes:
        page.say(f"This observation is not reached in {pass_label(answer.passes)} (the last).")
    elif answer.probability is None:
        page.say("This observation has no effect: it is never reached, or its value is missing.")
    else:
        when = f" in {pass_label(answer.passes)} (the last)" if answer.passes else ""
        chance = _full(result, answer.probability)
        page.say(f"Probability of this observation{when}, given the earlier ones: {chance}")


def _pass_name(site: Site | LoopSite) -> str:
    if isinstance(site, ValueSite) and site.variable.endswith("]"):
        return site.variable
    return pass_label(site.origin.passes)


def _passes(page: Page, sites: Sequence[Site | LoopSite]) -> None:
    if len(sites) < 2 and not (sites and isinstance(sites[0], Site) and sites[0].origin.passes):
        page.say(describe_site(sites[0]) if sites else NEVER_REACHED)
        return
    omitted = len(sites) - _LISTED_PASSES
    half = _LISTED_PASSES // 2
    listed = [*sites[:half], *sites[-half:]] if omitted > 1 else sites
    rows = [(_pass_name(site), describe_site(site)) for site in listed]
    if omitted > 1:
        rows.insert(half, ("…", counted(omitted, "other")))
    page.table(rows)
