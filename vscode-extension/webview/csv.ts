/** The panel's tables as CSV. */

import type {
  Check,
  ComparedModel,
  Distribution,
  Figure,
  Masses,
  Observation,
  PosteriorResult,
  Series,
} from "../src/protocol";
import { massAt } from "./charts/bars";
import type { Row } from "./charts/intervals";
import { estimateOf, MOMENTS } from "./figures";

type Column = [name: string, cells: (string | number | undefined)[]];
type MaybeFigure = Figure | null | undefined;

const NUMBER = /^-?\d+(\.\d+)?(e[-+]?\d+)?$/;

export function cell(content: string | number | undefined): string {
  let text = String(content ?? "");
  // A spreadsheet would run this as a formula; a leading apostrophe is its mark for text.
  if (/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(text) && !NUMBER.test(text)) text = `'${text}`;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function table(columns: Column[]): string {
  const rows = (columns[0]?.[1] ?? []).map((_, row) => columns.map(([, cells]) => cells[row]));
  const text = [columns.map(([name]) => name), ...rows]
    .map((row) => `${row.map(cell).join(",")}\r\n`)
    .join("");
  // Excel reads UTF-8 only after a mark, which other tools are better off without.
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}

/** A column of values, and columns of fractions and bounds where there are any. */
function figureColumns(name: string, figures: MaybeFigure[]): Column[] {
  const extras: Column[] = [
    [`${name}_exact`, figures.map((figure) => figure?.exact)],
    [`${name}_low`, figures.map((figure) => figure?.bounds?.[0] ?? undefined)],
    [`${name}_high`, figures.map((figure) => figure?.bounds?.[1] ?? undefined)],
  ];
  const filled = extras.filter(([, cells]) => cells.some((content) => content !== undefined));
  return [[name, figures.map(valueOf)], ...filled];
}

function valueOf(figure: MaybeFigure): string | number | undefined {
  if (!figure) return undefined;
  // Outside the range of a double, only the text holds the number.
  return !figure.value && NUMBER.test(figure.text) ? figure.text : (figure.value ?? undefined);
}

/** The posterior, and what is drawn behind it. */
export interface Layers<Layer> {
  posterior: Layer;
  prior: Layer | null;
  previous: Layer | null;
}

function named<Layer>({ posterior, prior, previous }: Layers<Layer>): [string, Layer][] {
  return Object.entries({ posterior, prior, previous }).flatMap(([name, layer]) =>
    layer ? [[name, layer]] : [],
  );
}

export function massesCsv(variable: string, layers: Layers<Masses>): string {
  const lists = named(layers);
  const listed = lists.flatMap(([, { from, figures }]) => figures.map((_, index) => from + index));
  const values = [...new Set(listed)].sort((a, b) => a - b);
  return table([
    [variable, values],
    ...lists.flatMap(([name, masses]) =>
      figureColumns(
        name,
        values.map((value) => massAt(masses, value)),
      ),
    ),
  ]);
}

/** Each curve has points of its own, so the curves follow one another. */
export function densityCsv(variable: string, layers: Layers<Distribution>): string {
  const rows = named(layers).flatMap(([name, { density, atoms }]) => [
    ...(density?.x.map((x, index) => [name, x, density.y[index], undefined]) ?? []),
    ...(atoms?.map(({ value, mass }) => [name, valueOf(value), undefined, valueOf(mass)]) ?? []),
  ]);
  const heads = ["distribution", variable, "density", "probability"];
  return table(heads.map((head, column) => [head, rows.map((row) => row[column])]));
}

export function intervalsCsv(
  rows: Pick<Row, "name" | "mean" | "stddev" | "interval">[],
  [name, centre, spread]: [string, string, string],
): string {
  return table([
    [name, rows.map((row) => row.name)],
    ...figureColumns(
      centre,
      rows.map((row) => row.mean),
    ),
    ...figureColumns(
      spread,
      rows.map((row) => row.stddev),
    ),
    ...figureColumns(
      "lower_95",
      rows.map((row) => row.interval?.[0]),
    ),
    ...figureColumns(
      "upper_95",
      rows.map((row) => row.interval?.[1]),
    ),
  ]);
}

export function seriesCsv({ kind, steps }: Series): string {
  const keys = kind === "value" ? (["mean", "stddev"] as const) : (["probability"] as const);
  return table([
    ["step", steps.map((_, index) => index + 1)],
    ["line", steps.map((step) => step.range.start.line + 1)],
    ["label", steps.map((step) => step.label)],
    ...keys.flatMap((key) =>
      figureColumns(
        key,
        steps.map((step) => step[key]),
      ),
    ),
  ]);
}

export function summaryCsv(result: PosteriorResult): string {
  const { posterior, prior, probability, passes, evidence, logEvidence } = result;
  const rows: [string, MaybeFigure, MaybeFigure?][] = [];
  const fitted = estimateOf(result);
  if (fitted) {
    rows.push(["estimate", fitted.estimate], ["standard_error", fitted.standardError]);
    rows.push(["lower_95", fitted.interval?.[0]], ["upper_95", fitted.interval?.[1]]);
  }
  if (posterior) for (const [key] of MOMENTS) rows.push([key, posterior[key], prior?.[key]]);
  for (const [level, quantile] of Object.entries(posterior?.quantiles ?? {}))
    rows.push([`quantile_${level}`, quantile, prior?.quantiles?.[level]]);
  if (passes) rows.push(["expected_passes", passes]);
  if (probability) rows.push(["probability", probability]);
  rows.push(["evidence", evidence], ["log_evidence", logEvidence]);
  return table([
    ["statistic", rows.map((row) => row[0])],
    ...figureColumns(
      fitted ? "fit" : "posterior",
      rows.map((row) => row[1]),
    ),
    ...(prior
      ? figureColumns(
          "prior",
          rows.map((row) => row[2]),
        )
      : []),
  ]);
}

function records<Item>(items: Item[], keys: (keyof Item & string)[]): string {
  const text = (value: unknown) => (value == null ? undefined : (value as string | number));
  return table(keys.map((key) => [key, items.map((item) => text(item[key]))]));
}

export function modelsCsv(models: ComparedModel[]): string {
  return records(models, [
    "file",
    "log_likelihood",
    "parameters",
    "aic",
    "delta_aic",
    "weight",
    "converged",
  ]);
}

export function observationsCsv(observations: Observation[]): string {
  return records(observations, [
    "name",
    "value",
    "mean",
    "variance",
    "probability",
    "below",
    "residual",
  ]);
}

export function checksCsv(checks: Check[]): string {
  const rows = checks.map((check) => ({ ...check, line: check.range.start.line + 1 }));
  return records(rows, ["line", "count", "verdict", "misfit"]);
}

export function frequenciesCsv({ from, width, observed, expected }: Check["frequencies"]): string {
  return table([
    ["low", expected.map((_, index) => from + index * width)],
    ["high", expected.map((_, index) => from + (index + 1) * width - 1)],
    ["observed", observed],
    ["expected", expected],
  ]);
}
