/** In a workspace of several folders, each model has its own folder's settings and server. */

import assert from "node:assert/strict";
import path from "node:path";
import { Editor, reads, SERVER } from "../support/editor";
import { script, write } from "../support/files";
import { story } from "../support/story";
import { until } from "../support/until";

const PRODUCT = "X ~ Binomial(2, 0.5);\nY := X * X;\nreturn Y;\n";
// As much of Microsoft's Python extension as is used. It selects each folder's `.venv`.
const PYTHON_MANIFEST = {
  publisher: "ms-python",
  name: "python",
  version: "1.0.0",
  engines: { vscode: "^1.91.0" },
  main: "main.js",
  activationEvents: [],
};
const PYTHON_CODE = `const vscode = require("vscode");
exports.activate = () => ({ environments: {
  getActiveEnvironmentPath: (folder) => ({ id: "", path: folder.fsPath + "/.venv/bin/python" }),
  resolveEnvironment: async ({ path }) => ({ executable: { uri: vscode.Uri.file(path) } }),
  onDidChangeActiveEnvironmentPath: new vscode.EventEmitter().event,
} });`;

const editor = new Editor();
const inside = (file: string) => path.join(editor.workspace, file);
const usesServer = (file: string) =>
  until(() =>
    assert.equal(
      editor
        .log()
        .match(/(?<=Using sgcl-lsp .*: ).*/g)
        ?.at(-1),
      inside(file),
    ),
  );

story("several folders", editor, {
  async "the server comes from the Python environment of the model's folder"() {
    const python = path.join(editor.extensions, "ms-python.python-1.0.0");
    write(path.join(python, "package.json"), JSON.stringify(PYTHON_MANIFEST));
    write(path.join(python, "main.js"), PYTHON_CODE);
    const folders = ["first", "second", "third"];
    for (const folder of folders) {
      write(inside(`${folder}/${folder}.sgcl`), PRODUCT);
      script(inside(`${folder}/.venv/bin/python`), `exec "${path.dirname(SERVER)}/python" "$@"`);
      script(inside(`${folder}/tools/sgcl-lsp`), `exec "${SERVER}" "$@"`);
    }
    const settings = {
      "sgcl.strict": true,
      "sgcl.server.path": "${workspaceFolder}/tools/sgcl-lsp",
    };
    write(inside("third/.vscode/settings.json"), JSON.stringify(settings));
    await editor.start({ folders });
    await editor.open("second.sgcl");
    await usesServer("second/.venv/bin/python");
    await reads(editor.statusBar, /2 variables/);
  },

  async "another folder has its own ${workspaceFolder} and its own settings"() {
    await editor.open("third.sgcl");
    await usesServer("third/tools/sgcl-lsp");
    await reads(editor.statusBar, /1 error/);
    await editor.open("first.sgcl");
    await usesServer("first/.venv/bin/python");
    await editor.command("SGCL: Run exact inference");
    await reads(editor.line("return Y"), /1\.5 ± 1\.5/);
  },
});
