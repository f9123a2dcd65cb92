import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import manifest from "../../package.json";

const { configuration, commands } = manifest.contributes;
const read = (file: string) => readFileSync(`../${file}`, "utf8");

test("every setting of the server is offered, with the server's default", () => {
  const section = /## Settings[^]*?\n## /.exec(read("docs/protocol.md"))?.[0] ?? "";
  const documented = [...section.matchAll(/^\| `(\w+)` \|.*\| `(.+)` \|$/gm)].map(
    ([, key = "", value = ""]) => [`sgcl.${key}`, JSON.parse(value) as unknown],
  );
  const offered = Object.entries(configuration.properties)
    .filter(([key]) => /^sgcl\.\w+$/.test(key))
    .map(([key, setting]) => [key, setting.default]);
  // That one is for editors that cannot refresh their hints.
  const wanted = documented.filter(([key]) => key !== "sgcl.hintsAsDiagnostics");
  assert.deepEqual(Object.fromEntries(offered), Object.fromEntries(wanted));
});

test("a folder can have its own value of each of the server's settings", () => {
  const scopes = Object.entries(configuration.properties)
    .filter(([key]) => /^sgcl\.\w+$/.test(key))
    .map(([, setting]) => "scope" in setting && setting.scope);
  assert.deepEqual([...new Set(scopes)], ["resource"]);
});

test("the manual names every command and setting", () => {
  const manual = read("docs/vscode.md");
  const names = [...commands.map(({ title }) => title), ...Object.keys(configuration.properties)];
  assert.deepEqual(
    names.filter((name) => !manual.includes(name)),
    [],
  );
});

test("the extension has the version of the server that it ships", () => {
  assert.equal(manifest.version, /^version = "(.*)"/m.exec(read("pyproject.toml"))?.[1]);
});
