/** What all kinds of chart have in common. */

import * as Plot from "@observablehq/plot";
import type { Position } from "../../src/protocol";
import { tickText } from "./axis";

export interface Palette {
  posterior: string;
  prior: string;
  mean: string;
  previous: string;
}

export interface LegendEntry {
  label: string;
  color: keyof Palette;
  shape: "box" | "line" | "dashes" | "dot" | "ring";
  opacity?: number;
}

export type Drawing = SVGSVGElement & Plot.Plot;

/** What an SVG file needs. */
export interface Picture {
  title: string;
  legend: LegendEntry[];
  note?: string | undefined;
  draw(width: number, palette: Palette): SVGElement;
}

export interface Chart extends Picture {
  /** Names the chart's exports, and finds its successor after a redraw. */
  id: string;
  draw(width: number, palette: Palette): Drawing;
  csv(): string;
  /** The pointer and the arrow keys visit the whole numbers of this span along this axis. */
  stops: { axis: "x" | "y"; first: number; last: number; start: number };
  /** Where the stops lie on the axis, in ascending order, if not at their own numbers. */
  places?: number[];
  /** A heading, and lines of exact values. */
  describe(stop: number): string[];
  sourceOf?: (stop: number) => Position | undefined;
}

export const FAINT = 0.4;
export const PRIOR_OPACITY = 0.3;
export const DASHES = "4 3";
export const PREVIOUS: LegendEntry = { label: "Previous run", color: "previous", shape: "dashes" };

export function previousStroke(palette: Palette) {
  return {
    stroke: palette.previous,
    strokeWidth: 1.5,
    strokeDasharray: DASHES,
    ariaDescription: "previous",
  };
}

/** The options of the horizontal axis that all charts share. */
export function axisNamed(label: string): Plot.ScaleOptions {
  return { label, labelAnchor: "center", labelArrow: false };
}

/** A vertical axis from 0 to `top`, with room above for the interval. */
export function heightAxis(label: string, top: number): Plot.ScaleOptions {
  return {
    domain: [0, 1.12 * top],
    grid: true,
    ticks: 4,
    tickFormat: tickText,
    label,
    labelArrow: false,
  };
}

/** The bracket above a distribution whose tallest point is at `top`. */
export function intervalMarks(ends: number[], top: number, palette: Palette): Plot.Markish[] {
  const stroke = { stroke: palette.posterior, strokeWidth: 2 };
  return [
    Plot.ruleY(ends.length ? [1.08 * top] : [], {
      x1: ends[0],
      x2: ends[1],
      ...stroke,
      ariaDescription: "interval",
    }),
    Plot.ruleX(ends, { y1: 1.05 * top, y2: 1.11 * top, ...stroke }),
  ];
}

export function sentences(...parts: (string | false | null | undefined)[]): string | undefined {
  return parts.filter(Boolean).join(" ") || undefined;
}

export function plot(options: Plot.PlotOptions): Drawing {
  const margins = { marginTop: 24, marginRight: 16, marginBottom: 36, marginLeft: 48 };
  const drawing = Plot.plot({ ...margins, ...options, figure: false }) as Drawing;
  drawing.querySelector("style")?.remove(); // the content security policy allows no inline style
  drawing.setAttribute("font-size", "11");
  return drawing;
}

export function thinningNote(drawn: number, total = drawn): string | undefined {
  if (total <= drawn) return undefined;
  return `${drawn} of the ${total.toLocaleString("en")} are drawn. Exports have all.`;
}
