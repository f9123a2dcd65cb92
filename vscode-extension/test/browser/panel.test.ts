/** The panel's page in Chromium under its real security policy, fed results made by hand. */

import assert from "node:assert/strict";
import { after, before, test, type TestContext } from "node:test";
import type { Browser } from "playwright-core";
import type { FromPage, Notice, ToPage } from "../../src/panel/messages";
import { page as emptyPage } from "../../src/panel/page";
import type { Figure, PosteriorResult } from "../../src/protocol";
import { launchChromium } from "../support/chromium";
import { figure, gamma, onLine, passes, poisson, poissonMass, result } from "../support/results";
import { PATIENCE_MS, until } from "../support/until";

// Nothing listens there: Playwright answers each request itself.
const ORIGIN = "http://127.0.0.1:8";
const DONE: Notice = { kind: "done", text: "Up to date" };

let browser: Browser;
before(async () => (browser = await launchChromium()));
after(() => browser.close());

async function open(t: TestContext, shown: PosteriorResult, notice = DONE, file = "animals.sgcl") {
  const page = await browser.newPage({ viewport: { width: 600, height: 900 } });
  page.setDefaultTimeout(PATIENCE_MS);
  const complaints: string[] = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => complaints.push(message.text()));
  t.after(async () => {
    await page.close();
    assert.deepEqual(complaints, []);
  });
  await page.route("**/*", (route) => {
    const { pathname } = new URL(route.request().url());
    return pathname === "/"
      ? route.fulfill({
          contentType: "text/html",
          body: emptyPage("/panel.js", "/panel.css", ORIGIN),
        })
      : route.fulfill({ path: `dist${pathname}` });
  });
  await page.addInitScript(
    "window.sent = []; window.acquireVsCodeApi = () => ({ postMessage: (m) => sent.push(m) })",
  );
  await page.goto(ORIGIN);

  const post = (data: ToPage) =>
    page.evaluate(
      (json) => dispatchEvent(new MessageEvent("message", { data: JSON.parse(json) as unknown })),
      JSON.stringify(data),
    );
  const lastSent = () => page.evaluate<FromPage>("sent.at(-1)");
  const exported = async (id: string) => {
    await page.click(`#export-${id}`);
    const message = await lastSent();
    assert.equal(message.type, "export");
    return message.content;
  };
  const marks = (name: string) =>
    page.locator(`.chart [aria-description="${name}"] > :not(marker)`);
  await post({ type: "state", file, notice, followCursor: true });
  await post({ type: "result", result: shown });
  return { page, post, lastSent, exported, marks };
}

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

test("a real variable has its spread against the prior's, and no density", async (t) => {
  const { page, marks } = await open(t, result({ posterior: gamma(16, 4), prior: gamma(1, 0.25) }));
  const length = (name: string) =>
    marks(name).evaluate((line: SVGPathElement) => line.getTotalLength());
  assert.ok(Math.abs((await length("prior")) / (await length("posterior")) - 4) < 0.01);
  assert.equal(await page.locator(".chart rect").count(), 0);
  assert.match(await page.innerText("main"), /Animals 4 ± 1[^]*no density/);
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
  for (let tab = 0; tab < 8; tab++) {
    await page.keyboard.press("Tab");
    order.push(await page.getAttribute(":focus", "id"));
  }
  assert.deepEqual(
    order.filter((id) => !id?.startsWith("export")),
    ["variable", "follow", "chart-masses", "chart-steps"],
  );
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
    result({ variable: null, posterior: null, prior: null, probability: figure(0.25), series }),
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
  const certain = {
    ...poisson(1),
    mean: figure(7),
    variance: figure(0),
    stddev: figure(0),
    skewness: null,
    kurtosis: null,
  };
  const bounded = { ...certain, mean: range(1, null), stddev: range(0, null), interval: null };
  const wide = Array.from({ length: 200_000 }, () => figure(5e-6));
  const cases: [Partial<PosteriorResult>, RegExp][] = [
    [
      { posterior: { ...certain, masses: { from: 7, figures: [figure(1)] }, interval: [7, 7] } },
      /Skewness\t–/,
    ],
    [{ posterior: { ...certain, integer: false, masses: null }, prior: null }, /7 ± 0/],
    [
      {
        posterior: { ...bounded, masses: { from: 0, figures: [range(0.4, 0.5), range(0.2, 0.3)] } },
      },
      /mean in \[1, ∞\][^]*At least\s+At most/,
    ],
    [{ posterior: { ...bounded, masses: null }, prior: null }, /mean in \[1, ∞\]/],
    [{ posterior: null, prior: null }, /is not reached/],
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
  const { page, post } = await open(t, result());
  for (const [changes, expected] of cases) {
    await post({ type: "result", result: result(changes) });
    assert.match(await page.innerText("main"), expected);
    assert.doesNotMatch(
      await page.$eval("main", (main) => new XMLSerializer().serializeToString(main)),
      /NaN|undefined|Infinity|null/,
    );
  }
});
