"""The notification `sgcl/status`, which docs/protocol.md describes."""

import math

from sgcl.presentation.report import Json
from sgcl_lsp.protocol.uris import uri_of
from sgcl_lsp.workspace import wording
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.runs import QUICK_SECONDS, Runs
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot


def register(server: Server) -> None:
    def notify(document: Document, snapshot: Snapshot) -> None:
        if not server.client.status_notifications:
            return
        runs, result = document.runs, document.runs.result
        latest = runs.active or runs.outcome
        status = {
            "uri": snapshot.uri,
            "version": snapshot.version,
            "state": runs.state,
            "message": _message(snapshot, runs),
            "errors": snapshot.errors,
            "cost": None if snapshot.errors else _cost(snapshot, runs),
            "task": latest.task if latest else runs.task,
            "parameters": snapshot.parameter_count,
            "effectiveDraws": runs.active and runs.active.effective_draws,
            "cancelled": runs.cancelled is not None,
            "checking": runs.active is not None and runs.active.is_checking,
            "needsFit": snapshot.needs_fit,
            "hintsLeftOut": result is not None and not result.outcome.has_sites,
            "dataFiles": [uri_of(path) for path in snapshot.stamps],
            "unsavedFiles": server.unsaved_data(snapshot),
        }
        if document.is_news("status", status):
            server.notify("sgcl/status", status)

    server.observers.append(notify)


def _message(snapshot: Snapshot, runs: Runs) -> str | None:
    if runs.cancelled:
        return wording.describe_cancelled(runs.cancelled)
    if runs.state == "stale" and runs.latest:
        if snapshot.errors:
            return "The model has errors."
        change = wording.describe_change(runs.latest.snapshot, snapshot)
        if runs.estimate and runs.estimate.seconds >= QUICK_SECONDS:
            return f"{change}, and a {runs.task} is too slow to be repeated unasked."
        return f"{change} since the last {runs.latest.task}."
    if runs.state == "running" or runs.outcome is None:
        return None
    if runs.outcome.inference is None:
        return runs.outcome.problem
    warnings = [notice.message for notice in runs.outcome.inference.notices]
    warnings += filter(None, [runs.outcome.problem])
    return " ".join(warnings + [wording.HINTS_LEFT_OUT] * (not runs.outcome.has_sites)) or None


def _cost(snapshot: Snapshot, runs: Runs) -> Json:
    cost, estimate = snapshot.analysis.cost, runs.estimate
    known = estimate is not None and math.isfinite(estimate.seconds)
    return {
        "variables": cost.variables,
        "statements": cost.statements,
        "order": cost.order,
        "worstCaseLog10": max(cost.worst_case, 0.0),
        "liveVariables": estimate and estimate.live_variables,
        "estimatedSeconds": estimate.seconds if estimate and known else None,
        "atLeast": estimate is not None and estimate.at_least,
        "text": wording.describe_cost(snapshot, runs),
    }
