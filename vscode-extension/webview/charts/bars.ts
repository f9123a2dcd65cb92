/** Which values a bar chart covers, and its bars. */

import type { Figure, Masses } from "../../src/protocol";
import { type Span, VISIBLE_SHARE, widened, WIDEST } from "./axis";

export interface Bar {
  first: number;
  last: number;
  height: number;
  /** Above `height` where only bounds are known. */
  ceiling: number;
}

const MOST_BARS = 400;
const LEAST_PEAK = 1e-6;

export function massAt(masses: Masses | null, value: number): Figure | undefined {
  return masses?.figures[value - masses.from];
}

function floorOf(figure: Figure | undefined): number {
  return figure?.value ?? figure?.bounds?.[0] ?? 0;
}

function ceilingOf(figure: Figure | undefined): number {
  return figure?.value ?? figure?.bounds?.[1] ?? 0;
}

function visibleSpan({ from, figures }: Masses): Span {
  const least =
    VISIBLE_SHARE * figures.reduce((most, figure) => Math.max(most, floorOf(figure)), 0);
  const isVisible = (figure: Figure) => ceilingOf(figure) >= least;
  return [from + figures.findIndex(isVisible), from + figures.findLastIndex(isVisible)];
}

/** All that shows of the posterior and its marks, and as much of the others as leaves it readable. */
export function spanToShow(posterior: Masses, others: (Masses | null)[], marked: number[]): Span {
  const ends = [...visibleSpan(posterior), ...marked];
  const own: Span = [Math.floor(Math.min(...ends)), Math.ceil(Math.max(...ends))];
  const room = Math.max((WIDEST - 1) * (own[1] - own[0] + 1), 30);
  const wanted = others.flatMap((masses) => (masses?.figures.length ? visibleSpan(masses) : []));
  const [first, last] = widened(own, wanted, room);
  return [Math.round(first), Math.round(last)];
}

export function massWithin(masses: Masses, [first, last]: Span): number {
  const within = (index: number) => first <= masses.from + index && masses.from + index <= last;
  return masses.figures.reduce(
    (sum, figure, index) => sum + (within(index) ? ceilingOf(figure) : 0),
    0,
  );
}

/** Bars too thin to tell apart are drawn as the tallest of them, which looks the same. */
export function barsOf(masses: Masses, [first, last]: Span): Bar[] {
  const width = Math.ceil((last - first + 1) / MOST_BARS);
  const end = Math.min(last, masses.from + masses.figures.length - 1);
  const bars: Bar[] = [];
  for (let start = Math.max(first, masses.from); start <= end; start += width) {
    const bar = { first: start, last: Math.min(start + width - 1, end), height: 0, ceiling: 0 };
    for (let value = bar.first; value <= bar.last; value++) {
      bar.height = Math.max(bar.height, floorOf(massAt(masses, value)));
      bar.ceiling = Math.max(bar.ceiling, ceilingOf(massAt(masses, value)));
    }
    bars.push(bar);
  }
  return bars;
}

/** The likeliest value beyond the span that is a peak of its own, and no part of a tail. */
export function peakOutside(masses: Masses, [first, last]: Span): number | undefined {
  let peak: number | undefined;
  let tallest = LEAST_PEAK;
  masses.figures.forEach((figure, index) => {
    const value = masses.from + index;
    const inner = floorOf(massAt(masses, value < first ? value + 1 : value - 1));
    if ((value < first || value > last) && floorOf(figure) > Math.max(tallest, inner))
      [peak, tallest] = [value, floorOf(figure)];
  });
  return peak;
}
