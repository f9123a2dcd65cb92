"""The ways in which a command ends."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    MODEL = 1  # the model has an error or passed a limit
    USAGE = 2  # wrong usage, or a file that cannot be read or written
    INTERNAL = 70
    # What a shell reports for a process that SIGINT or SIGPIPE ended.
    INTERRUPTED = 130
    CLOSED_PIPE = 141


class Failure(Exception):
    """The command cannot be carried out as it was given. The message names the cause."""
