"""Folding of blocks, of statements over several lines, and of comments."""

from collections.abc import Iterator

from lsprotocol import types as lsp

from sgcl.syntax import tokenize, walk
from sgcl_lsp.workspace.server import Server, View
from sgcl_lsp.workspace.snapshot import Snapshot


def register(server: Server) -> None:
    server.on_view(lsp.TEXT_DOCUMENT_FOLDING_RANGE, _ranges)


def _ranges(view: View, params: lsp.FoldingRangeParams) -> list[lsp.FoldingRange]:
    found = [*_code(view.snapshot), *_comments(view.snapshot)]
    folds = [fold for fold in found if fold.end_line > fold.start_line]
    folds.sort(key=lambda fold: fold.start_line - fold.end_line)  # so that a limit keeps the large
    return sorted(folds[: view.client.folding_limit], key=lambda fold: fold.start_line)


def _code(snapshot: Snapshot) -> Iterator[lsp.FoldingRange]:
    line_of = snapshot.text.line_of
    for statement, start in walk.statements(snapshot.source.body):
        bodies = walk.bodies(statement, start)
        for body, at in bodies:
            # The line of the `}` stays in sight, since it may begin the next arm.
            yield lsp.FoldingRange(line_of(at), max(line_of(at + body.length - 1) - 1, 0))
        if not bodies and (first := line_of(start)) < (last := line_of(start + statement.length)):
            yield lsp.FoldingRange(first, last)


def _comments(snapshot: Snapshot) -> Iterator[lsp.FoldingRange]:
    """Runs of comments that have their lines to themselves."""
    text, run = snapshot.text, None
    ends = [0, *(place.end for place in snapshot.places)]
    starts = [*(place.start for place in snapshot.places), len(text.string)]
    for gap in zip(ends, starts, strict=True):
        if text.string.find("#", *gap) < 0:
            continue
        for kind, start, end, _ in tokenize(text.string, *gap):
            first, last = text.line_of(start), text.line_of(end - 1)
            if kind != "comment" or text.string[text.line_span(first)[0] : start].strip():
                continue
            if run is not None and run.end_line + 1 == first:
                run.end_line = last
            else:
                run = lsp.FoldingRange(first, last, kind=lsp.FoldingRangeKind.Comment)
                yield run
