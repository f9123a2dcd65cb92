/** Figures as the panel reads them. The server decides which digits hold: its text is used as is. */

import type { Distribution, Estimate, Figure, PosteriorResult } from "../src/protocol";

/** The value, with its fraction and its bounds where the run gave them. */
export function inFull(figure: Figure): string {
  const parts = [figure.text];
  if (figure.exact !== undefined && figure.exact !== figure.text) parts.push(`= ${figure.exact}`);
  if (figure.bounds && figure.value !== null) {
    const [low, high] = figure.bounds;
    parts.push(`in [${low ?? "−∞"}, ${high ?? "∞"}]`);
  }
  return parts.join(" ");
}

export function meanAndSpread(mean: Figure, stddev: Figure | undefined): string {
  if (mean.value === null) return `mean ${mean.bounds ? "in " : ""}${mean.text}`;
  return stddev ? `${mean.text} ± ${stddev.text}` : mean.text;
}

/** For a crowded place: four digits, or what tells apart values `spread` apart, but never more. */
export function brief({ value, text }: Figure, spread?: number | null): string {
  if (!value || !/^-?[\d.]+$/.test(text)) return text;
  const needed = spread ? Math.ceil(Math.log10(Math.abs(value) / spread)) + 2 : 0;
  const digits = Math.max(4, needed, Math.floor(Math.log10(Math.abs(value))) + 1);
  return digits < text.replace(/^[-0.]+|\./g, "").length ? value.toPrecision(digits) : text;
}

/** The ends of the central 95% interval. */
export function intervalOf({
  interval,
  integer,
  quantiles,
}: Distribution): [Figure, Figure] | null {
  const [low, high] = [quantiles?.["0.025"], quantiles?.["0.975"]];
  if (low && high) return [low, high];
  const whole = (value: number) => ({ value, text: String(value) });
  return integer && interval ? [whole(interval[0]), whole(interval[1])] : null;
}

export function briefInterval([low, high]: [Figure, Figure]): string {
  const width = low.value === null || high.value === null ? null : high.value - low.value;
  return `${brief(low, width)} to ${brief(high, width)}`;
}

/** Whether all of the probability lies on one value. */
export function isCertain({ stddev, skewness }: Distribution): boolean {
  return stddev.value === 0 && skewness === null;
}

/** Mean ± standard deviation, or the mean's bounds where it has no value. Null if unknown. */
export function band(mean: Figure, stddev: Figure | undefined): [number, number] | null {
  if (mean.value === null) {
    const [low, high] = mean.bounds ?? [null, null];
    return low === null || high === null ? null : [low, high];
  }
  return stddev?.value == null ? null : [mean.value - stddev.value, mean.value + stddev.value];
}

export const MOMENTS = [
  ["mean", "Mean"],
  ["stddev", "Standard deviation"],
  ["variance", "Variance"],
  ["skewness", "Skewness"],
  ["kurtosis", "Kurtosis"],
] as const satisfies [keyof Distribution, string][];

export function subjectOf(result: PosteriorResult): string {
  return (
    result.variable ??
    `${result.kind === "loop" ? "while" : "if"} on line ${result.range.start.line + 1}`
  );
}

/** `N` for `N[3]` or `N["Alder"]`. */
export function familyOf(name: string): string {
  return /^([\p{L}\p{M}\p{N}_]+)\[(?:"[^"]*"|[^[\]"])*\]$/u.exec(name)?.[1] ?? name;
}

/** A plain number for a tooltip or a table. */
export function rounded(value: number | null, digits = 4): string {
  return value === null ? "–" : String(Number(value.toPrecision(digits)));
}

/** The estimate that is the subject of the page, if it has no posterior for that reason. */
export function estimateOf({ fit, variable, range, posterior }: PosteriorResult): Estimate | null {
  const isNamed = ({ name }: Estimate) => name === variable;
  // A variable has its estimate at `return`, and other values on other lines.
  const returned = fit?.derived?.filter(
    (each) => !posterior && each.range.end.line === range.end.line,
  );
  return fit?.parameters.find(isNamed) ?? returned?.find(isNamed) ?? null;
}

/** The middle goes, since long names often differ only at their ends. */
export function shortened(text: string, longest: number): string {
  const letters = Array.from(text);
  if (letters.length <= longest) return text;
  const tail = Math.floor(longest / 2);
  return `${letters.slice(0, longest - tail - 1).join("")}…${letters.slice(-tail).join("")}`;
}
