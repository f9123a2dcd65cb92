/** Fits and densities, from the real server to the panel. */

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import path from "node:path";
import { Editor, reads, SERVER } from "../support/editor";
import { script, write } from "../support/files";
import { story } from "../support/story";
import { until } from "../support/until";

// The count is Poisson(20 P): of y seen, the estimate is y / 20, with the standard error √y / 20.
const DETECTION = `P ~ Beta(1, 1);
N ~ Poisson(20);
observe 9 ~ Binomial(N, P);
return N;
`;
// The posterior of Rate is Gamma(2, 2).
const RATE = `Rate ~ Exponential(1);
observe 1 ~ Poisson(Rate);
return Rate, Rate > 1;
`;

const editor = new Editor();
const inPanel = (selector: string) => editor.panel.locator(selector);
const server = path.join(editor.bin, "sgcl-lsp");

/** Pauses the server's workers meanwhile, so that a fit lasts however fast the machine is. */
async function withWorkersPaused(action: () => Promise<void>): Promise<void> {
  const parent = readFileSync(`${server}.pid`, "utf8").trim();
  const workers = execFileSync("ps", ["-o", "pid=", "--ppid", parent], { encoding: "utf8" })
    .trim()
    .split(/\s+/)
    .map(Number);
  for (const worker of workers) process.kill(worker, "SIGSTOP");
  try {
    await action();
  } finally {
    // Cancelling ends the one that had the fit.
    for (const worker of workers) spawnSync("sh", ["-c", `kill -CONT ${worker}`]);
  }
}

story("parameters and densities", editor, {
  async "a quick fix makes a parameter, and the lens fits it"() {
    cpSync("../examples", editor.workspace, { recursive: true });
    write(path.join(editor.workspace, "detection.sgcl"), DETECTION);
    write(path.join(editor.workspace, "one-count.sgcl"), RATE);
    script(server, `echo $$ > "$0.pid"; exec "${SERVER}" "$@"`);
    await editor.start();
    await editor.open("detection.sgcl");
    await editor.command("View: Toggle Primary Side Bar Visibility");
    await reads(editor.statusBar, /1 error/);
    await editor.quickFix("observe 9", "P", /Make .?P.? a parameter/);
    await reads(editor.statusBar, /1 parameter/);
    await editor.page.locator(".codelens-decoration a", { hasText: "Fit parameters" }).click();
    await reads(inPanel("#fit"), /P\s+0\.450*\s+0\.150*\s+0\.\d+ to 0\.\d+/);
    await reads(editor.line("param P"), /0\.450* .*0\.15/);
    await reads(editor.line("return N"), /20(\.0+)? ± 3\.317/);
  },

  async "after an edit, the previous fit stays in view"() {
    await editor.replace("observe 9", "9", "4");
    await editor.command("SGCL: Fit parameters");
    await reads(inPanel("#fit"), /P\s+0\.20*\s+0\.10*\s/);
    assert.equal(await inPanel('#fit [aria-description="previous"]').count(), 1);
    await reads(inPanel(".notice"), /Up to date/);
    await inPanel("#export-fit-csv").click();
    await editor.page.getByRole("button", { name: "OK", exact: true }).click();
    const file = path.join(editor.workspace, "detection-fit.csv");
    await until(() => assert.match(readFileSync(file, "utf8"), /\nP,0\.(2|20000\d*|19999\d*),/));
  },

  async "a density is read from the panel"() {
    await editor.click("return N", "return");
    await editor.command("File: Save");
    await editor.open("one-count.sgcl");
    await editor.command("SGCL: Run exact inference");
    await reads(inPanel("h1"), /^Rate 1 ± 0\.707107/);
    await reads(
      inPanel("#summary"),
      /95% interval\s+0\.121105 to 2\.78582\s+0\.0253178 to 3\.68888/,
    );
    // Once the overview is in, the page is not drawn again.
    await reads(inPanel("#overview"), /Rate > 1\s+0\.406/);
    await inPanel("#chart-density").press("ArrowRight");
    const spoken = (await inPanel("#chart-density").getAttribute("aria-valuetext")) ?? "";
    const [x = NaN, density = NaN, prior = NaN] = spoken.match(/\d[\d.]*\d|\d/g)?.map(Number) ?? [];
    assert.ok(Math.abs(density - 4 * x * Math.exp(-2 * x)) < 1e-3, spoken);
    assert.ok(Math.abs(prior - Math.exp(-x)) < 0.01, spoken);
    await editor.screenshot("density");
    await inPanel("#overview").getByRole("button", { name: "Rate > 1" }).click();
    await reads(inPanel("h1"), /^Rate > 1 has probability 0\.406006/);
  },

  async "a fit shows its progress, and a click on the status bar cancels it"() {
    await editor.click("return Rate", "return");
    await editor.command("SGCL: Open an example with parameters");
    await reads(editor.statusBar, /2 parameters.*[≈≥]/);
    await withWorkersPaused(async () => {
      await editor.statusBar.click();
      await reads(editor.statusBar, /Fitting 2 parameters/);
      await reads(inPanel(".notice"), /Fitting/);
      await reads(editor.page.locator('[id="status.progress"]'), /Fit/);
      await editor.screenshot("fitting");
      await editor.statusBar.click();
      await reads(inPanel(".notice"), /The fit was cancelled/);
      await reads(editor.statusBar, /Cancelled/);
    });
  },

  async "the walkthrough's survey is fitted by the key that runs a model"() {
    await editor.click("return N[1]", "return");
    await editor.page.keyboard.press("Control+Shift+Enter");
    await reads(inPanel("#fit"), /rate\s+\d[^]*detection\s+0\.\d+\s+0\.\d+/);
    await reads(inPanel("#overview"), /N\[8\]/);
  },

  async "a survey with covariates looks right in both themes, and in a narrow window"() {
    await editor.command("View: Revert and Close Editor");
    await editor.open("abundance.sgcl");
    await editor.command("View: Close Other Editors in Group");
    await editor.command("SGCL: Fit parameters");
    await reads(inPanel(".notice"), /Up to date\s+abundance/);
    await inPanel("#overview").waitFor();
    await editor.line("±").waitFor();
    const lenses = await editor.page.locator(".codelens-decoration").first().boundingBox();
    const text = await editor.page.locator(".editor-instance").first().boundingBox();
    assert.ok(lenses && text && lenses.x + lenses.width <= text.x + text.width);

    await editor.page.setViewportSize({ width: 1760, height: 770 });
    for (let step = 0; step < 3; step++) await editor.command("Increase Editor Width");
    await editor.command("View: Toggle Word Wrap");
    for (const [name, theme] of [
      ["light", "Light Modern"],
      ["dark", "Dark Modern"],
    ] as const) {
      await editor.chooseTheme(theme);
      await inPanel(`body.vscode-${name}`).waitFor();
      await editor.screenshot(`survey-${name}`);
    }
    await editor.page.setViewportSize({ width: 860, height: 900 });
    await inPanel("#fit:not(.beside)").waitFor();
    await until(async () =>
      assert.ok(await inPanel("html").evaluate((all) => all.scrollWidth <= all.clientWidth)),
    );
    await editor.screenshot("survey-narrow");
  },

  async "the estimated time stays in view beside the panel in a window of 760 pixels"() {
    await editor.page.setViewportSize({ width: 760, height: 900 });
    await editor.command("View: Reset Editor Group Sizes");
    const time = editor.page.locator(".codelens-decoration > *", { hasText: "estimated" });
    await until(async () => {
      const lens = await time.boundingBox();
      const text = await editor.page.locator(".editor-instance").first().boundingBox();
      assert.ok(lens && text && text.width < 380 && lens.x + lens.width <= text.x + text.width);
    });
    await editor.screenshot("lens-narrow");
  },
});
