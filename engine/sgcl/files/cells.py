"""The number in a cell of a spreadsheet, read exactly."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from sgcl.common.limits import MAX_NUMBER_DIGITS, MAX_NUMBER_EXPONENT

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "<na>"})
_TRUTHS = {"true": Fraction(1), "false": Fraction(0)}
_ANSWERS = {"T": 1, "F": 0, "yes": 1, "no": 0, "true": 1, "false": 0}
_PLAIN = str.maketrans("−\xa0\u202f\u2009'’．０１２３４５６７８９", "-     .0123456789")
_NUMBER = (
    r"(?P<sign>[-+]?)(?=[{mark}]?[0-9])"
    r"(?P<whole>[1-9][0-9]{{0,2}}(?P<gap>[ {other}])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*|[0-9]*)"
    r"(?:[{mark}](?P<decimals>[0-9]*))?(?:e(?P<exponent>[-+]?[0-9]+))?(?P<percent> ?%)?"
)
_WITH_POINT = _NUMBER.format(mark=".", other=",")
_WITH_COMMA = _NUMBER.format(mark=",", other=".")


class TooLong(Exception):
    """The number has more digits or a larger exponent than the limits allow."""


class Readings(NamedTuple):
    """What a cell means with a decimal point and with a decimal comma; None if nothing."""

    point: Fraction | None
    comma: Fraction | None


def is_missing(value: object) -> bool:
    """Whether a cell, or a value from Python, stands for no value: None, NaN, "NA" and the like."""
    if isinstance(value, str):
        return value.strip().lower() in _MISSING
    if isinstance(value, Decimal):
        return value.is_nan()
    return value is None or (isinstance(value, float) and math.isnan(value))


def truth_value(cell: str) -> int | None:
    """1 or 0 for the words that answer a question, and None for any other."""
    word = cell.strip()
    return _ANSWERS.get(word if len(word) == 1 else word.lower())


def is_number(cell: str) -> bool:
    try:
        return readings(cell) != (None, None)
    except TooLong:
        return True


def readings(cell: str) -> Readings:
    text = cell.translate(_PLAIN).strip().lower()
    if text in _TRUTHS:
        return Readings(_TRUTHS[text], _TRUTHS[text])
    if ratio := re.fullmatch(r"([-+]?[0-9]+) ?/ ?([1-9][0-9]*)", text):
        value = Fraction(_integer(ratio[1]), _integer(ratio[2]))
        return Readings(value, value)
    point = _read(_WITH_POINT, text)
    return Readings(point, _read(_WITH_COMMA, text) if "." in text or "," in text else point)


def _integer(digits: str) -> int:
    if len(digits) > MAX_NUMBER_DIGITS:
        raise TooLong
    return int(digits)


def _read(pattern: str, text: str) -> Fraction | None:
    match = re.fullmatch(pattern, text)
    if match is None:
        return None
    decimals = match["decimals"] or ""
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    digits = _integer(whole + decimals) * (-1 if match["sign"] == "-" else 1)
    exponent = _integer(match["exponent"] or "0")
    if abs(exponent) > MAX_NUMBER_EXPONENT:
        raise TooLong
    shift = exponent - len(decimals) - (2 if match["percent"] else 0)
    return Fraction(digits * 10**shift) if shift >= 0 else Fraction(digits, 10**-shift)
