"""The exact moments of a polynomial in any variables, from the expectations of its monomials."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from flint import arb

from sgcl.arithmetic.averaging import Averaging
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.scalars import Scalar
from sgcl.formulas import Formula, Real, parts
from sgcl.inference.densities.mixtures import NODE_ERROR
from sgcl.inference.planning.table import NO_NODE, Table
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.rows import MOMENTS

Polynomial: TypeAlias = dict[tuple[int, ...], Real]  # coefficients, by the power of each variable

_HIGHEST_POWER = 16
_MOST_MONOMIALS = 5000


class _TooLongError(Exception):
    pass


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) * len(second) > 20 * _MOST_MONOMIALS:
        raise _TooLongError
    found: Polynomial = {}
    for left, one in first.items():
        for right, other in second.items():
            key = tuple(a + b for a, b in zip(left, right, strict=True))
            found[key] = found.get(key, Fraction(0)) + one * other
    if len(found) > _MOST_MONOMIALS:
        raise _TooLongError
    return found


def powers_of(value: Real, names: Sequence[str]) -> list[Polynomial] | None:
    """Its powers from 0 to 4, multiplied out; None if it is no polynomial, or a very long one."""
    known: dict[Formula, Polynomial] = {}
    constant = (0,) * len(names)

    def of(operand: Real) -> Polynomial:
        is_known = isinstance(operand, Formula) and operand.variables
        return known[operand] if is_known else {constant: operand}  # type: ignore[index]

    def powers(base: Polynomial, highest: int) -> list[Polynomial]:
        found = [of(Fraction(1))]
        for _ in range(highest):
            found.append(_times(found[-1], base))
        return found

    try:
        for part in (each for each in parts([value]) if each.variables):
            last = part.operands[-1] if part.operands else None
            if part.operation == "variable":
                known[part] = {tuple(int(name == part.name) for name in names): Fraction(1)}
            elif part.operation == "sum":
                known[part] = total = of(part.numbers[0])
                for term, share in part.terms:
                    for key, coefficient in of(term).items():
                        total[key] = total.get(key, Fraction(0)) + coefficient * share
            elif part.operation == "product":
                known[part] = _times(*map(of, part.operands))
            elif part.operation == "power" and last in range(_HIGHEST_POWER + 1):
                assert isinstance(last, Fraction)
                known[part] = powers(of(part.operands[0]), int(last))[-1]
            else:
                return None
        return powers({key: each for key, each in of(value).items() if each != 0}, MOMENTS - 1)
    except _TooLongError:
        return None


class PolynomialPlan:
    def __init__(self, plans: Plans, names: Sequence[str], powers: Sequence[Polynomial]) -> None:
        self._powers = powers
        self.monomials = sorted({key for power in powers for key in power})
        keys = np.zeros((2 * len(names), len(self.monomials)), np.int64)
        keys[1::2] = np.array(self.monomials, np.int64).T
        tape = plans.new_tape()
        table = Table(tape, NO_NODE, keys, tuple(names), frozenset(names)).restarted(tape)
        tape.kept.add(table.node)
        plans.plan_again(table, lambda _, passing: passing)
        self._table, self._scale = table, plans.scale

    def expectations(self, numbers: Numbers) -> Array:
        return self._table.tape.values(numbers, self._table.node) * self._scale(numbers)

    def power_sums(self, numbers: Numbers) -> list[Scalar]:
        """The evidence, or a multiple of it, times the expectation of each power."""
        scalars = numbers.scalars
        if not isinstance(numbers, Averaging):
            found = dict(zip(self.monomials, numbers.read(self.expectations), strict=True))
            return [
                sum((scalars.of(each) * found[key] for key, each in power.items()), scalars.of(0))
                for power in self._powers
            ]
        signs, logs = numbers.at_nodes(self.expectations)
        logs = logs + numbers.log_weights[:, None]
        weighted = np.nan_to_num(signs * np.exp(logs - np.nanmax(logs[:, 0])))
        sums = []
        for power in self._powers:
            coefficients = [scalars.of(power.get(key, 0)) for key in self.monomials]
            terms = np.where(weighted == 0, 0, numbers.scalars_at_nodes(coefficients) * weighted)
            sums.append(arb(terms.sum(), NODE_ERROR / 16 * abs(terms).sum()))
        return sums
