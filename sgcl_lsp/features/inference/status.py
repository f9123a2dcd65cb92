"""The notification `sgcl/status`, which docs/protocol.md describes."""

import math

from sgcl.presentation.report import Json
from sgcl_lsp.features.inference.cost import describe_cost
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.runs import QUICK_SECONDS, Runs
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot


def register(server: Server) -> None:
    def notify(document: Document, snapshot: Snapshot) -> None:
        if not server.client.status_notifications:
            return
        status = {
            "uri": snapshot.uri,
            "version": snapshot.version,
            "state": document.runs.state,
            "message": _message(snapshot, document.runs),
            "errors": snapshot.errors,
            "cost": None if snapshot.errors else _cost(snapshot, document.runs),
        }
        if document.is_news("status", status):
            server.protocol.notify("sgcl/status", status)

    server.observers.append(notify)


def _message(snapshot: Snapshot, runs: Runs) -> str | None:
    if runs.state == "stale":
        if snapshot.errors:
            return "The model has errors."
        if runs.estimate and runs.estimate.seconds >= QUICK_SECONDS:
            return "The model has changed, and is too slow to rerun at every edit."
        return "The model, its data or the settings have changed since the last run."
    if runs.state == "running" or runs.outcome is None:
        return None
    notices = runs.outcome.inference.notices if runs.outcome.inference else ()
    return runs.outcome.problem or " ".join(notice.message for notice in notices) or None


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
        "text": describe_cost(snapshot, runs),
    }
