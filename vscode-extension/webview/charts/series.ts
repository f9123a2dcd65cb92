/** A variable across the statements that set it, or one place across the passes of its loop. */

import * as Plot from "@observablehq/plot";
import type { Series, Step } from "../../src/protocol";
import { seriesCsv } from "../csv";
import { band, inFull } from "../figures";
import { wholeTicks } from "./bars";
import { type Chart, type LegendEntry, plot, tickText } from "./chart";

const BAND_OPACITY = 0.25;

export function seriesChart(subject: string, series: Series): Chart {
  const { kind, steps } = series;
  const points = steps.map((step, index) => {
    const figure = step.mean ?? step.probability;
    const [low, high] = (figure && band(figure, step.stddev)) ?? [];
    return { stop: index + 1, value: figure?.value, low, high };
  });
  const places = new Set(steps.map(({ range }) => `${range.start.line}:${range.start.character}`));
  const byPass = places.size === 1;
  const boundsOnly = points.some((point) => point.value == null);

  const line = kind === "value" ? "Posterior mean" : "Probability that the branch is taken";
  const legend: LegendEntry[] = [{ label: line, color: "posterior", shape: "line" }];
  if (kind === "value" || boundsOnly) {
    const label = boundsOnly ? "Its bounds" : "± standard deviation";
    legend.push({ label, color: "posterior", shape: "box", opacity: BAND_OPACITY });
  }

  return {
    id: "steps",
    title: `${kind === "value" ? subject : `The ${subject}`}, ${byPass ? "pass by pass" : "step by step"}`,
    legend,
    stops: { axis: "x", first: 1, last: steps.length, start: 1 },
    csv: () => seriesCsv(series),
    describe: (stop) => describe(steps[stop - 1]),
    sourceOf: (stop) => steps[stop - 1]?.range.start,
    draw: (width, palette) =>
      plot({
        width,
        height: 190,
        x: {
          domain: [0.7, steps.length + 0.3],
          ticks: wholeTicks([1, steps.length], width / 50),
          // A pass that never reaches the place has no step, so the two can count differently.
          tickFormat: (stop: number) =>
            byPass ? steps[stop - 1]?.passes.join(", ") : String(stop),
          label: byPass ? "Pass" : "Step",
          labelAnchor: "center",
          labelArrow: false,
        },
        y: {
          ...(kind === "branch" ? { domain: [0, 1] } : { nice: true }),
          grid: true,
          ticks: 4,
          tickFormat: tickText,
          label: kind === "branch" ? "Probability" : subject,
          labelArrow: false,
        },
        marks: [
          Plot.areaY(points, {
            x: "stop",
            y1: "low",
            y2: "high",
            fill: palette.posterior,
            fillOpacity: BAND_OPACITY,
            ariaDescription: "band",
          }),
          Plot.line(points, { x: "stop", y: "value", stroke: palette.posterior, strokeWidth: 2 }),
          Plot.dot(steps.length < width / 8 ? points : [], {
            x: "stop",
            y: "value",
            fill: palette.posterior,
            r: 3,
            ariaDescription: "steps",
          }),
        ],
      }),
  };
}

function describe(step: Step | undefined): string[] {
  if (!step) return [];
  const figures = {
    Mean: step.mean,
    "Standard deviation": step.stddev,
    Probability: step.probability,
  };
  const lines = Object.entries(figures).flatMap(([name, figure]) =>
    figure ? `${name}: ${inFull(figure)}` : [],
  );
  return [step.label, ...lines];
}
