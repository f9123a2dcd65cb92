"""`sgcl expand`"""

import sys
from argparse import Namespace

from sgcl.cli import streams
from sgcl.cli.inputs import checked
from sgcl.cli.status import Status
from sgcl.cli.terminal import Terminal
from sgcl.presentation.expand import expand
from sgcl.syntax import parse


def execute(given: Namespace) -> Status:
    try:
        with streams.open_model(given.file) as model:
            return _expand(model, given)
    except streams.TooLarge as refusal:
        refusal.show(Terminal(sys.stderr))
        return Status.MODEL


def _expand(model: streams.Model, given: Namespace) -> Status:
    text = model.file.text
    analysis = checked(model, parse(text), given)
    if analysis.program is None:
        errors = [found for found in analysis.diagnostics if found.severity == "error"]
        streams.show_diagnostics(errors, text, model.name, Terminal(sys.stderr))
        return Status.MODEL
    program = expand(analysis.program)
    if sys.stdout.isatty():
        Terminal(sys.stdout).write(program)
    else:  # a program for a file or another tool: names must come through unchanged
        streams.write_bytes(streams.STANDARD_STREAM, program.encode())
    return Status.DONE
