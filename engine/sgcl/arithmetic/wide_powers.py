"""High powers as wide floats, whose error does not grow with the exponent.

b^n = 2^(n · log2 b). The log is split into a head of 26 bits and a tail, so that n · head is exact
for n below 2^27. Its whole part is the exponent of the result, and only the small rest is rounded.
"""

from collections.abc import Sequence
from math import frexp, ldexp, log
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl.arithmetic.indices import Ints, greatest, least
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.arithmetic.wide import MAX_EXPONENT, NARROW_SPAN, Wide, narrowed

_HEAD_BITS = 26  # half of a float's, which leaves the other half for the exponent
_LOG_RADIUS = 2.0**-91  # times any exponent below 2^38, still under a unit in the last place
_FAR_REACH = 2**20  # bits; up to here the tail adds far less than 1 to a power's log


class Log2(NamedTuple):
    """In two parts, so that the first times an exponent is exact."""

    head: float
    tail: float
    of_zero: bool = False


def split_log2(natural: arb | None) -> Log2:
    """From the natural log, which is None for 0."""
    if natural is None:
        return Log2(0.0, 0.0, True)
    rounded = float(natural) / log(2)
    if not (float(natural.rad()) < _LOG_RADIUS and abs(rounded) < MAX_EXPONENT):
        raise ImpreciseError
    mantissa, exponent = frexp(rounded)
    head = ldexp(round(ldexp(mantissa, _HEAD_BITS)), exponent - _HEAD_BITS)
    return Log2(head, float(natural / arb.const_log2() - head))


def powers(logs: Sequence[Log2], which: Ints | int, exponents: Ints) -> Wide:
    farthest = max(greatest(exponents), -least(exponents))
    counts = exponents.astype(np.float64)
    if len(logs) == 1:
        if not isinstance(which, int) and which.size > 1 and which.shape != exponents.shape:
            counts = counts + np.zeros(which.shape)
        heads, tails, zeros = logs[0]
    else:
        heads, tails, zeros = (line[which] for line in np.array(logs).T)
    head = heads * counts
    whole = np.rint(head)
    rest = (head - whole) + tails * counts
    reach = max([abs(each.head) for each in logs]) * farthest
    if reach > _FAR_REACH:
        extra = np.rint(rest)
        whole, rest = whole + extra, rest - extra
    mantissa = np.exp2(rest)
    if any(each.of_zero for each in logs):
        mantissa *= zeros * counts == 0
    # The tail is 2^−26 of the log, and so is its rounding; a longer exponent rounds the head too.
    ulps = 3 + reach * (2.0**-24 if farthest < 1 << (53 - _HEAD_BITS) else 1)
    if reach < NARROW_SPAN:
        return Wide(np.ldexp(mantissa, whole.astype(np.int32)), 0, int(reach) + 2, ulps)
    return narrowed(mantissa, whole, ulps)
