/** A fit's table and interval plot, and the overview. */

import assert from "node:assert/strict";
import { test } from "node:test";
import type { Page } from "playwright-core";
import type { Fit, Summary } from "../../src/protocol";
import { open } from "../support/panel";
import { fit, result, summary } from "../support/results";
import { until } from "../support/until";

const FIT = fit({ b0: [-1, 0.5], b1: [1, 0.25], p: [0.99, null] });

const fitted = (fit: Fit) => result({ fit, parameters: fit.parameters.map(({ name }) => name) });
const overviewOf = (overview: Summary[]) =>
  result({ overview, variables: overview.map(({ name }) => name) });
const focused = (page: Page) => page.innerText(":focus");

test("a function of the parameters has a row, and says how it got its interval", async (t) => {
  const derived = fit({ "-b0 / b1": [1, 0.5], "b0 > b1": [0, null] }).parameters.map((each) => ({
    ...each,
    whyNoStandardError: each.standardError ? null : "It is not smooth.",
  }));
  const { page } = await open(
    t,
    result({
      fit: { ...FIT, intervals: "profile", derived },
      variable: "-b0 / b1",
      kind: "expression",
      range: derived[0]?.range ?? assert.fail(),
      posterior: null,
      prior: null,
    }),
  );
  assert.match(
    await page.innerText("#fit"),
    /-b0 \/ b1\t1\t0\.5\t0\.02 to 1\.98[^]*b0 > b1\t0\t–\t–/,
  );
  assert.equal(await page.innerText(".headline"), "1 ± 0.5");
  const text = await page.innerText("body");
  assert.match(text, /Wald's, not by profile likelihood/);
  assert.match(text, /b0 > b1 has no standard error\. It is not smooth\./);
});

test("a fit lists its parameters, and draws each interval to scale", async (t) => {
  const { page, exported } = await open(t, fitted(FIT));
  assert.match(
    await page.innerText("#fit"),
    /b0\t-1\t0\.5\t-1\.98 to -0\.02\s+b1\t1\t0\.25\t0\.51 to 1\.49\s+p\t0\.99\t–\t–/,
  );
  assert.equal(await page.innerText(".scores"), "Log-likelihood -100 · AIC 206");
  const [b0, b1] = await page
    .locator('#fit [aria-description="estimate"] line')
    .evaluateAll((lines: SVGLineElement[]) =>
      lines.map(({ x1, x2 }) => ({ from: x1.baseVal.value, to: x2.baseVal.value })),
    );
  assert.ok(b0 && b1);
  assert.ok(Math.abs((b0.to - b0.from) / (b1.to - b1.from) - 2) < 1e-3);
  assert.ok(Math.abs((b1.from - b0.from) / (b0.to - b0.from) - (0.51 + 1.98) / 1.96) < 1e-3);

  assert.match(
    await exported("fit-csv"),
    /^parameter,estimate,standard_error,lower_95,upper_95\r\nb0,-1,0\.5,-1\.98,[^]*\np,0\.99,,,\r\n$/,
  );
  assert.deepEqual(JSON.parse(await exported("fit-json")), FIT);
  const picture = await exported("fit-svg");
  assert.match(picture, /AIC 206.*>Estimate<.*>SE<.*>b1<.*>1<.*>0\.25<.*0\.51 to 1\.49/);
  assert.doesNotMatch(picture, /var\(/);
});

test("a fit that did not converge says so, in its picture too", async (t) => {
  const { page, exported } = await open(t, fitted({ ...FIT, converged: false }));
  assert.match(await page.innerText(".warning"), /did not converge/);
  assert.match(await exported("fit-svg"), /did not converge/);
});

test("a fitted parameter is a subject, and the previous fit stands beside the new one", async (t) => {
  const { page, show, exported } = await open(t, result());
  const subject = {
    ...fitted(FIT),
    variable: "b1",
    kind: "parameter",
    posterior: null,
    prior: null,
  } as const;
  await show(subject, { fit: fit({ b0: [-2, 0.5], gone: [0, 1] }, -110) });
  assert.equal(await page.innerText("h1"), "b1 1 ± 0.25");
  assert.match(
    await page.innerText("#summary"),
    /Estimate\t1\s+Standard error\t0\.25\s+95% confidence interval\t0\.51 to 1\.49/,
  );
  assert.match(await exported("summary-csv"), /\nestimate,1\r\nstandard_error,0\.25\r\n/);
  assert.equal(await page.innerText("[aria-current=true]"), "b1");
  assert.equal(await page.innerText("p.previous"), "Previous run: Log-likelihood -110 · AIC 224");
  assert.equal(await page.locator('#fit [aria-description="previous"]').count(), 1);
  assert.equal(await page.getAttribute("#fit tbody td", "title"), "-1\nPrevious run: -2");
});

test("the overview is one stop for Tab; arrows move in it, and Enter picks or unfolds", async (t) => {
  const sites = Array.from({ length: 30 }, (_, site) => summary(`N[${site + 1}]`, site, 1));
  const { page, lastSent, exported } = await open(t, overviewOf([summary("Rate", 3, 1), ...sites]));
  await page.press("#export-overview-svg", "Tab");
  assert.equal(await focused(page), "Rate");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  assert.deepEqual(await lastSent(), { type: "pick", variable: "N[1]" });
  await page.keyboard.press("End");
  assert.equal(await focused(page), "Show all 30 of N");
  await page.keyboard.press("Enter");
  assert.equal(await focused(page), "N[9]");
  await page.keyboard.press("End");
  assert.equal(await focused(page), "N[30]");
  await page.keyboard.press("Home");
  await page.keyboard.press("Tab");
  assert.equal(await page.getAttribute(":focus", "id"), "export-summary-csv");
  assert.equal((await exported("overview-csv")).trimEnd().split("\r\n").length, 32);
});

test("the overview is asked for only while it is open, and says when it cannot be had", async (t) => {
  const { page, show, lastSent } = await open(t, result());
  assert.deepEqual(await lastSent(), { type: "ready", wantsOverview: true });
  assert.match(await page.innerText("main"), /Computing…/);
  await show(result(), undefined, { overviewFailure: "It needs 3 GB." });
  assert.match(await page.innerText("main"), /There is no overview\. It needs 3 GB\./);
  await page.click("#toggle-overview");
  assert.deepEqual(await lastSent(), { type: "overview", wantsOverview: false });
  assert.doesNotMatch(await page.innerText("main"), /3 GB/);
});

test("odd rows are drawn without a broken number, and fit a narrow panel", async (t) => {
  const infinite = { value: null, text: "∞" };
  const rows: Summary[] = [
    summary("Certain", 7, 0),
    summary("AVeryLongNameForOneSingleVariable", 123456.7, 0.01),
    { ...summary("B / A", 1, 1, "expression"), mean: infinite, stddev: infinite },
    { ...summary("Open", 1, 1), interval: [infinite, infinite] },
    { ...summary("Failed", 1, 1, "parameter"), mean: null, stddev: null, interval: null },
  ];
  const { page, exported, assertSound } = await open(t, { ...overviewOf(rows), fit: FIT });
  for (const width of [1000, 300]) {
    await page.setViewportSize({ width, height: 900 });
    await until(async () =>
      assert.ok(await page.$eval("html", (all) => all.scrollWidth <= all.clientWidth)),
    );
    await assertSound();
  }
  assert.doesNotMatch(await exported("overview-svg"), /NaN|undefined|Infinity|null/);
});

test("the keyboard keeps its place in a chart when the overview arrives", async (t) => {
  const { page, show } = await open(t, result());
  await page.press("#chart-masses", "ArrowRight");
  await show(overviewOf([summary("Animals", 20, 4), summary("Seen", 2, 0)]));
  assert.equal(await page.getAttribute(":focus", "aria-valuenow"), "21");
  await show(result({ run: 2 }));
  assert.equal(await page.getAttribute(":focus", "aria-valuenow"), "20");
});
