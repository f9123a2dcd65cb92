"""The part of a hover that comes from a run."""

from collections.abc import Sequence
from typing import NamedTuple

from sgcl.analysis.names import Occurrence
from sgcl.presentation import figures
from sgcl.presentation.histogram import histogram
from sgcl.presentation.quantiles import central_interval
from sgcl.results import PROMISED_DIGITS, Figure, Posterior, ValueSite
from sgcl.syntax import tree
from sgcl_lsp.protocol.markup import Page, counted, quoting
from sgcl_lsp.worker.messages import Answer, Query
from sgcl_lsp.workspace.places import Place
from sgcl_lsp.workspace.result import Result, Site, describe_value, pass_label, summary

_LISTED_PASSES = 20
_LONGEST_FIGURE = 80  # characters; the run's JSON has longer ones in full
_PENDING = "is still being computed; hover again in a moment."


class Subject(NamedTuple):
    place: Place
    variable: Occurrence | None  # None for the statement's keyword


def queries_for(result: Result, subject: Subject) -> list[Query]:
    """What the hover needs beyond the run's own result."""
    place, variable = subject
    if isinstance(place.node, tree.Return):
        return []
    if variable is None:
        observes = isinstance(place.node, tree.Observe)
        return [result.query(place)._replace(asks="observation")] if observes else []
    query = result.query(place, None if variable.sets else variable.name)
    return [query, query._replace(asks="earlier")]


def describe_result(page: Page, result: Result, subject: Subject) -> None:
    place, variable = subject
    answers = [result.outcome.answers.get(query) for query in queries_for(result, subject)]
    if isinstance(place.node, tree.Return):
        posterior = result.inference.posteriors[0]
        page.say(f"{describe_value(posterior.variable, None, False, ())}, given all observations:")
        _distributions(page, result, posterior, None)
    elif variable is not None:
        _value(page, result, place, variable, *answers)
    elif answers:
        _observation(page, result, answers[0])
    else:
        page.say("That this branch is taken, given all observations and that it is reached:")
        _passes(page, result.sites(place))
    inference = result.inference
    evidence, log = _full(result, inference.total), _full(result, inference.log_total, places=True)
    page.say(f"Evidence {evidence}, log evidence {log}.")
    page.say(f"Computed with {figures.describe_arithmetic(inference)}.")


def _value(
    page: Page,
    result: Result,
    place: Place,
    variable: Occurrence,
    given_all: Answer | None,
    given_earlier: Answer | None,
) -> None:
    sites = result.sites(place) if variable.sets else []
    known = given_all
    if sites and isinstance(sites[-1], ValueSite) and not (given_all and given_all.posterior):
        known = Answer(sites[-1].origin.passes, sites[-1].posterior)
    line = result.snapshot.text.line_of(place.start)
    value = describe_value(variable.name, line, variable.sets, known.passes if known else ())
    if known is None or known.problem:
        _absent(page, f"The posterior of {value}", known)
    elif known.posterior is None:
        page.say(f"There is no {value}: the line is never reached.")
    else:
        page.say(f"{value}, given all observations and that the line is reached:")
        _distributions(page, result, known.posterior, given_earlier and given_earlier.posterior)
        if given_earlier is None or given_earlier.problem:
            _absent(page, "The distribution given only the earlier observations", given_earlier)
    if len(sites) > 1:
        page.say("In each pass, given all observations:")
        _passes(page, sites)


def _absent(page: Page, what: str, answer: Answer | None) -> None:
    if answer is None or answer.problem is None:
        page.say(f"{what} {_PENDING}")
    else:
        page.say(f"{what} could not be computed. ", *quoting(answer.problem))


def _distributions(
    page: Page, result: Result, posterior: Posterior, earlier: Posterior | None
) -> None:
    rows = _rows(result, posterior)
    page.table(list(rows.items()))
    if posterior.masses:
        page.code(histogram(posterior.masses, rows=10, width=24))
    if earlier is None:
        return
    earlier_rows = _rows(result, earlier)
    if earlier_rows == rows:
        page.say("Given only the earlier observations, these figures are the same.")
        return
    page.say("Given only the earlier observations:")
    page.table(list(earlier_rows.items()))
    if earlier.masses:
        page.code(histogram(earlier.masses, rows=6, width=24))


def _rows(result: Result, posterior: Posterior) -> dict[str, str]:
    def describe(figure: Figure, digits: int, *, places: bool = False) -> str:
        return _full(result, figure, digits, places=places)

    rows = dict(figures.moment_rows(posterior, describe=describe))
    if interval := posterior.masses and central_interval(posterior.masses):
        rows["95% interval"] = f"{interval[0]} to {interval[1]}"
    return rows


def _full(
    result: Result, figure: Figure, digits: int = PROMISED_DIGITS, *, places: bool = False
) -> str:
    """The figure with the digits, the fraction or the enclosure that the settings ask for."""
    if precision := result.snapshot.settings.precision:
        digits = min(figures.digits_of_bits(precision), _LONGEST_FIGURE)
    text = figures.show(figure, digits, places=places)
    if figure.exact is not None:
        fraction = figures.show_fraction(figure.exact)
        if fraction != text and len(fraction) <= _LONGEST_FIGURE:
            return f"{fraction} ≈ {text}"
    elif figure.bounds is not None and figure.value is not None:
        return f"{text} in {figures.show_bounds(figure.bounds, digits + 2)}"
    return text


def _observation(page: Page, result: Result, answer: Answer | None) -> None:
    if answer is None or answer.problem:
        _absent(page, "The probability of this observation", answer)
    elif answer.probability is None:
        page.say("This observation has no effect: it is never reached, or its value is missing.")
    else:
        when = f" in {pass_label(answer.passes)} (the last)" if answer.passes else ""
        chance = _full(result, answer.probability)
        page.say(f"Probability of this observation{when}, given the earlier ones: {chance}")


def _passes(page: Page, sites: Sequence[Site]) -> None:
    if not sites or not sites[0].origin.passes:
        page.say(summary(sites[0]) if sites else "never reached")
        return
    omitted = len(sites) - _LISTED_PASSES
    half = _LISTED_PASSES // 2
    listed = [*sites[:half], *sites[-half:]] if omitted > 1 else sites
    rows = [(pass_label(site.origin.passes), summary(site)) for site in listed]
    if omitted > 1:
        rows.insert(half, ("…", counted(omitted, "other")))
    page.table(rows)
