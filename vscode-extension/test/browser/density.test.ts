/** The chart of a real variable. */

import assert from "node:assert/strict";
import { test } from "node:test";
import type { Page } from "playwright-core";
import type { Distribution } from "../../src/protocol";
import { open } from "../support/panel";
import { exponential, figure, result, squaredUniform } from "../support/results";

const about = (posterior: Distribution, prior: Distribution | null = null) =>
  result({ variable: "R", posterior, prior });
const spoken = async (page: Page) =>
  (await page.getAttribute("#chart-density", "aria-valuetext")) ?? "";
const numbersIn = (text: string) => text.match(/\d[\d.]*\d|\d/g)?.map(Number) ?? [];

test("a density has its interval and mean in their places, and the prior behind it", async (t) => {
  const { page, box } = await open(t, about(exponential(2), exponential(1)));
  assert.match(await page.innerText(".legend"), /95% interval: 0\.01266 to 1\.844/);
  const [interval, central, mean] = [
    await box("interval"),
    await box("central"),
    await box("mean"),
  ];
  assert.ok(
    Math.abs(interval.centre - central.centre) < 1 && Math.abs(interval.width - central.width) < 3,
  );
  assert.ok(
    Math.abs((mean.centre - central.x) / central.width - (0.5 - 0.01266) / (1.844 - 0.01266)) <
      0.01,
  );
  assert.ok(Math.abs((await box("posterior")).height / (await box("prior")).height - 2) < 0.02);
  assert.match(
    await page.innerText("#summary"),
    /Median\t0\.346574\t0\.693147\n95% interval\t0\.0126589 to 1\.84444/,
  );

  await page.mouse.move(mean.centre, mean.y + 50);
  const [x = NaN, height = NaN, prior = NaN] = numbersIn(
    await page.innerText("#chart-density .tip"),
  );
  assert.ok(Math.abs(x - 0.5) < 0.03);
  assert.ok(
    Math.abs(height - 2 * Math.exp(-2 * x)) < 1e-3 && Math.abs(prior - Math.exp(-x)) < 0.01,
  );
});

test("a point mass beside a density is a stem with its probability, which the keyboard reaches", async (t) => {
  const rest = exponential(1, 2);
  assert.ok(rest.density);
  const density = { ...rest.density, y: rest.density.y.map((y) => 0.7 * y) };
  const atoms = [{ value: figure(0), mass: figure(0.3) }];
  const { page, box, exported } = await open(t, about({ ...rest, density, atoms }));
  assert.ok((await box("atoms")).centre < (await box("posterior")).x - 50);
  assert.match(await page.innerText(".legend"), /Point mass of 0\.3 at 0/);
  await page.press("#chart-density", "Home");
  assert.equal(await spoken(page), "R = 0. Probability: 0.3");
  await page.keyboard.press("ArrowRight");
  assert.equal(await spoken(page), "R = 2. Density: 0.6999");
  const csv = await exported("density-csv");
  assert.match(csv, /^distribution,R,density,probability\r\nposterior,2\.0001\d+,0\.6999\d+,\r\n/);
  assert.match(csv, /\nposterior,0,,0\.3\r\n$/);
  assert.doesNotMatch(await exported("density-svg"), /var\(/);
});

test("an unbounded density is cut off and says so, and an unbounded prior flattens nothing", async (t) => {
  const { page, show, box, assertSound } = await open(t, about(squaredUniform()));
  const heights = await page
    .locator('#chart-density [aria-label="y-axis tick label"] text')
    .allTextContents();
  assert.ok(heights.length > 1 && Math.max(...heights.map(Number)) < 10, heights.join());
  assert.match(await page.innerText("main"), /rises above the top/);
  await assertSound();
  await show(about(exponential(1), squaredUniform()));
  assert.ok((await box("posterior")).height > 60);
  assert.doesNotMatch(await page.innerText("main"), /rises above the top/);
});

test("a very narrow density stays readable beside a wide prior, with labels that do not collide", async (t) => {
  const { page, box } = await open(t, about(exponential(1e4, 1000), exponential(0.001)));
  assert.ok((await box("central")).width > 50);
  assert.match(await page.innerText("main"), /prior extends beyond/);
  assert.match(await spoken(page), /^R = 1000\.000\d+\./);
  const labels = await page
    .locator('#chart-density [aria-label="x-axis tick label"] text')
    .evaluateAll((texts) =>
      texts.map((text) => text.getBoundingClientRect()).flatMap(({ left, right }) => [left, right]),
    );
  assert.ok(labels.length >= 4);
  assert.deepEqual(
    labels,
    labels.toSorted((a, b) => a - b),
  );
});

test("the previous run's density is an outline", async (t) => {
  const { page, show, box, exported } = await open(t, result());
  await show(about(exponential(2)), { result: about(exponential(1)) });
  // It falls from 1 to almost 0, and the posterior from 2.
  const share = (await box("previous")).height / (await box("posterior")).height;
  assert.ok(Math.abs(share - 0.5) < 0.05, String(share));
  assert.match(await spoken(page), /Previous run: about 0\.6/);
  assert.match(await exported("density-csv"), /\nprevious,/);
});
