"""`sgcl fit`"""

from argparse import Namespace

from sgcl.cli import run
from sgcl.cli.status import Status


def execute(given: Namespace) -> Status:
    return run.report_on(given, run.options_of(given)._replace(fit=True, profile=given.profile))
