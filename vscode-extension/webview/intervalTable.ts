/** A table of quantities whose last column is their interval plot. A name leads to its chart. */

import type { Figure } from "../src/protocol";
import { groupsOf, IntervalScale, type Row, textsOf } from "./charts/intervals";
import { THEME } from "./charts/view";
import { html } from "./dom";
import { familyOf, inFull, shortened } from "./figures";
import { button, type Page } from "./section";

const FOLDED_ROWS = 8;
const CELL_PADDING = 12;
const WIDEST_COLUMN = 200;
const NARROWEST_PLOT = 130;

export interface IntervalTable {
  id: string;
  heads: [name: string, centre: string, spread: string];
  rows: Row[];
  current: string | null;
}

export function intervalTable(
  page: Page,
  { id, heads, rows, current }: IntervalTable,
): HTMLElement {
  const hidden = foldedAway(rows, page.preferences.unfolded, current);
  const shown = rows.filter((row) => !hidden.has(row));
  const titles = [...heads, "95% interval"];
  const texts = shown.map(textsOf);
  const measure = textMeasurer();
  const widths = titles.map((title, column) => {
    const widest = texts.reduce((most, cells) => Math.max(most, measure(cells[column] ?? "")), 0);
    return CELL_PADDING + Math.ceil(Math.min(WIDEST_COLUMN, Math.max(measure(title), widest)));
  });
  const room = page.width - widths.reduce((a, b) => a + b);
  // A narrow panel draws each interval on a line of its own, and a very narrow one drops the spread.
  const isBeside = room >= NARROWEST_PLOT;
  const fitting = (cells: HTMLElement[]) => cells.filter((_, column) => room >= 0 || column !== 2);
  const columns = titles.length + Number(isBeside) - Number(room < 0);
  const below = (drawing: SVGElement) =>
    html("tr", { "aria-hidden": "true" }, html("td", { class: "plot", colspan: columns }, drawing));

  const longestName = Math.min(48, Math.floor(page.width / 11)); // two lines
  const links: HTMLButtonElement[] = [];
  const link = (key: string, text: string, onClick: () => void) => {
    const element = button({ id: `${id}-${key}`, class: "link", tabindex: -1 }, text, onClick);
    links.push(element);
    return element;
  };
  const bodies = groupsOf(rows).map((group) => {
    const visible = group.filter((row) => !hidden.has(row));
    const scale = new IntervalScale(visible, isBeside ? room : page.width, THEME);
    const lines = visible.flatMap((row) => {
      const name = link(`row-${row.name}`, shortened(row.name, longestName), () =>
        page.send({ type: "pick", variable: row.name }),
      );
      if (name.textContent !== row.name) name.title = name.ariaLabel = row.name;
      name.setAttribute("aria-current", String(row.name === current));
      const line = html(
        "tr",
        {},
        ...fitting([html("th", { scope: "row" }, name), ...numberCells(row)]),
      );
      if (!isBeside) return [line, below(scale.row(row))];
      line.append(html("td", { class: "plot" }, scale.row(row)));
      return [line];
    });
    const axis = below(scale.axis());
    if (isBeside) {
      axis.firstElementChild?.removeAttribute("colspan");
      axis.prepend(html("td", { colspan: titles.length }));
    }
    const more = [
      ...new Set(group.filter((row) => hidden.has(row)).map((row) => familyOf(row.name))),
    ].map((family) => {
      const count = group.filter((row) => familyOf(row.name) === family).length;
      const total = page.abridged[family]?.toLocaleString("en");
      const offer = total
        ? `Show ${count} of the ${total} of ${family}`
        : `Show all ${count} of ${family}`;
      const unfold = () => page.prefer({ unfolded: [...page.preferences.unfolded, family] });
      // It has the id of the row that takes its place, which so takes over the focus.
      const next = group.find((row) => hidden.has(row) && familyOf(row.name) === family);
      return html(
        "tr",
        {},
        html("th", { colspan: columns }, link(`row-${next?.name ?? ""}`, offer, unfold)),
      );
    });
    const left = [...new Set(group.map(({ name }) => familyOf(name)))]
      .filter((family) => page.abridged[family] && page.preferences.unfolded.includes(family))
      .map(
        (family) =>
          `Exports have all ${page.abridged[family]?.toLocaleString("en") ?? ""} of ${family}.`,
      )
      .map((text) => html("tr", {}, html("th", { colspan: columns, class: "aside" }, text)));
    return html("tbody", {}, ...lines, axis, ...more, ...left);
  });

  const headCells = titles.map((title, column) => {
    const cell = html("th", { scope: "col" }, title);
    if (isBeside) cell.style.width = `${widths[column] ?? 0}px`;
    return cell;
  });
  const table = html(
    "table",
    { id, class: isBeside ? "intervals beside" : "intervals" },
    html("thead", {}, html("tr", {}, ...fitting(headCells), isBeside && html("td", {}))),
    ...bodies,
  );
  shareOneTabStop(links);
  return table;
}

/** The width of text on the page. */
function textMeasurer(): (text: string) => number {
  const context = document.createElement("canvas").getContext("2d");
  const { fontSize, fontFamily } = getComputedStyle(document.body);
  if (context) context.font = `${fontSize} ${fontFamily}`;
  return (text) => context?.measureText(text).width ?? 0;
}

/** The later elements of long indexed variables, apart from the one that is being looked at. */
function foldedAway(rows: Row[], unfolded: string[], current: string | null): Set<Row> {
  const counts = new Map<string, number>();
  return new Set(
    rows.filter((row) => {
      const family = familyOf(row.name);
      const count = (counts.get(family) ?? 0) + 1;
      counts.set(family, count);
      return count > FOLDED_ROWS && row.name !== current && !unfolded.includes(family);
    }),
  );
}

function numberCells(row: Row): HTMLElement[] {
  const figuresOf = ({ mean, stddev, interval }: Row) => [[mean], [stddev], interval ?? []];
  const full = (figures: (Figure | null)[] = []) =>
    figures.flatMap((figure) => (figure ? inFull(figure) : [])).join(" to ");
  return textsOf(row)
    .slice(1)
    .map((text, column) => {
      const earlier = row.previous && full(figuresOf(row.previous)[column]);
      const title = [full(figuresOf(row)[column]), earlier && `Previous run: ${earlier}`];
      return html("td", { title: title.filter(Boolean).join("\n") }, text);
    });
}

/** Tab enters and leaves the table, and the arrow keys move within it. */
function shareOneTabStop(links: HTMLButtonElement[]): void {
  let stop = links.find((link) => link.ariaCurrent === "true") ?? links[0];
  if (stop) stop.tabIndex = 0;
  links.forEach((link, index) => {
    link.addEventListener("focus", () => {
      if (stop) stop.tabIndex = -1;
      (stop = link).tabIndex = 0;
    });
    link.addEventListener("keydown", (event) => {
      const last = links.length - 1;
      const moves: Partial<Record<string, number>> = {
        ArrowUp: index - 1,
        ArrowDown: index + 1,
        PageUp: index - 10,
        PageDown: index + 10,
        Home: 0,
        End: last,
      };
      const target = moves[event.key];
      if (target === undefined || event.ctrlKey || event.metaKey || event.altKey) return;
      links[Math.min(last, Math.max(0, target))]?.focus();
      event.preventDefault();
    });
  });
}
