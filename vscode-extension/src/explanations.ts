/** A diagnostic's link leads to its section of the manual, rendered. */

import * as vscode from "vscode";

/**
 * Left alone, VS Code would open the Markdown source, and at its first line. It runs no command
 * from such a link, so the link goes to the extension's own address.
 */
export class Explanations implements vscode.UriHandler {
  /** By code. Any program can open that address, so it never names a file itself. */
  private readonly sections = new Map<string, vscode.Uri>();

  constructor(private readonly extensionId: string) {}

  redirect({ code }: vscode.Diagnostic): void {
    if (typeof code !== "object" || code.target.scheme !== "file") return;
    const path = `/${code.value}`;
    this.sections.set(path, code.target);
    code.target = vscode.Uri.from({
      scheme: vscode.env.uriScheme,
      authority: this.extensionId,
      path,
    });
  }

  async handleUri({ path }: vscode.Uri): Promise<void> {
    const section = this.sections.get(path);
    if (section) await vscode.commands.executeCommand("markdown.showPreviewToSide", section);
  }
}
