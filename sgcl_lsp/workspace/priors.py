"""Parameters without a prior: what to say of them in an editor, and the edits that add one."""

from collections.abc import Iterator

from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.common.wording import listed
from sgcl.syntax import tokenize, tree
from sgcl_lsp.workspace.snapshot import Snapshot

MISSING_PRIOR = "missing-prior"
_COMPARISONS = ("<", "<=", ">", ">=")


def for_editors(snapshot: Snapshot, found: Diagnostic) -> Diagnostic:
    """The engine's advice on a missing prior is for the terminal."""
    lacking = [name for name, each in snapshot.parameters.items() if each.prior is None]
    if found.code != MISSING_PRIOR or not lacking:
        return found
    names = listed(lacking)
    message = (
        f"{names} have no priors, so they have no posterior. Estimate them"
        if len(lacking) > 1
        else f"{names} has no prior, so it has no posterior. Estimate it"
    )
    return found._replace(message=f"{message} with “Fit parameters”, or add a prior.")


def prior_fix(snapshot: Snapshot) -> Fix | None:
    """A weak prior for each declaration that has none, where one has the same range."""
    edits = [
        edit
        for node, start, _ in snapshot.places
        if isinstance(node, tree.Param) and node.prior is None
        for edit in _edits(snapshot.text.string, node, start)
    ]
    return Fix("Add a prior", tuple(edits)) if edits else None


def _edits(text: str, declaration: tree.Param, start: int) -> Iterator[Edit]:
    """The bounds go, since a prior brings its own range."""
    bounds = declaration.low, declaration.high
    low, high = (text[start + each.start : start + each.end] if each else None for each in bounds)
    prior = _prior_between(low, high)
    if prior is None:
        return
    tokens = [t for t in tokenize(text, start, start + declaration.length) if t.kind != "comment"]
    first, signs = start + declaration.names[0].start, [t for t in tokens if t.text in _COMPARISONS]
    if signs and signs[0].start < first:
        yield Edit(tokens[0].end, first, " ")
    ending = [t for t in tokens if t.text != ";"]
    if signs and signs[-1].start > first:
        bound_end = start + max(each.end for each in bounds if each)
        closers = [t.end for t in tokens if t.start >= bound_end and t.text == ")"]
        before = tokens[tokens.index(signs[-1]) - 1]
        yield Edit(before.end, max([bound_end, *closers]), f" ~ {prior}")
    else:
        yield Edit(ending[-1].end, ending[-1].end, f" ~ {prior}")


def _prior_between(low: str | None, high: str | None) -> str | None:
    if low is not None and high is not None:
        return "Beta(1, 1)" if (low, high) == ("0", "1") else f"UniformCont({low}, {high})"
    if low is None and high is None:
        return "Normal(0, 2.5)"
    return "Gamma(1, 0.1)" if low == "0" else None
