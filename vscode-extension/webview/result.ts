/** One result on the page: a fit's table, the subject's charts, the overview and the summary. */

import type { Content } from "../src/panel/messages";
import type { Distribution, PosteriorResult } from "../src/protocol";
import type { Chart } from "./charts/chart";
import { densityChart, hasShape } from "./charts/density";
import { elementsChart } from "./charts/elements";
import { massesChart } from "./charts/masses";
import { seriesChart } from "./charts/series";
import { spreadChart } from "./charts/spread";
import { chartSection } from "./charts/view";
import { checksSections, samplingSection } from "./checks";
import { summaryCsv } from "./csv";
import { html, prose } from "./dom";
import { fitSection, overviewSection } from "./estimates";
import { estimateOf, isCertain, meanAndSpread, subjectOf } from "./figures";
import { aside, asJson, button, type Page, section } from "./section";
import { summaryTable } from "./summary";

export function resultView(all: Content, page: Page): HTMLElement[] {
  const content = page.preferences.previous ? all : { ...all, previous: null };
  const { result } = content;
  if (result.kind === "variable" && result.variable === null)
    return [html("p", { class: "aside" }, "The model has nothing to report: it sets no variable.")];
  const earlier = content.previous?.result ?? null;
  const subject = subjectOf(result);
  // The description is that of one value, and a series or an array has many.
  const charted = (chart: Chart) => {
    const isOfMany = chart.id === "steps" || chart.id === "elements";
    const description = isOfMany ? "Given all observations" : result.description;
    return chartSection(page, chart, `${subject} ${chart.id}`, description);
  };
  const { fit, checks, integration } = result;
  const offer = () => page.send({ type: "act", action: "assess" });
  const exports = { csv: () => summaryCsv(result), json: () => asJson(result) };

  return [
    fit && fitSection(page, content, fit),
    fit && checks === null
      ? html(
          "p",
          { class: "actions" },
          button({ id: "assess", class: "link" }, "Check the fit", offer),
        )
      : null,
    ...checksSections(page, checks ?? []),
    integration?.sampling ? samplingSection(page, integration.sampling) : null,
    html(
      "h1",
      {},
      html("span", { class: "subject" }, subject),
      " ",
      html("span", { class: "headline" }, ...headline(result)),
    ),
    html("p", { class: "aside description" }, result.description),
    earlier && html("p", { class: "previous" }, "Previous run: ", ...headline(earlier)),
    ...result.warnings.map((warning) => html("p", { class: "warning" }, ...prose(warning))),
    ...chartsOf(result, earlier).map(charted),
    overviewSection(page, content),
    section(
      page,
      { id: "summary", title: `Summary of ${subject}`, file: `${subject} summary`, exports },
      summaryTable(result),
      aside(result.method ?? method(result)),
    ),
  ].filter((part) => part !== null);
}

function headline(result: PosteriorResult): (string | HTMLElement)[] {
  const { posterior, probability, passes } = result;
  const figure = (text: string) => html("span", { class: "figure" }, text);
  const fitted = estimateOf(result);
  if (fitted) return [figure(meanAndSpread(fitted.estimate, fitted.standardError ?? undefined))];
  if (passes) return ["makes ", figure(passes.text), " passes on average"];
  if (probability) return ["is taken with probability ", figure(probability.text)];
  if (!posterior) return ["is not reached here"];
  if (result.kind === "condition") return ["has probability ", figure(posterior.mean.text)];
  if (isCertain(posterior)) return ["is ", figure(posterior.mean.text), " for certain"];
  return [figure(meanAndSpread(posterior.mean, posterior.stddev))];
}

/** For a server that does not say it itself. */
function method(result: PosteriorResult): string {
  const { arithmetic, integration, fit } = result;
  const computed = `Computed with ${arithmetic}`;
  if (estimateOf(result)) return `${computed}.`;
  if (fit) return `${computed}, at the estimates: their uncertainty is not included.`;
  if (!integration) return `${computed}.`;
  const points = integration.evaluations.toLocaleString("en");
  return `${computed}. The parameters were integrated out numerically (${integration.method}, ${points} points).`;
}

function chartsOf(result: PosteriorResult, earlier: PosteriorResult | null): Chart[] {
  const { posterior, series, elements, abridged } = result;
  return [
    ...(elements ? [elementsChart(elements, abridged?.[elements.name])] : []),
    ...(posterior ? [distributionChart(result, posterior, earlier?.posterior ?? null)] : []),
    ...(series ? [seriesChart(subjectOf(result), series, earlier?.series ?? null, abridged)] : []),
  ];
}

function distributionChart(
  result: PosteriorResult,
  posterior: Distribution,
  previous: Distribution | null,
): Chart {
  const { prior, integration } = result;
  const subject = subjectOf(result);
  if (posterior.masses?.figures.length) {
    const layers = {
      posterior: posterior.masses,
      prior: prior?.masses ?? null,
      previous: previous?.masses ?? null,
    };
    return massesChart(subject, posterior, layers, result.kind === "condition");
  }
  if (!hasShape(posterior)) return spreadChart(subject, posterior, result, previous);
  const drawable = (other: Distribution | null) => (other && hasShape(other) ? other : null);
  const layers = { posterior, prior: drawable(prior), previous: drawable(previous) };
  return densityChart(subject, layers, integration ? 2 : 4);
}
