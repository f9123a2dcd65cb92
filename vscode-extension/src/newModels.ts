/** Models that the extension starts for the user. */

import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import path from "node:path";
import * as vscode from "vscode";
import type { Connection } from "./server/connection";
import { literal } from "./wording";

const TABLES = ["csv", "tsv", "txt", "dat", "inp", "xlsx", "gz"];

/** Asks for a design, and writes its model beside the table. Gives nothing if the user backs out. */
export async function newModelFromTable(
  connection: Connection,
  target: unknown,
): Promise<vscode.TextDocument | undefined> {
  const table = target instanceof vscode.Uri ? target : await chooseTable();
  if (!table) return undefined;
  const open = vscode.workspace.textDocuments.find(({ uri }) => String(uri) === String(table));
  if (open?.isDirty && !(await vscode.window.showWarningMessage(UNSAVED, { modal: true }, "Save")))
    return undefined;
  if (open?.isDirty) await open.save();
  const designs = await connection.startingModels(table);
  if (!designs) return undefined;
  const suited = designs.filter(({ text }) => text !== null);
  const unsuited = designs.filter(({ text }) => text === null);
  const chosen = await vscode.window.showQuickPick(
    [
      ...suited.map((design) => ({ label: design.title, detail: headingOf(design.text), design })),
      { label: "Not for this table", kind: vscode.QuickPickItemKind.Separator, design: undefined },
      ...unsuited.map((design) => ({
        label: `$(circle-slash) ${design.title}`,
        detail: `It needs ${design.needs}.`,
        design,
      })),
    ],
    { title: `New model from ${path.basename(table.fsPath)}`, placeHolder: "Choose the design" },
  );
  if (!chosen?.design) return undefined;
  const { title, needs, text, uri } = chosen.design;
  if (text === null) {
    void vscode.window.showWarningMessage(literal(`“${title}” needs ${needs}.`));
    return undefined;
  }
  const [file, edit] = [vscode.Uri.parse(uri), new vscode.WorkspaceEdit()];
  edit.createFile(file, { contents: Buffer.from(text) }); // which fails if there is one
  if (await vscode.workspace.applyEdit(edit))
    return (await vscode.window.showTextDocument(file, { preview: false })).document;
  void vscode.window.showErrorMessage(literal(`Could not create ${file.fsPath}.`));
  return undefined;
}

const UNSAVED = "The table has unsaved changes, and a model reads the saved file.";

function headingOf(model: string | null): string {
  return (model?.split("\n\n")[0] ?? "").replace(/^# /gm, "").replaceAll("\n", " ");
}

async function chooseTable(): Promise<vscode.Uri | undefined> {
  const active = vscode.window.activeTextEditor?.document.uri;
  if (
    active?.scheme === "file" &&
    TABLES.includes(path.extname(active.path).slice(1).toLowerCase())
  )
    return active;
  const options = { title: "New model from a table", filters: { Tables: TABLES } };
  return (await vscode.window.showOpenDialog(options))?.[0];
}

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
