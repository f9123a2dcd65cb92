"""The parts of a result. Each is asked on its own, so that only what lacks digits is redone."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from flint import arb

from sgcl.arithmetic.scalars import Scalar, is_zero
from sgcl.core import Support
from sgcl.inference.lowering.steps import Probe
from sgcl.inference.reading.loop_bounds import LoopBounds
from sgcl.inference.reading.moments import Moments
from sgcl.inference.reading.reader import Reader
from sgcl.inference.reading.writer import Writer
from sgcl.results import Figure, Posterior


class NoEvidenceError(Exception):
    """The observations are impossible."""


class Subject(NamedTuple):
    """A variable at one place."""

    variable: str
    probes: Sequence[Probe]
    support: Support  # of every path, also those that a loop cut short
    offset: int = 0  # what is reported is the variable plus this


class Evidence(NamedTuple):
    total: Figure
    log_total: Figure
    finished: bool


class Described(NamedTuple):
    posterior: Posterior | None  # None if never reached
    moments: Moments | None  # of the paths that finish
    values: range | None  # from the least with any mass to the greatest, where they are known
    finished: bool = True


def _loop_bounds(reader: Reader, writer: Writer) -> LoopBounds | None:
    left = reader.left_in_loops
    return None if is_zero(left) else LoopBounds(reader.lowered, left, writer)


def evidence(reader: Reader, writer: Writer) -> Evidence:
    probe = reader.lowered.evidence
    total = reader.mass([probe] if probe else [])
    if bounds := _loop_bounds(reader, writer):
        return Evidence(*bounds.evidence(total), finished=False)
    if is_zero(total):
        raise NoEvidenceError
    return Evidence(writer.figure(total), writer.figure(arb(total).log(), places=True), True)


def described(subject: Subject, reader: Reader, writer: Writer) -> Described:
    moments = reader.moments(subject.probes)
    values = reader.values(subject.probes) if subject.support.integer else None
    if bounds := _loop_bounds(reader, writer):
        posterior = bounds.posterior(subject.variable, moments, subject.support, subject.offset)
        return Described(posterior, moments, values, finished=False)
    if moments is None:
        return Described(None, None, None)
    shifted = moments._replace(mean=moments.mean + subject.offset) if subject.offset else moments
    posterior = of_moments(
        subject.variable, shifted, subject.support.integer, writer, bool(subject.offset)
    )
    return Described(posterior, moments, values)


def of_moments(
    name: str, moments: Moments, integer: bool, writer: Writer, signed: bool
) -> Posterior:
    """`signed` says that the quantity may be negative, so that its mean may cancel to 0."""
    spread = arb(moments.variance).sqrt()
    mean = writer.signed(moments.mean, spread) if signed else writer.figure(moments.mean)
    variance = writer.figure(moments.variance)
    skewness = kurtosis = None
    if not is_zero(moments.variance):
        skewness = writer.figure(arb(moments.third / moments.variance) / spread, places=True)
        kurtosis = writer.figure(moments.fourth / moments.variance / moments.variance)
    figures = mean, variance, writer.figure(spread), skewness, kurtosis
    return Posterior(name, *figures, integer, None)


def masses(
    subject: Subject, values: range, reader: Reader, writer: Writer
) -> tuple[list[Figure], Scalar]:
    """The masses of some values, and the share of the finished paths that they leave out."""
    parts, total = reader.masses(subject.probes, values), reader.mass(subject.probes)
    if bounds := _loop_bounds(reader, writer):
        return bounds.shares(parts, total), arb(1)
    return writer.shares(parts, total), arb(1 - sum(parts) / total)


def branches(
    arms: Sequence[Sequence[Probe]], reader: Reader, writer: Writer
) -> list[Figure | None]:
    """For each arm but the last, the chance that it is taken once its condition is tested."""
    taken = [reader.mass(probes) for probes in arms]
    tested = [*accumulate(reversed(taken))][::-1]
    pairs = zip(taken[:-1], tested, strict=False)
    if bounds := _loop_bounds(reader, writer):
        return [bounds.shares([part], whole)[0] for part, whole in pairs]
    return [None if is_zero(whole) else writer.figure(part / whole) for part, whole in pairs]
