/** Builds the LSP client for one server program. */

import * as vscode from "vscode";
import {
  ExecuteCommandRequest,
  LanguageClient,
  MessageType,
  RevealOutputChannelOn,
  ShowMessageNotification,
  ShowMessageRequest,
} from "vscode-languageclient/node";
import type { Explanations } from "../explanations";
import { literal } from "../wording";
import { NEUTRAL_FOLDER, type Program } from "./programs";

// Other schemes hold copies, such as the old side of a diff.
const MODELS = ["file", "untitled"].map((scheme) => ({ language: "sgcl", scheme }));

export function isModel(document: vscode.TextDocument): boolean {
  return vscode.languages.match(MODELS, document) > 0;
}

/** Leaves the server's commands to the extension, which offers them before there is a server. */
class Client extends LanguageClient {
  override registerFeature(feature: Parameters<LanguageClient["registerFeature"]>[0]): void {
    const method = "registrationType" in feature && feature.registrationType.method;
    if (method !== ExecuteCommandRequest.method) super.registerFeature(feature);
  }
}

export interface Renaming {
  document: vscode.TextDocument;
  from: string;
  to: string;
}

export function createClient(
  { command, args, env }: Program,
  log: vscode.LogOutputChannel,
  explanations: Explanations,
  onRename: (renaming: Renaming) => void,
): LanguageClient {
  const client = new Client(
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
        handleDiagnostics(uri, diagnostics, next) {
          for (const diagnostic of diagnostics) explanations.redirect(diagnostic);
          next(uri, diagnostics);
        },
        async provideRenameEdits(document, position, to, token, next) {
          const edit = await next(document, position, to, token);
          const [first] = edit?.get(document.uri) ?? [];
          if (first) onRename({ document, from: document.getText(first.range), to });
          return edit;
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
  client.onRequest(ShowMessageRequest.type, ({ message, actions = [] }) =>
    Promise.resolve(vscode.window.showErrorMessage(literal(message), ...actions)).then(
      (chosen) => chosen ?? null,
    ),
  );
  return client;
}
