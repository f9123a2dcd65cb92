/** The parts of the page that say whether to believe a result: the fit's checks, and the chains'. */

import type { Check, Sampling } from "../src/protocol";
import { residualsChart, rootogram } from "./charts/checks";
import { chartSection } from "./charts/view";
import { checksCsv } from "./csv";
import { html, prose } from "./dom";
import { button, type Page, section } from "./section";

/** The verdict of every `observe` line, and the charts of one: the reader's, or the first misfit. */
export function checksSections(page: Page, checks: Check[]): HTMLElement[] {
  const lineOf = ({ range }: Check) => range.start.line + 1;
  const chosen =
    checks[page.preferences.check ?? -1] ?? checks.find(({ misfit }) => misfit) ?? checks[0];
  if (!chosen) return [];
  const verdict = (check: Check, index: number) => {
    const attributes = {
      id: `check-${index}`,
      class: "link",
      "aria-current": String(check === chosen),
    };
    return html(
      "li",
      {},
      button(attributes, `Line ${lineOf(check)}`, () => page.prefer({ check: index })),
      `: ${check.verdict}`,
      check.misfit && html("p", { class: "warning" }, ...prose(check.misfit)),
    );
  };
  const exports = { csv: () => checksCsv(checks) };
  return [
    section(
      page,
      { id: "checks", title: "Checks of the fit", file: "checks", exports },
      html("ul", { id: "checks", class: "verdicts" }, ...checks.map(verdict)),
    ),
    ...[rootogram(chosen, "check"), residualsChart(chosen, "check")].map((chart) =>
      chartSection(page, chart, `line ${lineOf(chosen)} ${chart.id}`, chosen.verdict),
    ),
  ];
}

export function samplingSection(page: Page, sampling: Sampling): HTMLElement {
  const { effectiveDraws, rHat, divergences, converged } = sampling;
  const rows = {
    "Least effective sample size": Math.floor(effectiveDraws).toLocaleString("en"),
    "Greatest R-hat": rHat?.toFixed(3) ?? "–",
    Divergences: divergences.toLocaleString("en"),
  };
  return section(
    page,
    { id: "sampling", title: "The sampler's chains", file: "chains", exports: {} },
    !converged &&
      html(
        "p",
        { class: "warning" },
        "The chains have not converged: do not rely on these figures.",
      ),
    html(
      "table",
      { id: "sampling" },
      html(
        "tbody",
        {},
        ...Object.entries(rows).map(([name, text]) =>
          html("tr", {}, html("th", { scope: "row" }, name), html("td", {}, text)),
        ),
      ),
    ),
  );
}
