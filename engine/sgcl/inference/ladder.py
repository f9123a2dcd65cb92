"""Answers questions in the cheapest arithmetic that gives each of them its digits."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from threading import RLock
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np
from flint import ctx

from sgcl.inference import costs
from sgcl.inference.budget import Budget
from sgcl.inference.numbers.floats import SCALAR_BITS, Floats
from sgcl.inference.numbers.precise import Precise
from sgcl.inference.numbers.scalars import (
    BallScalars,
    ImpreciseError,
    IrrationalError,
    OversizeError,
    RationalScalars,
)
from sgcl.inference.planning.tape import explained
from sgcl.inference.reading.measurement import Measurement
from sgcl.inference.reading.reader import Reader, Witness
from sgcl.inference.reading.writer import Writer
from sgcl.inference.results import InferenceError, Options

_Answer = TypeVar("_Answer")

_FLOAT_BITS = 53
_EXTRA_BITS = (64, 256, 1024, 4096, 16384)  # then twice as many each time
_MOST_BITS = 1 << 20
_MOST_BITS_UNPROVED = 1 << 16  # for a number that may be an exact zero

_FLINT = RLock()  # its precision belongs to the process


class Rung(NamedTuple):
    arithmetic: Literal["float", "ball", "rational"]
    bits: int
    proves_zeros: bool = False


class Graded(NamedTuple, Generic[_Answer]):
    answer: _Answer
    digits: int


class Ladder:
    def __init__(self, measurement: Measurement, options: Options, budget: Budget) -> None:
        self.promised, self._aim = Writer(options).promised, Writer(options).aim
        self.highest = Rung("float", _FLOAT_BITS)  # of those whose answers were kept
        self.obstacle: InferenceError | None = None  # the limit that ended a climb
        self.measurement = measurement
        self._options = options
        self._budget = budget
        self._witness = Witness(measurement.lowered, budget)
        self._reader: tuple[Rung, Reader] | None = None

    def settle(
        self, questions: Sequence[Callable[[Reader, Writer], _Answer]]
    ) -> list[Graded[_Answer]]:
        """The best answers within the limits. It raises if a question has none at all."""
        best: dict[int, Graded[_Answer]] = {}
        waiting = list(range(len(questions)))
        for rung in self._rungs():
            try:
                with self._on(rung) as reader:
                    for number in waiting:
                        self._budget.check_time()
                        writer = Writer(self._options)
                        found = Graded(questions[number](reader, writer), writer.fewest)
                        if number not in best or found.digits >= best[number].digits:
                            best[number] = found
                            self.highest = max(self.highest, rung, key=lambda each: each.bits)
            except ImpreciseError:
                self._reader = None
            except InferenceError as error:
                if error.code != "limit-exceeded" or len(best) < len(questions):
                    raise
                self.obstacle = error
                break
            waiting = [n for n in waiting if n not in best or best[n].digits < self._aim]
            if not waiting:
                break
        return [best[number] for number in range(len(questions))]

    def _rungs(self) -> Iterator[Rung]:
        options = self._options
        base = max(options.precision or 0, 64)
        if options.rational:
            # Roots and logs of the fractions are balls, with nothing to cancel.
            yield Rung("rational", base + _EXTRA_BITS[0])
            return
        if not (options.precision or options.bounds or self.measurement.lowered.cuts):
            yield Rung("float", _FLOAT_BITS)
        for step in count():
            extra = _EXTRA_BITS[min(step, len(_EXTRA_BITS) - 1)] << max(step - 4, 0)
            if extra > (_MOST_BITS_UNPROVED if self._witness.failed else _MOST_BITS):
                return
            yield Rung("ball", base + extra, proves_zeros=step > 0)

    @contextmanager
    def _on(self, rung: Rung) -> Iterator[Reader]:
        with _FLINT, ctx.workprec(max(rung.bits, SCALAR_BITS)), np.errstate(all="ignore"):
            try:
                if self._reader is None or self._reader[0] != rung:
                    self._reader = None
                    self.measurement.forget()
                    self._reader = rung, self._reader_for(rung)
                yield self._reader[1]
            except (IrrationalError, OversizeError) as error:
                raise explained(error, self._budget.place) from None

    def _reader_for(self, rung: Rung) -> Reader:
        measurement, budget = self.measurement, self._budget
        if rung.arithmetic == "float":
            return Reader(measurement, Floats(BallScalars(measurement.points)))
        budget.check_numbers(costs.BALL_BYTES + rung.bits // 4)
        kind = RationalScalars if rung.arithmetic == "rational" else BallScalars
        numbers = Precise(kind(measurement.points), budget.check_time)
        return Reader(measurement, numbers, self._witness if rung.proves_zeros else None)
