/** What the extension and the panel's page say to each other. */

import type { Position, PosteriorResult } from "../protocol";

export interface Notice {
  /** Only with "done" is the chart that of the model as it now stands. */
  kind: "idle" | "running" | "done" | "stale" | "failed";
  text: string;
  action?: Action | undefined;
}

export type Action = "run" | "cancel" | "start";

export type ToPage =
  | { type: "state"; file: string; notice: Notice; followCursor: boolean }
  | { type: "result"; result: PosteriorResult | null };

export type Format = "csv" | "json" | "svg";

export type FromPage =
  | { type: "ready" }
  | { type: "act"; action: Action }
  | { type: "pick"; variable: string }
  | { type: "follow"; followCursor: boolean }
  | { type: "reveal"; position: Position }
  | { type: "export"; name: string; format: Format; content: string };
