"""`sgcl simulate`"""

import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

from sgcl.cli import streams, studies
from sgcl.cli.status import Failure, Status
from sgcl.cli.streams import STANDARD_STREAM
from sgcl.cli.terminal import Terminal
from sgcl.common.printable import printable
from sgcl.files import FileError
from sgcl.presentation import checks
from sgcl.presentation.check_texts import simulation_lines
from sgcl.running.simulating import check_folder, save, simulate_checked


def execute(given: Namespace) -> Status:
    try:
        return _simulate(given)
    except FileError as error:
        raise Failure(str(error)) from None
    except streams.TooLarge as refusal:
        studies.refuse(refusal, given)
        return Status.MODEL


def _simulate(given: Namespace) -> Status:
    streams.check_destination("--json", given.json, [given.file])
    streams.check_apart({"--json": given.json, "--csv": given.csv})
    if given.csv not in (None, STANDARD_STREAM):
        check_folder(Path(given.csv), given.overwrite, "add --overwrite")
    with streams.open_model(given.file) as model:
        found = studies.studied(
            model, given, partial(simulate_checked, replicates=given.replicates)
        )
    if given.json is not None:
        streams.write_json(given.json, checks.simulation_json(found))
    studies.tell(found.run.diagnostics, found.run.text, model.name, given)
    if found.simulation is None:
        return Status.MODEL
    last = "To keep the data, add --csv FOLDER or --json PATH."
    if given.csv == STANDARD_STREAM:
        streams.write_bytes(given.csv, checks.simulation_table(found.simulation).to_csv().encode())
    elif given.csv is not None:
        path = None if given.file == STANDARD_STREAM else Path(given.file)
        save(found, Path(given.csv), path, given.overwrite)
        last = (
            f"Each replicate has a folder in {printable(given.csv)}, with its data and the model."
        )
    if STANDARD_STREAM not in (given.json, given.csv):
        ending = ("", last) if given.csv or not given.json else ()
        Terminal(sys.stdout).print(*simulation_lines(found.simulation), *ending)
    return Status.DONE
