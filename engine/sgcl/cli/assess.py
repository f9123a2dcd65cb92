"""`sgcl assess`"""

import sys
from argparse import Namespace

from sgcl.cli import streams, studies
from sgcl.cli.status import Status
from sgcl.cli.terminal import Terminal
from sgcl.presentation import checks
from sgcl.presentation.check_texts import assessment_lines
from sgcl.running.assessing import assess_checked


def execute(given: Namespace) -> Status:
    streams.check_destination("--json", given.json, [given.file])
    if given.csv is not None:
        streams.check_table_destination(given.csv, checks.OBSERVATION_COLUMNS[:-1])
    streams.check_apart({"--json": given.json, "--csv": given.csv})
    try:
        with streams.open_model(given.file) as model:
            assessed = studies.studied(model, given, assess_checked)
    except streams.TooLarge as refusal:
        studies.refuse(refusal, given)
        return Status.MODEL
    if given.json is not None:
        streams.write_json(given.json, checks.assessment_json(assessed))
    studies.tell(assessed.diagnostics, assessed.text, model.name, given)
    if assessed.assessment is None:
        return Status.MODEL
    if given.csv is not None:
        table = checks.observation_table(assessed.assessment, assessed.text)
        streams.write_bytes(given.csv, table.to_csv().encode())
    if streams.STANDARD_STREAM not in (given.json, given.csv):
        Terminal(sys.stdout).print(*assessment_lines(assessed.assessment, assessed.text))
    return Status.DONE
