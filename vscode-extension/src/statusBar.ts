import * as vscode from "vscode";
import type { CurrentModel } from "./currentModel";
import type { Connection } from "./server/connection";
import { summarize } from "./status";

/** Shows the current model's size, cost and state, and tells menus whether it is running. */
export function showStatusBar(connection: Connection, model: CurrentModel): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("cost", vscode.StatusBarAlignment.Left);
  item.name = "SGCL cost";
  const update = () => {
    const status = model.document && connection.statusOf(model.document);
    void vscode.commands.executeCommand("setContext", "sgcl.running", status?.state === "running");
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
