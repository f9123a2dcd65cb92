/** What a user sees when the server cannot be set up, and whom the extension trusts. */

import assert from "node:assert/strict";
import { existsSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { Editor, reads, realPython } from "../support/editor";
import { script, write } from "../support/files";
import { story } from "../support/story";
import { until } from "../support/until";

const editor = new Editor();
const python = path.join(editor.bin, "python3");
const ownServer = script(
  path.join(editor.workspace, "[tool](command:x)"),
  'echo > "$0.ran"; exit 1',
);

story("without a server", editor, {
  async "an untrusted workspace cannot choose the server"() {
    write(path.join(editor.workspace, "model.sgcl"), "X ~ Poisson(1);\n");
    write(
      path.join(editor.workspace, ".vscode/settings.json"),
      JSON.stringify({ "sgcl.server.path": ownServer }),
    );
    await editor.start({ trusted: false, env: { PIP_NO_INDEX: "1", PIP_FIND_LINKS: editor.bin } });
    await editor.open("model.sgcl");
    await reads(editor.statusBar, /no server/);
    await until(() =>
      assert.match(editor.log(), /not trusted[^]*No server on PATH[^]*No server in the private/),
    );
    assert.ok(!existsSync(`${ownServer}.ran`));
  },

  async "with no Python, or an old one, the message says what to install"() {
    await editor.answer("SGCL needs its language server", "Set up");
    await until(() => assert.match(editor.log(), /no Python was found/));
    script(python, "echo 3.9 venv");
    await editor.answer("needs Python 3.11 or newer, but no Python was found", "Try again");
    await until(() => assert.match(editor.log(), /but .* is Python 3\.9/));
    rmSync(python);
    symlinkSync(realPython(), python);
    await editor.answer(/is Python 3\.9\. Install it/, "Try again");
  },

  async "a failed install says what to check, and leaves nothing behind"() {
    await editor.answer(/failed\. Check your network.*No matching distribution/, "Show log");
    await editor.page.locator(".output-view .view-line").first().waitFor();
    assert.deepEqual(
      readdirSync(path.join(editor.userData, "User/globalStorage/sgcl-lsp.sgcl")),
      [],
    );
  },

  async "once trusted, the workspace's setting counts, and its path is shown as text"() {
    await editor.command("Workspaces: Manage Workspace Trust");
    await editor.page
      .getByRole("button", { name: /^Trust/ })
      .first()
      .click();
    await until(() => assert.ok(existsSync(`${ownServer}.ran`)));
    await editor.page
      .locator(".monaco-modal-editor-block")
      .getByLabel(/^Close/)
      .first()
      .click();
    const message = await editor.notification("is not a working sgcl-lsp");
    assert.equal(await message.locator(".notification-list-item-message a").count(), 0);
    assert.match(await message.innerText(), /\[tool\]\u2060\(command:x\)/);
  },
});
