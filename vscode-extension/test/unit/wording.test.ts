import assert from "node:assert/strict";
import { test } from "node:test";
import { renamed } from "../../src/wording";
import { familyOf, shortened } from "../../webview/figures";

test("a rename changes whole names in a quantity, and no level", () => {
  assert.equal(renamed('N["N"] + N2 > N', "N", "Größe"), 'Größe["N"] + N2 > Größe');
});

test("an element belongs to its array whatever its level holds, and an expression to none", () => {
  assert.deepEqual(['b["a] [b"]', "move[1, 2]", "N[1] - N[2]"].map(familyOf), [
    "b",
    "move",
    "N[1] - N[2]",
  ]);
});

test("a long name keeps both of its ends", () => {
  assert.equal(shortened("northern plot 12", 9), "nort…t 12");
});
