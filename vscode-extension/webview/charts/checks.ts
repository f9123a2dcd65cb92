/** The two charts that check one `observe` line: a rootogram, and its quantile residuals. */

import * as Plot from "@observablehq/plot";
import type { Check } from "../../src/protocol";
import { frequenciesCsv, observationsCsv } from "../csv";
import { rounded } from "../figures";
import { fittingTicks, spanOf, tickText } from "./axis";
import { axisNamed, type Chart, DASHES, plot, thinningNote } from "./chart";

export function rootogram({ frequencies, range }: Check, id: string): Chart {
  const { from, width: bin, observed, expected } = frequencies;
  const bars = expected.map((frequency, index) => {
    const [top, seen] = [Math.sqrt(frequency), observed[index] ?? 0];
    return {
      value: from + index * bin + (bin - 1) / 2,
      seen,
      frequency,
      top,
      bottom: top - Math.sqrt(seen),
    };
  });
  const last = from + bars.length * bin - 1;
  return {
    id: `${id}-rootogram`,
    title: `Rootogram of line ${range.start.line + 1}`,
    legend: [
      { label: "Observed", color: "posterior", shape: "box", opacity: 0.7 },
      { label: "Expected", color: "mean", shape: "line" },
    ],
    note: "A bar that ends below 0 is a value seen more often than the model expects.",
    stops: { axis: "x", first: 0, last: bars.length - 1, start: 0 },
    places: bars.map(({ value }) => value),
    csv: () => frequenciesCsv(frequencies),
    describe(stop) {
      const [bar, low] = [bars[stop], from + stop * bin];
      const values = bin > 1 ? `Values ${low} to ${low + bin - 1}` : `Value ${low}`;
      return bar ? [values, `Observed: ${bar.seen}`, `Expected: ${rounded(bar.frequency)}`] : [];
    },
    draw(width, palette) {
      const half = bin * ((width - 64) / bars.length > 4 ? 0.42 : 0.5);
      const tops = { x: "value", y: "top" };
      return plot({
        width,
        height: 190,
        x: {
          domain: [from - 0.6, last + 0.6],
          ticks: fittingTicks([from, last], width - 64, 1),
          tickFormat: tickText,
          ...axisNamed("Value"),
        },
        y: { nice: true, grid: true, ticks: 4, label: "√frequency", labelArrow: false },
        marks: [
          Plot.rect(bars, {
            x1: ({ value }: { value: number }) => value - half,
            x2: ({ value }: { value: number }) => value + half,
            y1: "bottom",
            y2: "top",
            fill: palette.posterior,
            fillOpacity: 0.7,
            ariaDescription: "observed",
          }),
          Plot.ruleY([0], { strokeOpacity: 0.8 }),
          Plot.line(bars, { ...tops, stroke: palette.mean, strokeWidth: 2 }),
          Plot.dot(bars.length < 40 ? bars : [], { ...tops, fill: palette.mean, r: 2.5 }),
        ],
      });
    },
  };
}

export function residualsChart({ observations, count, range }: Check, id: string): Chart {
  const points = observations
    .filter(({ residual }) => residual !== null)
    .sort((a, b) => a.normalQuantile - b.normalQuantile);
  const places = points.map(({ normalQuantile }) => normalQuantile);
  const span = spanOf([-2, 2, ...places]);
  return {
    id: `${id}-residuals`,
    title: `Quantile residuals of line ${range.start.line + 1}`,
    legend: [
      { label: "Observation", color: "posterior", shape: "dot" },
      { label: "Where a true model puts them", color: "prior", shape: "dashes" },
    ],
    note: thinningNote(observations.length, count),
    stops: { axis: "x", first: 0, last: points.length - 1, start: points.length - 1 },
    places,
    csv: () => observationsCsv(observations),
    describe(stop) {
      const point = points[stop];
      if (!point) return [];
      const { name, value, mean, residual } = point;
      return [
        name,
        `Seen: ${value}`,
        `Expected: ${rounded(mean)}`,
        `Residual: ${rounded(residual, 3)}`,
      ];
    },
    draw: (width, palette) =>
      plot({
        width,
        height: 190,
        x: { domain: span, inset: 8, ticks: width / 70, ...axisNamed("Normal quantile") },
        y: { nice: true, inset: 6, grid: true, ticks: 4, label: "Residual", labelArrow: false },
        marks: [
          Plot.line(
            span.map((end) => [end, end]),
            { stroke: palette.prior, strokeDasharray: DASHES },
          ),
          Plot.dot(points, {
            x: "normalQuantile",
            y: "residual",
            fill: palette.posterior,
            r: 2,
            ariaDescription: "residuals",
          }),
        ],
      }),
  };
}
