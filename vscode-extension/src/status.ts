/** What the status bar and the panel say about a model. */

import type { Action, Notice } from "./panel/messages";
import type { Status, Task } from "./protocol";
import { counted, duration, literal } from "./wording";

export type ServerState = "starting" | "ready" | "missing";

/** The command behind each button. */
export const ACTIONS = {
  run: "sgcl.run",
  fit: "sgcl.fit",
  assess: "sgcl.assess",
  cancel: "sgcl.cancel",
  save: "sgcl.saveDataAndRun",
  start: "sgcl.restartServer",
} as const satisfies Record<Action, string>;

/** What "again" means for this model. */
export function nextTask({ needsFit, parameters, task }: Status): Task {
  if (needsFit) return "fit";
  return parameters ? task : "run";
}

/** A sentence that names the model's data files with unsaved edits, if there are any. */
export function unsavedWarning({ unsavedFiles }: Status): string | undefined {
  if (!unsavedFiles.length) return undefined;
  const names = unsavedFiles.map((uri) => decodeURIComponent(uri.slice(uri.lastIndexOf("/") + 1)));
  const verb = names.length > 1 ? "have" : "has";
  return `${new Intl.ListFormat("en").format(names)} ${verb} unsaved changes, which SGCL cannot read.`;
}

/** What a run is busy with, where that says more than its estimated time. */
function stageOf({ checking, effectiveDraws }: Status): string | undefined {
  if (checking) return "Checking the fit";
  if (effectiveDraws == null) return undefined;
  return `Sampling, ${counted(Math.floor(effectiveDraws), "effective draw")} so far`;
}

export interface StatusItem {
  text: string;
  tooltip: string;
  command: string;
}

export function summarize(server: ServerState, status: Status | undefined): StatusItem {
  if (server === "missing") {
    const tooltip = "The language server is not running. Click to start it or set it up.";
    return { text: "$(warning) SGCL: no server", tooltip, command: ACTIONS.start };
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
  const { variables, order, estimatedSeconds, atLeast } = status.cost;
  const parameters = status.parameters ? [counted(status.parameters, "parameter")] : [];
  const time =
    estimatedSeconds === null ? [] : [`${atLeast ? "≥" : "≈"} ${duration(estimatedSeconds)}`];
  const size = [
    ...(status.cancelled ? ["Cancelled"] : []),
    counted(variables, "variable"),
    ...parameters,
    `order ${order.toLocaleString("en")}`,
  ];
  const unsaved = unsavedWarning(status);
  const tooltip = [status.cost.text, status.message, unsaved];
  const item = (icon: string, parts: string[], advice: string, command: string) => ({
    text: `$(${icon}) ${parts.join(" · ")}`,
    tooltip: literal([...tooltip, advice].filter(Boolean).join("\n")),
    command,
  });

  if (status.state === "running") {
    const parts = status.task === "fit" ? [["Fitting", ...parameters].join(" ")] : size;
    const stage = stageOf(status);
    return item(
      "loading~spin",
      stage ? [stage] : [...parts, ...time],
      "Click to cancel.",
      ACTIONS.cancel,
    );
  }
  if (unsaved)
    return item("warning", ["SGCL: unsaved data"], "Click to save and run.", ACTIONS.save);
  if (status.state === "done")
    return item("graph", [...size, ...time], "Click to show the results.", "sgcl.showPosterior");
  const task = nextTask(status);
  const advice = task === "fit" ? "Click to fit the parameters." : "Click to run exact inference.";
  const icon = status.state === "failed" ? "warning" : "play";
  return item(icon, [...size, ...time], advice, ACTIONS[task]);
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
  if (status.state === "running") {
    const seconds = status.cost?.estimatedSeconds ?? 0;
    const wait = `${status.cost?.atLeast ? "at least" : "about"} ${duration(seconds)}`;
    const doing = status.task === "fit" ? "Fitting" : "Running";
    return {
      kind: "running",
      text: `${stageOf(status) ?? (seconds < 1 ? doing : `${doing}, for ${wait}`)}…`,
      action: "cancel",
    };
  }
  const unsaved = unsavedWarning(status);
  if (unsaved) return outOfDate(unsaved, "save");
  const action = nextTask(status);
  if (status.state === "failed") {
    const text = `The ${status.task} failed. ${status.message ?? ""}`.trim();
    return { kind: "failed", text, action };
  }
  if (status.state === "done") {
    return shown === "latest"
      ? {
          kind: "done",
          text: status.cancelled ? "Cancelled. The last result is up to date." : "Up to date",
        }
      : { kind: "running", text: "Drawing…" };
  }
  if (status.errors) return outOfDate(`The model has ${counted(status.errors, "error")}.`);
  const advice =
    action === "fit"
      ? "Fit the model to estimate its parameters."
      : "Run the model to see its posterior.";
  return outOfDate(status.message ?? advice, action);
}
