"""The table of an array, an effect or a list, for a hover."""

from collections.abc import Sequence

from sgcl.common.wording import counted
from sgcl.presentation import tables
from sgcl.results import FittedParameter, Posterior
from sgcl_lsp.protocol.markup import Page
from sgcl_lsp.workspace.result import Result

_MOST_ROWS = 30
_DIGITS = 4


def describe_elements(
    page: Page, elements: Sequence[FittedParameter | Posterior], result: Result
) -> None:
    omitted, half = len(elements) - _MOST_ROWS, _MOST_ROWS // 2
    listed = [*elements[:half], *elements[-half:]] if omitted > 1 else elements
    fit = result.inference.fit
    if fit and (estimates := tuple(each for each in listed if isinstance(each, FittedParameter))):
        page.say(f"{tables.fit_title(fit)}:")
        page.table(tables.fit_rows(fit._replace(parameters=estimates)))
    if posteriors := [each for each in listed if isinstance(each, Posterior)]:
        page.say("The posteriors, given all observations:")
        page.table(tables.overview_rows(posteriors, _DIGITS))
    if omitted > 1:
        page.say(f"{counted(omitted, 'element')} in the middle are left out.")
