"""`sgcl compare`"""

import sys
from argparse import Namespace
from functools import partial

from sgcl.cli import streams, studies
from sgcl.cli.status import Failure, Status
from sgcl.cli.terminal import Terminal
from sgcl.presentation import checks
from sgcl.presentation.check_texts import comparison_lines
from sgcl.running.comparing import Entrant, entrant_checked, table_of


def execute(given: Namespace) -> Status:
    if len(given.files) < 2:
        raise Failure("compare needs two models or more. For one, use `sgcl fit`.")
    streams.check_destination("--json", given.json, given.files)
    if given.csv is not None:
        streams.check_table_destination(given.csv, checks.MODEL_COLUMNS[:-1])
    streams.check_apart({"--json": given.json, "--csv": given.csv})
    models = [_opened(name) for name in given.files]  # all of them, before any is fitted
    comparison = table_of(
        [
            each
            if isinstance(each, Entrant)
            else studies.studied(each, given, partial(entrant_checked, each.name))
            for each in models
        ]
    )
    if given.json is not None:
        streams.write_json(given.json, checks.comparison_json(comparison))
    for entrant in comparison.entrants:
        studies.tell(entrant.diagnostics, entrant.text, entrant.name, given)
    if comparison.failed:
        return Status.MODEL
    if given.csv is not None:
        streams.write_bytes(given.csv, checks.model_table(comparison).to_csv().encode())
    if streams.STANDARD_STREAM not in (given.json, given.csv):
        Terminal(sys.stdout).print(*comparison_lines(comparison.models))
    return Status.DONE


def _opened(name: str) -> streams.Model | Entrant:
    try:
        with streams.open_model(name) as model:
            return model
    except streams.TooLarge as refusal:
        return Entrant(refusal.name, "", (refusal.diagnostic,))
