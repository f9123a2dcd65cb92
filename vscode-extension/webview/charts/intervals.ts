/** An interval plot: one row for each quantity, with an axis below the rows that share it. */

import type { Summary } from "../../src/protocol";
import { svg } from "../dom";
import { brief, briefInterval, familyOf, shortened } from "../figures";
import { DIGIT_WIDTH, fittingTicks, type Span, spanOf, tickText } from "./axis";
import { DASHES, type LegendEntry, type Palette, type Picture, PREVIOUS } from "./chart";

export interface Row extends Pick<
  Summary,
  "name" | "kind" | "integer" | "mean" | "stddev" | "interval"
> {
  previous?: Row | undefined;
}

export const ROW_HEIGHT = 20;
const INSET = 18;
const LONGEST_NAME = 60;
const NARROWEST = 220;
// Rows share an axis only while the shortest interval takes up this share of it.
const READABLE_SHARE = 0.08;
// An axis of parameters includes 0 if their intervals still take up this share of it.
const ZERO_SHARE = 0.3;

export function textsOf({ name, mean, stddev, interval }: Row): string[] {
  return [
    name,
    mean ? brief(mean, stddev?.value) : "–",
    stddev ? brief(stddev) : "–",
    interval ? briefInterval(interval) : "–",
  ];
}

function valuesOf({ mean, interval, kind }: Row): number[] {
  if (kind === "condition") return [0, 1];
  return [mean, ...(interval ?? [])].flatMap((figure) => figure?.value ?? []);
}

function widthOf(values: number[]): number {
  const [first, last] = spanOf(values);
  return values.length ? last - first : 0;
}

/** Runs of neighbours that can share an axis. The elements of one variable always do. */
export function groupsOf(rows: Row[]): Row[][] {
  const families: Row[][] = [];
  for (const row of rows) {
    const family = families.at(-1);
    if (family?.[0] && familyOf(family[0].name) === familyOf(row.name)) family.push(row);
    else families.push([row]);
  }
  const groups: { rows: Row[]; span: number[]; shortest: number }[] = [];
  for (const family of families) {
    const values = family.flatMap(valuesOf);
    const shortest = widthOf(values) || Infinity;
    const group = groups.at(-1);
    const together = [...(group?.span ?? []), ...values];
    if (
      group &&
      group.rows[0]?.kind === family[0]?.kind &&
      Math.min(group.shortest, shortest) >= READABLE_SHARE * widthOf(together)
    ) {
      group.rows.push(...family);
      group.span = together.length ? spanOf(together) : [];
      group.shortest = Math.min(group.shortest, shortest);
    } else {
      groups.push({ rows: family, span: values, shortest });
    }
  }
  return groups.map((group) => group.rows);
}

/** Draws the rows of one group, and their axis, each as an SVG of this width. */
export class IntervalScale {
  private readonly span: Span;
  private readonly ticks: number[];

  constructor(
    group: Row[],
    private readonly width: number,
    private readonly palette: Palette,
  ) {
    const values = group.flatMap((row) => [
      ...valuesOf(row),
      ...(row.previous ? valuesOf(row.previous) : []),
    ]);
    // Of a coefficient, one first asks how far it is from 0.
    const isNearZero = widthOf(values) > ZERO_SHARE * widthOf([...values, 0]);
    if (group[0]?.kind === "parameter" && isNearZero) values.push(0);
    const [first, last] = values.length ? spanOf(values) : [0, 1];
    const margin = 0.05 * (last - first) || Math.abs(first) / 2 || 1;
    this.span = [first - margin, last + margin];
    const finest = group.every((row) => row.integer && row.interval) ? 1 : 0;
    this.ticks =
      first === last
        ? [first]
        : values.length
          ? fittingTicks(this.span, width - 2 * INSET, finest)
          : [];
  }

  row(row: Row): SVGElement {
    const grid = this.ticks.map((tick) => {
      const x = this.pixel(tick);
      const opacity = tick === 0 ? 0.5 : 0.12;
      return svg("line", { x1: x, x2: x, y2: ROW_HEIGHT, stroke: "currentColor", opacity });
    });
    const { posterior, previous } = this.palette;
    const earlier = {
      stroke: previous,
      "stroke-width": 1.2,
      fill: "none",
      "aria-description": "previous",
    };
    return this.frame(
      ...grid,
      ...(row.previous
        ? [svg("g", earlier, ...this.whisker(row.previous, 15.5, 2.5, DASHES))]
        : []),
      svg(
        "g",
        { stroke: posterior, "stroke-width": 2, fill: posterior, "aria-description": "estimate" },
        ...this.whisker(row, row.previous ? 7 : ROW_HEIGHT / 2, 2.5, "none"),
      ),
    );
  }

  axis(): SVGElement {
    const text = {
      y: 12,
      "text-anchor": "middle",
      "font-size": 11,
      fill: "currentColor",
      opacity: 0.8,
    };
    return this.frame(
      ...this.ticks.map((tick) => svg("text", { x: this.pixel(tick), ...text }, tickText(tick))),
    );
  }

  private whisker({ mean, interval }: Row, y: number, r: number, dashes: string): SVGElement[] {
    const marks = [];
    if (interval) {
      // An end that is infinite runs off the axis.
      const [low, high] = interval.map(({ value }) => value);
      const [x1, x2] = [
        low == null ? INSET / 2 : this.pixel(low),
        high == null ? this.width : this.pixel(high),
      ];
      marks.push(svg("line", { x1, x2, y1: y, y2: y, "stroke-dasharray": dashes }));
    }
    if (mean?.value != null) marks.push(svg("circle", { cx: this.pixel(mean.value), cy: y, r }));
    return marks;
  }

  private pixel(value: number): number {
    const [first, last] = this.span;
    return INSET + ((this.width - 2 * INSET) * (value - first)) / (last - first);
  }

  private frame(...marks: SVGElement[]): SVGElement {
    const size = { width: this.width, height: ROW_HEIGHT, overflow: "visible" };
    return svg("svg", { ...size, "aria-hidden": "true" }, ...marks);
  }
}

export function intervalsPicture(
  title: string,
  rows: Row[],
  heads: string[],
  centre: string,
  interval: string,
): Picture {
  const legend: LegendEntry[] = [
    { label: centre, color: "posterior", shape: "dot" },
    { label: interval, color: "posterior", shape: "line" },
    ...(rows.some((row) => row.previous) ? [PREVIOUS] : []),
  ];
  return {
    title,
    legend,
    draw(width, palette) {
      const texts = [[...heads, "95% interval"], ...rows.map(textsOf)];
      const widths = [0, 1, 2, 3].map((column) => {
        const letters = texts.reduce(
          (most, cells) => Math.max(most, cells[column]?.length ?? 0),
          0,
        );
        return 14 + DIGIT_WIDTH * Math.min(letters, LONGEST_NAME);
      });
      const ends = widths.map((_, column) => widths.slice(0, column + 1).reduce((a, b) => a + b));
      const left = ends.at(-1) ?? 0;
      const cells = ([name = "", ...numbers]: string[]) => [
        svg("text", { x: 12, y: 14 }, shortened(name, LONGEST_NAME)),
        ...numbers.map((text, column) =>
          svg("text", { x: ends[column + 1] ?? 0, y: 14, "text-anchor": "end" }, text),
        ),
      ];
      const lines = groupsOf(rows).flatMap((group) => {
        const scale = new IntervalScale(group, Math.max(width - left, NARROWEST), palette);
        const shifted = (marks: SVGElement) =>
          svg("g", { transform: `translate(${left},0)` }, marks);
        const line = (row: Row) => [...cells(textsOf(row)), shifted(scale.row(row))];
        return [...group.map(line), [shifted(scale.axis())]];
      });
      lines.unshift([svg("g", { "font-weight": "bold" }, ...cells(texts[0] ?? []))]);
      width = Math.max(width, left + NARROWEST);
      const drawing = svg("svg", { width, height: ROW_HEIGHT * lines.length });
      lines.forEach((line, index) =>
        drawing.append(svg("g", { transform: `translate(0,${ROW_HEIGHT * index})` }, ...line)),
      );
      return drawing;
    },
  };
}
