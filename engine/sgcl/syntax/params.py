"""Sorts what follows `param` into names and bounds.

A bound can begin with a name, so the grammar reads a flat chain of terms with a `,` or a
comparison between each pair. Only the first and the last term can be bounds.
"""

from __future__ import annotations

from typing import TypeAlias

from sgcl.syntax import tree
from sgcl.syntax.mistakes import FORMS, Malformed, dot_in_name, error

# `increasing`, or `baseline` with its level.
Trait: TypeAlias = tuple[tree.Operator, tree.Expression | None]


def declaration(
    terms: list[tree.Expression],
    separators: list[tree.Operator],
    prior: tree.Call | tree.Name | None,
    traits: list[Trait],
) -> tree.Param:
    """In `param a < b`, where either could be the bound, it is `b`."""
    names, between = list(terms), list(separators)
    bounds: list[tuple[tree.Operator, bool, tree.Expression]] = []  # whether it is a lower one
    if between and between[0].symbol != "," and (between[1:] or not _first_is_declared(*names)):
        bounds.append((between[0], "<" in between.pop(0).symbol, names.pop(0)))
    if between and between[-1].symbol != ",":
        bounds.append((between[-1], ">" in between.pop().symbol, names.pop()))
    has_commas = any(separator.symbol == "," for separator in separators)
    for sign in separators:
        if sign.symbol in ("=", "!="):
            message = (
                "A parameter's value is unknown, so it has only a range or a prior. A known "
                f"value is named as in {FORMS['const']}"
            )
            raise _malformed(message, sign)
    if strays := [*(s for s in between if s.symbol != ","), *(n for n in names if not _is_name(n))]:
        message = f"Expected the name of a parameter here, as in {FORMS['param']}"
        if has_commas and any(separator.symbol != "," for separator in separators):
            message = (
                "One range holds for all the names of a `param`, as in `param 0 < p, q < 1;`. "
                "Declare parameters with different ranges in separate statements."
            )
        raise _malformed(message, strays[0])
    if len(bounds) == 2 and bounds[0][1] == bounds[1][1]:
        message = "Both signs of a range point the same way, as in `param 0 < p < 1;`."
        raise _malformed(message, bounds[1][0])
    if bounds and prior is not None:
        message = (
            "A prior gives the range too, so write one or the other. For a positive parameter, "
            "use a prior such as `Gamma`, `LogNormal` or `HalfNormal`."
        )
        raise _malformed(message, bounds[0][0])
    by_side = {is_lower: bound for _, is_lower, bound in bounds}
    declared = tuple(_name(term) for term in names)
    shapes = tuple(term.positions if isinstance(term, tree.Index) else () for term in names)
    given = _traits(traits, has_array=any(shapes))
    low, high, ends = by_side.get(True), by_side.get(False), tuple(term.end for term in names)
    return tree.Param(
        0, declared, low, high, prior, shapes, ends, given.get("baseline"), "increasing" in given
    )


def _traits(traits: list[Trait], has_array: bool) -> dict[str, tree.Expression | None]:
    given: dict[str, tree.Expression | None] = {}
    for word, value in traits:
        if not has_array:
            message = (
                f'`{word.symbol}` is said of an array, as in `param b[d.species] baseline "GP";` '
                "or `param rate[1..3] > 0 increasing;`."
            )
            raise _malformed(message, word)
        if word.symbol in given:
            raise _malformed(f"A declaration has one `{word.symbol}`. Remove this one.", word)
        given[word.symbol] = value
    return given


def _name(term: tree.Expression) -> tree.Name:
    name = term.name if isinstance(term, tree.Index) else term
    assert isinstance(name, tree.Name)
    if isinstance(term, tree.Index) and isinstance(term.positions[0], tree.Field):
        raise Malformed(dot_in_name(name.end))
    return name


def _is_name(term: tree.Expression) -> bool:
    return isinstance(term, tree.Name | tree.Index)


def _first_is_declared(first: tree.Expression, second: tree.Expression) -> bool:
    """In `param low[k] < a` it is a bound, and in `param b[1..3] < a` it is an array."""
    if not isinstance(first, tree.Index):
        return isinstance(first, tree.Name)
    return _is_array(first) or not (isinstance(second, tree.Name) or _is_array(second))


def _is_array(term: tree.Expression) -> bool:
    """Whether its form shows that one of its indices is several values."""
    for index in term.positions if isinstance(term, tree.Index) else ():
        match index:
            case (
                tree.Range()
                | tree.Collection()
                | tree.Call(function=tree.Name(text="levels"))
                | tree.Index(positions=(tree.String(),))
            ):
                return True
    return False


def _malformed(message: str, place: tree.Expression | tree.Operator) -> Malformed:
    return Malformed(error(message, place.start, place.end))
