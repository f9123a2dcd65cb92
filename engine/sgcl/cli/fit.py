"""`sgcl fit`"""

from argparse import Namespace

from sgcl.cli import run
from sgcl.cli.status import Status


def execute(given: Namespace) -> Status:
    options = run.options_of(given)._replace(
        fit=True,
        profile=given.profile,
        with_uncertainty=given.with_uncertainty,
        starts=tuple(given.start),
    )
    return run.report_on(given, options)
