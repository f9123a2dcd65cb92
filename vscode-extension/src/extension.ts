import { readFile } from "node:fs/promises";
import * as vscode from "vscode";
import { CurrentModel } from "./currentModel";
import { PanelHost } from "./panel/host";
import { CANCEL_COMMAND, RUN_COMMAND } from "./protocol";
import { isModel } from "./server/client";
import { Connection } from "./server/connection";
import { showStatusBar } from "./statusBar";

let stopServer: (() => Promise<void>) | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("SGCL", { log: true });
  const connection = new Connection(context, log);
  const model = new CurrentModel();
  const panel = new PanelHost(context.extensionUri, connection, model);
  stopServer = () => connection.stop();

  // A title bar button passes its editor's URI, and that editor may not be the active one.
  const selectTarget = (target: unknown) => {
    const document = vscode.workspace.textDocuments.find(
      ({ uri }) => uri.toString() === String(target),
    );
    if (document && isModel(document)) model.select(document);
  };
  const send = async (command: string, target: unknown) => {
    selectTarget(target);
    if (model.document) await connection.execute(command, model.document);
    else void vscode.window.showInformationMessage("Open an SGCL model first.");
  };
  const commands: Record<string, (target: unknown) => unknown> = {
    "sgcl.run": (target) => send(RUN_COMMAND, target),
    "sgcl.cancel": (target) => send(CANCEL_COMMAND, target),
    "sgcl.showPosterior": (target) => {
      selectTarget(target);
      panel.show({ preserveFocus: false });
    },
    "sgcl.openExample": () => openExample(context),
    "sgcl.restartServer": () => connection.restart(),
    "sgcl.showLog": () => log.show(),
  };

  context.subscriptions.push(
    log,
    model,
    panel,
    showStatusBar(connection, model),
    connection.onDidRequestRun(() => {
      const wanted = vscode.workspace.getConfiguration("sgcl").get("panel.openOnRun");
      if (wanted) panel.show({ preserveFocus: true });
    }),
    ...Object.entries(commands).map(([name, handler]) =>
      vscode.commands.registerCommand(name, handler),
    ),
  );
  void connection.restart();
}

export async function deactivate(): Promise<void> {
  await stopServer?.();
}

/** Opens an untitled copy, which the user can edit and save anywhere. */
async function openExample(context: vscode.ExtensionContext): Promise<void> {
  const content = await readFile(context.asAbsolutePath("dist/example.sgcl"), "utf8");
  const document = await vscode.workspace.openTextDocument({ language: "sgcl", content });
  await vscode.window.showTextDocument(document);
}
