/** A chart as an SVG file that stands alone: dark on white in any theme, with title and legend. */

import { svg } from "../dom";
import type { Palette, Picture } from "./chart";
import { swatch, SWATCH_SIZE } from "./legend";

const PRINT: Palette = {
  posterior: "#1a6fc4",
  prior: "#767676",
  mean: "#c85200",
  previous: "#8a3ab9",
};
const WIDTH = 720;
const MARGIN = 12;
const HEADING_HEIGHT = 66;
const LETTER_WIDTH = 6.2;
// XML cannot hold these, not even escaped.
const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

export function picture(chart: Picture, description: string): string {
  const drawing = chart.draw(WIDTH, PRINT);
  const width = Math.max(WIDTH, Number(drawing.getAttribute("width")));
  const height =
    HEADING_HEIGHT + Number(drawing.getAttribute("height")) + (chart.note ? 28 : MARGIN);
  let left = MARGIN;
  const legend = chart.legend.map((entry) => {
    const label = svg("text", { x: SWATCH_SIZE + 5, y: 10 }, entry.label);
    const group = svg("g", { transform: `translate(${left},50)` }, swatch(entry, PRINT), label);
    left += SWATCH_SIZE + 20 + LETTER_WIDTH * entry.label.length;
    return group;
  });
  const root = svg(
    "svg",
    {
      width,
      height,
      viewBox: `0 0 ${width} ${height}`,
      color: "#222",
      fill: "#222",
      "font-family": "sans-serif",
      "font-size": 11,
    },
    svg("title", {}, chart.title),
    svg("rect", { width, height, fill: "white" }),
    svg("text", { x: MARGIN, y: 22, "font-size": 14, "font-weight": "bold" }, chart.title),
    svg("text", { x: MARGIN, y: 40 }, description),
    ...legend,
    svg("g", { transform: `translate(0,${HEADING_HEIGHT})` }, drawing),
    chart.note && svg("text", { x: MARGIN, y: height - 10 }, chart.note.replaceAll("`", "")),
  );
  return new XMLSerializer().serializeToString(root).replace(NOT_XML, "\ufffd");
}
