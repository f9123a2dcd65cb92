"""Hover: what a name is, and after a run, what the data say of it."""

from lsprotocol import types as lsp

from sgcl.analysis import names
from sgcl.distributions import DISTRIBUTIONS, WRITTEN_PRIORS
from sgcl.syntax import tree
from sgcl_lsp.features.editing import descriptions
from sgcl_lsp.features.editing.columns import column_at
from sgcl_lsp.features.hovers.results import Subject, describe_result, queries_for
from sgcl_lsp.protocol.markup import Page
from sgcl_lsp.protocol.uris import name_of
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.places import effect_of, place_before
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot
from sgcl_lsp.workspace.wording import TITLES, describe_cost, describe_unsaved

_PATIENCE = 3.0  # seconds; what takes longer is there at the next hover
_BRIEFLY = 0.03  # for a large model, whose run has already given most of what is shown
_RANDOM = ("variable", "param", "label")
_KEYWORDS = {tree.Return: "return", tree.Observe: "observe", tree.Arm: "if", tree.While: "while"}


def register(server: Server) -> None:
    async def hover(
        document: Document, snapshot: Snapshot, params: lsp.HoverParams
    ) -> lsp.Hover | None:
        page, runs = Page(server.client.hover_markdown), document.runs
        offset = snapshot.text.offset(params.position)
        found = await server.tasks.compute(_describe, page, snapshot, offset)
        if found is None:
            return None
        span, subject = found
        patience = 0.0 if runs.active else _PATIENCE
        await document.notice_saved_data()
        if subject and runs.result and (unsaved := [*map(name_of, server.unsaved_data(snapshot))]):
            page.say(f"{describe_unsaved(unsaved)}. These figures are from the saved data.")
        if subject and (result := server.view(document, snapshot).result):
            queries = await server.tasks.compute(queries_for, result, subject)
            patience = min(patience, _BRIEFLY) if result.outcome.is_large else patience
            await runs.ask_briefly(result.outcome, queries, patience)
            await server.tasks.compute(describe_result, page, result, subject)
        elif subject and not snapshot.errors and not runs.active:
            found_here = "estimate" if subject.is_parameter and runs.task == "fit" else "posterior"
            page.say(f"“{TITLES[runs.task]}” shows the {found_here} here.")
        if subject and isinstance(subject.place.node, tree.Return):
            await runs.estimated(patience)
            page.say(describe_cost(snapshot, runs))
        content = page.content()
        return lsp.Hover(content, snapshot.text.range(*span)) if content.value else None

    server.on_document(lsp.TEXT_DOCUMENT_HOVER, hover)


def _describe(
    page: Page, snapshot: Snapshot, offset: int
) -> tuple[tuple[int, int], Subject | None] | None:
    """Add what needs no run. Gives the span that is described, and what a run can tell of it."""
    place = place_before(snapshot.source.body, offset)
    if place is None:
        return None
    name = names.occurrence_at(snapshot.source, offset)
    if (name is None or name.kind == "column") and (column := column_at(snapshot, offset)):
        descriptions.describe_column(page, column)
        return column.span, None
    if name is None:
        keyword = _KEYWORDS.get(type(place.node), "")
        if isinstance(place.node, tree.Observe) and isinstance(place.node.event, tree.Weight):
            keyword = "score"
        end = place.start + len(keyword)
        return ((place.start, end), Subject(place, None)) if keyword and offset <= end else None
    is_prior = isinstance(place.node, tree.Param) or name.name not in DISTRIBUTIONS
    if name.kind == "distribution" and effect_of(place):
        descriptions.describe_effect(page)
    elif name.kind == "distribution" and is_prior and name.name in WRITTEN_PRIORS:
        descriptions.describe_prior(page, WRITTEN_PRIORS[name.name])
    elif name.kind == "distribution" and name.name in DISTRIBUTIONS:
        descriptions.describe_distribution(page, DISTRIBUTIONS[name.name])
    elif name.kind in ("function", "distribution") and name.name in descriptions.CALLABLE:
        descriptions.describe_function(page, name.name)
    elif name.kind == "function" and name.name == "pi":
        page.say("The number π.")
    elif name.kind == "missing":
        page.say("A missing value. An observation of it is skipped.")
    elif name.kind not in ("distribution", "function"):
        descriptions.describe_name(page, snapshot, name)
    return (name.start, name.end), Subject(place, name) if name.kind in _RANDOM else None
