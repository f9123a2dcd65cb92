/** What a horizontal axis covers, and its ticks. */

export type Span = [first: number, last: number];

// What is below this share of the tallest point is less than a pixel high.
export const VISIBLE_SHARE = 0.003;
// How much wider than the posterior a chart may grow to show the prior and the previous run.
export const WIDEST = 4;
export const DIGIT_WIDTH = 7;

export function spanOf(values: number[]): Span {
  return [
    values.reduce((a, b) => Math.min(a, b), Infinity),
    values.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
}

/** The span, grown towards the `wanted` values by no more than `room` in all. */
export function widened([first, last]: Span, wanted: number[], room: number): Span {
  const [least, most] = spanOf([first, last, ...wanted]);
  const [left, right] = [first - least, most - last];
  if (left + right <= room) return [least, most];
  const share = room / (left + right);
  return [first - left * share, last + right * share];
}

/** Round numbers in the span, about so many, and no closer than `finest`. */
export function roundTicks([first, last]: Span, count: number, finest = 0): number[] {
  const rough = Math.max(finest, (last - first) / Math.max(1, count));
  if (!rough) return [first];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((multiple) => multiple * power >= rough) ?? 10);
  const start = Math.ceil(first / step);
  return Array.from(
    { length: Math.floor(last / step) - start + 1 },
    (_, index) => (start + index) * step + 0,
  );
}

export function wholeTicks(span: Span, count: number): number[] {
  return roundTicks(span, count, 1);
}

/** As many round numbers as have room for their labels in so many pixels. */
export function fittingTicks(span: Span, pixels: number, finest = 0): number[] {
  let ticks: number[] = [];
  for (let count = Math.min(10, Math.ceil(pixels / 36)); count >= 1; count--) {
    const fewer = roundTicks(span, count, finest);
    if (!fewer.length) break;
    ticks = fewer;
    const [first = 0, second = Infinity] = ticks;
    const label = DIGIT_WIDTH * Math.max(...ticks.map((tick) => tickText(tick).length));
    if ((pixels * (second - first)) / (span[1] - span[0]) >= label + 9) break;
  }
  return ticks;
}

/** Axis numbers that stay short at any scale. */
export function tickText(value: number): string {
  const size = Math.abs(value);
  const tidy = Number(value.toPrecision(12));
  return size && (size < 1e-4 || size >= 1e7)
    ? tidy.toExponential().replace("e+", "e")
    : String(tidy);
}

/** The index of the value that is closest to `wanted`. */
export function nearest(values: number[], wanted: number): number {
  const distance = (index: number) => Math.abs((values[index] ?? Infinity) - wanted);
  return values.reduce((best, _, index) => (distance(index) < distance(best) ? index : best), 0);
}
