/** One result on the page: its heading, charts and table, each with its exports. */

import type { Format, FromPage } from "../src/panel/messages";
import type { PosteriorResult } from "../src/protocol";
import type { Chart } from "./charts/chart";
import { massesChart } from "./charts/masses";
import { picture } from "./charts/picture";
import { seriesChart } from "./charts/series";
import { spreadChart } from "./charts/spread";
import { chartView, legendView } from "./charts/view";
import { summaryCsv } from "./csv";
import { html } from "./dom";
import { meanAndSpread, subjectOf } from "./figures";
import { summaryTable } from "./summary";

export function resultView(
  result: PosteriorResult,
  width: number,
  send: (message: FromPage) => void,
): HTMLElement[] {
  const subject = subjectOf(result);
  const heading = (id: string, title: string, exports: Partial<Record<Format, () => string>>) => {
    const buttons = (Object.entries(exports) as [Format, () => string][]).map(
      ([format, content]) => {
        const label = `Export as ${format.toUpperCase()}: ${title}`;
        const button = html(
          "button",
          { id: `export-${id}-${format}`, class: "export", title: label, "aria-label": label },
          format.toUpperCase(),
        );
        button.addEventListener("click", () =>
          send({ type: "export", name: `${subject} ${id}`, format, content: content() }),
        );
        return button;
      },
    );
    return html("header", {}, html("h2", {}, title), ...buttons);
  };
  const chartSection = (chart: Chart) =>
    html(
      "section",
      {},
      heading(chart.id, chart.title, {
        csv: () => chart.csv(),
        // The description is that of one value, and a series has many.
        svg: () => picture(chart, chart.sourceOf ? "Given all observations" : result.description),
      }),
      legendView(chart),
      chartView(chart, width, (position) => send({ type: "reveal", position })),
      chart.note && html("p", { class: "aside" }, chart.note),
    );

  return [
    html(
      "h1",
      {},
      html("span", { class: "subject" }, subject),
      " ",
      html("span", { class: "headline" }, headline(result)),
    ),
    html("p", { class: "aside description" }, result.description),
    ...result.warnings.map((warning) => html("p", { class: "warning" }, warning)),
    ...chartsOf(result).map(chartSection),
    html(
      "section",
      {},
      heading("summary", "Summary", {
        csv: () => summaryCsv(result),
        json: () => `${JSON.stringify(result, null, 2)}\n`,
      }),
      summaryTable(result),
      html("p", { class: "aside" }, `Computed with ${result.arithmetic}.`),
    ),
  ];
}

function headline({ posterior, probability }: PosteriorResult): string {
  if (posterior) return meanAndSpread(posterior.mean, posterior.stddev);
  return probability ? `is taken with probability ${probability.text}` : "is not reached here";
}

function chartsOf(result: PosteriorResult): Chart[] {
  const { posterior, prior, series } = result;
  const subject = subjectOf(result);
  const charts = series ? [seriesChart(subject, series)] : [];
  if (!posterior) return charts;
  const distribution = posterior.masses?.figures.length
    ? massesChart(subject, posterior, posterior.masses, prior?.masses ?? null)
    : spreadChart(subject, posterior, result);
  return [distribution, ...charts];
}
