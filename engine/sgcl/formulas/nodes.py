"""Formulas, and their sums and products. Equal formulas are one object, so `is` compares them."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator
from fractions import Fraction
from threading import Lock
from typing import Any, Literal, TypeAlias, TypeVar
from weakref import WeakValueDictionary
from zlib import crc32

from sgcl.formulas.ranges import Bound
from sgcl.formulas.table import DEFINITIONS

Function: TypeAlias = str  # a key of `DEFINITIONS`
Operation: TypeAlias = str  # a function, "sum", "parameter" or "variable"
_Value = TypeVar("_Value")

_NONE: frozenset[str] = frozenset()
_ONE = Fraction(1)
_RANKS = {name: rank for rank, name in enumerate(["parameter", "variable", "sum", *DEFINITIONS])}
_SYMMETRIC = {name for name, each in DEFINITIONS.items() if each.symmetric}
_MADE: WeakValueDictionary[tuple[object, ...], Formula] = WeakValueDictionary()
_SHARING = Lock()


class Formula:
    """A number that is not a known fraction: it is irrational, or reads parameters or variables.

    Arithmetic on it gives a fraction wherever the rest cancels. It is never `==` to a number, and
    has no order: ask `bounds`. A sum's `numbers` are its constant and then each operand's
    coefficient.
    """

    __slots__ = (
        "__weakref__", "divides_by_sum", "known_bounds", "name", "numbers", "operands",
        "operation", "parameters", "rank", "steady", "variables",
    )  # fmt: skip

    operation: Operation
    operands: tuple[Real, ...]
    numbers: tuple[Fraction, ...]
    name: str
    parameters: frozenset[str]
    variables: frozenset[str]
    rank: int  # orders the terms of a sum alike in every process
    known_bounds: tuple[Bound, Bound] | None
    divides_by_sum: bool  # it is a product, and one of its factors is a negative power of a sum
    steady: Real | Literal[True] | None  # what `steadied` gives, or True for itself

    def __add__(self, other: Real | int) -> Real:
        return total(((self, _ONE), (other, _ONE)))

    def __sub__(self, other: Real | int) -> Real:
        return total(((self, _ONE), (other, -_ONE)))

    def __rsub__(self, other: Real | int) -> Real:
        return total(((self, -_ONE), (other, _ONE)))

    def __neg__(self) -> Real:
        return total(((self, -_ONE),))

    def __mul__(self, other: Real | int) -> Real:
        if not isinstance(other, Formula):
            return self if other == 1 else total(((self, Fraction(other)),))
        (left, first), (right, second) = scaled_part(self), scaled_part(other)
        pair = (first, second) if first.rank <= second.rank else (second, first)
        return node("product", pair) * (left * right)

    def __truediv__(self, other: Real | int) -> Real:
        return _ONE if other is self else self * reciprocal(other)

    def __rtruediv__(self, other: Real | int) -> Real:
        return reciprocal(self) * other

    __radd__ = __add__
    __rmul__ = __mul__

    def __reduce__(self) -> tuple[object, ...]:
        if self.name:
            return _leaf, (self.operation, self.name, *(self.known_bounds or ()))
        return node, (self.operation, self.operands, self.numbers)

    def __repr__(self) -> str:
        return self.name or f"{self.operation}{(*self.operands, *map(str, self.numbers))}"

    @property
    def terms(self) -> Iterator[tuple[Formula, Fraction]]:
        """Of a sum: each operand with its coefficient."""
        for operand, coefficient in zip(self.operands, self.numbers[1:], strict=True):
            assert isinstance(operand, Formula)
            yield operand, coefficient


Real: TypeAlias = Fraction | Formula


def node(
    operation: Operation, operands: tuple[Real, ...], numbers: tuple[Fraction, ...] = ()
) -> Formula:
    """The operation as it stands, with no simplification."""
    parts = [each if isinstance(each, Formula) else each.as_integer_ratio() for each in operands]
    ratios = [number.as_integer_ratio() for number in numbers]
    key = (operation, *parts, *ratios)
    made = _MADE.get(key)
    if made is None:
        made = Formula()
        made.operation, made.operands, made.numbers, made.name = operation, operands, numbers, ""
        made.known_bounds, made.parameters, made.variables = None, _NONE, _NONE
        made.steady, made.divides_by_sum = None, _divides_by_sum(operation, operands)
        for part in parts:
            if isinstance(part, Formula):
                made.parameters = _union(made.parameters, part.parameters)
                made.variables = _union(made.variables, part.variables)
        ranks = [part.rank if isinstance(part, Formula) else part for part in parts]
        made.rank = hash((_RANKS[operation], *ranks, *ratios))
        made = _shared(key, made)
    return made


def _divides_by_sum(operation: Operation, operands: tuple[Real, ...]) -> bool:
    if operation == "product":
        return any(isinstance(each, Formula) and each.divides_by_sum for each in operands)
    if operation != "power":
        return False
    base, exponent = operands
    if not isinstance(base, Formula) or isinstance(exponent, Formula):
        return False
    return base.divides_by_sum or (exponent < 0 and base.operation in ("sum", "product"))


def _shared(key: tuple[object, ...], finished: Formula) -> Formula:
    """The one formula for the key, which another thread may have made in the meantime."""
    with _SHARING:
        return _MADE.setdefault(key, finished)


def _union(first: frozenset[str], second: frozenset[str]) -> frozenset[str]:
    return first if second <= first else second if first <= second else first | second


def _leaf(operation: Literal["parameter", "variable"], name: str, *ends: Bound) -> Formula:
    made = _MADE.get(key := (operation, name, *ends))
    if made is None:
        made = Formula()
        made.operation, made.operands, made.numbers, made.name = operation, (), (), name
        made.steady, made.divides_by_sum = True, False
        own = frozenset({name})
        made.parameters, made.variables = (own, _NONE) if ends else (_NONE, own)
        made.known_bounds = (ends[0], ends[1]) if ends else None
        made.rank = crc32(name.encode("utf-8", "surrogatepass"))
        made = _shared(key, made)
    return made


def parameter(name: str, low: Bound = None, high: Bound = None) -> Formula:
    """An unknown constant within a range."""
    return _leaf("parameter", name, low, high)


def variable(name: str) -> Formula:
    """The value that a variable has where the formula stands."""
    return _leaf("variable", name)


def variables_of(value: Real | int) -> frozenset[str]:
    return value.variables if isinstance(value, Formula) else _NONE


def parameters_of(value: Real | int) -> frozenset[str]:
    return value.parameters if isinstance(value, Formula) else _NONE


def total(terms: Iterable[tuple[Real | int, Fraction]]) -> Real:
    """The sum of values times coefficients. Like terms are merged, so their order is no matter."""
    constant = Fraction(0)
    merged: dict[Formula, Fraction] = {}
    for value, factor in terms:
        plain = factor is _ONE
        if not isinstance(value, Formula):
            constant += value if plain else value * factor
        elif value.operation == "sum":
            if offset := value.numbers[0]:
                constant += offset if plain else offset * factor
            for term, coefficient in value.terms:
                share = coefficient if plain else coefficient * factor
                merged[term] = merged[term] + share if term in merged else share
        else:
            merged[value] = merged[value] + factor if value in merged else factor
    kept = sorted((term for term, share in merged.items() if share), key=lambda term: term.rank)
    if not kept:
        return constant
    if len(kept) == 1:
        term, share = kept[0], merged[kept[0]]
        if share == 1 and not constant:
            return term
        if term.operation in _SYMMETRIC and share == -constant:  # which would cancel in floats
            return node(term.operation, (-term.operands[0],)) * constant
        if term.operation == "share" and share == -constant:
            return node("share", term.operands[::-1]) * constant
    return node("sum", tuple(kept), (constant, *[merged[term] for term in kept]))


def scaled_part(value: Formula) -> tuple[Fraction, Formula]:
    """The value as a fraction times a formula that is no mere multiple."""
    if value.operation == "sum" and len(value.operands) == 1 and not value.numbers[0]:
        term, coefficient = next(value.terms)
        return coefficient, term
    return _ONE, value


def reciprocal(value: Real | int) -> Real:
    if not isinstance(value, Formula):
        return _ONE / value
    factor, rest = scaled_part(value)
    if rest.operation == "power" and rest.operands[1] == -1:
        return rest.operands[0] / factor
    return node("power", (rest, -_ONE)) / factor


def parts(values: Iterable[Real | int], done: Container[Formula] = ()) -> Iterator[Formula]:
    """Every formula within the values but those in `done`, once, and after its own operands."""
    seen: set[Formula] = set()
    pending = [(value, False) for value in values if isinstance(value, Formula)]
    while pending:
        formula, opened = pending.pop()
        if opened:
            yield formula
        elif formula not in seen and formula not in done:
            seen.add(formula)
            pending.append((formula, True))
            pending += [(each, False) for each in formula.operands if isinstance(each, Formula)]


def fold(
    value: Real | int,
    known: dict[Formula, _Value],
    number: Callable[[Any], _Value],
    applied: Callable[..., _Value],
    summed: Callable[..., _Value] | None = None,
) -> _Value:
    """The value in some arithmetic. `known` gains every part that is worked out.

    `applied` is given a function's node and the values of its operands, or a leaf alone. So is
    `summed` for a sum, in an arithmetic that lacks `+` and `*`.
    """

    def of(operand: Real | int) -> Any:
        return known[operand] if isinstance(operand, Formula) else number(operand)

    for formula in parts([value], known):
        if formula.operation != "sum":
            known[formula] = applied(formula, *map(of, formula.operands))
        elif summed is not None:
            known[formula] = summed(formula, *map(of, formula.operands))
        else:
            terms = (of(term) * of(share) for term, share in formula.terms)
            known[formula] = sum(terms, of(formula.numbers[0]))
    found: _Value = of(value)
    return found
