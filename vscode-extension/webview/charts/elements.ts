/** All elements of an array or an effect as a caterpillar plot, or of a list as a curve with a band. */

import * as Plot from "@observablehq/plot";
import type { Element, Elements } from "../../src/protocol";
import { intervalsCsv } from "../csv";
import { band, inFull, shortened } from "../figures";
import { DIGIT_WIDTH, fittingTicks, spanOf, tickText, wholeTicks } from "./axis";
import { axisNamed, type Chart, type Palette, plot, thinningNote } from "./chart";

const MOST_NAMED = 40;
const ROW_HEIGHT = 18;
const BAND_OPACITY = 0.25;

interface Point {
  rank: number;
  value: number | null;
  low: number | null;
  high: number | null;
  row: Element;
}

/** `total` is the number of elements, of which `rows` may be an evenly spaced choice. */
export function elementsChart(
  { name, kind, estimated, rows }: Elements,
  total = rows.length,
): Chart {
  const hasIntervals = rows.some(({ interval }) => interval);
  const points = rows
    .map((row): Point => {
      const spread = row.mean && band(row.mean, row.stddev ?? undefined);
      const ends = hasIntervals ? row.interval?.map(({ value }) => value) : spread;
      const [low = null, high = null] = ends ?? [];
      return { rank: row.rank, value: row.mean?.value ?? null, low, high, row };
    })
    .sort((a, b) => a.rank - b.rank);
  const isCurve = kind === "list";
  const isNamed = !isCurve && total <= MOST_NAMED;
  const [centre, spread] = estimated
    ? ["Estimate", "Standard error"]
    : ["Posterior mean", "Standard deviation"];
  const interval = `95% ${estimated ? "confidence" : "credible"} interval`;
  const label = hasIntervals ? interval : `± ${spread.toLowerCase()}`;
  const places = points.map(({ rank }) => rank);
  const draw = isNamed ? drawNamed : isCurve ? drawCurve : drawRanked;

  return {
    id: "elements",
    title: isCurve ? `${name}, element by element` : `The elements of ${name}, in order of size`,
    legend: [
      { label: centre, color: "posterior", shape: isCurve ? "line" : "dot" },
      isNamed
        ? { label, color: "posterior", shape: "line" }
        : { label, color: "posterior", shape: "box", opacity: BAND_OPACITY },
    ],
    note: thinningNote(rows.length, total),
    stops: { axis: isNamed ? "y" : "x", first: 0, last: points.length - 1, start: 0 },
    places,
    csv: () =>
      intervalsCsv(
        rows,
        estimated ? ["name", "estimate", "standard_error"] : ["name", "mean", "stddev"],
      ),
    describe(stop) {
      const row = points[stop]?.row;
      if (!row) return [];
      return [
        row.name,
        ...(row.mean ? [`${centre}: ${inFull(row.mean)}`] : []),
        ...(row.stddev ? [`${spread}: ${inFull(row.stddev)}`] : []),
        ...(row.interval ? [`${interval}: ${row.interval.map(inFull).join(" to ")}`] : []),
      ];
    },
    draw: (width, palette) => draw(points, name, width, palette),
  };
}

function valueSpan(points: Point[]): [number, number] {
  const values = points
    .flatMap(({ value, low, high }) => [value, low, high])
    .filter((v) => v !== null);
  const [first, last] = values.length ? spanOf(values) : [0, 1];
  const margin = 0.04 * (last - first) || Math.abs(first) / 2 || 1;
  return [first - margin, last + margin];
}

const zeroIn = ([first, last]: [number, number]) => (first < 0 && 0 < last ? [0] : []);

function drawNamed(points: Point[], name: string, width: number, palette: Palette) {
  const longest = Math.floor((0.45 * width) / DIGIT_WIDTH);
  const labels = points.map(({ row }) =>
    shortened(
      row.name.slice(name.length + 1, -1).replace(/^"([^"]*)"$/, "$1") || row.name,
      longest,
    ),
  );
  const marginLeft = 16 + DIGIT_WIDTH * Math.max(...labels.map(({ length }) => length));
  const span = valueSpan(points);
  return plot({
    width,
    height: 44 + ROW_HEIGHT * points.length,
    marginTop: 8,
    marginLeft,
    x: {
      domain: span,
      grid: true,
      ticks: fittingTicks(span, width - marginLeft - 16),
      tickFormat: tickText,
      ...axisNamed(name),
    },
    y: {
      domain: [points.length + 0.5, 0.5],
      ticks: points.map(({ rank }) => rank),
      tickFormat: (rank: number) => labels[rank - 1],
      tickSize: 0,
      label: null,
    },
    marks: [
      Plot.ruleX(zeroIn(span), { strokeOpacity: 0.5 }),
      Plot.ruleY(points.filter(hasEnds), {
        y: "rank",
        x1: "low",
        x2: "high",
        stroke: palette.posterior,
        strokeWidth: 2,
        ariaDescription: "band",
      }),
      Plot.dot(points, {
        y: "rank",
        x: "value",
        fill: palette.posterior,
        ariaDescription: "elements",
      }),
    ],
  });
}

const hasEnds = ({ low, high }: Point) => low !== null && high !== null;

function frame(points: Point[], name: string, width: number, across: string): Plot.PlotOptions {
  const last = points.at(-1)?.rank ?? 1;
  return {
    width,
    height: 220,
    marginLeft: 56,
    x: {
      domain: [0.5, last + 0.5],
      ticks: wholeTicks([1, last], width / 60),
      tickFormat: tickText,
      ...axisNamed(across),
    },
    y: {
      domain: valueSpan(points),
      grid: true,
      ticks: 5,
      tickFormat: tickText,
      label: name,
      labelArrow: false,
    },
  };
}

function drawRanked(points: Point[], name: string, width: number, { posterior }: Palette) {
  const room = (width - 72) / points.length;
  return plot({
    ...frame(points, name, width, "Rank"),
    marks: [
      Plot.ruleY(zeroIn(valueSpan(points)), { strokeOpacity: 0.5 }),
      Plot.ruleX(points.filter(hasEnds), {
        x: "rank",
        y1: "low",
        y2: "high",
        stroke: posterior,
        strokeOpacity: 1.5 * BAND_OPACITY,
        strokeWidth: Math.min(4, Math.max(0.6 * room, Math.min(room, 1))),
        ariaDescription: "band",
      }),
      Plot.dot(points, {
        x: "rank",
        y: "value",
        fill: posterior,
        r: room > 5 ? 2.5 : 1.3,
        ariaDescription: "elements",
      }),
    ],
  });
}

function drawCurve(points: Point[], name: string, width: number, { posterior }: Palette) {
  return plot({
    ...frame(points, name, width, "Element"),
    marks: [
      Plot.areaY(points, {
        x: "rank",
        y1: "low",
        y2: "high",
        fill: posterior,
        fillOpacity: BAND_OPACITY,
        ariaDescription: "band",
      }),
      Plot.line(points, {
        x: "rank",
        y: "value",
        stroke: posterior,
        strokeWidth: 2,
        ariaDescription: "curve",
      }),
    ],
  });
}
