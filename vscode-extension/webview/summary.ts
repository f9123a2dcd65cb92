/** The table of moments and evidence. */

import type { Distribution, Figure, PosteriorResult } from "../src/protocol";
import { html } from "./dom";
import { estimateOf, inFull, intervalOf, isCertain, MOMENTS } from "./figures";

export function summaryTable(result: PosteriorResult): HTMLElement {
  const { posterior, prior, probability, passes, fit } = result;
  const columns = [posterior, prior].filter((column) => column !== null);
  const row = (label: string, ...cells: HTMLElement[]) =>
    html("tr", {}, html("th", { scope: "row" }, label), ...cells);
  const alone = (label: string, figure: Figure) =>
    row(label, figureCell(figure), ...(prior ? [html("td", {})] : []));
  const fitted = estimateOf(result);
  const heads = [fitted ? "Fit" : "Posterior", ...(prior ? ["Prior"] : [])].map((name) =>
    html("th", { scope: "col" }, name),
  );

  // All that there is to say of a condition is its mean.
  const isCondition = result.kind === "condition";
  const moments = isCondition ? ([["mean", "Probability"]] as const) : MOMENTS;
  const rows = posterior
    ? moments.map(([key, label]) => row(label, ...columns.map((column) => figureCell(column[key]))))
    : [];
  if (posterior && !isCondition && !isCertain(posterior)) {
    const medians = columns.map(({ quantiles }) => quantiles?.["0.5"] ?? null);
    if (medians[0]) rows.push(row("Median", ...medians.map(figureCell)));
    if (intervalOf(posterior)) rows.push(row("95% interval", ...columns.map(intervalCell)));
  }
  if (fitted) {
    const ends = fitted.interval?.map(({ text }) => text).join(" to ");
    rows.push(
      row("Estimate", figureCell(fitted.estimate)),
      row("Standard error", figureCell(fitted.standardError)),
      row("95% confidence interval", html("td", {}, ends ?? "–")),
    );
  }
  if (passes) rows.push(alone("Expected number of passes", passes));
  if (probability) rows.push(alone("Probability of the branch", probability));
  return html(
    "table",
    { id: "summary" },
    rows.length > 0 && html("thead", {}, html("tr", {}, html("td", {}), ...heads)),
    html("tbody", {}, ...rows),
    html(
      "tfoot",
      {},
      alone(fit ? "Likelihood" : "Evidence", result.evidence),
      alone(fit ? "Log-likelihood" : "Log evidence", result.logEvidence),
    ),
  );
}

function figureCell(figure: Figure | null): HTMLElement {
  if (!figure) return html("td", { title: "Not defined for this value" }, "–");
  const { text, exact } = figure;
  // A fraction can have thousands of digits; pointing gives those.
  const fraction = exact && exact !== text && exact.length <= 24 ? ` = ${exact}` : "";
  return html("td", { title: inFull(figure) }, text + fraction);
}

function intervalCell(distribution: Distribution): HTMLElement {
  const ends = intervalOf(distribution);
  return html("td", {}, ends ? `${ends[0].text} to ${ends[1].text}` : "–");
}
