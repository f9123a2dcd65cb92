/** Arrays, curves, the checks of a fit, the chains and the table of models. */

import assert from "node:assert/strict";
import { test } from "node:test";
import type { ComparedModel } from "../../src/protocol";
import { open } from "../support/panel";
import { check, elements, fit, poissonMass, result } from "../support/results";
import { until } from "../support/until";

const LEVEL = "Old-growth beech and silver fir on a north-facing slope, compartment";
const near = (a: number, b: number) => assert.ok(Math.abs(a - b) < 0.03, `${a} is not ${b}`);
const many = (name: (at: number) => string, count: number, mean = (at: number) => Math.sin(at)) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [name(at + 1), mean(at + 1)]));
const model = (file: string, aic: number, weight: number, converged = true): ComparedModel => ({
  ...{ file, aic, weight, converged },
  ...{ parameters: 2, log_likelihood: 2 - aic / 2, delta_aic: aic - 100 },
});
const MODELS = [model("=a.sgcl", 104, 0.119, false), model("<b>.sgcl", 100, 0.881)];

test("an array is drawn in order of size, under its levels, and to scale", async (t) => {
  const array = elements("array", { 'b["<i>oak</i>"]': 3, 'b["=fir"]': 1, 'b["elm"]': 1.5 });
  const { page, marks, exported } = await open(t, result({ elements: array }));
  const ticks = page.locator('#chart-elements [aria-label="y-axis tick label"] text');
  assert.deepEqual(await ticks.allTextContents(), ["=fir", "elm", "<i>oak</i>"]);
  const xs = await marks("elements").evaluateAll((dots: SVGCircleElement[]) =>
    dots.map(({ cx }) => cx.baseVal.value),
  );
  const [fir = NaN, elm = NaN, oak = NaN] = xs;
  near((elm - fir) / (oak - fir), 0.25);
  assert.match(await exported("elements-svg"), /&lt;i&gt;oak/);
  assert.match(await exported("elements-csv"), /\n"b\[""=fir""\]",1,0\.5,/);
});

test("a returned list is a curve with its band, in its own order", async (t) => {
  const list = elements("list", { "curve[1]": 3, "curve[2]": 1, "curve[3]": 2 });
  const { page, box } = await open(t, result({ elements: list }));
  near((await box("band")).height / (await box("curve")).height, (2 + 1.96) / 2);
  await page.press("#chart-elements", "ArrowRight");
  assert.match(
    (await page.getAttribute(":focus", "aria-valuetext")) ?? "",
    /^curve\[2\]\. .*: 1\./,
  );
});

test("an export of what is abridged has every element", async (t) => {
  const whole = elements(
    "effect",
    many((at) => `U[${at}]`, 500),
  );
  const some = { ...whole, rows: whole.rows.filter(({ rank }) => rank % 5 === 0) };
  const { page, post, lastSent } = await open(t, result({ elements: some, abridged: { U: 500 } }));
  assert.match(await page.innerText("main"), /100 of the 500 are drawn/);
  await page.click("#export-elements-csv");
  const id = "export-elements-csv";
  assert.deepEqual(await lastSent(), { type: "whole", id });
  await post({
    type: "whole",
    id,
    content: { result: result({ elements: whole }), previous: null },
  });
  const sent = await lastSent();
  assert.equal(sent.type === "export" && sent.content.trimEnd().split("\n").length, 501);
});

test("a fit offers its check, and the first misfit is the one that is drawn", async (t) => {
  const fitted = { fit: fit({ rate: [2, 0.1] }), checks: null };
  const { page, show, lastSent, marks, exported } = await open(t, result(fitted));
  await page.click("#assess");
  assert.deepEqual(await lastSent(), { type: "act", action: "assess" });
  await show(result({ ...fitted, checks: [check(3), check(5, "Try `NegBinomial`.")] }));
  assert.match(await page.innerText("#checks"), /Line 5: 27 zeros.*\s+Try NegBinomial\./);
  assert.match(await page.innerText("main"), /Rootogram of line 5[^]*Quantile residuals of line 5/);
  const [zeros, ones] = await marks("observed").evaluateAll((bars: SVGRectElement[]) =>
    bars.map(({ y, height }) => ({ top: y.baseVal.value, height: height.baseVal.value })),
  );
  assert.ok(zeros && ones);
  near(zeros.height / ones.height, Math.sqrt(27 / 20));
  const rise = Math.sqrt(100 * poissonMass(2, 1)) - Math.sqrt(100 * poissonMass(2, 0));
  near((zeros.top - ones.top) / ones.height, rise / Math.sqrt(20));
  assert.match(await exported("check-residuals-csv"), /^name,value,.*residual\r\n'=SUM\(A1\),0,2,/);
  await page.click("#check-0");
  assert.match(await page.innerText("main"), /Rootogram of line 3/);
});

test("a subject that is picked comes into view below a long table", async (t) => {
  const rates = Object.keys(many((at) => `rate${at}`, 60));
  const long = fit(Object.fromEntries(rates.map((name) => [name, [1, 0.1]])));
  const { page, show } = await open(t, result({ fit: long }));
  const top = async () => (await page.locator("h1").boundingBox())?.y ?? NaN;
  assert.ok((await top()) > 900);
  await show(result({ fit: long, variable: "Seen", description: "Seen at the end" }));
  assert.ok((await top()) < 700);
});

test("chains that disagree are not passed off", async (t) => {
  const sampling = { effectiveDraws: 1234.5, rHat: 1.0712, divergences: 3, converged: false };
  const integration = { method: "NUTS", evaluations: 9, sampling };
  const { page } = await open(t, result({ integration, method: "The parameters were sampled." }));
  assert.match(await page.innerText("#sampling"), /size\t1,234\s+.*\t1\.071\s+Divergences\t3/);
  assert.match(await page.innerText("main"), /have not converged[^]*were sampled\./);
});

test("models are listed best first, and cannot be exported once one has changed", async (t) => {
  const { page, post, exported, lastSent } = await open(t, result());
  await post({ type: "models", models: { models: MODELS, warnings: [], isStale: false } });
  assert.match(
    await page.innerText("#models"),
    /<b>\.sgcl\t2\t-48\.00\t100\.00\t0\.00\t0\.881\s+=a\.sgcl \(not converged\)/,
  );
  assert.match(await exported("models-csv"), /\n'=a\.sgcl,-50,2,104,4,0\.119,false\r\n$/);
  await post({ type: "models", models: { models: MODELS, warnings: [], isStale: true } });
  assert.equal(await page.locator("#export-models-csv").count(), 0);
  await page.click("#models-again");
  assert.deepEqual(await lastSent(), { type: "models", action: "again" });
});

test("a model with nothing in it has nothing to report", async (t) => {
  const { page } = await open(t, result({ variable: null, posterior: null, prior: null }));
  assert.match(await page.innerText("main"), /^The model has nothing to report/);
});

test("300 parameters, 5,000 sites and long levels fit any width, in both themes", async (t) => {
  const levels = many((at) => `b["${LEVEL} ${at}"]`, 12);
  const estimates = Object.entries({ b0: 1, ...levels, ...many((at) => `rate[${at}]`, 300) });
  const shared = {
    fit: fit(Object.fromEntries(estimates.map(([name, mean]) => [name, [mean, 0.3]]))),
    variable: Object.keys(levels)[0] ?? "",
    kind: "parameter",
    posterior: null,
    prior: null,
  } as const;
  const sites = elements(
    "effect",
    many(
      (at) => `U[${at}]`,
      300,
      (at) => Math.tan(at / 120 - 1.25),
    ),
  );
  sites.rows = sites.rows.map((row) => ({ ...row, rank: Math.round((row.rank * 5000) / 300) }));
  const curve = elements(
    "list",
    many(
      (at) => `curve[${at}]`,
      21,
      (at) => Math.exp(at / 10),
    ),
  );
  const pages = {
    levels: result({ ...shared, elements: elements("array", levels) }),
    sites: result({
      elements: sites,
      abridged: { U: 5000 },
      checks: [check(5, "Try `NegBinomial`.")],
    }),
    curve: result({ elements: curve }),
  };
  const { page, post, show, assertSound, useTheme } = await open(t, result());
  for (const [name, shown] of Object.entries(pages)) {
    await show(shown);
    const models = name === "curve" ? { models: MODELS, warnings: [], isStale: false } : null;
    await post({ type: "models", models });
    for (const [theme, width] of [
      ["light", 640],
      ["dark", 300],
    ] as const) {
      await useTheme(theme);
      await page.setViewportSize({ width, height: 900 });
      await until(async () => {
        const drawn = await page.locator("#chart-elements > svg").boundingBox();
        assert.ok(drawn && drawn.width > width - 60);
        assert.ok(await page.$eval("html", (all) => all.scrollWidth <= all.clientWidth));
      });
      await assertSound();
      assert.ok(await page.$eval("main", (main) => main.scrollHeight < 2600));
      await page.screenshot({ path: `build/screenshots/${name}-${theme}.png`, fullPage: true });
    }
  }
});
