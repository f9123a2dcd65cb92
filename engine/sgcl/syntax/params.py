"""Sorts what follows `param` into names and bounds.

A bound can begin with a name, so the grammar reads a flat chain of terms with a `,` or a
comparison between each pair. Only the first and the last term can be bounds.
"""

from __future__ import annotations

from sgcl.syntax import tree
from sgcl.syntax.mistakes import FORMS, Malformed, error


def declaration(
    terms: list[tree.Expression],
    separators: list[tree.Operator],
    prior: tree.Call | tree.Name | None,
) -> tree.Param:
    """In `param a < b`, where either could be the bound, it is `b`."""
    names, between = list(terms), list(separators)
    bounds: list[tuple[tree.Operator, bool, tree.Expression]] = []  # whether it is a lower one
    if between and between[0].symbol != "," and (between[1:] or not _is_name(names[0])):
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
        if isinstance(strays[0], tree.Index):
            name = strays[0].name.text
            message = (
                "The name of a parameter has no index. Declare each, and list them if a position "
                f"is to choose one: `param {name}1, {name}2; data {name} = [{name}1, {name}2];`"
            )
        elif has_commas and any(separator.symbol != "," for separator in separators):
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
    declared = tuple(name for name in names if isinstance(name, tree.Name))
    return tree.Param(0, declared, by_side.get(True), by_side.get(False), prior)


def _is_name(term: tree.Expression) -> bool:
    return isinstance(term, tree.Name)


def _malformed(message: str, place: tree.Expression | tree.Operator) -> Malformed:
    return Malformed(error(message, place.start, place.end))
