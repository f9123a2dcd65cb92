/** The panel's counts, steps, notices and exports. */

import assert from "node:assert/strict";
import { test } from "node:test";
import type { Figure, PosteriorResult } from "../../src/protocol";
import { browser, DONE, open } from "../support/panel";
import {
  certain,
  figure,
  momentsOnly,
  onLine,
  passes,
  poisson,
  poissonMass,
  result,
} from "../support/results";
import { until } from "../support/until";

test("a count has bars over its prior, a mean, an interval, and exact values on pointing", async (t) => {
  const { page, marks } = await open(t, result());
  assert.ok((await marks("prior").count()) > 20);
  const boxes = await Promise.all((await marks("posterior").all()).map((bar) => bar.boundingBox()));
  const [tallest] = boxes
    .filter((box) => box !== null)
    .sort((a, b) => b.height - a.height || b.x - a.x);
  assert.ok(tallest);
  // The mean, 20, is also a mode; the other is 19.
  const mean = await marks("mean").boundingBox();
  assert.ok(mean && Math.abs(mean.x + mean.width / 2 - tallest.x - tallest.width / 2) < 1);

  await page.mouse.move(tallest.x + tallest.width / 2, tallest.y + 40);
  const masses = [poissonMass(18, 18), poissonMass(20, 20)].map((mass) => figure(mass).text);
  assert.equal(
    await page.innerText(".tip"),
    `Animals = 20\nPosterior: ${masses.join("\nPrior: ")}`,
  );

  const bracket = await marks("interval").boundingBox();
  assert.ok(bracket);
  for (const [x, end] of [
    [bracket.x + 4, 12],
    [bracket.x + bracket.width - 4, 29],
  ] as const) {
    await page.mouse.move(x, tallest.y + 40);
    assert.equal(await page.innerText(".tip strong"), `Animals = ${end}`);
  }
  assert.match(await page.innerText("table"), /Variance\t18\t20\n[^]*Evidence\t0\.270671/);
});

test("a real variable with only moments has its spread against the prior's, and says why", async (t) => {
  const { page, marks } = await open(
    t,
    result({ posterior: momentsOnly(16, 4), prior: momentsOnly(1, 0.25) }),
  );
  const length = (name: string) =>
    marks(name).evaluate((line: SVGPathElement) => line.getTotalLength());
  assert.ok(Math.abs((await length("prior")) / (await length("posterior")) - 4) < 0.01);
  assert.equal(await page.locator(".chart rect").count(), 0);
  assert.match(await page.innerText("main"), /Animals 4 ± 1[^]*R is a sum of three draws/);
});

test("the keyboard reaches everything, steps through values and goes to a step's line", async (t) => {
  const series = passes("value", [5, 9, 7]);
  series.steps.push({
    range: onLine(12),
    passes: [],
    label: "line 12",
    mean: figure(3),
    stddev: figure(1),
  });
  const { page, lastSent } = await open(t, result({ series }));
  const order = [];
  for (let tab = 0; tab < 9; tab++) {
    await page.keyboard.press("Tab");
    order.push(await page.getAttribute(":focus", "id"));
  }
  assert.deepEqual(
    order.filter((id) => !id?.startsWith("export")),
    ["variable", "follow", "chart-masses", "chart-steps", "toggle-overview"],
  );
  await page.keyboard.press("Shift+Tab");
  await page.keyboard.press("ArrowRight");
  assert.equal(
    await page.getAttribute(":focus", "aria-valuetext"),
    "line 7, pass 2. Mean: 9. Standard deviation: 2",
  );
  assert.ok(await page.isVisible(":focus .tip"));
  await page.keyboard.press("End");
  await page.keyboard.press("Enter");
  assert.deepEqual(await lastSent(), { type: "reveal", position: onLine(12).start });
});

test("an `if` in a loop has its probability in each pass", async (t) => {
  const series = passes("branch", [0, 1, 0.25]);
  const { page, marks, lastSent } = await open(
    t,
    result({
      variable: null,
      kind: "branch",
      posterior: null,
      prior: null,
      probability: figure(0.25),
      series,
    }),
  );
  const [none = 0, all = 0, quarter = 0] = await marks("steps").evaluateAll((dots) =>
    dots.map((dot) => Number(dot.getAttribute("cy"))),
  );
  assert.ok(Math.abs((none - quarter) / (none - all) - 0.25) < 1e-6);
  assert.equal(await page.innerText("h1"), "if on line 4 is taken with probability 0.25");
  await marks("steps").last().click();
  assert.deepEqual(await lastSent(), { type: "reveal", position: onLine(7).start });
});

test("an old result is faded and cannot be exported; the notice offers a run", async (t) => {
  const { page, post, lastSent } = await open(t, result(), {
    kind: "stale",
    text: "Out of date.",
    action: "run",
  });
  const opacity = () => page.$eval("main", (main) => Number(getComputedStyle(main).opacity));
  await until(async () => assert.ok((await opacity()) < 0.5));
  assert.equal(await page.locator("button.export:enabled").count(), 0);
  await page.click(".notice button");
  assert.deepEqual(await lastSent(), { type: "act", action: "run" });
  await post({ type: "state", file: "", notice: DONE, followCursor: true });
  assert.equal(await opacity(), 1);
  assert.equal(await page.locator("button.export:disabled").count(), 0);
});

test("whatever a name or message holds stays text, on the page and in each export", async (t) => {
  const text = '=</text></title><img src="x"><b>&amp;]]>';
  const series = passes("value", [1, 2]);
  for (const step of series.steps) step.label = text;
  const shown = result({
    variable: text,
    variables: [text],
    returned: text,
    returnedItems: [text],
    description: `${text}\u0001`,
    arithmetic: text,
    warnings: [text],
    evidence: { value: 1, text },
    series,
  });
  const { page, exported } = await open(t, shown, { kind: "done", text }, text);
  await page.hover("#chart-steps");
  assert.equal(await page.locator("img, b").count(), 0);
  for (const part of [
    ".subject",
    ".warning",
    ".file",
    "[role=status]",
    "#chart-steps strong",
    "tfoot td",
  ]) {
    assert.equal(await page.locator(part).first().textContent(), text, part);
  }

  const reader = await browser.newPage();
  t.after(() => reader.close());
  for (const id of ["masses-svg", "steps-svg"]) {
    const { tags, texts } = await reader.evaluate(
      (source) => {
        const all = [
          ...new DOMParser().parseFromString(source, "image/svg+xml").querySelectorAll("*"),
        ];
        return {
          tags: all.map((node) => node.tagName),
          texts: all.map((node) => node.textContent),
        };
      },
      await exported(id),
    );
    assert.deepEqual(
      tags.filter((tag) => !/^(svg|title|g|rect|text|path|line|circle)$/.test(tag)),
      [],
    );
    assert.ok(texts.includes(text));
  }
  const quoted = `"'${text.replaceAll('"', '""')}"`;
  assert.ok((await exported("masses-csv")).startsWith(`${quoted},posterior,prior\r\n`));
  assert.ok((await exported("steps-csv")).includes(`\r\n1,7,${quoted},1,2\r\n`));
  assert.deepEqual(JSON.parse(await exported("summary-json")), shown);
});

test("an exported SVG does not depend on the theme", async (t) => {
  const { exported } = await open(t, result());
  assert.doesNotMatch(await exported("masses-svg"), /var\(/);
});

test("unusual results are drawn without a broken number", async (t) => {
  const range = (low: number, high: number | null): Figure => ({
    value: null,
    text: `[${low}, ${high ?? "∞"}]`,
    bounds: [low, high],
  });
  const sure = certain(7);
  const bounded = { ...sure, mean: range(1, null), stddev: range(0, null), interval: null };
  const infinite = { value: null, text: "∞" };
  const wide = Array.from({ length: 200_000 }, () => figure(5e-6));
  const cases: [Partial<PosteriorResult>, RegExp][] = [
    [
      { posterior: { ...sure, masses: { from: 7, figures: [figure(1)] }, interval: [7, 7] } },
      /Skewness\t–/,
    ],
    [{ posterior: { ...sure, integer: false, masses: null }, prior: null }, /is 7 for certain/],
    [
      {
        posterior: { ...bounded, masses: { from: 0, figures: [range(0.4, 0.5), range(0.2, 0.3)] } },
      },
      /mean in \[1, ∞\][^]*At least\s+At most/,
    ],
    [{ posterior: { ...bounded, masses: null }, prior: null }, /mean in \[1, ∞\]/],
    [{ posterior: null, prior: null }, /is not reached/],
    [{ posterior: { ...momentsOnly(1, 1), mean: infinite, stddev: infinite } }, /Animals mean ∞/],
    [{ prior: { ...poisson(1), masses: { from: 0, figures: wide } } }, /prior lies outside/],
    [
      {
        series: passes(
          "value",
          wide.map((_, index) => index % 7),
        ),
      },
      /pass by pass/,
    ],
  ];
  const { page, show, assertSound } = await open(t, result());
  for (const [changes, expected] of cases) {
    await show(result(changes));
    assert.match(await page.innerText("main"), expected);
    await assertSound();
  }
});

test("a value that is certain is a stem, with neither a bar nor an interval", async (t) => {
  const { page, marks, show } = await open(t, result());
  const real = {
    ...certain(2.5),
    integer: false,
    masses: null,
    atoms: [{ value: figure(2.5), mass: figure(1) }],
  };
  for (const posterior of [certain(7), real]) {
    await show(result({ posterior, prior: null }));
    assert.equal(await marks("atoms").count(), 1);
    assert.equal(await marks("posterior").count(), 0);
    assert.equal(await marks("interval").count(), 0);
    assert.match(await page.innerText("h1"), /is (7|2\.5) for certain/);
    assert.doesNotMatch(await page.innerText("main"), /95%/);
  }
});

test("a returned condition has a probability, and a loop a number of passes", async (t) => {
  const { page, show } = await open(t, result());
  const masses = { from: 0, figures: [0.25, 0.75].map(figure) };
  const posterior = { ...poisson(0.75), masses };
  await show(
    result({
      variable: "B > A",
      kind: "condition",
      returnedItems: ["B > A"],
      posterior,
      prior: null,
    }),
  );
  assert.equal(await page.innerText("h1"), "B > A has probability 0.75");
  assert.equal(await page.inputValue("#variable"), "B > A");
  assert.equal(
    await page.getAttribute("#chart-masses", "aria-valuetext"),
    "B > A is true. Posterior: 0.75",
  );
  await show(
    result({ variable: null, kind: "loop", posterior: null, prior: null, passes: figure(6) }),
  );
  assert.equal(await page.innerText("h1"), "while on line 4 makes 6 passes on average");
});

test("a band stays within the values that the variable can take", async (t) => {
  const { marks, box } = await open(
    t,
    result({ series: { ...passes("value", [0, 1, 0.5]), support: [0, 1] } }),
  );
  const [none, all] = await Promise.all(
    (await marks("steps").all()).map((dot) => dot.boundingBox()),
  );
  const band = await box("band");
  assert.ok(none && all && Math.abs(band.height - (none.y - all.y)) < 1);
});

test("the elements of an indexed variable are not joined into a path", async (t) => {
  const { page, marks } = await open(
    t,
    result({ variable: "N[1]", series: passes("value", [5, 9, 7]) }),
  );
  assert.deepEqual([await marks("steps").count(), await marks("band").count()], [3, 3]);
  assert.equal(await page.locator('#chart-steps [aria-label="line"]').count(), 0);
});

test("the previous run is an outline, which can be read, exported and hidden", async (t) => {
  const { page, show, marks, exported } = await open(t, result());
  assert.ok(await page.isHidden("#compare"));
  const earlier = result({ posterior: poisson(18, 5), series: passes("value", [4, 6]) });
  await show(result({ series: passes("value", [5, 9]) }), { result: earlier });
  assert.equal(await marks("previous").count(), 2);
  assert.equal(await page.innerText("p.previous"), "Previous run: 23 ± 4.24264");
  assert.ok(
    (await page.getAttribute("#chart-masses", "aria-valuetext"))?.endsWith(
      `Previous run: ${figure(poissonMass(18, 15)).text}`,
    ),
  );
  assert.match(
    (await page.getAttribute("#chart-steps", "aria-valuetext")) ?? "",
    /Mean: 5.*Previous run: 4$/,
  );
  assert.match(await exported("masses-csv"), /^Animals,posterior,prior,previous\r\n/);
  await page.uncheck("#compare");
  assert.equal(await marks("previous").count(), 0);
  assert.doesNotMatch(await exported("masses-svg"), /previous/i);
});

test("in a narrow panel, a mean stays on one line with its standard deviation", async (t) => {
  const { page } = await open(t, result({ variable: "AnimalsInTheWood" }));
  for (let width = 260; width <= 420; width += 20) {
    await page.setViewportSize({ width, height: 900 });
    assert.equal(
      await page.evaluate(() => document.querySelector("h1 .figure")?.getClientRects().length),
      1,
    );
  }
});
