/** The table of compared models, the best first. */

import type { Models } from "../src/panel/messages";
import type { ComparedModel } from "../src/protocol";
import { modelsCsv } from "./csv";
import { html, prose } from "./dom";
import { aside, button, type Page, section } from "./section";

const ROOM_FOR_ALL = 460; // pixels; a narrower table leaves out what the others imply

export function modelsSection(page: Page, { models, warnings, isStale }: Models): HTMLElement {
  const sorted = models.toSorted((a, b) => (a.aic ?? Infinity) - (b.aic ?? Infinity) || 0);
  const fixed = (value: number | null, places = 2) => value?.toFixed(places) ?? "–";
  const columns: [string, (model: ComparedModel) => string, boolean][] = [
    ["Parameters", ({ parameters }) => String(parameters), false],
    ["Log-likelihood", (model) => fixed(model.log_likelihood), false],
    ["AIC", ({ aic }) => fixed(aic), true],
    ["ΔAIC", (model) => fixed(model.delta_aic), true],
    ["Weight", ({ weight }) => fixed(weight, 3), true],
  ];
  const shown = columns.filter(([, , isVital]) => isVital || page.width >= ROOM_FOR_ALL);
  const row = (model: ComparedModel) =>
    html(
      "tr",
      {},
      html(
        "th",
        { scope: "row" },
        model.file,
        !model.converged && html("strong", {}, " (not converged)"),
      ),
      ...shown.map(([, text]) => html("td", {}, text(model))),
    );
  const act = (action: "again" | "close", text: string) =>
    button({ id: `models-${action}`, class: "link" }, text, () =>
      page.send({ type: "models", action }),
    );
  const exports = isStale ? {} : { csv: () => modelsCsv(sorted) };
  const heads = ["Model", ...shown.map(([title]) => title)];
  return section(
    page,
    { id: "models", title: "Models", file: "models", exports },
    isStale &&
      html("p", { class: "warning" }, "Out of date. One of the models or its data has changed."),
    html(
      "table",
      { id: "models", class: isStale ? "stale" : "" },
      html(
        "thead",
        {},
        html("tr", {}, ...heads.map((title) => html("th", { scope: "col" }, title))),
      ),
      html("tbody", {}, ...sorted.map(row)),
    ),
    ...warnings.map((warning) => html("p", { class: "warning" }, ...prose(warning))),
    aside("The lowest AIC is best. The weights share out the support among these models."),
    html("p", { class: "actions" }, act("again", "Compare again"), act("close", "Close")),
  );
}
