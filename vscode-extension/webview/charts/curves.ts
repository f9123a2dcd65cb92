/** Which part of a density a chart shows. The server gives its points, and lines join them. */

import type { Density, Distribution } from "../../src/protocol";
import { type Span, spanOf, VISIBLE_SHARE, widened, WIDEST } from "./axis";

export type Point = [x: number, y: number];

// A peak that is thinner than this share of the chart, at its edge, is cut off.
const EDGE_SHARE = 0.01;
// Below this share of the posterior's height, another curve is not worth widening the chart for.
const FLAT_SHARE = 0.02;

export function pointsOf(density: Density | null | undefined): Point[] {
  const points = density?.x.map((x, index): Point => [x, density.y[index] ?? NaN]) ?? [];
  return points.filter((point) => point.every(Number.isFinite));
}

/** The height of the line at `x`, if it reaches that far. */
export function heightAt(points: Point[], x: number): number | undefined {
  const next = points.findIndex((point) => point[0] >= x);
  const [before, after] = [points[next - 1], points[next]];
  if (after?.[0] === x) return after[1];
  if (!before || !after) return undefined;
  return before[1] + ((after[1] - before[1]) * (x - before[0])) / (after[0] - before[0]);
}

/** The part of the line within the span. */
export function within(points: Point[], [first, last]: Span): Point[] {
  const inside = points.filter(([x]) => first <= x && x <= last);
  const edge = (x: number): Point[] => {
    const y = heightAt(points, x);
    return y === undefined || inside.some((point) => point[0] === x) ? [] : [[x, y]];
  };
  return [...edge(first), ...inside, ...edge(last)];
}

export function tallest(points: Point[]): number {
  return points.reduce((most, [, y]) => Math.max(most, y), 0);
}

/** How tall a chart of the line should be. An unbounded density would flatten all the rest. */
export function heightToShow(points: Point[]): number {
  const [first, last] = spanOf(points.map(([x]) => x));
  const edge = EDGE_SHARE * (last - first);
  const inner = tallest(within(points, [first + edge, last - edge]));
  return inner && tallest(points) > 1.5 * inner ? inner : tallest(points);
}

/** The values at which the density is above `least`, or a point mass can be seen. */
function visibleValues({ density, atoms }: Distribution, least: number): number[] {
  const points = pointsOf(density);
  const isVisible = ([, y]: Point) => y >= least;
  const [first, last] = [points.findIndex(isVisible), points.findLastIndex(isVisible)];
  const ends =
    first < 0 ? [] : [points[first - 1] ?? points[first], points[last + 1] ?? points[last]];
  const [, largest] = spanOf((atoms ?? []).map(({ mass }) => mass.value ?? 0));
  const stems = (atoms ?? []).filter(({ mass }) => (mass.value ?? 0) >= VISIBLE_SHARE * largest);
  return [
    ...ends.flatMap((point) => point?.[0] ?? []),
    ...stems.flatMap(({ value }) => value.value ?? []),
  ];
}

/** All that shows of the posterior and its marks, and as much of the others as leaves it readable. */
export function spanToShow(posterior: Distribution, others: (Distribution | null)[]): Span {
  const top = heightToShow(pointsOf(posterior.density));
  const own = spanOf([
    ...visibleValues(posterior, VISIBLE_SHARE * top),
    ...(posterior.interval ?? []),
  ]);
  const wanted = others.flatMap((other) => (other ? visibleValues(other, FLAT_SHARE * top) : []));
  // A single value stays readable at any scale.
  const [first, last] = widened(own, wanted, (WIDEST - 1) * (own[1] - own[0]) || Infinity);
  // The margin brings in a tick at a limit, such as 0, that the points stop just short of.
  const margin = 0.005 * (last - first) || Math.abs(first) / 2 || 1;
  return [first - margin, last + margin];
}
