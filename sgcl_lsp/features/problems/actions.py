"""Quick fixes, and the commands for editors with no code lenses."""

from collections.abc import Iterable
from functools import partial

from lsprotocol import types as lsp

from sgcl_lsp.features.inference import commands, comparing
from sgcl_lsp.features.problems import diagnostics
from sgcl_lsp.features.starting import offers
from sgcl_lsp.protocol.uris import path_of
from sgcl_lsp.workspace.data_files import is_data_file
from sgcl_lsp.workspace.priors import MISSING_PRIOR, prior_fix
from sgcl_lsp.workspace.server import Server, View

_FIX, _SOURCE = lsp.CodeActionKind.QuickFix, lsp.CodeActionKind.Source


def register(server: Server) -> None:
    def in_table(params: lsp.CodeActionParams) -> list[lsp.Command | lsp.CodeAction] | None:
        path, only = path_of(params.text_document.uri), params.context.only or [_SOURCE]
        is_wanted = (
            server.client.creates_files and server.client.action_literals and _SOURCE in only
        )
        if path is None or not is_data_file(path.name) or not is_wanted:
            return None
        return [*offers.actions_in_table(path)]

    options = lsp.CodeActionOptions([_FIX, _SOURCE])
    server.on_view(
        lsp.TEXT_DOCUMENT_CODE_ACTION, partial(_actions, server), options, if_no_model=in_table
    )


def _actions(
    server: Server, view: View, params: lsp.CodeActionParams
) -> list[lsp.Command | lsp.CodeAction]:
    offered = commands.starters(view.snapshot)
    offered += filter(None, [commands.checker(view.snapshot), comparing.comparer(server, view)])
    if view.is_running:
        offered.insert(0, commands.canceller(view.snapshot))
    if not view.client.action_literals:
        return [*offered]
    only = params.context.only
    actions: list[lsp.Command | lsp.CodeAction] = []
    if not only or _FIX in only:
        actions += _fixes(view, params.range)
    if not only or _SOURCE in only:
        actions += offers.actions_in_model(view)
        actions += (lsp.CodeAction(each.title, _SOURCE, command=each) for each in offered)
    return actions


def _fixes(view: View, span: lsp.Range) -> Iterable[lsp.CodeAction]:
    """Those of the lines in the range, since a missing `;` is too small to aim at."""
    snapshot, text = view.snapshot, view.snapshot.text
    first, last = map(text.line_of, text.span(span))
    for found in view.diagnostics:
        if text.line_of(found.start) > last or text.line_of(found.end) < first:
            continue
        fixes = found.fixes
        if found.code == MISSING_PRIOR:
            fit, cause = (
                commands.starter("fit", snapshot),
                diagnostics.convert(found, snapshot, view.client),
            )
            yield lsp.CodeAction(fit.title, _FIX, [cause], command=fit)
            fixes = tuple(filter(None, [prior_fix(snapshot)]))
        for fix in fixes:
            alone = view.client.preferred_actions and len(found.fixes) == 1
            yield lsp.CodeAction(
                fix.title,
                _FIX,
                [diagnostics.convert(found, snapshot, view.client)],
                is_preferred=alone or None,
                edit=view.workspace_edit(fix.edits),
            )
