/** From the installed package to a posterior, as a new user with no server on PATH goes. */

import assert from "node:assert/strict";
import { copyFileSync, readFileSync, symlinkSync } from "node:fs";
import path from "node:path";
import { Editor, reads, realPython } from "../support/editor";
import { write } from "../support/files";
import { story } from "../support/story";
import { until } from "../support/until";

// Given that m are seen, X is m + Binomial(3 − m, 1/3).
const SQUARE = `X ~ Binomial(3, 0.5);
Y := X * X;
observe 1 ~ Binomial(X, 0.5);
return Y;
`;
const THEMES = {
  light: "Light Modern",
  "high-contrast": "Dark High Contrast",
  dark: "Dark Modern",
};

const editor = new Editor();
const bars = () => editor.panel.locator('#chart-masses [aria-description="posterior"] > rect');

async function massInPanel(value: number): Promise<string> {
  const chart = editor.panel.locator("#chart-masses");
  await chart.press("Home");
  while (Number(await chart.getAttribute("aria-valuenow")) < value) await chart.press("ArrowRight");
  return (await chart.getAttribute("aria-valuetext")) ?? "";
}

story("a first model", editor, {
  async "the extension sets up its own server"() {
    write(path.join(editor.workspace, "square.sgcl"), SQUARE);
    write(path.join(editor.workspace, ".vscode/settings.json"), '{ "sgcl.strict": true }');
    copyFileSync("../examples/population.sgcl", path.join(editor.workspace, "population.sgcl"));
    symlinkSync(realPython(), path.join(editor.bin, "python3"));
    await editor.start();
    await editor.open("square.sgcl");
    await editor.answer("SGCL needs its language server", "Set up");
    await editor.notification("Setting up SGCL");
    await editor.page.locator(".squiggly-error").waitFor({ timeout: 600_000 });
    await editor.command("Notifications: Clear All Notifications");
    assert.match(editor.log(), /No server on PATH[^]*private environment/);
  },

  async "under `strict` a product is underlined, and a quick fix rewrites it"() {
    await editor.hover("Y := X * X", "*", /multiplies two variables/);
    await editor.screenshot("diagnostic");
    await editor.click("Y := X * X", "*");
    await editor.page.keyboard.press("Control+.");
    await editor.page.locator(".action-widget .monaco-list-row", { hasText: "cases" }).waitFor();
    await editor.page.keyboard.press("Enter");
    await until(async () => assert.equal(await editor.page.locator(".squiggly-error").count(), 0));
    await reads(editor.statusBar, /2 variables/);
  },

  async "a run from the palette gives hints, a hover and a chart"() {
    await editor.command("SGCL: Run exact inference");
    await reads(editor.line("X ~ Binomial(3"), /1\.667 ± 0\.6667/);
    await editor.hover("X ~ Binomial(3", "X", /mean\s+1\.66667[^]*earlier[^]*mean\s+1\.5/);
    await editor.screenshot("hover");
    await editor.click("return Y", "return");
    await reads(editor.panel.locator("h1"), /^Y 3\.222/);
    assert.ok((await bars().count()) >= 3);
    assert.match(await massInPanel(9), /Y = 9\. Posterior: 0\.111111\d*\. Prior: 0\.125/);
  },

  async "after an edit to the count, they change by themselves"() {
    await editor.replace("observe 1", "1", "2");
    await reads(editor.line("X ~ Binomial(3"), /2\.333 ± 0\.4714/);
    await editor.hover("X ~ Binomial(3", "X", /mean\s+2\.33333/);
    await editor.click("return Y", "return");
    await reads(editor.panel.locator("h1"), /^Y 5\.66/);
    assert.match(await massInPanel(9), /Posterior: 0\.333333/);
  },

  async "a mistake takes the hints away, and the panel says that it is out of date"() {
    await editor.replace("observe 2", "Binomial", "Binomal");
    await reads(editor.line("X ~ Binomial(3"), /;\s*$/);
    await reads(editor.panel.locator(".notice"), /out of date/i);
  },

  async "the population's path is drawn, and a step leads to its line"() {
    await editor.replace("observe 2", "Binomal", "Binomial");
    await editor.open("population.sgcl");
    await editor.command("View: Toggle Primary Side Bar Visibility");
    await editor.click("return N", "return");
    await editor.page.keyboard.press("Control+Shift+Enter");
    await reads(editor.line("return N"), /194\.3 ± 12\.36/);
    await reads(editor.panel.locator("h1"), /^N 194\.27/);
    await editor.panel.locator('#chart-steps [aria-description="steps"] > *').first().click();
    await until(async () => assert.ok(await editor.cursorIsOn("N ~ Poisson(0.0257")));
  },

  async "the panel follows the theme"() {
    await editor.click("return N", "return");
    for (const [name, theme] of Object.entries(THEMES)) {
      await editor.chooseTheme(theme);
      await editor.panel.locator(`body.vscode-${name}`).waitFor();
      await reads(editor.panel.locator(".notice"), /Up to date/);
      await editor.screenshot(name);
    }
  },

  async "a chart's numbers are exported"() {
    await editor.panel.locator("#export-masses-csv").click();
    await editor.page.getByRole("button", { name: "OK", exact: true }).click();
    const file = path.join(editor.workspace, "population-N-masses.csv");
    await until(() =>
      assert.match(readFileSync(file, "utf8"), /^N,posterior,prior\r\n[^]*\n194,0\.032/),
    );
  },
});
