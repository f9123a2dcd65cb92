import { svg } from "../dom";
import type { LegendEntry, Palette } from "./chart";

export const SWATCH_SIZE = 12;

export function swatch({ color, shape, opacity = 1 }: LegendEntry, palette: Palette): SVGElement {
  const height = shape === "box" ? 10 : 2;
  const box = { y: (SWATCH_SIZE - height) / 2, width: SWATCH_SIZE, height };
  return svg(
    "svg",
    { width: SWATCH_SIZE, height: SWATCH_SIZE, "aria-hidden": "true" },
    svg("rect", { ...box, fill: palette[color], "fill-opacity": opacity }),
  );
}
