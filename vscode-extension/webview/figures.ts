/** Figures as the panel reads them. The server decides which digits hold: its text is used as is. */

import type { Distribution, Figure, PosteriorResult } from "../src/protocol";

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
  if (mean.value === null) return `mean in ${mean.text}`;
  return stddev ? `${mean.text} ± ${stddev.text}` : mean.text;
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
  return result.variable ?? `if on line ${result.range.start.line + 1}`;
}
