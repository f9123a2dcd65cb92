/** From a CSV file to the tables and figures of a report, with nothing but VS Code. */

import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import path from "node:path";
import { Editor, reads, SERVER } from "../support/editor";
import { write } from "../support/files";
import { story } from "../support/story";
import { until } from "../support/until";

// The mean counts are 1, 2, 3, 4 and 5, and half of all counts are 0.
const HABITATS = ["=bog", "fen", "heath", "marsh", "wood <old>"];
const ROWS = HABITATS.flatMap((habitat, index) =>
  Array.from({ length: 12 }, (_, row) => `${habitat},${(row % 2) * 2 * (index + 1)}\n`),
);
// Its rate is estimated by the mean of all counts, 3.
const CONSTANT = `data d = csv("newts.csv");
param rate > 0;
for row in d { observe row.count ~ Poisson(rate); }
return [k * rate for k in 1..5] as curve;
`;

const editor = new Editor();
const inPanel = (selector: string) => editor.panel.locator(selector);
const inExplorer = (file: string) =>
  editor.page.locator(".explorer-folders-view .monaco-list-row", { hasText: file });

async function chooseInMenu(file: string, title: string): Promise<void> {
  const item = editor.page.getByRole("menuitem", { name: title });
  // A menu that opens before the extensions are known stays without their items.
  await until(async () => {
    if (await editor.page.getByRole("menuitem", { name: "Copy Path" }).isVisible())
      await editor.page.keyboard.press("Escape");
    await inExplorer(file).click({ button: "right", timeout: 5000 });
    await item.hover({ timeout: 5000 });
  });
  await editor.page.keyboard.press("Enter");
}

async function exported(id: string, file: string): Promise<string> {
  await inPanel(`#export-${id}`).click();
  await editor.page.getByRole("button", { name: "OK", exact: true }).click();
  return until(() => readFileSync(path.join(editor.workspace, file), "utf8") || assert.fail());
}

story("a whole analysis", editor, {
  async "a table offers the designs, and the chosen model is fitted at once"() {
    write(path.join(editor.workspace, "newts.csv"), `habitat,count\n${ROWS.join("")}`);
    write(path.join(editor.workspace, "constant.sgcl"), CONSTANT);
    symlinkSync(SERVER, path.join(editor.bin, "sgcl-lsp"));
    await editor.start();
    await chooseInMenu("newts.csv", "New model from this table");
    const designs = editor.page.locator(".quick-input-widget");
    await reads(designs, /Regression[^]*Yearly series\s+It needs a column of rising years/);
    await editor.screenshot("designs");
    await designs.getByText("Regression", { exact: true }).click();
    await reads(inPanel("#fit"), /b_habitat\["fen"\]\s+0\.6931/);
    await reads(editor.line("param b_habitat"), /4 estimates from 0\.6931 to 1\.609/);
  },

  async "the array has its caterpillar plot"() {
    await editor.click("param b_habitat", "b_habitat");
    await reads(inPanel("#chart-elements"), /fen\s*heath\s*marsh\s*wood <old>/);
  },

  async "a check of the fit puts its verdict at the line, and draws it"() {
    await editor.page.locator(".codelens-decoration a", { hasText: "Check the fit" }).click();
    await reads(inPanel("#checks"), /30 zeros, [\d.]+ expected/);
    await editor.command("View: Toggle Word Wrap");
    await editor.line("30 zeros").waitFor();
    await inPanel("#chart-check-rootogram").waitFor();
    await editor.screenshot("checked");
  },

  async "the selected models are compared"() {
    await inExplorer("newts-regression.sgcl").click();
    await inExplorer("constant.sgcl").click({ modifiers: ["Control"] });
    await chooseInMenu("constant.sgcl", "Compare models");
    await reads(inPanel("#models"), /newts-regression\.sgcl[^]*constant\.sgcl/);
    await editor.screenshot("compared");
  },

  async "tables and figures are exported, and the levels stay text"() {
    const logFactorial = (n: number): number => (n ? Math.log(n) + logFactorial(n - 1) : 0);
    const counts = ROWS.map((row) => Number(row.split(",")[1]));
    const total = counts.reduce((sum, n) => sum + n * Math.log(3) - 3 - logFactorial(n), 0);
    const row = /\nconstant\.sgcl,([^,]+),1,/.exec(await exported("models-csv", "models.csv"));
    assert.ok(Math.abs(Number(row?.[1]) - total) < 1e-3, String(row));
    await inPanel("#models-close").click();
    assert.match(await exported("fit-svg", "newts-regression-fit.svg"), /wood &lt;old&gt;.*1\.609/);
  },

  async "the panel opens beside two models, and a rename does not change its subject"() {
    await editor.command("View: Close All Editor Groups");
    await editor.open("newts-regression.sgcl");
    await editor.command("View: Split Editor Right");
    await editor.open("constant.sgcl");
    await editor.command("View: Move Editor Group Left");
    await editor.command("View: Toggle Primary Side Bar Visibility");
    await editor.command("SGCL: Fit parameters");
    await reads(inPanel("h1"), /^curve\[1\] 3(\.0*)? ±/);
    assert.equal(await editor.page.locator(".editor-instance .monaco-editor:visible").count(), 2);
    await editor.screenshot("curve");

    await editor.click("param rate", "rate");
    await inPanel("#variable").selectOption("curve[2]");
    await inPanel("#follow").uncheck();
    await reads(inPanel("h1"), /^curve\[2\] 6/);
    await editor.click("return [k", "curve");
    await editor.page.keyboard.press("F2");
    await editor.page.locator(".rename-box input:visible").fill("line");
    await editor.page.keyboard.press("Enter");
    await editor.line("as line").waitFor();
    await editor.command("SGCL: Fit parameters");
    await reads(inPanel("h1"), /^line\[2\] 6/);
  },

  async "an example has its own name, and columns complete in a snippet's placeholder"() {
    await editor.command("SGCL: Open an example");
    await editor.page.locator(".tab.active", { hasText: "population.sgcl" }).waitFor();
    await editor.page.keyboard.press("Control+A");
    await editor.page.keyboard.insertText('data d = csv("newts.csv");\n');
    const suggestions = editor.page.locator(".suggest-widget.visible");
    await editor.page.keyboard.type("observ", { delay: 100 });
    await reads(suggestions, /observe/);
    await editor.page.keyboard.press("Enter");
    await editor.page.keyboard.type("le", { delay: 100 });
    await reads(suggestions, /levels/);
    await editor.page.keyboard.type("n(d.", { delay: 100 });
    await reads(suggestions, /habitat[^]*count/);
  },
});
