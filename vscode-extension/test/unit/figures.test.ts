import assert from "node:assert/strict";
import { test } from "node:test";
import { groupsOf } from "../../webview/charts/intervals";
import { brief, briefInterval, familyOf } from "../../webview/figures";
import { figure, summary } from "../support/results";

test("a brief figure never has more digits than hold, nor too few to tell ends apart", () => {
  assert.deepEqual(
    [0.123456, -194.275, 123456, 0.5, 1.23456e-9].map((value) => brief(figure(value))),
    ["0.1235", "-194.3", "123456", "0.5", "1.23456e-9"],
  );
  assert.equal(brief({ value: 0.123456, text: "0.12" }), "0.12");
  assert.equal(briefInterval([figure(1000.12), figure(1000.38)]), "1000.12 to 1000.38");
});

test("an element belongs to its variable, whatever the sign of its indices", () => {
  assert.deepEqual(["N[3]", "N[-1]", "N[2, -10]", "N"].map(familyOf), ["N", "N", "N", "N"]);
});

test("neighbours share an axis only if each interval stays readable on it", () => {
  const rows = [
    summary("b0", -1, 0.2, "parameter"),
    summary("b1", 0.5, 0.1, "parameter"),
    summary("rate", 200, 10, "parameter"),
    summary("N[1]", 200, 0.1),
    summary("N[2]", 3, 0.1),
    summary("P", 0.3, 0.01),
  ];
  assert.deepEqual(
    groupsOf(rows).map((group) => group.map(({ name }) => name)),
    [["b0", "b1"], ["rate"], ["N[1]", "N[2]"], ["P"]],
  );
});
