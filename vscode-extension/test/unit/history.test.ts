import assert from "node:assert/strict";
import { test } from "node:test";
import { RunHistory } from "../../src/panel/history";
import { figure, onLine, result, summary } from "../support/results";

const setOn = (line: number, run: number, variable = "N") =>
  result({
    run,
    version: run,
    variable,
    range: onLine(line),
    description: `${variable} as set on line ${line}`,
  });
const at = (line: number) => ({ line: line - 1, character: 0 });

function historyOf(...seen: ReturnType<typeof result>[]) {
  const history = new RunHistory();
  for (const each of seen) history.record(each);
  const previousOf = (latest: ReturnType<typeof result>) => {
    history.record(latest);
    return history.contentFor(latest).previous;
  };
  return { history, previousOf };
}

test("a subject is compared with itself in the run before, and with nothing else", () => {
  const { previousOf } = historyOf(setOn(3, 1), setOn(5, 1));
  assert.equal(previousOf(setOn(3, 1)), null);
  assert.deepEqual(previousOf(setOn(5, 2))?.result, setOn(5, 1));
  assert.equal(previousOf(setOn(5, 2, "M"))?.result, null);
  assert.equal(previousOf({ ...setOn(5, 2), description: "N at the end" })?.result, null);
  assert.equal(previousOf(setOn(3, 3))?.result, null, "it was last seen two runs ago");
});

test("a statement is still found when lines come or go above it", () => {
  const { history, previousOf } = historyOf(setOn(3, 1), setOn(5, 1));
  history.edit({ start: at(3), end: at(3) }, "# one\n# two\n");
  assert.deepEqual(previousOf(setOn(5, 2))?.result, setOn(3, 1));
  history.edit({ start: at(6), end: at(7) }, "");
  assert.deepEqual(previousOf(setOn(6, 2))?.result, setOn(5, 1));
});

test("running an unchanged model again keeps the comparison; changed data do not", () => {
  const { previousOf } = historyOf(setOn(3, 1), setOn(3, 2));
  assert.equal(previousOf({ ...setOn(3, 2), run: 3 })?.result?.run, 1);
  assert.equal(previousOf({ ...setOn(3, 2), run: 4, logEvidence: figure(-9) })?.result?.run, 3);
});

test("one overview serves all subjects of its run, and no other run", () => {
  const overview = [summary("N", 1, 1)];
  const { history, previousOf } = historyOf({ ...setOn(3, 1), overview }, setOn(5, 1));
  assert.equal(history.contentFor(setOn(5, 1)).result.overview, overview);
  assert.equal(previousOf(setOn(5, 2))?.overview, overview);
  assert.equal(history.overview, null);
});
