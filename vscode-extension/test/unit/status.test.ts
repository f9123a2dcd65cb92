import assert from "node:assert/strict";
import { test } from "node:test";
import { completeStatus, type Status } from "../../src/protocol";
import { noticeFor, summarize } from "../../src/status";
import { duration, literal } from "../../src/wording";

function status(changes: Partial<Status>): Status {
  const cost = {
    variables: 1,
    statements: 13,
    order: 1254,
    worstCaseLog10: 8,
    liveVariables: 1,
    estimatedSeconds: 0.012,
    text: "all of it",
  };
  return completeStatus({
    uri: "",
    version: 1,
    state: "idle",
    message: null,
    errors: 0,
    cost,
    ...changes,
  });
}

test("the status bar gives the variable count and the cost, or the errors", () => {
  assert.equal(summarize("ready", status({})).text, "$(play) 1 variable · order 1,254 · ≈ 12 ms");
  assert.equal(
    summarize("ready", status({ errors: 2, cost: null })).text,
    "$(error) SGCL: 2 errors",
  );
});

test("a click on the status bar does what comes next", () => {
  const states = ["idle", "running", "done", "stale", "failed"] as const;
  assert.deepEqual(
    states.map((state) => summarize("ready", status({ state })).command),
    ["sgcl.run", "sgcl.cancel", "sgcl.showPosterior", "sgcl.run", "sgcl.run"],
  );
  assert.equal(summarize("missing", undefined).command, "sgcl.restartServer");
});

test("the panel is up to date only with the latest chart of a finished run", () => {
  assert.equal(noticeFor("ready", status({ state: "done" }), "latest").kind, "done");
  assert.equal(noticeFor("ready", status({ state: "done" }), "earlier").kind, "running");
  assert.equal(noticeFor("ready", status({ state: "idle" }), "earlier").kind, "stale");
  assert.equal(noticeFor("missing", undefined, "earlier").kind, "stale");
  assert.equal(
    noticeFor("ready", status({ state: "stale", errors: 1 }), "earlier").text,
    "Out of date. The model has 1 error.",
  );
  assert.equal(
    noticeFor("ready", status({ state: "failed", message: "No mass." }), "nothing").text,
    "The run failed. No mass.",
  );
});

test("a model whose parameters lack priors is offered a fit, which shows and can be cancelled", () => {
  const model = status({ parameters: 3, needsFit: true });
  assert.equal(
    summarize("ready", model).text,
    "$(play) 1 variable · 3 parameters · order 1,254 · ≈ 12 ms",
  );
  assert.equal(summarize("ready", model).command, "sgcl.fit");
  assert.equal(noticeFor("ready", model, "nothing").action, "fit");

  const cost = model.cost && { ...model.cost, estimatedSeconds: 42, atLeast: true };
  const fitting = status({ ...model, cost, task: "fit", state: "running" });
  assert.equal(summarize("ready", fitting).text, "$(loading~spin) Fitting 3 parameters · ≥ 42 s");
  assert.equal(summarize("ready", fitting).command, "sgcl.cancel");
  assert.equal(noticeFor("ready", fitting, "nothing").text, "Fitting, for at least 42 s…");
});

test("running again repeats a fit, unless the parameters have gone", () => {
  const again = (parameters: number) =>
    summarize("ready", status({ state: "stale", task: "fit", parameters })).command;
  assert.deepEqual([again(1), again(0)], ["sgcl.fit", "sgcl.run"]);
});

test("a result is not up to date while its data have unsaved changes", () => {
  const model = status({
    state: "done",
    unsavedFiles: ["file:///a/caf%C3%A9%201.csv", "file:///b.csv"],
  });
  assert.deepEqual(noticeFor("ready", model, "latest"), {
    kind: "stale",
    text: "Out of date. café 1.csv and b.csv have unsaved changes, which SGCL cannot read.",
    action: "save",
  });
  assert.equal(summarize("ready", model).command, "sgcl.saveDataAndRun");
});

test("durations take the unit that reads best", () => {
  assert.deepEqual([0, 0.9996, 42, 600, 36000, 1e300].map(duration), [
    "1 ms",
    "1.0 s",
    "42 s",
    "10 min",
    "10 h",
    "days",
  ]);
});

test("a message can hold neither a link nor an icon, and reads the same", () => {
  const text = "[a](command:b) $(c) Poisson(3)";
  assert.doesNotMatch(literal(text), /\]\(|\$\(/);
  assert.equal(literal(text).replaceAll("\u2060", ""), text);
});

test("sampling counts its draws, a check says so, and a cancel is acknowledged", () => {
  const sampling = status({ state: "running", effectiveDraws: 1234.5 });
  assert.match(summarize("ready", sampling).text, /Sampling, 1,234 effective draws so far$/);
  const checking = status({ state: "running", checking: true });
  assert.equal(noticeFor("ready", checking, "earlier").text, "Checking the fit…");
  const cancelled = status({ state: "done", cancelled: true });
  assert.match(summarize("ready", cancelled).text, /Cancelled · 1 variable/);
  assert.match(noticeFor("ready", cancelled, "latest").text, /^Cancelled\./);
});
