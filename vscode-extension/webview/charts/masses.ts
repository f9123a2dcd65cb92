/** The bar chart of a count, with its prior and the previous run behind it. */

import * as Plot from "@observablehq/plot";
import type { Distribution, Masses } from "../../src/protocol";
import { type Layers, massesCsv } from "../csv";
import { inFull, isCertain } from "../figures";
import { fittingTicks } from "./axis";
import { type Bar, barsOf, massAt, massWithin, peakOutside, spanToShow } from "./bars";
import {
  axisNamed,
  type Chart,
  FAINT,
  heightAxis,
  intervalMarks,
  type LegendEntry,
  plot,
  PREVIOUS,
  previousStroke,
  PRIOR_OPACITY,
  sentences,
} from "./chart";

export function massesChart(
  variable: string,
  distribution: Distribution,
  layers: Layers<Masses>,
  isCondition: boolean,
): Chart {
  const { posterior, prior, previous } = layers;
  const certain = isCertain(distribution);
  const hasSpread = !certain && !isCondition;
  const interval = hasSpread ? distribution.interval : null;
  const mean = distribution.mean.value;
  const centre = hasSpread && mean !== null ? [mean] : [];
  const marked = isCondition ? [0, 1] : [...centre, ...(interval ?? [])];
  const span = spanToShow(posterior, [prior, previous], marked);
  const [first, last] = span;
  const [bars = [], priorBars = [], previousBars = []] = [posterior, prior, previous].map(
    (masses) => (masses ? barsOf(masses, span) : []),
  );
  const uncertain = bars.filter((bar) => bar.ceiling > bar.height);
  const isCentral = (bar: Bar) =>
    !interval || (bar.last >= interval[0] && bar.first <= interval[1]);
  const valueText = (value: number) => (isCondition ? String(value === 1) : String(value));

  const legend: LegendEntry[] = [
    {
      label: uncertain.length ? "At least" : "Posterior",
      color: "posterior",
      shape: certain ? "dot" : "box",
    },
  ];
  if (uncertain.length)
    legend.push({ label: "At most", color: "posterior", shape: "box", opacity: FAINT });
  if (prior) legend.push({ label: "Prior", color: "prior", shape: "box", opacity: PRIOR_OPACITY });
  if (previous) legend.push(PREVIOUS);
  if (centre.length) legend.push({ label: "Mean", color: "mean", shape: "line" });
  if (interval) {
    const label = `95% interval: ${interval[0]} to ${interval[1]}`;
    legend.push({ label, color: "posterior", shape: "line" });
  }
  const outside = (name: string, masses: Masses | null) => {
    const percent = masses ? Math.round(100 * (1 - massWithin(masses, span))) : 0;
    return percent >= 2 && `About ${percent}% of the ${name} lies outside the chart.`;
  };
  const peak = peakOutside(posterior, span) ?? NaN;
  const peakMass = massAt(posterior, peak);

  return {
    id: "masses",
    title: `Distribution of ${variable}`,
    legend,
    note: sentences(
      peakMass && `Outside the chart, ${variable} is ${peak} with probability ${peakMass.text}.`,
      outside("prior", prior),
      outside("previous run", previous),
    ),
    stops: { axis: "x", first, last, start: Math.round(mean ?? first) },
    csv: () => massesCsv(variable, layers),
    describe(value) {
      const line = (name: string, masses: Masses | null) => {
        const mass = massAt(masses, value);
        return masses ? `${name}: ${mass ? inFull(mass) : "0, or too small to be listed"}` : [];
      };
      return [
        `${variable} ${isCondition ? "is" : "="} ${valueText(value)}`,
        line("Posterior", posterior),
        line("Prior", prior),
        line(PREVIOUS.label, previous),
      ].flat();
    },
    draw(width, palette) {
      // Two bars should not fill the chart, and thin ones have no room for gaps.
      const padding = Math.max(0, 5 - (last - first)) / 2;
      const pixels = (width - 64) / (last - first + 1 + 2 * padding);
      const gap = pixels > 16 ? 0.16 : pixels > 4 ? 0.1 : 0;
      const columns = (inset: number) => ({
        x1: (bar: Bar) => bar.first - 0.5 + inset,
        x2: (bar: Bar) => bar.last + 0.5 - inset,
        y1: 0,
        shapeRendering: inset ? "auto" : "crispEdges",
      });
      const top =
        Math.max(...[...bars, ...priorBars, ...previousBars].map((bar) => bar.ceiling)) || 1;
      const blue = { fill: palette.posterior };
      const stem = bars.filter((bar) => certain && bar.height);
      const tip = { x: (bar: Bar) => mean ?? bar.first, y: "height" };
      return plot({
        width,
        height: 220,
        x: {
          domain: [first - 0.5 - padding, last + 0.5 + padding],
          ticks: fittingTicks(span, pixels * Math.max(1, last - first), 1),
          tickFormat: valueText,
          ...axisNamed(variable),
        },
        y: heightAxis("Probability", top),
        marks: [
          Plot.rect(priorBars, {
            ...columns(0),
            y2: "height",
            fill: palette.prior,
            fillOpacity: PRIOR_OPACITY,
            ariaDescription: "prior",
          }),
          Plot.rect(uncertain, { ...columns(gap), ...blue, y2: "ceiling", fillOpacity: FAINT }),
          Plot.rect(certain ? [] : bars, {
            ...columns(gap),
            ...blue,
            y2: "height",
            fillOpacity: (bar: Bar) => (isCentral(bar) ? 0.95 : 0.55),
            ariaDescription: "posterior",
          }),
          // The prior's outline stays in view where the posterior covers it.
          Plot.line(outline(priorBars), { stroke: palette.prior, strokeWidth: 1 }),
          Plot.line(outline(previousBars), previousStroke(palette)),
          Plot.ruleY([0], { strokeOpacity: 0.6 }),
          Plot.ruleX(stem, { ...tip, stroke: palette.posterior, strokeWidth: 2 }),
          Plot.dot(stem, { ...tip, ...blue, r: 4, ariaDescription: "atoms" }),
          ...intervalMarks(interval ? [interval[0] - 0.5, interval[1] + 0.5] : [], top, palette),
          Plot.ruleX(centre, { stroke: palette.mean, strokeWidth: 2, ariaDescription: "mean" }),
        ],
      });
    },
  };
}

function outline(bars: Bar[]): [number, number][] {
  return bars.flatMap((bar): [number, number][] => [
    [bar.first - 0.5, bar.height],
    [bar.last + 0.5, bar.height],
  ]);
}
