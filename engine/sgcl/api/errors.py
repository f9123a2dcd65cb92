"""What the Python interface raises and warns."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from sgcl.common import diagnostics
from sgcl.common.diagnostics import LineIndex, Severity
from sgcl.presentation import report
from sgcl.presentation.excerpts import Layout, excerpts


class Diagnostic(NamedTuple):
    """A finding about a model. Lines and columns count from 1."""

    code: str
    severity: Severity
    line: int
    column: int
    end_line: int
    end_column: int
    message: str


class ModelError(Exception):
    """The model has an error or passed a limit. `diagnostics` has every finding, in file order."""

    __module__ = "sgcl"  # the name that a traceback shows is the one to catch

    def __init__(self, message: str, diagnostics: Sequence[Diagnostic] = ()) -> None:
        super().__init__(message)
        self.diagnostics = tuple(diagnostics)


class ModelWarning(UserWarning):
    """The model ran, but its result needs care: it is only bounds, say, or has few digits."""

    __module__ = "sgcl"


class Diagnosed(Protocol):
    """A run, or anything else that has a model's text and its findings."""

    @property
    def text(self) -> str: ...

    @property
    def diagnostics(self) -> tuple[diagnostics.Diagnostic, ...]: ...


def located(run: Diagnosed) -> tuple[Diagnostic, ...]:
    lines = LineIndex(run.text)
    return tuple(Diagnostic(**report.diagnostic_json(each, lines)) for each in run.diagnostics)


def described(run: Diagnosed, name: str, severity: Severity) -> str:
    chosen = [diagnostic for diagnostic in run.diagnostics if diagnostic.severity == severity]
    return "\n".join(excerpts(chosen, run.text, name, Layout())).rstrip()
