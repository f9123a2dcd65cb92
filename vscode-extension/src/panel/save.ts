import { homedir } from "node:os";
import path from "node:path";
import * as vscode from "vscode";
import { literal, messageOf } from "../wording";
import type { Format } from "./messages";

/** Asks where to put an export, suggesting the model's folder, and writes it. */
export async function save(
  model: vscode.TextDocument | undefined,
  { name, format, content }: { name: string; format: Format; content: string },
): Promise<void> {
  const folder =
    !model || model.isUntitled
      ? (vscode.workspace.workspaceFolders?.[0]?.uri ?? vscode.Uri.file(homedir()))
      : vscode.Uri.joinPath(model.uri, "..");
  const stem = model && name !== "models" ? `${path.parse(model.fileName).name}-` : "";
  const file = `${stem}${name.replace(/[^\p{L}\p{M}\p{N}_]+/gu, "-")}.${format}`;
  const target = await vscode.window.showSaveDialog({
    defaultUri: vscode.Uri.joinPath(folder, file),
    filters: { [format.toUpperCase()]: [format] },
  });
  if (!target) return;
  try {
    await vscode.workspace.fs.writeFile(target, Buffer.from(content));
    vscode.window.setStatusBarMessage(literal(`Saved ${path.basename(target.fsPath)}`), 5000);
  } catch (error) {
    void vscode.window.showErrorMessage(
      literal(`Could not save ${target.fsPath}: ${messageOf(error)}`),
    );
  }
}
