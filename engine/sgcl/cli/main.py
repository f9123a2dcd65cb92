"""The `sgcl` command: sets up the process, and turns every way of ending into an exit status."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from sgcl.cli.status import Failure, Status
from sgcl.common.tuning import tune_process


def main() -> None:
    tune_process()
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    status = execute(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would try again on its way out, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    if status == Status.INTERRUPTED and os.name == "posix":
        _end_by_interrupt()
    gc.freeze()  # spares the last collections a walk over every module
    sys.exit(status)


def _end_by_interrupt() -> None:
    """A shell stops a script or a loop on Ctrl-C only if the command dies of the signal."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.raise_signal(signal.SIGINT)


def execute(arguments: Sequence[str]) -> int:
    try:
        # Imported here, so that an early Ctrl-C is handled too.
        from sgcl.cli.arguments import parse_arguments

        given = parse_arguments(arguments)
        status: Status = import_module(f"sgcl.cli.{given.command}").execute(given)
    except SystemExit as stop:  # from argparse, which has said why
        return int(stop.code or 0)
    except Failure as failure:
        return _fail(str(failure), Status.USAGE)
    except BrokenPipeError:
        return Status.CLOSED_PIPE
    except OSError as error:
        return _fail(f"{error.filename or 'cannot write'}: {error.strerror or error}", Status.USAGE)
    except KeyboardInterrupt:
        return _fail("interrupted", Status.INTERRUPTED)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        return _fail(
            f"internal error ({type(error).__name__}: {error}). This is a fault in sgcl, not in "
            "the model. To see where, run it again with PYTHONDEVMODE=1.",
            Status.INTERNAL,
        )
    return status


def _fail(message: str, status: Status) -> Status:
    from sgcl.cli.terminal import complain

    complain(message)
    return status
