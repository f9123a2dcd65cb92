import * as vscode from "vscode";
import type { CurrentModel } from "./currentModel";
import type { Connection } from "./server/connection";
import { summarize } from "./status";

/** Shows the current model's size, cost and state, and tells menus what can be done with it. */
export function showStatusBar(connection: Connection, model: CurrentModel): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("cost", vscode.StatusBarAlignment.Left);
  item.name = "SGCL cost";
  const update = () => {
    const status = model.document && connection.statusOf(model.document);
    const facts = {
      "sgcl.running": status?.state === "running",
      "sgcl.hasParameters": Boolean(status?.parameters),
      "sgcl.needsFit": Boolean(status?.needsFit),
    };
    for (const fact of Object.entries(facts))
      void vscode.commands.executeCommand("setContext", ...fact);
    Object.assign(item, summarize(connection.state, status));
    if (model.editor) item.show();
    else item.hide();
  };
  update();
  return vscode.Disposable.from(
    item,
    connection.onDidChange(update),
    model.onDidChange(update),
    vscode.window.onDidChangeVisibleTextEditors(update),
  );
}
