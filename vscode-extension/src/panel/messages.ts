/** What the extension and the panel's page say to each other. */

import type { Position, PosteriorResult, Summary } from "../protocol";

export interface Notice {
  /** Only with "done" is the chart that of the model as it now stands. */
  kind: "idle" | "running" | "done" | "stale" | "failed";
  text: string;
  action?: Action | undefined;
}

export type Action = "run" | "fit" | "cancel" | "save" | "start";

/** What the panel had from the run before this one. */
export interface Previous {
  /** The same subject, if it was looked at then. */
  result: PosteriorResult | null;
  fit: PosteriorResult["fit"];
  overview: Summary[] | null;
}

export interface Content {
  result: PosteriorResult;
  previous: Previous | null;
  /** Why `result.overview` could not be had. */
  overviewFailure?: string | undefined;
}

export type ToPage =
  | { type: "state"; file: string; notice: Notice; followCursor: boolean }
  | { type: "content"; content: Content | null };

export type Format = "csv" | "json" | "svg";

export type FromPage =
  | { type: "ready"; wantsOverview: boolean }
  | { type: "overview"; wantsOverview: boolean }
  | { type: "act"; action: Action }
  | { type: "pick"; variable: string }
  | { type: "follow"; followCursor: boolean }
  | { type: "reveal"; position: Position }
  | { type: "export"; name: string; format: Format; content: string };
