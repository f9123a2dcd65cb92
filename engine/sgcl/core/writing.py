"""Numbers and formulas as SGCL text that reads back as the same."""

from fractions import Fraction
from typing import TypeAlias

from sgcl.common.wording import brief, shortened, show_number
from sgcl.formulas import Formula, Real, bounds, fold, parts, varies

_Text: TypeAlias = tuple[str, int]  # with how tightly it binds
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def write(value: Real | int) -> str:
    return fold(value, {}, _number, _applied, _sum)[0]


def summarize(value: Real | int) -> str:
    """For a message: a short fraction, a rounded number, or the start of a formula."""
    if not isinstance(value, Formula):
        return brief(value)
    if not varies(value) and (low := bounds(value)[0]) is not None:
        return brief(low)
    return "a long formula" if sum(1 for _ in parts([value])) > 24 else shortened(write(value))


def _number(value: Fraction | int) -> _Text:
    text = show_number(value)
    return text, _SUM if value < 0 else _PRODUCT if "/" in text else _ATOM


def _bound(operand: _Text, least: int) -> str:
    return operand[0] if operand[1] >= least else f"({operand[0]})"


def _applied(formula: Formula, *operands: _Text) -> _Text:
    operation = formula.operation
    match operation:
        case "parameter" | "variable":
            return formula.name, _ATOM
        case "product":
            return " * ".join(sorted(_bound(each, _PRODUCT) for each in operands)), _PRODUCT
        case "mod":
            return f"{_bound(operands[0], _PRODUCT)} % {_bound(operands[1], _POWER)}", _SUM
        case "power" if formula.operands[1] == Fraction(1, 2):
            return f"sqrt({operands[0][0]})", _ATOM
        case "power":
            return f"{_bound(operands[0], _ATOM)}^{_bound(operands[1], _ATOM)}", _POWER
        case "less" | "equal":
            sign = "<" if operation == "less" else "="
            return f"({operands[0][0]} {sign} {operands[1][0]})", _ATOM
        case "times_pi":
            return "pi", _ATOM
    return f"{operation}({', '.join(text for text, _ in operands)})", _ATOM


def _sum(formula: Formula, *operands: _Text) -> _Text:
    constant, *coefficients = formula.numbers
    terms = [
        (share < 0, ("" if abs(share) == 1 else f"{show_number(abs(share))} * ") + _bound(each, 1))
        for each, share in sorted(zip(operands, coefficients, strict=True))
    ]
    if constant:
        terms.append((constant < 0, show_number(abs(constant))))
    (minus, text), *rest = sorted(terms, key=lambda term: term[0])
    text = f"-{text}" if minus else text
    text += "".join(f" {'-' if negative else '+'} {term}" for negative, term in rest)
    return text, _SUM if rest or minus else _PRODUCT
