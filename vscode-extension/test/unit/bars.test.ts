import assert from "node:assert/strict";
import { test } from "node:test";
import { fittingTicks, wholeTicks } from "../../webview/charts/axis";
import { barsOf, massWithin, peakOutside, spanToShow } from "../../webview/charts/bars";
import { figure } from "../support/results";

const uniform = (from: number, count: number) => ({
  from,
  figures: Array.from({ length: count }, () => figure(1 / count)),
});

test("the span drops tails that cannot be seen, but holds the marks", () => {
  const masses = { from: 10, figures: [1e-9, 0.5, 0.5, 1e-9, 1e-9].map(figure) };
  assert.deepEqual(spanToShow(masses, [], []), [11, 12]);
  assert.deepEqual(spanToShow(masses, [], [13.5]), [11, 14]);
});

test("a rare value far from the rest is found, and a tail is not taken for one", () => {
  const masses = (...values: number[]) => ({ from: 1, figures: values.map(figure) });
  assert.equal(peakOutside(masses(0.999, 0, 0, 0.001), [1, 2]), 4);
  assert.equal(peakOutside(masses(0.001, 0.002, 0.994, 0.002, 0.001), [3, 3]), undefined);
});

test("a near prior is shown whole, and a vast one does not squeeze the posterior away", () => {
  assert.deepEqual(spanToShow(uniform(50, 20), [uniform(30, 60)], []), [30, 89]);
  const span = spanToShow(uniform(490, 20), [uniform(0, 1000)], []);
  assert.deepEqual(span, [460, 539]);
  assert.ok(Math.abs(massWithin(uniform(0, 1000), span) - 0.08) < 1e-12);
});

test("a million masses become a few hundred bars, and a spike keeps its height", () => {
  const masses = uniform(0, 1_000_000);
  masses.figures[777_777] = figure(0.25);
  const bars = barsOf(masses, [0, 999_999]);
  assert.equal(bars.length, 400);
  assert.deepEqual(
    bars.filter((bar) => bar.height > 1e-6),
    [{ first: 777_500, last: 779_999, height: 0.25, ceiling: 0.25 }],
  );
});

test("a mass with only bounds gives a bar with a floor and a ceiling", () => {
  const figures = [{ value: null, text: "[0.2, 0.3]", bounds: [0.2, 0.3] as [number, number] }];
  assert.deepEqual(barsOf({ from: 4, figures }, [0, 9]), [
    { first: 4, last: 4, height: 0.2, ceiling: 0.3 },
  ]);
});

test("ticks are whole and round", () => {
  assert.deepEqual(wholeTicks([0, 1], 8), [0, 1]);
  assert.deepEqual(wholeTicks([7, 7], 8), [7]);
  assert.deepEqual(wholeTicks([153, 241], 5), [160, 180, 200, 220, 240]);
});

test("long labels get fewer ticks", () => {
  assert.deepEqual(fittingTicks([0, 1], 300), [0, 0.2, 0.4, 0.6000000000000001, 0.8, 1]);
  assert.deepEqual(fittingTicks([1000000, 1000001], 300), [1000000, 1000000.5, 1000001]);
});
