/** Answers to `sgcl/posterior`, made from closed forms. */

import type {
  Check,
  Distribution,
  Elements,
  Figure,
  Fit,
  PosteriorResult,
  Range,
  Series,
  Summary,
} from "../../src/protocol";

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

export function momentsOnly(shape: number, rate: number): Distribution {
  return {
    integer: false,
    mean: figure(shape / rate),
    variance: figure(shape / rate ** 2),
    stddev: figure(Math.sqrt(shape) / rate),
    skewness: figure(2 / Math.sqrt(shape)),
    kurtosis: figure(3 + 6 / shape),
    masses: null,
    interval: null,
    whyNoDensity: "`R` is a sum of three draws.",
  };
}

export function certain(value: number): Distribution {
  const masses = { from: value, figures: [figure(1)] };
  const moments = { mean: figure(value), variance: figure(0), stddev: figure(0) };
  return {
    integer: true,
    ...moments,
    skewness: null,
    kurtosis: null,
    masses,
    interval: [value, value],
  };
}

/** A real variable with this density and quantile function, drawn from its 0.01% to its 99.99% point. */
function real(
  moments: Distribution,
  pdf: (x: number) => number,
  quantile: (level: number) => number,
): Distribution {
  const [first, last] = [quantile(0.0001), quantile(0.9999)];
  const x = Array.from({ length: 201 }, (_, index) => first + ((last - first) * index) / 200);
  const levels = [0.025, 0.5, 0.975];
  return {
    ...moments,
    interval: [quantile(0.025), quantile(0.975)],
    quantiles: Object.fromEntries(levels.map((level) => [level, figure(quantile(level))])),
    density: { x, y: x.map(pdf) },
    atoms: [],
    whyNoDensity: null,
  };
}

export function exponential(rate: number, shift = 0): Distribution {
  const moments = { ...momentsOnly(1, rate), mean: figure(shift + 1 / rate) };
  return real(
    moments,
    (x) => rate * Math.exp(-rate * (x - shift)),
    (level) => shift - Math.log(1 - level) / rate,
  );
}

/** Beta(1/2, 1), whose density is unbounded at 0. */
export function squaredUniform(): Distribution {
  const moments = {
    ...momentsOnly(1, 3),
    variance: figure(4 / 45),
    stddev: figure(Math.sqrt(4 / 45)),
    skewness: figure((2 * Math.sqrt(5)) / 7),
    kurtosis: figure(15 / 7),
  };
  return real(
    moments,
    (x) => 0.5 / Math.sqrt(x),
    (level) => level ** 2,
  );
}

/** With a normal interval. */
export function summary(
  name: string,
  mean: number,
  stddev: number,
  kind: Summary["kind"] = "variable",
): Summary {
  const interval: [Figure, Figure] = [figure(mean - 1.96 * stddev), figure(mean + 1.96 * stddev)];
  return {
    name,
    kind,
    integer: false,
    returned: false,
    mean: figure(mean),
    stddev: figure(stddev),
    interval,
  };
}

/** Each parameter has an estimate, and maybe a standard error. */
export function fit(estimates: Record<string, [number, number | null]>, logLikelihood = -100): Fit {
  const parameters = Object.entries(estimates).map(([name, [estimate, error]]) => ({
    name,
    range: onLine(2),
    estimate: figure(estimate),
    standardError: error === null ? null : figure(error),
    interval: error === null ? null : summary(name, estimate, error).interval,
  }));
  const aic = figure(2 * parameters.length - 2 * logLikelihood);
  return {
    logLikelihood: figure(logLikelihood),
    aic,
    converged: true,
    intervals: "wald",
    parameters,
  };
}

/** Elements with these means and normal intervals. */
export function elements(kind: Elements["kind"], means: Record<string, number>): Elements {
  const order = Object.values(means).toSorted((a, b) => a - b);
  const rows = Object.entries(means).map(([name, mean], index) => ({
    ...summary(name, mean, 0.5),
    rank: 1 + (kind === "list" ? index : order.indexOf(mean)),
  }));
  return { name: rows[0]?.name.split("[")[0] ?? "", kind, estimated: false, rows };
}

/** A line of Poisson(2) observations of which twice as many as expected are 0. */
export function check(line: number, misfit: string | null = null): Check {
  const expected = [0, 1, 2, 3, 4, 5, 6].map((count) => 100 * poissonMass(2, count));
  const observations = [-1.5, -0.5, 0.5, 1.5].map((normalQuantile, index) => ({
    name: index ? `y[${index}]` : "=SUM(A1)",
    value: index,
    mean: 2,
    variance: 2,
    probability: poissonMass(2, index),
    below: 0,
    residual: 2 * normalQuantile,
    normalQuantile,
  }));
  return {
    range: onLine(line),
    verdict: "27 zeros, 14 expected; dispersion 1.9",
    misfit,
    count: observations.length,
    frequencies: { from: 0, width: 1, observed: [27, 20, 22, 15, 9, 5, 2], expected },
    observations,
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
    run: 1,
    kind: "variable",
    parameters: [],
    returnedItems: ["Animals"],
    variables: ["Animals", "Seen"],
    returned: "Animals",
    variable: "Animals",
    description: "Animals at the end of the program",
    range: onLine(4),
    posterior: poisson(18, 2),
    prior: poisson(20),
    probability: null,
    passes: null,
    series: null,
    overview: null,
    fit: null,
    integration: null,
    evidence: figure(poissonMass(2, 2)),
    logEvidence: figure(Math.log(poissonMass(2, 2))),
    arithmetic: "64-bit floats",
    warnings: [],
    ...changes,
  };
}
