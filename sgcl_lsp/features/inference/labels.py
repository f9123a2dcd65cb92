"""What a result says beside each line."""

from collections.abc import Iterator, Sequence

from sgcl.common.wording import counted
from sgcl.presentation import figures
from sgcl.results import BranchSite, Figure, ValueSite
from sgcl.syntax import tree
from sgcl_lsp.workspace import wording
from sgcl_lsp.workspace.loops import Passes, passes_around
from sgcl_lsp.workspace.places import Place, effect_of
from sgcl_lsp.workspace.result import Result

_LEAD = "→ "  # a condition has no `;` to part it from its hint


def labels(result: Result, first: int, last: int) -> Iterator[tuple[int, str]]:
    """Each with the offset that it follows, for those from `first` to `last`."""
    text = result.snapshot.text.string
    for place in result.snapshot.places:
        end = place.end
        if isinstance(place.node, tree.While):
            end = place.start + len(text[place.start : end].rstrip())
        if first <= end <= last and (label := _with_cases(result, place)):
            yield end, label
    body = result.snapshot.source.body
    if body.statements and result.return_place is None:
        end = body.offsets[-1] + body.statements[-1].length
        if first <= end <= last:
            yield end, wording.describe_evidence(result.inference)


def _with_cases(result: Result, place: Place) -> str:
    cases = result.cases(place) if result.inference.cases else None
    return " · ".join(
        filter(None, [_label(result, place), counted(cases, "case") if cases else None])
    )


def _label(result: Result, place: Place) -> str | None:
    node = place.node
    if isinstance(node, tree.Return):
        items = list(wording.returned_items(result))
        return f"{_listed(items)} · {wording.describe_evidence(result.inference)}"
    if isinstance(node, tree.Param):
        items = list(wording.parameter_items(result, (name.text for name in node.names)))
        fit = result.inference.fit
        kind = "" if fit is None else " (estimate ± SE)" if fit.converged else " (not converged)"
        if fit and fit.converged and not any("±" in label for _, label in items):
            kind = ""
        return _listed(items) + kind if items else None
    if check := result.check(place):
        return wording.describe_check(check)
    if effect_of(place) and len(effects := result.elements(place)) > 1:
        return wording.describe_range([each.mean for each in effects], "effect")
    passes = passes_around(result.snapshot, place)
    is_pooled = passes is Passes.POOLED
    if loops := result.loops(place):
        last = next((loop for loop in reversed(loops) if loop.passes), loops[-1])
        when = " (last time)" if len(loops) > 1 else f" ({wording.POOLED})" * is_pooled
        return _LEAD + wording.describe_site(last) + when
    sites, site = result.sites(place), result.last_reached(place)
    if not sites or isinstance(node, tree.Loop):  # each pass of `loop N` is a branch
        return None
    if isinstance(sites[0], BranchSite):
        chances = [each.probability for each in sites if isinstance(each, BranchSite)]
        label = _branch([chance for chance in chances if chance], len(sites))
        return _LEAD + label + f" ({wording.POOLED})" * (is_pooled and site is not None)
    if not isinstance(site, ValueSite):
        return wording.NEVER_REACHED
    label = wording.describe_site(site)
    if not site.origin.passes:
        return label
    is_element = isinstance(node, tree.Draw | tree.Assign) and node.indices
    if is_element:
        label = f"{site.variable}: {label}"
    if is_pooled:
        return f"{label} ({'last time, ' * (len(sites) > 1 and not is_element)}{wording.POOLED})"
    if is_element:
        return label
    if passes is Passes.EACH_IF_MADE:
        return f"{label} (in {wording.pass_label(site.origin.passes)}, if it is made)"
    if site is sites[-1]:
        return f"{label} (last pass)"
    return f"{label} (last reached in {wording.pass_label(site.origin.passes)})"


def _listed(items: Sequence[tuple[str, str]]) -> str:
    if len(items) == 1 and not items[0][0].endswith('"]'):
        return items[0][1]
    return " · ".join(f"{name}: {label}" for name, label in items)


def _branch(chances: Sequence[Figure], passes: int) -> str:
    """Of all passes, since the last alone says little of the others."""
    if not chances:
        return wording.NEVER_REACHED
    last = f"probability {figures.show(chances[-1], 4)}"
    if passes == 1:
        return last
    if any(chance.value is None for chance in chances):
        return f"{last} (last pass)"
    ordered = sorted(chances, key=lambda chance: chance.value or 0)
    low, high = figures.show(ordered[0], 4), figures.show(ordered[-1], 4)
    if low == high and len(chances) == passes:
        return f"{last} in each pass"
    if all(chance.value in (0, 1) for chance in chances):
        return f"taken in {sum(chance.value == 1 for chance in chances):,} of {passes:,} passes"
    if low == high:
        return f"{last} in {len(chances):,} of {passes:,} passes"
    return f"probability {low} to {high} over {passes:,} passes"
