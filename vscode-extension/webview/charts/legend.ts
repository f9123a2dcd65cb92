import { svg } from "../dom";
import type { LegendEntry, Palette } from "./chart";

export const SWATCH_SIZE = 12;

export function swatch({ color, shape, opacity = 1 }: LegendEntry, palette: Palette): SVGElement {
  const ink = palette[color];
  const band = (height: number, x = 0, width = SWATCH_SIZE) =>
    svg("rect", {
      x,
      y: (SWATCH_SIZE - height) / 2,
      width,
      height,
      fill: ink,
      "fill-opacity": opacity,
    });
  const circle = (fill: string) => svg("circle", { cx: 6, cy: 6, r: 3.5, fill, stroke: ink });
  const shapes = {
    box: () => [band(10)],
    line: () => [band(2)],
    dashes: () => [band(2, 0, 5), band(2, 7, 5)],
    dot: () => [circle(ink)],
    ring: () => [circle("none")],
  };
  return svg(
    "svg",
    { width: SWATCH_SIZE, height: SWATCH_SIZE, "aria-hidden": "true" },
    ...shapes[shape](),
  );
}
