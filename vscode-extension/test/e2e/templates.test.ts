/** The models that the extension offers are run by the engine that it ships. */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import path from "node:path";
import { test } from "node:test";
import snippets from "../../language/snippets.json";
import { SERVER } from "../support/editor";
import { scratchFolder, write } from "../support/files";

const folder = scratchFolder();
write(path.join(folder, "data.csv"), "column,y1,y2,y3\n1,2,3,4\n");

for (const [name, snippet] of Object.entries(snippets)) {
  test(`the snippet "${name}" works as it is inserted`, () => {
    const text = snippet.body.join("\n").replace(/\$\{\d+:([^}]*)\}/g, "$1");
    const model = write(path.join(folder, `${snippet.prefix}.sgcl`), text);
    const isWhole = "isFileTemplate" in snippet;
    const command = !isWhole ? "check" : /^param [^~]*;/m.test(text) ? "fit" : "run";
    const sgcl = path.join(path.dirname(SERVER), "sgcl");
    const { status, stdout, stderr } = spawnSync(sgcl, [command, model], { encoding: "utf8" });
    assert.equal(status, 0, stdout + stderr);
    if (isWhole) assert.doesNotMatch(stdout + stderr, /warning/);
  });
}
