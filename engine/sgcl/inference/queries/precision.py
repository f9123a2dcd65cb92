"""Answers questions in the cheapest arithmetic that gives each of them its digits."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

from sgcl.arithmetic.floats import SCALAR_BITS, Floats
from sgcl.arithmetic.interface import Numbers
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import (
    BallScalars,
    ImpreciseError,
    IrrationalError,
    OversizeError,
    RationalScalars,
    working_at,
)
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.tape import explained
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.reader import Reader, Surrogate
from sgcl.inference.reading.writer import Writer
from sgcl.results import FLOAT_BITS, InferenceError, Options

_Answer = TypeVar("_Answer")
Arithmetic: TypeAlias = Callable[[Points], Numbers]

# Each retry costs a whole sweep, and up to some 1,000 bits hardly more than the first.
_EXTRA_BITS = (64, 256, 1024, 4096, 16384)  # then twice as many each time
_MOST_BITS = 1 << 20  # one product of such balls takes milliseconds
_MOST_BITS_UNPROVED = 1 << 16  # for a number that may be an exact zero


class Precision(NamedTuple):
    arithmetic: Literal["float", "ball", "rational"]
    bits: int
    proves_zeros: bool = False


class Graded(NamedTuple, Generic[_Answer]):
    answer: _Answer
    digits: int


class Escalation:
    def __init__(
        self, plans: Plans, options: Options, budget: Budget, make: Arithmetic | None = None
    ) -> None:
        """With `make`, every answer comes from that one arithmetic."""
        self.promised, self._aim = Writer(options).promised, Writer(options).aim
        self.highest = Precision("float", FLOAT_BITS)  # of those whose answers were kept
        self.obstacle: InferenceError | None = None  # the limit that ended a climb
        self.plans = plans
        self._options = options
        self._budget = budget
        self._surrogate = Surrogate(plans, budget)
        self._reader: tuple[Precision, Reader] | None = None
        self._make = make
        self._least_bits = 0  # what the first question needed: the evidence, which is in all others

    def read(self, question: Callable[[Reader], _Answer]) -> _Answer:
        """One question, from a fresh sweep in the first arithmetic."""
        self._reader = None
        with self._on(next(self._precisions())) as reader:
            return question(reader)

    def settle(
        self, questions: Sequence[Callable[[Reader, Writer], _Answer]]
    ) -> list[Graded[_Answer]]:
        """The best answers within the limits. It raises if a question has none at all."""
        best: dict[int, Graded[_Answer]] = {}
        waiting = list(range(len(questions)))
        for precision in self._precisions():
            if precision.bits < self._least_bits:
                continue
            try:
                with self._on(precision) as reader:
                    for number in waiting:
                        self._budget.check_time()
                        writer = Writer(self._options)
                        found = Graded(questions[number](reader, writer), writer.fewest)
                        if number not in best or found.digits >= best[number].digits:
                            best[number] = found
                            self.highest = max(self.highest, precision, key=lambda each: each.bits)
            except ImpreciseError:
                if self._make is not None:
                    raise
                self._reader = None
            except InferenceError as error:
                if error.code != "limit-exceeded" or len(best) < len(questions):
                    raise
                self.obstacle = error
                break
            waiting = [n for n in waiting if n not in best or best[n].digits < self._aim]
            if not self._least_bits and 0 not in waiting:
                self._least_bits = precision.bits
            if not waiting:
                break
        return [best[number] for number in range(len(questions))]

    def _precisions(self) -> Iterator[Precision]:
        options = self._options
        base = max(options.precision or 0, 64)
        if self._make is not None:
            yield Precision("float", FLOAT_BITS)
            return
        if options.rational:
            # Roots and logs of the fractions are balls, with nothing to cancel.
            yield Precision("rational", base + _EXTRA_BITS[0])
            return
        if not (options.precision or options.bounds or self.plans.lowered.cuts):
            yield Precision("float", FLOAT_BITS)
        for step in count():
            extra = _EXTRA_BITS[min(step, len(_EXTRA_BITS) - 1)] << max(step - 4, 0)
            if extra > (_MOST_BITS_UNPROVED if self._surrogate.failed else _MOST_BITS):
                return
            yield Precision("ball", base + extra, proves_zeros=step > 0)

    @contextmanager
    def _on(self, precision: Precision) -> Iterator[Reader]:
        with self._working_at(max(precision.bits, SCALAR_BITS)):
            if self._reader is None or self._reader[0] != precision:
                self._reader = None
                self.plans.forget()
                self._reader = precision, self._reader_for(precision)
            yield self._reader[1]

    @contextmanager
    def _working_at(self, bits: int) -> Iterator[None]:
        with working_at(bits):
            try:
                yield
            except (IrrationalError, OversizeError) as error:
                raise explained(error, self._budget.place) from None

    def _reader_for(self, precision: Precision) -> Reader:
        plans, budget = self.plans, self._budget
        if self._make is not None:
            return Reader(plans, self._make(plans.points))
        if precision.arithmetic == "float":
            budget.use_floats()
            return Reader(plans, Floats(BallScalars(plans.points)))
        budget.use_precise(None if precision.arithmetic == "rational" else precision.bits)
        kind = RationalScalars if precision.arithmetic == "rational" else BallScalars
        numbers = Precise(kind(plans.points), budget.check_time)
        return Reader(plans, numbers, self._surrogate if precision.proves_zeros else None)
