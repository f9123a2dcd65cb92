/** A chart on the page, whose values can be read with the pointer or the arrow keys. */

import { html } from "../dom";
import { aside, type Page, section } from "../section";
import { nearest } from "./axis";
import type { Chart, Drawing, Palette, Picture } from "./chart";
import { swatch } from "./legend";
import { picture } from "./picture";

export const THEME: Palette = {
  posterior: "var(--posterior)",
  prior: "var(--prior)",
  mean: "var(--mean)",
  previous: "var(--previous)",
};

export function legendView(chart: Picture): HTMLElement {
  const entries = chart.legend.map((entry) => html("li", {}, swatch(entry, THEME), entry.label));
  return html("ul", { class: "legend" }, ...entries);
}

/** `description` goes below the title of its picture. */
export function chartSection(
  page: Page,
  chart: Chart,
  file: string,
  description: string,
): HTMLElement {
  const exports = { csv: () => chart.csv(), svg: () => picture(chart, description) };
  const heading = { id: chart.id, title: chart.title, file, exports };
  return section(page, heading, legendView(chart), chartView(chart, page), aside(chart.note));
}

function chartView(chart: Chart, { width, stops, send }: Page): HTMLElement {
  const { axis, first, last, start } = chart.stops;
  const drawing = chart.draw(width, THEME);
  drawing.setAttribute("aria-hidden", "true");
  const marker = html("div", { class: `marker along-${axis}` });
  const tip = html("div", { class: "tip" });
  // To a screen reader, a slider is what steps through values and speaks each.
  const view = html(
    "div",
    {
      id: `chart-${chart.id}`,
      class: chart.sourceOf ? "chart linked" : "chart",
      role: "slider",
      tabindex: 0,
      "aria-label": chart.title,
      "aria-valuemin": first,
      "aria-valuemax": last,
    },
    drawing,
    marker,
    tip,
  );

  let stop = start;
  const moveTo = (wanted: number) => {
    stop = Math.min(last, Math.max(first, Math.round(wanted)));
    stops.set(chart.id, stop);
    const [heading = "", ...lines] = chart.describe(stop);
    view.setAttribute("aria-valuenow", String(stop));
    view.setAttribute("aria-valuetext", [heading, ...lines].join(". "));
    tip.replaceChildren(html("strong", {}, heading), ...lines.map((line) => html("div", {}, line)));
    if (chart.sourceOf) tip.append(html("small", {}, "Click or press Enter to go to the line"));
    const pixel = Number(drawing.scale(axis)?.apply(chart.places?.[stop] ?? stop));
    marker.style[axis === "x" ? "left" : "top"] = `${pixel}px`;
    // The tip goes on the side with more room, so it never covers the value that it describes.
    const anchor = axis === "x" ? pixel : width;
    const onLeft = anchor > width / 2;
    tip.style.left = onLeft ? "" : `${anchor + 12}px`;
    tip.style.right = onLeft ? `${width - anchor + 12}px` : "";
  };
  const follow = (event: MouseEvent) => {
    const place = placeUnder(event, drawing, axis);
    moveTo(chart.places ? nearest(chart.places, place) : place);
  };
  const goToSource = () => {
    const position = chart.sourceOf?.(stop);
    if (position) send({ type: "reveal", position });
  };

  view.addEventListener("pointermove", follow);
  view.addEventListener("click", (event) => {
    follow(event);
    goToSource();
  });
  view.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const page = Math.ceil((last - first) / 10);
    const up = axis === "x" ? 1 : -1;
    const moves: Partial<Record<string, number>> = {
      ArrowLeft: stop - 1,
      ArrowRight: stop + 1,
      ArrowUp: stop + up,
      ArrowDown: stop - up,
      PageUp: stop + up * page,
      PageDown: stop - up * page,
      Home: first,
      End: last,
    };
    const target = moves[event.key];
    if (target !== undefined) moveTo(target);
    else if (event.key === "Enter") goToSource();
    else return;
    event.preventDefault();
  });
  moveTo(stops.get(chart.id) ?? start);
  return view;
}

function placeUnder(event: MouseEvent, drawing: Drawing, axis: "x" | "y"): number {
  const { left, top } = drawing.getBoundingClientRect();
  return Number(
    drawing.scale(axis)?.invert?.(axis === "x" ? event.clientX - left : event.clientY - top),
  );
}
