import assert from "node:assert/strict";
import { test } from "node:test";
import { cell, massesCsv, seriesCsv, summaryCsv } from "../../webview/csv";
import { figure, momentsOnly, passes, result } from "../support/results";

const rows = (csv: string) => csv.trimEnd().split("\r\n");

test("no cell is a formula, and negative numbers stay numbers", () => {
  for (const text of ["=1+1", "+1+1", "-1+1", "@A1", " =1", "＝1"])
    assert.equal(cell(text), `'${text}`);
  assert.equal(cell("\t1"), `"'\t1"`);
  assert.deepEqual([-1.5, -1e-30, "-1e-5000", 0].map(cell), ["-1.5", "-1e-30", "-1e-5000", "0"]);
});

test("separators, quotes and line ends stay inside their cell", () => {
  assert.deepEqual(["a,b", "a;=b", 'a"b', "a\nb"].map(cell), [
    '"a,b"',
    '"a;=b"',
    '"a""b"',
    '"a\nb"',
  ]);
});

test("masses line up by value, and one that is not listed is left empty", () => {
  const posterior = { from: 1, figures: [0.25, 0.75].map(figure) };
  const prior = { from: 0, figures: [0.5, 0.5].map(figure) };
  assert.deepEqual(rows(massesCsv("N", { posterior, prior, previous: null })), [
    "N,posterior,prior",
    "0,,0.5",
    "1,0.25,0.5",
    "2,0.75,",
  ]);
});

test("fractions, bounds and numbers beyond a double are kept", () => {
  const figures = [
    { value: 0.5, text: "0.5", exact: "1/2" },
    { value: null, text: "[0.1, ∞)", bounds: [0.1, null] as [number, null] },
    { value: 0, text: "1.5e-5000" },
  ];
  assert.deepEqual(
    rows(massesCsv("λ", { posterior: { from: 0, figures }, prior: null, previous: null })),
    ["\ufeffλ,posterior,posterior_exact,posterior_low", "0,0.5,1/2,", "1,,,0.1", "2,1.5e-5000,,"],
  );
});

test("a series has a row for each step", () => {
  assert.deepEqual(rows(seriesCsv(passes("value", [5]))), [
    "step,line,label,mean,stddev",
    '1,7,"line 7, pass 1",5,2',
  ]);
  assert.deepEqual(rows(seriesCsv(passes("branch", [0.5]))), [
    "step,line,label,probability",
    '1,7,"line 7, pass 1",0.5',
  ]);
});

test("the summary sets the posterior beside the prior", () => {
  const changes = {
    posterior: momentsOnly(4, 2),
    prior: momentsOnly(1, 0.5),
    evidence: figure(1),
    logEvidence: figure(0),
  };
  assert.deepEqual(rows(summaryCsv(result(changes))), [
    "statistic,posterior,prior",
    "mean,2,2",
    "stddev,1,2",
    "variance,1,4",
    "skewness,1,2",
    "kurtosis,4.5,9",
    "evidence,1,",
    "log_evidence,0,",
  ]);
});
