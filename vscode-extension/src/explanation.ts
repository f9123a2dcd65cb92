/** A diagnostic's link leads to its section of the manual, rendered. */

import * as vscode from "vscode";

export const EXPLAIN_COMMAND = "sgcl.explain";

/** Left alone, VS Code would open the Markdown source, and at its first line. */
export function linkToExplanation(diagnostic: vscode.Diagnostic): void {
  const { code } = diagnostic;
  if (typeof code !== "object" || code.target.scheme !== "file") return;
  // VS Code decodes a command's arguments once more than it encodes them.
  const query = encodeURIComponent(JSON.stringify([code.target.toString()]));
  code.target = vscode.Uri.from({ scheme: "command", path: EXPLAIN_COMMAND, query });
}

export async function explain(section: unknown): Promise<void> {
  const uri = vscode.Uri.parse(String(section), true);
  await vscode.commands.executeCommand("markdown.showPreviewToSide", uri);
}
