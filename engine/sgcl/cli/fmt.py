"""`sgcl fmt`"""

import sys
from argparse import Namespace
from pathlib import Path

from sgcl.cli import streams
from sgcl.cli.status import Failure, Status
from sgcl.cli.terminal import Terminal, complain
from sgcl.common.printable import printable
from sgcl.files import write_model
from sgcl.syntax import parse
from sgcl.syntax.formatter import format_source


def execute(given: Namespace) -> Status:
    status = Status.DONE
    for argument in given.files:
        try:
            with streams.open_model(argument) as model:
                status = max(status, _format_file(argument, model, check=given.check))
        except Failure as failure:
            complain(str(failure))
            status = Status.USAGE
        except streams.TooLarge as refusal:
            refusal.show(Terminal(sys.stderr))
            status = max(status, Status.MODEL)
    return status


def _format_file(argument: str, model: streams.Model, *, check: bool) -> Status:
    text = model.file.text
    formatted = format_source(text)
    if formatted is None:
        streams.show_diagnostics(parse(text).diagnostics, text, model.name, Terminal(sys.stderr))
        complain(f"{model.name} has syntax errors, so it was left as it is.")
        return Status.MODEL
    if argument == streams.STANDARD_STREAM and not check:
        streams.write_bytes(argument, model.file.encode(formatted))
        return Status.DONE
    if formatted == text:
        return Status.DONE
    if not check:
        write_model(Path(argument), model.file, formatted)
    action = "would reformat" if check else "reformatted"
    Terminal(sys.stdout).print(f"{action} {printable(model.name)}")
    return Status.MODEL if check else Status.DONE
