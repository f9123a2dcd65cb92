"""The value of a formula that reads nothing, as a ball at flint's working precision."""

from flint import arb, ctx

from sgcl.formulas import DEFINITIONS, Formula, fold
from sgcl.formulas.balls import ball as ball

# A formula can cancel, as 1 − exp(−1e-50) does. Each try has four times the bits of the last, and
# they end because a formula that is exactly 0 never gains a digit.
_PRECISION_FACTORS = (1, 4, 16, 64)
_GUARD_BITS = 64  # covers the rounding of a long formula, so that one try is the rule


class FormulaBalls:
    """Works out each part of the formulas that it is given once for each precision."""

    def __init__(self) -> None:
        self._by_bits: dict[int, dict[Formula, arb]] = {}

    def of(self, formula: Formula) -> arb:
        wanted = ctx.prec
        for factor in _PRECISION_FACTORS:
            bits = factor * wanted + _GUARD_BITS
            known = self._by_bits.setdefault(bits, {})
            if formula not in known:
                with ctx.workprec(bits):
                    fold(formula, known, ball, _applied)
            if known[formula].rel_accuracy_bits() >= wanted:
                break
        return known[formula]


def _applied(formula: Formula, *operands: arb) -> arb:
    if formula.name:
        raise ValueError(f"`{formula.name}` has no value here")
    found: arb = DEFINITIONS[formula.operation].ball(*operands)
    return found
