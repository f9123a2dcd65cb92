/** What the extension and the panel's page say to each other. */

import type { ComparedModel, Position, PosteriorResult, Summary } from "../protocol";

export interface Notice {
  /** Only with "done" is the chart that of the model as it now stands. */
  kind: "idle" | "running" | "done" | "stale" | "failed";
  text: string;
  action?: Action | undefined;
}

export type Action = "run" | "fit" | "assess" | "cancel" | "save" | "start";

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

export interface Models {
  models: ComparedModel[];
  warnings: string[];
  /** One of the models or data files has changed since. */
  isStale: boolean;
}

export type ToPage =
  | { type: "models"; models: Models | null }
  // With nothing left out, for the export whose button has this id.
  | { type: "whole"; content: Content; id: string }
  | { type: "state"; file: string; notice: Notice; followCursor: boolean }
  | { type: "content"; content: Content | null };

export type Format = "csv" | "json" | "svg";

export type FromPage =
  | { type: "ready"; wantsOverview: boolean }
  | { type: "overview"; wantsOverview: boolean }
  | { type: "whole"; id: string }
  | { type: "models"; action: "again" | "close" }
  | { type: "act"; action: Action }
  | { type: "pick"; variable: string }
  | { type: "follow"; followCursor: boolean }
  | { type: "reveal"; position: Position }
  | { type: "export"; name: string; format: Format; content: string };
