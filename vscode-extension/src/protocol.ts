/** The server's own messages. docs/protocol.md says what each field means. */

export const RUN_COMMAND = "sgcl.runInference";
export const CANCEL_COMMAND = "sgcl.cancelInference";
export const STATUS_NOTIFICATION = "sgcl/status";
export const POSTERIOR_REQUEST = "sgcl/posterior";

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
}

export interface Cost {
  variables: number;
  statements: number;
  order: number;
  worstCaseLog10: number;
  liveVariables: number | null;
  estimatedSeconds: number | null;
  text: string;
}

export interface PosteriorParams {
  textDocument: { uri: string };
  variable?: string;
  position?: Position;
}

export interface PosteriorResult {
  uri: string;
  version: number;
  variables: string[];
  returned: string | null;
  variable: string | null;
  description: string;
  range: Range;
  posterior: Distribution | null;
  prior: Distribution | null;
  probability: Figure | null;
  series: Series | null;
  evidence: Figure;
  logEvidence: Figure;
  arithmetic: string;
  warnings: string[];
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
}

export interface Masses {
  from: number;
  figures: Figure[];
}

export interface Series {
  kind: "value" | "branch";
  steps: Step[];
}

export interface Step {
  range: Range;
  passes: number[];
  label: string;
  mean?: Figure;
  stddev?: Figure;
  probability?: Figure;
}
