"""What the server and a worker say to each other. Offsets are into the text of the job's model."""

import pickle
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from sgcl.common.diagnostics import Diagnostic
from sgcl.results import Estimate, Figure, Inference, Options, Posterior

Reply = TypeVar("Reply")

HEADER = struct.Struct("!Q")  # the size of the pickle that follows


def frame(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(body)) + body


class Model(NamedTuple):
    """Text, because a deep tree cannot be pickled."""

    uri: str
    text: str
    folder: Path | None
    data_stamps: object  # differs once a data file has been saved
    unroll: int | None
    options: Options


class Estimated(NamedTuple):
    estimate: Estimate | None  # None where the engine refuses the model
    diagnostics: tuple[Diagnostic, ...]  # the engine's own


class Finished(NamedTuple):
    inference: Inference | None
    diagnostics: tuple[Diagnostic, ...]  # the engine's own
    seconds: float


class Query(NamedTuple):
    """About the last execution of the statement or arm at `start`; with None, about the end."""

    start: int | None
    # A distribution given those observations, or the chance of the observation itself.
    asks: Literal["all", "earlier", "none", "observation"]
    variable: str | None = None  # its value just before; with None, the value just set


class Answer(NamedTuple):
    """With nothing but `passes`, the place is never reached."""

    passes: tuple[int, ...] = ()
    posterior: Posterior | None = None
    probability: Figure | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Job(Generic[Reply]):
    model: Model


class Estimation(Job[Estimated]):
    pass


class Run(Job[tuple[Finished, dict[str, Any]]]):
    """Its reply includes the object of `sgcl run --all --json -`."""


@dataclass(frozen=True)
class Question(Job[Answer]):
    query: Query


class Interrupt:
    """The job in hand is no longer wanted."""


class Forget(NamedTuple):
    uri: str


class Progress(NamedTuple):
    share: float


class Failure(NamedTuple):
    """The worker, not the model, is at fault."""

    message: str


OUT_OF_MEMORY = Failure(
    "Inference ran out of memory. Make the model smaller, or raise the setting `sgcl.memoryLimit`."
)


def out_of_time(limit: float) -> Failure:
    return Failure(
        f"Inference was stopped at the time limit of {limit:g} s. "
        "Make the model smaller, or raise the setting `sgcl.timeLimit`."
    )
