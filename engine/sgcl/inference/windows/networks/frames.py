"""Formulas on arrays, forwards and backwards.

An array runs over the rows (points of the parameters), then over the copies of a part, and then
over the axes of one factor. It has length 1 along whatever it does not depend on.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from math import lcm
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sgcl.common.origins import Origin
from sgcl.formulas import DEFINITIONS, Formula, Real, parts

Floats: TypeAlias = NDArray[np.float64]

LOG_OF_ZERO = -1e30  # finite, so that 0 · log 0 is 0
ROUNDING = 2.0**-52
_TIE = 16 * ROUNDING  # numbers that are this close are equal, as 49 · (1 / 49) and 1 are
_LARGEST_EXACT = 2.0**46  # whole numbers up to this are further apart than a tie
_LARGEST_DENOMINATOR = 10**9
_BELOW_ZERO = -1e-12  # a difference of chances that is so little below 0 is 0


class NoWindowError(Exception):
    """No window can serve a statement. The message is a clause that says why."""

    origin: Origin | None = None


def as_float(number: Fraction | int) -> float:
    if number and not -900 < number.numerator.bit_length() - number.denominator.bit_length() < 900:
        raise NoWindowError("it has a number beyond the range of floats")
    return number.numerator / number.denominator


def log(x: Any) -> Any:
    return np.where(x > 0, np.log(x), np.where(x >= _BELOW_ZERO, LOG_OF_ZERO, np.nan))


def log_rest(x: Any) -> Any:
    """log(1 − e^x)."""
    return np.where(x < -0.7, np.log1p(-np.exp(x)), log(-np.expm1(x)))


def _equal(x: Any, y: Any) -> Any:
    return 1.0 * ((x == y) | (np.abs(x - y) < _TIE * np.abs(x)))


def _floor(x: Any) -> Any:
    nearest = np.rint(x)
    return np.where(_equal(x, nearest), nearest, np.floor(x))


def _mod(x: Any, y: Any) -> Any:
    whole = y * _floor(x / y)
    return np.where(np.abs(x) < _LARGEST_EXACT, (x - whole) * (1 - _equal(x, whole)), np.nan)


# Here a probability of 0 must stay 0, and rounding must not move a count across a step.
_VALUES: dict[str, Callable[..., Any]] = {
    "log": log,
    "log1p": lambda x: np.where(x > -1, np.log1p(x), log(1 + x)),
    "log_abs": lambda x: log(np.abs(x)),
    "log_rest": log_rest,
    "equal": _equal,
    "less": lambda x, y: (x < y) * (1 - _equal(x, y)),
    "floor": _floor,
    "mod": _mod,
}


@lru_cache(maxsize=1 << 14)
def _shares(formula: Formula) -> tuple[list[float], int]:
    """A sum's numbers, over their common denominator where that makes the sum exact."""
    common = 1 if formula.parameters else lcm(*(each.denominator for each in formula.numbers))
    common = common if common < _LARGEST_DENOMINATOR else 1
    return [as_float(each * common) for each in formula.numbers], common


@lru_cache(maxsize=1 << 14)
def _steps(formula: Formula) -> list[Formula]:
    """What a factor works out of it, in order: the parts that read variables."""
    return [each for each in parts([formula], _WithoutVariables()) if not each.name]


class _WithoutVariables:
    def __contains__(self, formula: object) -> bool:
        return isinstance(formula, Formula) and not formula.variables


def summed_to(array: Floats, like: Any) -> Floats:
    """Undoes broadcasting."""
    shape = np.shape(like) or (1,) * array.ndim
    extra = tuple([n for n, size in enumerate(shape) if size == 1 and array.shape[n] > 1])
    return array.sum(axis=extra, keepdims=True) if extra else array


class _Values:
    def __init__(self) -> None:
        self._values: dict[Formula, Any] = {}  # each after its operands
        self._slopes: dict[Formula, Floats] = {}

    def of(self, value: Real | int) -> Any:
        if not isinstance(value, Formula):
            return np.float64(as_float(value))
        found = self._values.get(value)
        return self._afresh(value) if found is None else found

    def _afresh(self, value: Formula) -> Any:
        raise NotImplementedError

    def _computed(self, formula: Formula) -> Any:
        operands = [self.of(each) for each in formula.operands]
        if (operation := formula.operation) != "sum":
            return (_VALUES.get(operation) or DEFINITIONS[operation].value)(*operands)
        (constant, *shares), common = _shares(formula)
        terms = [x if by == 1 else x * by for x, by in zip(operands, shares, strict=True)]
        found = sum(terms[1:], terms[0] + constant if constant else terms[0])
        return found if common == 1 else found / common

    def push(self, value: Real | int, slope: Floats) -> None:
        """Adds to the slope of the log evidence by a formula that has been worked out."""
        if isinstance(value, Formula) and value.parameters:
            slope, known = summed_to(slope, self._values[value]), self._slopes.get(value)
            self._slopes[value] = slope if known is None else known + slope

    def _pull(self, formula: Formula, slope: Floats) -> None:
        slopes: Any
        if formula.operation == "sum":
            slopes = _shares(formula)[0][1:]
        else:
            operands = map(self.of, formula.operands)
            slopes = DEFINITIONS[formula.operation].slopes(self._values[formula], *operands)
        for operand, by in zip(formula.operands, slopes, strict=True):
            if isinstance(operand, Formula) and operand.parameters:
                self.push(operand, np.where(slope == 0, 0.0, slope * by))


class Inputs(_Values):
    """The formulas that read no variable, by row and copy."""

    def __init__(self, given: Mapping[str, Floats], rows: int, largest_plain: float = 2e3) -> None:
        """The masses of counts above `largest_plain` are worked out in a slower, steadier way."""
        super().__init__()
        self.given, self.rows, self.largest_plain = given, rows, largest_plain

    def chosen(self, rows: Any) -> "Inputs":
        given = {name: each[rows] if len(each) > 1 else each for name, each in self.given.items()}
        return Inputs(given, len(rows), self.largest_plain)

    def _afresh(self, value: Formula) -> Any:
        for formula in parts([value], self._values):
            found = self.given[formula.name] if formula.name else self._computed(formula)
            self._values[formula] = found
        return self._values[value]

    def gradients(self) -> tuple[dict[str, Floats], Floats]:
        """By input, and for each row the error that cancellation in the sums may have caused."""
        found, errors = {}, np.zeros(self.rows)
        for formula in reversed(self._values):
            if (slope := self._slopes.get(formula)) is None:
                continue
            if formula.name:
                found[formula.name] = slope
                continue
            self._pull(formula, slope)
            if formula.operation == "sum":
                terms = zip(formula.operands, _shares(formula)[0][1:], strict=True)
                size = sum(np.abs(self.of(term) * share) for term, share in terms)
                errors += ROUNDING * np.where(slope == 0, 0, np.abs(slope) * size).sum(axis=1)
        return found, errors


class Frame(_Values):
    """The formulas of one factor, given the values along its axes."""

    def __init__(self, inputs: Inputs, axes: Mapping[Formula, Floats]) -> None:
        super().__init__()
        self._values.update(axes)
        self.inputs, self._padding = inputs, (1,) * len(axes)
        self.largest = 0.0  # of the counts whose factorials were taken, which tells the rounding

    def _afresh(self, value: Formula) -> Any:
        values = self._values
        if value.variables:
            for formula in _steps(value):
                if formula not in values:
                    values[formula] = self._computed(formula)
        else:
            found = self.inputs.of(value)
            values[value] = found.reshape(found.shape + self._padding) if np.ndim(found) else found
        return values[value]

    def pull(self) -> None:
        """Passes what has been pushed on to the inputs."""
        for formula in reversed(self._values):
            if (slope := self._slopes.pop(formula, None)) is None:
                continue
            if formula.variables:
                self._pull(formula, slope)
            else:
                self.inputs.push(formula, slope.reshape(slope.shape[:2]))
