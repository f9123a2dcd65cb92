/** Builds the LSP client for one server program. */

import * as vscode from "vscode";
import {
  LanguageClient,
  MessageType,
  RevealOutputChannelOn,
  ShowMessageNotification,
} from "vscode-languageclient/node";
import { RUN_COMMAND } from "../protocol";
import { literal } from "../wording";
import { NEUTRAL_FOLDER, type Program } from "./programs";

// Other schemes hold copies, such as the old side of a diff.
const MODELS = ["file", "untitled"].map((scheme) => ({ language: "sgcl", scheme }));

export function isModel(document: vscode.TextDocument): boolean {
  return vscode.languages.match(MODELS, document) > 0;
}

export function createClient(
  { command, args, env }: Program,
  log: vscode.LogOutputChannel,
  onRun: () => void,
): LanguageClient {
  const client = new LanguageClient(
    "sgcl",
    "SGCL",
    { command, args, options: { cwd: NEUTRAL_FOLDER, env } },
    {
      documentSelector: MODELS,
      outputChannel: log,
      revealOutputChannelOn: RevealOutputChannelOn.Never,
      initializationOptions: { statusNotifications: true },
      markdown: { isTrusted: false, supportHtml: false, supportThemeIcons: false },
      middleware: {
        // The code lens and the code action come this way too.
        executeCommand(name, commandArgs, next): unknown {
          if (name === RUN_COMMAND) onRun();
          return next(name, commandArgs);
        },
        handleWorkDoneProgress(token, report, next) {
          if (report.kind === "begin") report.title = literal(report.title);
          report.message &&= literal(report.message);
          next(token, report);
        },
      },
    },
  );
  // The server's messages quote file names and cells, which the default handler would link.
  client.onNotification(ShowMessageNotification.type, ({ type, message }) => {
    const text = literal(message);
    if (type === MessageType.Error) void vscode.window.showErrorMessage(text);
    else if (type === MessageType.Warning) void vscode.window.showWarningMessage(text);
    else void vscode.window.showInformationMessage(text);
  });
  return client;
}
