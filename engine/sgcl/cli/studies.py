"""What `assess`, `simulate` and `compare` share."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import TypeVar

from sgcl.analysis.check import Analysis
from sgcl.cli import streams
from sgcl.cli.inputs import checked
from sgcl.cli.streams import STANDARD_STREAM
from sgcl.cli.terminal import Terminal
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.meter import Start
from sgcl.results import Options
from sgcl.running.reading import read

_Found = TypeVar("_Found")


def studied(
    model: streams.Model, given: Namespace, study: Callable[[str, Analysis, Options], _Found]
) -> _Found:
    """Checks the model and studies it, within the limits that the flags give."""
    options = Options(
        time_limit=float(given.time_limit),
        memory_limit=int(given.memory_limit),
        start=Start(resting_bytes=0),
        seed=getattr(given, "seed", 0),
    )
    text = model.file.text
    reading = read(text, options, lambda source: checked(model, source, given))
    options, errors = options._replace(start=reading.rest), Terminal(sys.stderr)
    if not errors.interactive:
        return study(text, reading.analysis, options)
    from sgcl.cli.progress import progress_bar

    with progress_bar(errors, "Fitting") as progress:
        return study(text, reading.analysis, options._replace(progress=progress))


def refuse(refusal: streams.TooLarge, given: Namespace) -> None:
    if given.json is not None:
        streams.write_json(given.json, refusal.to_json())
    if given.json != STANDARD_STREAM:
        refusal.show(Terminal(sys.stderr))


def tell(diagnostics: Sequence[Diagnostic], text: str, name: str, given: Namespace) -> None:
    if given.json != STANDARD_STREAM:
        notable = [each for each in diagnostics if each.severity in ("error", "warning")]
        streams.show_diagnostics(notable, text, name, Terminal(sys.stderr))
