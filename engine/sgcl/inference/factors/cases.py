"""What a number, a distribution or a statement comes to, once its variables have values."""

from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias, assert_never

from sgcl import core
from sgcl.core.parts import Footprints
from sgcl.distributions import Categorical, Hypergeometric, Poisson, UniformDisc
from sgcl.formulas import Formula, Real, UndefinedError, bounds, power, substitution

Value: TypeAlias = Real | int

# A case in which a number is out of range has been shown to have probability 0. It is left out.
UNDEFINED = (UndefinedError, ZeroDivisionError)
_NO_VALUE = Categorical(())


class NotFiniteError(Exception):
    """Factors cannot stand for this statement."""


def plain(value: Value) -> Value:
    return value if isinstance(value, Formula) or value.denominator > 1 else value.numerator


def holds_in(event: core.Compare | core.Holds, known: Mapping[str, Value]) -> bool:
    if isinstance(event, core.Compare):
        found = known[event.right] - known[event.left]
    else:
        try:
            found = value_in(event.formula, known)
        except UNDEFINED:
            raise NotFiniteError from None
    if isinstance(found, Formula):
        raise NotFiniteError
    if isinstance(event, core.Holds):
        return found != 0
    return found == 0 if event.relation == "=" else found > 0


def value_in(number: Value, known: Mapping[str, Value]) -> Value:
    if isinstance(number, Formula) and number.variables:
        number = substitution(known)(number)
    return plain(number)


def read_to_draw(law: core.Distribution) -> list[str]:
    names: set[str] = set()
    for field in law.__match_args__:
        argument = getattr(law, field)
        for each in argument if isinstance(argument, tuple) else (argument,):
            if type(each) is str:
                names.add(each)
            elif type(each) is Formula:
                names |= each.variables
    return sorted(names)


def with_values(law: core.Distribution, known: Mapping[str, Value]) -> core.Distribution:
    try:
        law = law.mapped(substitution(known))
    except UNDEFINED:
        return _NO_VALUE
    if isinstance(law, Poisson) and law.times is not None:
        law = Poisson(law.rate * known[law.times])
    elif (source := law.source) is not None:
        value = known[source]
        arguments = (getattr(law, field) for field in law.__match_args__)
        law = type(law)(
            *(
                each if each is not source else value if domain.whole else value * Fraction(1)
                for each, domain in zip(arguments, law.domains, strict=True)
            )
        )
    for number, domain in law.numbers():
        if not isinstance(number, Formula):
            if not domain.holds(*number.as_integer_ratio()):
                return _NO_VALUE
        elif not number.parameters and not _is_within(number, domain.at_most_one):
            return _NO_VALUE
    match law:
        case UniformDisc(int(low), int(high)) if low > high:
            return _NO_VALUE
        case Hypergeometric(int(total), int(marked), int(drawn)) if max(marked, drawn) > total:
            return _NO_VALUE
    return law


def _is_within(number: Formula, at_most_one: bool) -> bool:
    low, high = bounds(number)
    return (high is None or high >= 0) and not (at_most_one and low is not None and low > 1)


_Computed: TypeAlias = core.Assign | core.Decrement | core.Interpolate | core.Exponentiate


def read_to_compute(statement: _Computed) -> list[str]:
    return sorted(Footprints().of(statement).reads)


def computed(statement: _Computed, known: Mapping[str, Value]) -> Value | None:
    try:
        found = plain(_new_value(statement, known))
    except UNDEFINED:
        return None
    return found if isinstance(found, Formula) or found >= 0 else None


def _new_value(statement: _Computed, known: Mapping[str, Value]) -> Value:
    found: Value
    match statement:
        case core.Assign(_, terms, constant):
            found = value_in(constant, known)
            for name, factor in terms:
                found = found + value_in(factor, known) * known[name]
        case core.Decrement(target, amount):
            found = known[target] - value_in(amount, known)
            if isinstance(found, Formula):
                raise NotFiniteError
            found = max(found, 0)
        case core.Interpolate(_, source, at_zero, at_one):
            share = known[source]
            found = value_in(at_zero, known) * (1 - share) + value_in(at_one, known) * share
        case core.Exponentiate(_, base, exponent):
            found = power(value_in(base, known), known[exponent])
        case _:
            assert_never(statement)
    return found
