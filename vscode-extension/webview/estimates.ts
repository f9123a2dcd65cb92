/** The parts of the page about the whole model: a fit's parameters, and the overview. */

import type { Content } from "../src/panel/messages";
import type { Estimate, Fit, Summary } from "../src/protocol";
import { intervalsPicture, type Row } from "./charts/intervals";
import { picture } from "./charts/picture";
import { legendView } from "./charts/view";
import { intervalsCsv } from "./csv";
import { html, prose } from "./dom";
import { type IntervalTable, intervalTable } from "./intervalTable";
import { aside, asJson, button, type Page, section } from "./section";

const METHODS = { wald: "Wald", profile: "profile likelihood" };
const FIT_HEADS: IntervalTable["heads"] = ["Parameter", "Estimate", "SE"];
const OVERVIEW_HEADS: IntervalTable["heads"] = ["Name", "Mean", "SD"];

export function fitSection(page: Page, { result, previous }: Content, fit: Fit): HTMLElement {
  const title = "Fitted parameters";
  const rows = withPrevious(fitRows(fit), previous?.fit ? fitRows(previous.fit) : []);
  const { derived = [] } = fit;
  const hasFunctions = derived.some(({ interval }) => interval);
  const isMixed = hasFunctions && fit.intervals === "profile";
  const plot = intervalsPicture(
    title,
    rows,
    FIT_HEADS,
    "Estimate",
    `95% confidence interval (${METHODS[fit.intervals]}${isMixed ? "; Wald for functions" : ""})`,
  );
  const scores = ({ logLikelihood, aic }: Fit) =>
    `Log-likelihood ${logLikelihood.text} · AIC ${aic.text}`;
  const failure = "The fit did not converge, so these are not the best estimates.";
  const exports = {
    csv: () => intervalsCsv(rows, ["parameter", "estimate", "standard_error"]),
    svg: () => picture(plot, fit.converged ? scores(fit) : failure),
    json: () => asJson(fit),
  };
  return section(
    page,
    { id: "fit", title, file: "fit", exports },
    !fit.converged && html("p", { class: "warning" }, failure),
    html("p", { class: "scores" }, scores(fit)),
    previous?.fit && html("p", { class: "previous" }, `Previous run: ${scores(previous.fit)}`),
    legendView(plot),
    intervalTable(page, {
      id: "fit",
      heads: FIT_HEADS,
      rows,
      current: result.variable,
    }),
    fit.parameters.some(({ standardError }) => !standardError) &&
      aside(
        "A dash marks a parameter that the data do not determine, or that lies at an end of its range.",
      ),
    hasFunctions &&
      aside(
        "Functions of the parameters have standard errors by the delta method" +
          (isMixed ? ". Their intervals are Wald's, not by profile likelihood." : "."),
      ),
    ...derived.map(
      ({ name, whyNoStandardError: why }) =>
        why !== null &&
        html("p", { class: "aside" }, ...prose(`\`${name}\` has no standard error. ${why}`)),
    ),
  );
}

export function overviewSection(
  page: Page,
  { result, previous, overviewFailure }: Content,
): HTMLElement | null {
  const { variables, parameters, returnedItems, overview, fit } = result;
  // After a fit, the parameters and their functions have a table of their own.
  const names = new Set([...variables, ...returnedItems, ...parameters]);
  for (const { name } of fit ? fitRows(fit) : []) names.delete(name);
  if (names.size < 2) return null;

  const title = "Overview";
  const isOpen = page.preferences.overview;
  const attributes = { id: "toggle-overview", class: "link", "aria-expanded": String(isOpen) };
  const control = button(attributes, title, () => page.prefer({ overview: !isOpen }));
  const heading = { id: "overview", title, control, file: "overview", exports: {} };
  if (!isOpen) return section(page, heading);
  if (!overview) {
    const failure = overviewFailure && `There is no overview. ${overviewFailure}`;
    return section(page, heading, aside(failure ?? "Computing…"));
  }

  const listed = (summaries: Summary[]) =>
    summaries.filter(({ name }) => names.has(name)).map(overviewRow);
  const rows = withPrevious(listed(overview), listed(previous?.overview ?? []));
  const plot = intervalsPicture(
    title,
    rows,
    OVERVIEW_HEADS,
    "Posterior mean",
    "95% credible interval",
  );
  const description = `Each value at the end of the program${fit && !fit.withUncertainty ? ", at the fitted parameters" : ""}`;
  const exports = {
    csv: () => intervalsCsv(rows, ["name", "mean", "stddev"]),
    svg: () => picture(plot, description),
  };
  return section(
    page,
    { ...heading, exports },
    aside(description),
    legendView(plot),
    intervalTable(page, {
      id: "overview",
      heads: OVERVIEW_HEADS,
      rows,
      current: result.variable,
    }),
  );
}

function fitRows({ parameters, derived = [] }: Fit): Row[] {
  const rows = (estimates: Estimate[], kind: Row["kind"]) =>
    estimates.map(({ name, estimate, standardError, interval }) => ({
      name,
      kind,
      integer: false,
      mean: estimate,
      stddev: standardError,
      interval,
    }));
  return [...rows(parameters, "parameter"), ...rows(derived, "expression")];
}

/** Of a condition, only the mean says anything: it is the probability. */
function overviewRow(summary: Summary): Row {
  return summary.kind === "condition" ? { ...summary, stddev: null, interval: null } : summary;
}

function withPrevious(rows: Row[], earlier: Row[]): Row[] {
  const byName = new Map(earlier.map((row) => [row.name, row]));
  return rows.map((row) => ({ ...row, previous: byName.get(row.name) }));
}
