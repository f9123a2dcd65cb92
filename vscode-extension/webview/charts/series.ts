/** A variable or a condition through the program, with one point for each pass of a loop. */

import * as Plot from "@observablehq/plot";
import type { Figure, Series, Step } from "../../src/protocol";
import { seriesCsv } from "../csv";
import { band, familyOf, inFull } from "../figures";
import { tickText, wholeTicks } from "./axis";
import {
  axisNamed,
  type Chart,
  type LegendEntry,
  plot,
  PREVIOUS,
  previousStroke,
  thinningNote,
} from "./chart";

const BAND_OPACITY = 0.25;

export function seriesChart(
  subject: string,
  series: Series,
  previous: Series | null,
  abridged: Partial<Record<string, number>> = {},
): Chart {
  const { kind, steps } = series;
  const [least, greatest] = series.support ?? [-Infinity, null];
  const points = steps.map((step, index) => {
    const figure = centreOf(step);
    const [low, high] = (figure && band(figure, step.stddev)) ?? [];
    return {
      stop: index + 1,
      value: figure?.value,
      low: low && Math.max(low, least),
      high: high && Math.min(high, greatest ?? high),
    };
  });
  const earlier = (previous?.steps.slice(0, steps.length) ?? []).map(centreOf);
  const byPass = steps.some((step) => step.passes.length);
  // Ticks go to round passes, which start after these steps.
  const before = Math.max(
    0,
    steps.findIndex((step) => step.passes.length),
  );
  // The steps of `N[4]` are the elements of N. No line joins them if they are unrelated sites.
  const name = kind === "value" ? familyOf(subject) : `The ${subject}`;
  const isJoined = series.joined ?? (kind === "branch" || name === subject);
  const boundsOnly = points.some((point) => point.value == null);

  const line = kind === "value" ? "Posterior mean" : "Probability that the branch is taken";
  const legend: LegendEntry[] = [
    { label: line, color: "posterior", shape: isJoined ? "line" : "dot" },
  ];
  if (kind === "value" || boundsOnly) {
    const label = boundsOnly ? "Its bounds" : "± standard deviation";
    legend.push({ label, color: "posterior", shape: "box", opacity: BAND_OPACITY });
  }
  if (earlier.length) legend.push(isJoined ? PREVIOUS : { ...PREVIOUS, shape: "ring" });

  return {
    id: "steps",
    title: `${name}, ${byPass ? "pass by pass" : "step by step"}`,
    legend,
    note: thinningNote(steps.length, abridged[kind === "value" ? name : "if"]),
    stops: { axis: "x", first: 1, last: steps.length, start: 1 },
    csv: () => seriesCsv(series),
    describe: (stop) => describe(steps[stop - 1], earlier[stop - 1]),
    sourceOf: (stop) => steps[stop - 1]?.range.start,
    draw(width, palette) {
      const room = (width - 64) / steps.length;
      const spread = { x: "stop", y1: "low", y2: "high", ariaDescription: "band" };
      const then = {
        x: (_: unknown, index: number) => index + 1,
        y: (figure?: Figure) => figure?.value,
      };
      const r = room > 7 ? 3 : 1.5;
      const lines = isJoined
        ? [
            Plot.areaY(points, { ...spread, fill: palette.posterior, fillOpacity: BAND_OPACITY }),
            Plot.line(earlier, { ...then, ...previousStroke(palette) }),
            Plot.line(points, { x: "stop", y: "value", stroke: palette.posterior, strokeWidth: 2 }),
          ]
        : [
            Plot.ruleX(points, {
              ...spread,
              stroke: palette.posterior,
              strokeOpacity: BAND_OPACITY,
              strokeWidth: Math.min(12, 0.8 * room),
            }),
            Plot.dot(earlier, {
              ...then,
              stroke: palette.previous,
              r,
              ariaDescription: "previous",
            }),
          ];
      return plot({
        width,
        height: 190,
        x: {
          domain: [0.6, steps.length + 0.4],
          ticks: wholeTicks([1 - before, steps.length - before], width / 50).map(
            (tick) => tick + before,
          ),
          tickFormat: (stop: number) => tickOf(steps[stop - 1]),
          ...axisNamed(byPass ? "Pass" : "Step"),
        },
        y: {
          ...(kind === "branch" ? { domain: [0, 1] } : { nice: true }),
          grid: true,
          ticks: 4,
          tickFormat: tickText,
          label: kind === "branch" ? "Probability" : name,
          labelArrow: false,
        },
        marks: [
          ...lines,
          Plot.dot(room > 7 || !isJoined ? points : [], {
            x: "stop",
            y: "value",
            fill: palette.posterior,
            r,
            ariaDescription: "steps",
          }),
        ],
      });
    },
  };
}

function centreOf(step: Step): Figure | undefined {
  return step.mean ?? step.probability;
}

/** A step outside all loops has no pass, and a pass that is never reached has no step. */
function tickOf(step: Step | undefined): string {
  if (!step) return "";
  return step.passes.length ? step.passes.join(", ") : `line ${step.range.start.line + 1}`;
}

function describe(step: Step | undefined, previous: Figure | undefined): string[] {
  if (!step) return [];
  const figures = {
    Mean: step.mean,
    "Standard deviation": step.stddev,
    Probability: step.probability,
    [PREVIOUS.label]: previous,
  };
  const lines = Object.entries(figures).flatMap(([name, figure]) =>
    figure ? `${name}: ${inFull(figure)}` : [],
  );
  return [step.label, ...lines];
}
