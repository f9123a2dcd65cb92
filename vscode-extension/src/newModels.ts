/** Models that the extension starts for the user. */

import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import path from "node:path";
import * as vscode from "vscode";

/** Opens an unsaved copy under the example's own name, or the first like it that is free. */
export async function openExample(file: string): Promise<void> {
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? homedir();
  const open = vscode.workspace.textDocuments.map(({ fileName }) => fileName);
  let target = path.join(folder, path.basename(file));
  for (let number = 2; existsSync(target) || open.includes(target); number++)
    target = path.join(folder, `${path.parse(file).name}-${number}.sgcl`);
  const uri = vscode.Uri.file(target).with({ scheme: "untitled" });
  const document = await vscode.workspace.openTextDocument(uri);
  const edit = new vscode.WorkspaceEdit();
  edit.insert(uri, new vscode.Position(0, 0), await readFile(file, "utf8"));
  await vscode.workspace.applyEdit(edit);
  await vscode.window.showTextDocument(document, { selection: new vscode.Range(0, 0, 0, 0) });
}
