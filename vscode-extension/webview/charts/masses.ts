/** The bar chart of a count, with its prior behind it. */

import * as Plot from "@observablehq/plot";
import type { Distribution, Masses } from "../../src/protocol";
import { massesCsv } from "../csv";
import { inFull } from "../figures";
import { type Bar, barsOf, massAt, massWithin, spanToShow, wholeTicks } from "./bars";
import { type Chart, FAINT, type LegendEntry, plot, tickText } from "./chart";

const PRIOR_OPACITY = 0.3;

export function massesChart(
  variable: string,
  { mean, interval }: Distribution,
  masses: Masses,
  prior: Masses | null,
): Chart {
  const centre = mean.value === null ? [] : [mean.value];
  const span = spanToShow(masses, prior, [...centre, ...(interval ?? [])]);
  const [first, last] = span;
  const bars = barsOf(masses, span);
  const priorBars = prior ? barsOf(prior, span) : [];
  const uncertain = bars.filter((bar) => bar.ceiling > bar.height);
  const isCentral = (bar: Bar) =>
    !interval || (bar.last >= interval[0] && bar.first <= interval[1]);

  const legend: LegendEntry[] = [
    { label: uncertain.length ? "At least" : "Posterior", color: "posterior", shape: "box" },
  ];
  if (uncertain.length)
    legend.push({ label: "At most", color: "posterior", shape: "box", opacity: FAINT });
  if (prior) legend.push({ label: "Prior", color: "prior", shape: "box", opacity: PRIOR_OPACITY });
  if (centre.length) legend.push({ label: "Mean", color: "mean", shape: "line" });
  if (interval) {
    legend.push({
      label: `95% interval: ${interval[0]} to ${interval[1]}`,
      color: "posterior",
      shape: "line",
    });
  }
  const priorOutside = prior ? Math.round(100 * (1 - massWithin(prior, span))) : 0;

  return {
    id: "masses",
    title: `Distribution of ${variable}`,
    legend,
    note:
      priorOutside >= 2 ? `About ${priorOutside}% of the prior lies outside the chart.` : undefined,
    stops: { axis: "x", first, last, start: Math.round(centre[0] ?? first) },
    csv: () => massesCsv(variable, masses, prior),
    describe(value) {
      const line = (name: string, list: Masses) => {
        const mass = massAt(list, value);
        return `${name}: ${mass ? inFull(mass) : "too far in the tail to be listed"}`;
      };
      return [
        `${variable} = ${value}`,
        line("Posterior", masses),
        ...(prior ? [line("Prior", prior)] : []),
      ];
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
      const outline = priorBars.flatMap((bar) => [
        [bar.first - 0.5, bar.height],
        [bar.last + 0.5, bar.height],
      ]);
      const top = Math.max(...[...bars, ...priorBars].map((bar) => bar.ceiling)) || 1;
      const bracket = interval ? [interval[0] - 0.5, interval[1] + 0.5] : [];
      const blue = { fill: palette.posterior };
      return plot({
        width,
        height: 220,
        x: {
          domain: [first - 0.5 - padding, last + 0.5 + padding],
          ticks: wholeTicks(span, width / 60),
          tickFormat: String,
          label: variable,
          labelAnchor: "center",
          labelArrow: false,
        },
        y: {
          domain: [0, 1.12 * top],
          grid: true,
          ticks: 4,
          tickFormat: tickText,
          label: "Probability",
          labelArrow: false,
        },
        marks: [
          Plot.rect(priorBars, {
            ...columns(0),
            y2: "height",
            fill: palette.prior,
            fillOpacity: PRIOR_OPACITY,
            ariaDescription: "prior",
          }),
          Plot.rect(uncertain, { ...columns(gap), ...blue, y2: "ceiling", fillOpacity: FAINT }),
          Plot.rect(bars, {
            ...columns(gap),
            ...blue,
            y2: "height",
            fillOpacity: (bar: Bar) => (isCentral(bar) ? 0.95 : 0.55),
            ariaDescription: "posterior",
          }),
          // The prior's outline stays in view where the posterior covers it.
          Plot.line(outline, { stroke: palette.prior, strokeWidth: 1 }),
          Plot.ruleY([0], { strokeOpacity: 0.6 }),
          Plot.ruleY(interval ? [1.08 * top] : [], {
            x1: bracket[0],
            x2: bracket[1],
            stroke: palette.posterior,
            strokeWidth: 2,
            ariaDescription: "interval",
          }),
          Plot.ruleX(bracket, {
            y1: 1.05 * top,
            y2: 1.11 * top,
            stroke: palette.posterior,
            strokeWidth: 2,
          }),
          Plot.ruleX(centre, { stroke: palette.mean, strokeWidth: 2, ariaDescription: "mean" }),
        ],
      });
    },
  };
}
