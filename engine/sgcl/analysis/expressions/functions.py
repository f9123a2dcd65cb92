"""What a program can call: the functions of formulas that have a help text, and some more."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

from sgcl.core.evaluation import Value, real
from sgcl.formulas import DEFINITIONS, Real, apply, power, total, varies

_ONE = Fraction(1)


class Function(NamedTuple):
    summary: str
    parameters: dict[str, str]
    of_number: Callable[[Real], Real] | None = None
    # Given the values of a series or table that are not missing; None if they are too few.
    of_data: Callable[[Sequence[Value]], Real | None] | None = None
    variadic: bool = False  # it also takes two or more numbers
    # Of the argument: what must be above 0 (or with `at_zero`, 0 too) for it to have a value.
    domain: Callable[[Real], tuple[Real, ...]] | None = None
    at_zero: bool = False
    smooth: bool = True  # it has no steps, so that it may take parameters


def _sum(values: Sequence[Value]) -> Real:
    return total((value, _ONE) for value in values)


def _mean(values: Sequence[Value]) -> Real | None:
    return _sum(values) / len(values) if values else None


def _sd(values: Sequence[Value]) -> Real | None:
    if len(values) < 2:
        return None
    mean = _sum(values) / len(values)
    squares = _sum([power(value - mean, 2) for value in values])
    return power(squares / (len(values) - 1), _ONE / 2)


def _extreme(pick: Callable[[Real, Real], Real], values: Sequence[Value]) -> Real | None:
    return reduce(pick, map(real, values)) if values else None


def remainder(dividend: Value, divisor: Value) -> Real:
    """It has the sign of the divisor."""
    both = real(dividend), real(divisor)
    if any(map(varies, both)):
        return apply("mod", *both)
    return both[0] - both[1] * apply("floor", both[0] / both[1])


_NUMBER = {"x": "A number."}
_DATA = {"data": "A series or a table. Missing values are left out."}
_EITHER = {"a": "A series or a table, or the first of several numbers.", "b": "Another number."}

FUNCTIONS: dict[str, Function] = {
    **{
        name: Function(
            each.help,
            {"x": "A number above 0."} if each.needs_positive else _NUMBER,
            partial(apply, name),
            domain=(lambda x: (x,)) if each.needs_positive else None,
            smooth=each.whole != "always",
        )
        for name, each in DEFINITIONS.items()
        if each.help
    },
    "sqrt": Function(
        "The square root of x.",
        {"x": "A number, 0 or more."},
        lambda x: power(x, _ONE / 2),
        domain=lambda x: (x,),
        at_zero=True,
    ),
    "logit": Function(
        "log(p / (1 − p)), the log odds of a probability.",
        {"p": "A probability above 0 and below 1."},
        lambda p: apply("log", p / (1 - p)),
        domain=lambda p: (p, 1 - p),
    ),
    "ceil": Function("x rounded up.", _NUMBER, lambda x: -apply("floor", -x), smooth=False),
    "min": Function(
        "The smallest of several numbers, or of a series or table.",
        _EITHER,
        of_data=partial(_extreme, partial(apply, "min")),
        variadic=True,
    ),
    "max": Function(
        "The largest of several numbers, or of a series or table.",
        _EITHER,
        of_data=partial(_extreme, partial(apply, "max")),
        variadic=True,
    ),
    "sum": Function("The sum of a series or table.", _DATA, of_data=_sum),
    "mean": Function("The mean of a series or table.", _DATA, of_data=_mean),
    "sd": Function(
        "The standard deviation of a series or table, with the divisor n − 1.", _DATA, of_data=_sd
    ),
    "len": Function(
        "The number of values in a series, missing ones included, or of rows in a table.",
        {"data": "A series or a table."},
    ),
    "levels": Function(
        "The distinct values of a series, sorted, without the missing ones.", {"data": "A series."}
    ),
    "missing": Function(
        "The condition that a value is missing.", {"value": "A value from data, or a constant."}
    ),
    "flip": Function(
        "The condition that a fresh draw from Bernoulli(p) gives 1.",
        {"p": "The chance that it holds."},
    ),
    "csv": Function(
        "Reads a series, or with several columns a table, from a data file.",
        {
            "file": "Its path in quotes, from the model's folder.",
            "columns": 'A name, a position, a list, or a run such as "y1".."y9"; by default all.',
            "missing": 'Further marks for a missing value, as in missing = ["-", "-9999"].',
            "skip": "How many of the file's first lines to leave out, as in skip = 2.",
            "text": 'Columns to read as text, as in text = ["children"].',
            "sheet": 'The sheet of a workbook, as in sheet = "2021"; by default the first.',
        },
    ),
    "histories": Function(
        "Reads encounter histories such as 0110. as a table, with a column for each digit.",
        {
            "file": "Its path in quotes, from the model's folder.",
            "column": "The name of the column that holds them; by default the first.",
        },
    ),
}
