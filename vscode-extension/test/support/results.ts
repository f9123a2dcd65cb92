/** Answers to `sgcl/posterior`, made from closed forms. */

import type { Distribution, Figure, PosteriorResult, Range, Series } from "../../src/protocol";

export function figure(value: number): Figure {
  return { value, text: String(Number(value.toPrecision(6))) };
}

export function onLine(line: number): Range {
  return { start: { line: line - 1, character: 2 }, end: { line: line - 1, character: 9 } };
}

export function poissonMass(rate: number, count: number): number {
  let log = count * Math.log(rate) - rate;
  for (let factor = 2; factor <= count; factor++) log -= Math.log(factor);
  return Math.exp(log);
}

/** `shift` plus a Poisson count. */
export function poisson(rate: number, shift = 0): Distribution {
  const length = Math.ceil(rate + 8 * Math.sqrt(rate) + 5);
  const masses = Array.from({ length }, (_, count) => poissonMass(rate, count));
  const quantile = (level: number) => {
    let sum = 0;
    return shift + masses.findIndex((mass) => (sum += mass) >= level);
  };
  return {
    integer: true,
    mean: figure(shift + rate),
    variance: figure(rate),
    stddev: figure(Math.sqrt(rate)),
    skewness: figure(1 / Math.sqrt(rate)),
    kurtosis: figure(3 + 1 / rate),
    masses: { from: shift, figures: masses.map(figure) },
    interval: [quantile(0.025), quantile(0.975)],
  };
}

export function gamma(shape: number, rate: number): Distribution {
  return {
    integer: false,
    mean: figure(shape / rate),
    variance: figure(shape / rate ** 2),
    stddev: figure(Math.sqrt(shape) / rate),
    skewness: figure(2 / Math.sqrt(shape)),
    kurtosis: figure(3 + 6 / shape),
    masses: null,
    interval: null,
  };
}

/** One statement on line 7 through its passes. */
export function passes(kind: Series["kind"], values: number[]): Series {
  const steps = values.map((value, index) => ({
    range: onLine(7),
    passes: [index + 1],
    label: `line 7, pass ${index + 1}`,
    ...(kind === "value"
      ? { mean: figure(value), stddev: figure(2) }
      : { probability: figure(value) }),
  }));
  return { kind, steps };
}

/** By default: of Poisson(20) animals, each seen with chance 0.1, two were seen. */
export function result(changes: Partial<PosteriorResult> = {}): PosteriorResult {
  return {
    uri: "file:///animals.sgcl",
    version: 1,
    variables: ["Animals", "Seen"],
    returned: "Animals",
    variable: "Animals",
    description: "Animals at the end of the program",
    range: onLine(4),
    posterior: poisson(18, 2),
    prior: poisson(20),
    probability: null,
    series: null,
    evidence: figure(poissonMass(2, 2)),
    logEvidence: figure(Math.log(poissonMass(2, 2))),
    arithmetic: "64-bit floats",
    warnings: [],
    ...changes,
  };
}
