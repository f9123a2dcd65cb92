/** Mean ± standard deviation, where only moments are known. No curve is fitted to them. */

import * as Plot from "@observablehq/plot";
import type { Distribution, PosteriorResult } from "../../src/protocol";
import { summaryCsv } from "../csv";
import { band, inFull } from "../figures";
import { tickText } from "./axis";
import { axisNamed, type Chart, plot } from "./chart";

export function spreadChart(
  variable: string,
  posterior: Distribution,
  result: PosteriorResult,
  previous: Distribution | null,
): Chart {
  const sources = [
    { name: "Posterior", color: "posterior", of: posterior } as const,
    ...(result.prior ? [{ name: "Prior", color: "prior", of: result.prior } as const] : []),
    ...(previous ? [{ name: "Previous", color: "previous", of: previous } as const] : []),
  ];
  return {
    id: "spread",
    title: `${variable}: mean ± standard deviation`,
    legend: [],
    note: posterior.whyNoDensity ?? undefined,
    stops: { axis: "y", first: 0, last: sources.length - 1, start: 0 },
    csv: () => summaryCsv(result),
    describe(row) {
      const { name, of } = sources[row] ?? { name: "Posterior", of: posterior };
      return [name, `Mean: ${inFull(of.mean)}`, `Standard deviation: ${inFull(of.stddev)}`];
    },
    draw: (width, palette) =>
      plot({
        width,
        height: 50 + 40 * sources.length,
        marginTop: 8,
        marginLeft: 72,
        x: {
          inset: 16,
          grid: true,
          ticks: width / 80,
          tickFormat: tickText,
          ...axisNamed(variable),
        },
        y: {
          domain: [sources.length - 0.5, -0.5],
          ticks: sources.map((_, row) => row),
          tickFormat: (row: number) => sources[row]?.name,
          tickSize: 0,
          label: null,
        },
        marks: sources.flatMap(({ name, color, of }, row) => {
          const ends = band(of.mean, of.stddev) ?? [];
          const stroke = { stroke: palette[color], strokeWidth: 2 };
          return [
            Plot.line(
              ends.map((end) => [end, row]),
              { ...stroke, marker: "tick", ariaDescription: name.toLowerCase() },
            ),
            Plot.dot(of.mean.value === null ? [] : [[of.mean.value, row]], {
              fill: palette[color],
              r: 5,
            }),
          ];
        }),
      }),
  };
}
