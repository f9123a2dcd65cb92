/** What the three kinds of chart have in common. */

import * as Plot from "@observablehq/plot";
import type { Position } from "../../src/protocol";

export interface Palette {
  posterior: string;
  prior: string;
  mean: string;
}

export interface LegendEntry {
  label: string;
  color: keyof Palette;
  shape: "box" | "line";
  opacity?: number;
}

export type Drawing = SVGSVGElement & Plot.Plot;

export interface Chart {
  /** Names the chart's exports, and finds its successor after a redraw. */
  id: string;
  title: string;
  legend: LegendEntry[];
  note?: string | undefined;
  draw(width: number, palette: Palette): Drawing;
  csv(): string;
  /** The pointer and the arrow keys visit the whole numbers of this span along this axis. */
  stops: { axis: "x" | "y"; first: number; last: number; start: number };
  /** A heading, and lines of exact values. */
  describe(stop: number): string[];
  sourceOf?: (stop: number) => Position | undefined;
}

export const FAINT = 0.4;

export function plot(options: Plot.PlotOptions): Drawing {
  const margins = { marginTop: 24, marginRight: 16, marginBottom: 36, marginLeft: 48 };
  const drawing = Plot.plot({ ...margins, ...options, figure: false }) as Drawing;
  drawing.querySelector("style")?.remove(); // the content security policy allows no inline style
  drawing.setAttribute("font-size", "11");
  return drawing;
}

/** Axis numbers that stay short at any scale. */
export function tickText(value: number): string {
  const size = Math.abs(value);
  const tidy = Number(value.toPrecision(12));
  return size && (size < 1e-4 || size >= 1e7)
    ? tidy.toExponential().replace("e+", "e")
    : String(tidy);
}
