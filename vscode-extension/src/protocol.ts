/** The server's own messages. docs/protocol.md says what each field means. */

export const TASK_COMMANDS = { run: "sgcl.runInference", fit: "sgcl.fit" } as const;
export const ASSESS_COMMAND = "sgcl.assess";
export const COMPARE_COMMAND = "sgcl.compare";
export const STARTING_MODELS_REQUEST = "sgcl/startingModels";
export const CANCEL_COMMAND = "sgcl.cancelInference";
export const STATUS_NOTIFICATION = "sgcl/status";
export const UNSAVED_FILES_NOTIFICATION = "sgcl/unsavedFiles";
export const POSTERIOR_REQUEST = "sgcl/posterior";

export type Task = keyof typeof TASK_COMMANDS;

export interface Position {
  line: number;
  character: number;
}

export interface Range {
  start: Position;
  end: Position;
}

export interface Status {
  uri: string;
  version: number;
  state: "idle" | "running" | "done" | "stale" | "failed";
  message: string | null;
  errors: number;
  cost: Cost | null;
  task: Task;
  parameters: number;
  needsFit: boolean;
  cancelled?: boolean;
  checking?: boolean;
  effectiveDraws?: number | null;
  dataFiles?: string[];
  unsavedFiles: string[];
}

export interface Cost {
  variables: number;
  statements: number;
  order: number;
  worstCaseLog10: number;
  liveVariables: number | null;
  estimatedSeconds: number | null;
  atLeast?: boolean;
  text: string;
}

export interface PosteriorParams {
  textDocument: { uri: string };
  variable?: string;
  position?: Position;
  overview?: boolean;
  most?: number;
}

export interface PosteriorResult {
  uri: string;
  version: number;
  run: number;
  variables: string[];
  parameters: string[];
  returned: string | null;
  returnedItems: string[];
  variable: string | null;
  kind: "variable" | "expression" | "condition" | "parameter" | "effect" | "branch" | "loop";
  description: string;
  range: Range;
  posterior: Distribution | null;
  prior: Distribution | null;
  probability: Figure | null;
  passes: Figure | null;
  series: Series | null;
  overview: Summary[] | null;
  fit: Fit | null;
  integration: { method: string; evaluations: number; sampling?: Sampling | null } | null;
  elements?: Elements | null;
  checks?: Check[] | null;
  abridged?: Partial<Record<string, number>>;
  method?: string;
  evidence: Figure;
  logEvidence: Figure;
  arithmetic: string;
  warnings: string[];
}

export interface Sampling {
  effectiveDraws: number;
  rHat: number | null;
  divergences: number;
  converged: boolean;
}

export interface Elements {
  name: string;
  kind: "array" | "effect" | "list";
  estimated: boolean;
  rows: Element[];
}

export interface Element extends Pick<Summary, "name" | "mean" | "stddev" | "interval"> {
  /** From 1: its place in a list, or else by its mean. */
  rank: number;
}

export interface Check {
  range: Range;
  verdict: string;
  misfit: string | null;
  count: number;
  frequencies: { from: number; width: number; observed: number[]; expected: number[] };
  observations: Observation[];
}

export interface Observation {
  name: string;
  value: number;
  mean: number | null;
  variance: number | null;
  probability: number;
  below: number;
  residual: number | null;
  normalQuantile: number;
}

export interface ComparedModel {
  file: string;
  log_likelihood: number | null;
  parameters: number;
  aic: number | null;
  delta_aic: number | null;
  weight: number | null;
  converged: boolean;
}

export interface Comparison {
  models?: ComparedModel[];
  dataFiles: string[];
  diagnostics: { file: string; severity: string; message: string }[];
}

export interface StartingModel {
  title: string;
  needs: string;
  text: string | null;
  uri: string;
}

export interface Figure {
  value: number | null;
  text: string;
  exact?: string;
  bounds?: [number | null, number | null];
}

export interface Distribution {
  integer: boolean;
  mean: Figure;
  variance: Figure;
  stddev: Figure;
  skewness: Figure | null;
  kurtosis: Figure | null;
  masses: Masses | null;
  interval: [number, number] | null;
  quantiles?: Partial<Record<string, Figure>> | null;
  density?: Density | null;
  atoms?: Atom[] | null;
  whyNoDensity?: string | null;
}

export interface Density {
  x: number[];
  y: number[];
}

export interface Atom {
  value: Figure;
  mass: Figure;
}

export interface Summary {
  name: string;
  kind: "parameter" | "variable" | "expression" | "condition";
  integer: boolean;
  returned: boolean;
  mean: Figure | null;
  stddev: Figure | null;
  interval: [Figure, Figure] | null;
}

export interface Fit {
  logLikelihood: Figure;
  aic: Figure;
  converged: boolean;
  intervals: "wald" | "profile";
  withUncertainty?: boolean;
  parameters: Estimate[];
  derived?: (Estimate & { whyNoStandardError: string | null })[];
}

export interface Estimate {
  name: string;
  range: Range;
  estimate: Figure;
  standardError: Figure | null;
  interval: [Figure, Figure] | null;
}

export interface Masses {
  from: number;
  figures: Figure[];
}

export interface Series {
  kind: "value" | "branch";
  steps: Step[];
  support?: [number, number | null] | null;
  joined?: boolean;
}

export interface Step {
  range: Range;
  passes: number[];
  label: string;
  mean?: Figure;
  stddev?: Figure;
  probability?: Figure;
}

// The server need not be the one that the extension ships, and an older one leaves fields out.
type Older<Message, Added extends keyof Message> = Omit<Message, Added> & Partial<Message>;
export type SentStatus = Older<Status, "task" | "parameters" | "needsFit" | "unsavedFiles">;
export type SentResult = Older<
  PosteriorResult,
  "run" | "parameters" | "returnedItems" | "kind" | "passes" | "overview" | "fit" | "integration"
>;

export function completeStatus(sent: SentStatus): Status {
  return { task: "run", parameters: 0, needsFit: false, unsavedFiles: [], ...sent };
}

export function completeResult(sent: SentResult): PosteriorResult {
  return {
    run: 0,
    parameters: [],
    returnedItems: sent.returned === null ? [] : [sent.returned],
    kind: sent.variable === null ? "branch" : "variable",
    passes: null,
    overview: null,
    fit: null,
    integration: null,
    ...sent,
  };
}
