/** Data files, untitled models, colours and links, in a workspace of one folder. */

import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import path from "node:path";
import { Editor, reads, SERVER } from "../support/editor";
import { write } from "../support/files";
import { story } from "../support/story";
import { until } from "../support/until";

// Given one count y, Rate is Gamma(1 + y, 2).
const MODEL = `data y = csv("d.csv", "count");
Rate ~ Exponential(1);
Next ~ Poisson(Rate);
observe y[1] ~ Poisson(Rate);
return Next;
`;

const editor = new Editor();
const data = path.join(editor.workspace, "d.csv");
const notice = () => editor.panel.locator(".notice");

story("data files and colours", editor, {
  async "a real variable looks like neither a keyword nor a count"() {
    write(path.join(editor.workspace, "rate.sgcl"), MODEL);
    write(path.join(editor.workspace, "wrong.sgcl"), "R ~ Exponential(1);\nobserve R > 1;\n");
    write(data, "count\n3\n");
    write(path.join(editor.root, "home/d.csv"), "count\n99\n");
    symlinkSync(SERVER, path.join(editor.bin, "sgcl-lsp"));
    await editor.start({ env: { HOME: path.join(editor.root, "home") } });
    await editor.open("rate.sgcl");
    for (const theme of ["Light Modern", "Dark Modern"]) {
      await editor.chooseTheme(theme);
      await until(async () => {
        const real = await editor.styleOf("Next ~", "Rate");
        const others = [
          await editor.styleOf("Next ~", "Next"),
          await editor.styleOf("Next ~", "Poisson"),
          await editor.styleOf("observe y", "observe"),
        ];
        assert.equal(real.fontStyle, "italic");
        assert.deepEqual(
          others.filter(({ color }) => color === real.color),
          [],
        );
      });
    }
  },

  async "an unsaved data file makes the results out of date, until it is saved"() {
    await editor.command("SGCL: Run exact inference");
    await reads(editor.line("Rate ~"), /; ?2 ± 1\b/);
    await reads(notice(), /Up to date/);
    await editor.open("d.csv");
    await editor.replace("3", "3", "8");
    await reads(notice(), /Out of date\. d\.csv has unsaved changes/);
    await editor.open("rate.sgcl");
    await reads(editor.statusBar, /unsaved data/);
    await editor.screenshot("unsaved");
    await editor.command("SGCL: Run exact inference");
    await editor.answer("d.csv has unsaved changes", "Save and run");
    await reads(editor.line("Rate ~"), /4\.5 ± 1\.5/);
    await reads(notice(), /Up to date/);
    assert.equal(readFileSync(data, "utf8"), "count\n8\n");
    await editor.command("Notifications: Clear All Notifications");
  },

  async "an untitled model reads the workspace's file, and not the home folder's"() {
    await editor.command("SGCL: Open an example");
    await editor.click("return N", "return");
    await editor.page.keyboard.press("Control+A");
    await editor.page.keyboard.insertText(
      'data y = csv("d.csv", "count"); Copy := y[1]; return Copy;',
    );
    await reads(editor.statusBar, /1 variable · order 0/);
    await editor.command("SGCL: Run exact inference");
    await reads(editor.panel.locator("h1"), /^Copy is 8 for certain/);
  },

  async "a diagnostic's link opens the manual, rendered, at its section"() {
    await editor.command("View: Close Editors in Other Groups");
    await editor.open("wrong.sgcl");
    const hover = await editor.hover("observe R", "R", /continuous-observation/);
    await hover.locator("a.code-link").click();
    const heading = editor.panel.locator("h2#continuous-observation");
    await until(async () => {
      const top = await heading.evaluate((element) => element.getBoundingClientRect().top, null, {
        timeout: 5000,
      });
      assert.ok(Math.abs(top) < 100, `the section is ${top} pixels down`);
    });
    await editor.screenshot("explanation");
  },
});
