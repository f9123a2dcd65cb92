"""What the server and a worker say to each other. Offsets are into the text of the job's model."""

import io
import pickle
import struct
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from sgcl.analysis.cost import Cost
from sgcl.common.diagnostics import Diagnostic, Edit
from sgcl.results import Estimate, Figure, Inference, Options, Posterior, Sampling
from sgcl.results.checks import Assessment
from sgcl.running.comparing import Entrant

Reply = TypeVar("Reply")

HEADER = struct.Struct("!Q")  # the size of the pickle that follows
GROWN_BYTES = 64 << 20  # a worker that keeps more is replaced once its model is out of date


def _figures_alone(posterior: Posterior) -> tuple[type, tuple[object, ...]]:
    quantiles = None if posterior.quantiles is None else dict(posterior.quantiles)
    return Posterior, tuple(posterior._replace(quantiles=quantiles, distribution=None))


def _without_draws(sampling: Sampling) -> tuple[type, tuple[object, ...]]:
    """They are arrays, and the server does not load numpy."""
    effective, r_hat, divergences, _ = sampling
    return Sampling, (float(effective), float(r_hat), int(divergences), {})


def frame(message: object) -> bytes:
    body = io.BytesIO()
    pickler = pickle.Pickler(body, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {Posterior: _figures_alone, Sampling: _without_draws}
    pickler.dump(message)
    return HEADER.pack(body.tell()) + body.getvalue()


class Model(NamedTuple):
    """Text, because a deep tree cannot be pickled."""

    uri: str
    text: str
    folder: Path | None
    data_stamps: object  # differs once a data file has been saved
    unroll: int | None
    options: Options
    strict: bool = False

    def reads_as(self, other: "Model") -> bool:
        """Whether the two differ only in what is asked of them."""
        return self._replace(options=other.options) == other


class Estimated(NamedTuple):
    estimate: Estimate | None  # None where the engine refuses the model
    diagnostics: tuple[Diagnostic, ...]  # the engine's own
    largest_part: Cost | None = None  # too dear to find at a keystroke


class Finished(NamedTuple):
    inference: Inference | None
    diagnostics: tuple[Diagnostic, ...]  # the engine's own
    seconds: float
    has_sites: bool  # False where every line's posterior cost too much
    conditions: set[str]  # the returned items whose mean is a probability
    item_starts: tuple[int, ...]  # for each returned result, where its item is written
    report: dict[str, Any] | None  # the object of `sgcl run --all --json -`, if it was asked for


class Query(NamedTuple):
    """About one execution of the statement or arm at `start`; with None, about the end."""

    start: int | None
    # A distribution given those observations, or the chance of the observation itself.
    asks: Literal["all", "earlier", "none", "observation"]
    variable: str | None = None  # its value just before; with None, the value just set
    passes: tuple[int, ...] | None = None  # with None, the last execution


class Variant(NamedTuple):
    """Asks for the inference of the model after some edits."""

    edits: tuple[Edit, ...]
    sites: bool  # and no masses or densities
    constants: tuple[tuple[str, Decimal], ...]


class Answer(NamedTuple):
    """With nothing but `passes`, the place is never reached."""

    passes: tuple[int, ...] = ()
    posterior: Posterior | None = None
    probability: Figure | None = None
    problem: str | None = None
    inference: Inference | None = None  # of a variant


@dataclass(frozen=True)
class Job(Generic[Reply]):
    model: Model


class Estimation(Job[Estimated]):
    pass


@dataclass(frozen=True)
class Run(Job[Finished]):
    reports: bool = True


class Checked(NamedTuple):
    assessment: Assessment | None
    diagnostics: tuple[Diagnostic, ...]  # the engine's own


@dataclass(frozen=True)
class Check(Job[Checked]):
    fitted: Inference


class Entered(NamedTuple):
    entrant: Entrant
    data_files: tuple[str, ...]


@dataclass(frozen=True)
class Entry(Job[Entered]):
    """A fit for a comparison."""

    name: str


@dataclass(frozen=True)
class Question(Job[Answer]):
    query: Query | Variant


class Interrupt:
    """The job in hand is no longer wanted."""


class Forget(NamedTuple):
    uri: str


class Warm:
    """The worker has loaded the engine."""


class Holding(NamedTuple):
    """The bytes that the worker keeps between jobs, beyond its libraries."""

    size: int


class Progress(NamedTuple):
    share: float
    effective_draws: float | None = None  # of a sampler, so far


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


def ran_out_of_room(answer: object) -> bool:
    """Whether a job was stopped for its memory, by the worker or by the engine."""
    findings = answer.diagnostics if isinstance(answer, Finished | Checked) else ()
    refusals = (found for found in findings if found.code == "limit-exceeded")
    return answer == OUT_OF_MEMORY or any("memory" in found.message for found in refusals)
