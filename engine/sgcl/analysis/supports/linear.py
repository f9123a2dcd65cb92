"""A formula as a sum of multiples of some of its variables."""

from collections.abc import Set
from fractions import Fraction
from typing import NamedTuple

from sgcl.formulas import Formula, Real, apply, parts, power, variable

_ZERO, _ONE = Fraction(0), Fraction(1)


class Term(NamedTuple):
    """A variable, or with a base, that base to the power of the variable."""

    name: str
    base: Real | None = None

    @property
    def formula(self) -> Real:
        return variable(self.name) if self.base is None else power(self.base, variable(self.name))


class Linear(NamedTuple):
    """The coefficients and the constant may read the other variables."""

    terms: dict[Term, Real]
    constant: Real

    def times(self, factor: Real) -> "Linear":
        terms = {term: coefficient * factor for term, coefficient in self.terms.items()}
        return Linear(terms, self.constant and self.constant * factor)

    def rational(self) -> dict[str, Fraction] | None:
        """The coefficient of each variable, if they are all fractions."""
        found = {term.name: each for term, each in self.terms.items() if isinstance(each, Fraction)}
        return found if len(found) == len(self.terms) else None


def linear(value: Real | int, names: Set[str], powers: bool = False) -> Linear | None:
    """None if it is not linear in these variables, or with `powers`, in powers such as q^N."""
    if not isinstance(value, Formula):
        return Linear({}, Fraction(value))
    forms: dict[Formula, Linear] = {}

    def of(operand: Real) -> Linear:
        return (forms.get(operand) if isinstance(operand, Formula) else None) or Linear({}, operand)

    for formula in parts([value]):
        if formula.variables.isdisjoint(names):
            continue
        operands = [of(operand) for operand in formula.operands]
        form = None
        if formula.operation == "variable":
            form = Linear({Term(formula.name): _ONE}, _ZERO)
        elif formula.operation == "sum":
            form = _sum(operands, formula.numbers)
        elif formula.operation == "product":
            factor, rest = sorted(operands, key=lambda each: bool(each.terms))
            form = None if factor.terms else rest.times(factor.constant)
        elif powers and formula.operation == "exp":
            form = _power(Linear({}, apply("exp", 1)), operands[0])
        elif powers and formula.operation == "power":
            form = _power(*operands)
        if form is None:
            return None
        forms[formula] = form
    return of(value)


def _sum(operands: list[Linear], numbers: tuple[Fraction, ...]) -> Linear:
    terms: dict[Term, Real] = {}
    constant: Real = numbers[0]
    for operand, share in zip(operands, numbers[1:], strict=True):
        scaled = operand if share == 1 else operand.times(share)
        constant = constant + scaled.constant if scaled.constant else constant
        for term, coefficient in scaled.terms.items():
            terms[term] = terms[term] + coefficient if term in terms else coefficient
    return Linear({term: each for term, each in terms.items() if each != 0}, constant)


def _power(base: Linear, exponent: Linear) -> Linear | None:
    """q^(aN + b) = q^b · (q^a)^N, and (c · q^N)^a = c^a · (q^a)^N."""
    if len(base.terms) + len(exponent.terms) != 1:
        return None
    (((name, inner), share),) = (base.terms | exponent.terms).items()
    if exponent.terms and inner is None:
        ratio, factor = _raised(base.constant, share), _raised(base.constant, exponent.constant)
    elif base.terms and inner is not None and base.constant == 0:
        ratio, factor = _raised(inner, exponent.constant), _raised(share, exponent.constant)
    else:
        return None
    return None if ratio is None or factor is None else Linear({Term(name, ratio): factor}, _ZERO)


def _raised(base: Real, exponent: Real) -> Real | None:
    if isinstance(base, Formula) and base.operation == "exp":
        return apply("exp", base.operands[0] * exponent)
    try:
        return power(base, exponent)
    except ArithmeticError:
        return None
