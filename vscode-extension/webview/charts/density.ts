/** A real variable's density and point masses, with its prior and the previous run behind it. */

import * as Plot from "@observablehq/plot";
import type { Atom, Distribution } from "../../src/protocol";
import { densityCsv, type Layers } from "../csv";
import { brief, briefInterval, inFull, intervalOf, isCertain } from "../figures";
import { DIGIT_WIDTH, fittingTicks, nearest, roundTicks, type Span, tickText } from "./axis";
import {
  axisNamed,
  type Chart,
  heightAxis,
  intervalMarks,
  type LegendEntry,
  plot,
  PREVIOUS,
  previousStroke,
  PRIOR_OPACITY,
  sentences,
} from "./chart";
import {
  heightAt,
  heightToShow,
  type Point,
  pointsOf,
  spanToShow,
  tallest,
  within,
} from "./curves";

// How much taller than the posterior the chart may grow to show the others.
const TALLEST = 2;

interface Stem {
  x: number;
  mass: number;
  atom: Atom;
}

export function hasShape({ density, atoms }: Distribution): boolean {
  return pointsOf(density).length > 1 || stemsOf(atoms).length > 0;
}

/** `digits` of each height are shown: fewer hold after a numerical integration. */
export function densityChart(
  variable: string,
  layers: Layers<Distribution>,
  digits: number,
): Chart {
  const { posterior, prior, previous } = layers;
  const span = spanToShow(posterior, [prior, previous]);
  const covers = (x: number) => span[0] <= x && x <= span[1];
  const shown = (layer: Distribution | null) => ({
    curve: within(pointsOf(layer?.density), span),
    stems: stemsOf(layer?.atoms).filter(({ x }) => covers(x)),
  });
  const [own, before, earlier] = [shown(posterior), shown(prior), shown(previous)];
  const all = [own, before, earlier];

  const ownTop = heightToShow(own.curve);
  const densityTop = Math.min(
    Math.max(...all.map(({ curve }) => heightToShow(curve))),
    TALLEST * ownTop || Infinity,
  );
  const massTop = Math.max(0, ...all.flatMap(({ stems }) => stems.map(({ mass }) => mass)));
  const top = densityTop || massTop || 1;
  // Beside a density, probabilities have an axis of their own.
  const hasTwoAxes = densityTop > 0 && massTop > 0;
  const stemHeight = (mass: number) => (hasTwoAxes ? (0.9 * top * mass) / massTop : mass);

  const certain = isCertain(posterior);
  const interval = certain ? null : posterior.interval;
  const ends = certain ? null : intervalOf(posterior);
  const mean = posterior.mean.value;
  const centre = !certain && mean !== null && covers(mean) ? [mean] : [];

  const legend: LegendEntry[] = [];
  if (own.curve.length)
    legend.push({ label: "Posterior", color: "posterior", shape: "box", opacity: 0.6 });
  if (own.stems.length)
    legend.push({
      label: own.curve.length ? stemsLabel(own.stems) : "Posterior",
      color: "posterior",
      shape: "dot",
    });
  if (prior)
    legend.push({
      label: "Prior",
      color: "prior",
      shape: before.curve.length ? "box" : "ring",
      opacity: PRIOR_OPACITY,
    });
  if (previous) legend.push(PREVIOUS);
  if (centre.length) legend.push({ label: "Mean", color: "mean", shape: "line" });
  if (ends)
    legend.push({
      label: `95% interval: ${briefInterval(ends)}`,
      color: "posterior",
      shape: "line",
    });

  const given = pointsOf(posterior.density).filter(([x]) => covers(x));
  const stops = [...given.map(([x, y]) => ({ x, y })), ...own.stems].sort((a, b) => a.x - b.x);
  const places = stops.map(({ x }) => x);
  const leaves = (layer: Distribution | null) => layer?.interval?.every(covers) === false;

  return {
    id: "density",
    title: `${own.curve.length ? "Density" : "Distribution"} of ${variable}`,
    legend,
    note: sentences(
      tallest(own.curve) > 1.12 * top && "The density rises above the top of the chart.",
      leaves(prior) && "The prior extends beyond the chart.",
      leaves(previous) && "The previous run extends beyond the chart.",
    ),
    stops: { axis: "x", first: 0, last: stops.length - 1, start: nearest(places, mean ?? span[0]) },
    places,
    csv: () => densityCsv(variable, layers),
    describe(index) {
      const stop = stops[index];
      if (!stop) return [];
      const others = [
        ["Prior", before],
        [PREVIOUS.label, earlier],
      ] as const;
      if ("atom" in stop) {
        const lines = others.flatMap(([name, { stems }]) =>
          stems.filter(({ x }) => x === stop.x).map(({ atom }) => `${name}: ${inFull(atom.mass)}`),
        );
        return [
          `${variable} = ${stop.atom.value.text}`,
          `Probability: ${inFull(stop.atom.mass)}`,
          ...lines,
        ];
      }
      // The others have points of their own, so their heights here are read off the lines.
      const lines = others.flatMap(([name, { curve }]) => {
        const height = heightAt(curve, stop.x);
        return height === undefined ? [] : `${name}: about ${rounded(height, 2)}`;
      });
      return [
        `${variable} = ${placeText(stop.x, span)}`,
        `Density: ${rounded(stop.y, digits)}`,
        ...lines,
      ];
    },
    draw(width, palette) {
      // What is cut off runs out through the top, but not so far that the browser drops the line.
      const capped = (curve: Point[]) => curve.map(([x, y]) => [x, Math.min(y, 100 * top)]);
      const area = (curve: Point[], fill: string, fillOpacity: number, ariaDescription: string) =>
        Plot.areaY(capped(curve), {
          x: "0",
          y1: 0,
          y2: "1",
          fill,
          fillOpacity,
          ariaDescription,
          clip: true,
        });
      const line = (curve: Point[], options: Plot.LineOptions) =>
        Plot.line(capped(curve), { ...options, clip: true });
      const tip = { x: "x", y: ({ mass }: Stem) => stemHeight(mass) };
      const widest = (values: number[]) =>
        18 + DIGIT_WIDTH * Math.max(4, ...values.map((value) => tickText(value).length));
      const heights = roundTicks([0, 1.12 * top], 5);
      const chances = hasTwoAxes
        ? roundTicks([0, 1.1 * massTop], 4).filter((chance) => chance <= 1)
        : [];
      const [marginLeft, marginRight] = [widest(heights), hasTwoAxes ? widest(chances) : 24];
      const label = densityTop ? "Density" : "Probability";
      return plot({
        width,
        height: 220,
        marginLeft,
        marginRight,
        x: {
          domain: span,
          inset: massTop ? 16 : 2,
          ticks: fittingTicks(span, width - marginLeft - marginRight),
          tickFormat: tickText,
          ...axisNamed(variable),
        },
        y: { ...heightAxis(label, top), ticks: heights },
        marks: [
          Plot.axisY(heights, { tickFormat: tickText, label, labelArrow: false }),
          hasTwoAxes
            ? Plot.axisY(chances, {
                anchor: "right",
                y: stemHeight,
                text: tickText,
                label: "Probability",
                labelArrow: false,
              })
            : null,
          area(before.curve, palette.prior, PRIOR_OPACITY, "prior"),
          area(own.curve, palette.posterior, interval ? 0.25 : 0.6, "posterior"),
          area(interval ? within(own.curve, interval) : [], palette.posterior, 0.45, "central"),
          line(before.curve, { stroke: palette.prior, strokeWidth: 1 }),
          line(own.curve, { stroke: palette.posterior, strokeWidth: 2 }),
          line(earlier.curve, previousStroke(palette)),
          Plot.ruleY([0], { strokeOpacity: 0.6 }),
          ...intervalMarks(interval ?? [], top, palette),
          Plot.ruleX(centre, { stroke: palette.mean, strokeWidth: 2, ariaDescription: "mean" }),
          Plot.ruleX(before.stems, { ...tip, stroke: palette.prior }),
          Plot.dot(before.stems, { ...tip, stroke: palette.prior, r: 4 }),
          Plot.dot(earlier.stems, {
            ...tip,
            ...previousStroke(palette),
            strokeDasharray: "2 2",
            r: 6,
          }),
          Plot.ruleX(own.stems, { ...tip, stroke: palette.posterior, strokeWidth: 2 }),
          Plot.dot(own.stems, { ...tip, fill: palette.posterior, r: 4, ariaDescription: "atoms" }),
        ],
      });
    },
  };
}

function stemsOf(atoms: Distribution["atoms"]): Stem[] {
  return (atoms ?? []).flatMap((atom) => {
    const [x, mass] = [atom.value.value, atom.mass.value];
    return x === null || mass === null ? [] : [{ x, mass, atom }];
  });
}

function stemsLabel([only, ...others]: Stem[]): string {
  if (!only || others.length) return "Point masses";
  return `Point mass of ${brief(only.atom.mass)} at ${brief(only.atom.value)}`;
}

function rounded(value: number, digits: number): string {
  return tickText(Number(value.toPrecision(digits)));
}

/** With the digits that tell the chart's points apart. */
function placeText(x: number, [first, last]: Span): string {
  const extra = Math.max(0, Math.ceil(Math.log10(Math.abs(x) / (last - first))));
  return rounded(x, Math.min(12, 4 + extra));
}
