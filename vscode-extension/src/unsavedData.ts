/** The server reads data files from the disk, so edits count only once they are saved. */

import * as vscode from "vscode";
import type { Status } from "./protocol";
import { unsavedWarning } from "./status";
import { literal } from "./wording";

const SAVE = "Save and run";

export async function offerToSave(
  status: Status | undefined,
  saveAndRun: () => Promise<void>,
): Promise<void> {
  const warning = status && unsavedWarning(status);
  if (warning && (await vscode.window.showWarningMessage(literal(warning), SAVE)))
    await saveAndRun();
}

/** Whether all of the model's data files are now saved. */
export async function saveData({ unsavedFiles }: Status): Promise<boolean> {
  const saving = vscode.workspace.textDocuments
    .filter(({ uri, isDirty }) => isDirty && unsavedFiles.includes(uri.toString()))
    .map((document) => Promise.resolve(document.save()));
  return (await Promise.all(saving)).every(Boolean);
}
