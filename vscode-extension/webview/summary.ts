/** The table of moments and evidence. */

import type { Distribution, Figure, PosteriorResult } from "../src/protocol";
import { html } from "./dom";
import { inFull, MOMENTS } from "./figures";

export function summaryTable(result: PosteriorResult): HTMLElement {
  const { posterior, prior, probability } = result;
  const columns = [posterior, prior].filter((column) => column !== null);
  const row = (label: string, ...cells: HTMLElement[]) =>
    html("tr", {}, html("th", { scope: "row" }, label), ...cells);
  const alone = (label: string, figure: Figure) =>
    row(label, figureCell(figure), ...(prior ? [html("td", {})] : []));
  const heads = ["Posterior", ...(prior ? ["Prior"] : [])].map((name) =>
    html("th", { scope: "col" }, name),
  );

  const rows = posterior
    ? MOMENTS.map(([key, label]) => row(label, ...columns.map((column) => figureCell(column[key]))))
    : [];
  if (posterior?.interval) rows.push(row("95% interval", ...columns.map(intervalCell)));
  if (probability) rows.push(alone("Probability of the branch", probability));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, html("td", {}), ...heads)),
    html("tbody", {}, ...rows),
    html(
      "tfoot",
      {},
      alone("Evidence", result.evidence),
      alone("Log evidence", result.logEvidence),
    ),
  );
}

function figureCell(figure: Figure | null): HTMLElement {
  if (!figure) return html("td", { title: "Undefined for a value that is certain" }, "–");
  const { text, exact } = figure;
  // A fraction can have thousands of digits; pointing gives those.
  const fraction = exact && exact !== text && exact.length <= 24 ? ` = ${exact}` : "";
  return html("td", { title: inFull(figure) }, text + fraction);
}

function intervalCell({ interval }: Distribution): HTMLElement {
  return html("td", {}, interval ? `${interval[0]} to ${interval[1]}` : "–");
}
