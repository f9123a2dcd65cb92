"""All elements of an array, an effect or a returned list, for one chart."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

from sgcl.presentation.report import Json
from sgcl.results import FittedParameter, Posterior
from sgcl.syntax import tree
from sgcl_lsp.features.charts.abridging import Abridger
from sgcl_lsp.features.charts.figures import summary_json
from sgcl_lsp.workspace.places import Place, effect_of
from sgcl_lsp.workspace.result import Result
from sgcl_lsp.workspace.wording import family_of

_MANY_SITES = 60  # fewer are better seen in their own order


def elements_json(
    result: Result, name: str, place: Place | None, is_series: bool, abridger: Abridger
) -> Json | None:
    """Those that `name` is one of. Years that follow on from each other are a series instead."""
    if place and (effect := effect_of(place)):
        return _json(effect, "effect", result.elements(place), abridger)
    family = family_of(name)
    if family == name:
        return None
    if members := result.members(family).values():
        found = [each if isinstance(each, FittedParameter) else each.posterior for each in members]
        return _json(family, "array", found, abridger)
    setters = [place] if place else []
    setters += (each for each in reversed(result.snapshot.places) if _sets(each, family))
    setter = next((each for each in setters if _sets(each, family)), None)
    if setter and effect_of(setter):
        return elements_json(result, name, setter, is_series, abridger)
    item = next((each for each in result.returned_by_item() if result.at_end(name) in each), [])
    if len(item) > 1 and (place is None or setter is None):
        found = [result.estimate(each.variable) or each for each in item]
        return _json(family, "list" if setter is None or is_series else "array", found, abridger)
    if setter and not is_series and len(sites := result.elements(setter)) > _MANY_SITES:
        return _json(family, "array", sites, abridger)
    return None


def _sets(place: Place, family: str) -> bool:
    return isinstance(place.node, tree.Draw | tree.Assign) and place.node.target.text == family


def _json(
    name: str,
    kind: Literal["array", "effect", "list"],
    elements: Sequence[FittedParameter | Posterior],
    abridger: Abridger,
) -> Json | None:
    def size(at: int) -> Decimal:
        each = elements[at]
        value = (each.mean if isinstance(each, Posterior) else each.estimate).value
        return Decimal("Infinity") if value is None or value.is_nan() else value

    if len(elements) < 2:
        return None
    order = range(len(elements)) if kind == "list" else sorted(range(len(elements)), key=size)
    ranked = sorted(abridger.spread([*enumerate(order, 1)], name), key=lambda each: each[1])
    return {
        "name": name,
        "kind": kind,
        "estimated": all(isinstance(each, FittedParameter) for each in elements),
        "rows": [summary_json(elements[at]) | {"rank": rank} for rank, at in ranked],
    }
