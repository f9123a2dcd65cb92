"""The check of one `observe` line, for its hover."""

from sgcl.common.wording import counted
from sgcl.presentation.checks import verdict
from sgcl.results.checks import LineCheck
from sgcl_lsp.protocol.markup import Page, quoting
from sgcl_lsp.workspace.wording import name_observation


def describe_check(page: Page, line: LineCheck) -> None:
    page.say(f"{counted(line.count, 'observation')}: {verdict(line)}.")
    if line.misfit:
        page.say(*quoting(line.misfit.message))
    if not line.surprising:
        return
    page.say("The most surprising, each given the observations before it:")
    rows = [
        (name_observation(seen), f"{seen.value:,}", f"{seen.mean:.4g}", f"{seen.surprise:.2g}")
        for seen in line.surprising
    ]
    page.table([("", "seen", "expected", "probability of one as extreme"), *rows])
