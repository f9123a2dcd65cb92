/** What the status bar and the panel say about a model. */

import type { Notice } from "./panel/messages";
import type { Status } from "./protocol";
import { counted, duration } from "./wording";

export type ServerState = "starting" | "ready" | "missing";

export interface Summary {
  text: string;
  tooltip: string;
  command: string;
}

export function summarize(server: ServerState, status: Status | undefined): Summary {
  if (server === "missing") {
    const tooltip = "The language server is not running. Click to start it or set it up.";
    return { text: "$(warning) SGCL: no server", tooltip, command: "sgcl.restartServer" };
  }
  if (!status) {
    const tooltip = "The language server is starting. Click to see its log.";
    return { text: "$(loading~spin) SGCL", tooltip, command: "sgcl.showLog" };
  }
  if (!status.cost) {
    const text = `$(error) SGCL: ${counted(status.errors, "error")}`;
    return {
      text,
      tooltip: "Click to list the problems.",
      command: "workbench.actions.view.problems",
    };
  }
  const { variables, order, estimatedSeconds, text } = status.cost;
  const parts = [counted(variables, "variable"), `order ${order.toLocaleString("en")}`];
  if (estimatedSeconds !== null) parts.push(`≈ ${duration(estimatedSeconds)}`);
  const [icon, advice, command] =
    status.state === "running"
      ? ["loading~spin", "Running. Click to cancel.", "sgcl.cancel"]
      : status.state === "done"
        ? ["graph", "Click to show the posterior.", "sgcl.showPosterior"]
        : [
            status.state === "failed" ? "warning" : "play",
            "Click to run exact inference.",
            "sgcl.run",
          ];
  return {
    text: `$(${icon}) ${parts.join(" · ")}`,
    tooltip: [text, status.message, advice].filter(Boolean).join("\n"),
    command,
  };
}

/** What the panel has: nothing, a chart from an earlier run, or one from the latest. */
export type Shown = "nothing" | "earlier" | "latest";

export function noticeFor(server: ServerState, status: Status | undefined, shown: Shown): Notice {
  const outOfDate = (text: string, action?: Notice["action"]): Notice =>
    shown === "nothing"
      ? { kind: "idle", text, action }
      : { kind: "stale", text: `Out of date. ${text}`, action };

  if (server === "missing") return outOfDate("The language server is not running.", "start");
  if (!status) return outOfDate("The language server is starting…");
  if (status.state === "running") return { kind: "running", text: "Running…", action: "cancel" };
  if (status.state === "failed") {
    return {
      kind: "failed",
      text: `The run failed. ${status.message ?? ""}`.trim(),
      action: "run",
    };
  }
  if (status.state === "done") {
    return shown === "latest"
      ? { kind: "done", text: "Up to date" }
      : { kind: "running", text: "Drawing…" };
  }
  if (status.errors) return outOfDate(`The model has ${counted(status.errors, "error")}.`);
  return outOfDate(status.message ?? "Run the model to see its posterior.", "run");
}
