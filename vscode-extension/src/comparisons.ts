/** The latest comparison of models, until the user closes it. */

import path from "node:path";
import * as vscode from "vscode";
import type { CurrentModel } from "./currentModel";
import type { Models } from "./panel/messages";
import type { Connection } from "./server/connection";
import { literal } from "./wording";

const MOST_OFFERED = 200;

export class Comparisons implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  latest: Models | null = null;
  private compared: vscode.Uri[] = [];
  private watching: vscode.Disposable | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly model: CurrentModel,
  ) {}

  /** With fewer than two models, it asks for the others. Gives whether there is a new table. */
  async compare(selected: vscode.Uri[]): Promise<boolean> {
    const models = selected.length > 1 ? selected : await this.choose(selected[0]);
    if (!models) return false;
    let isStale = false;
    const outdate = () => {
      isStale = true;
      if (this.compared === models && this.latest) this.set({ ...this.latest, isStale });
    };
    const typing = vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (contentChanges.length && models.map(String).includes(String(document.uri))) outdate();
    });
    const answer = await this.connection.compare(models);
    const said = (severity: string) =>
      answer?.diagnostics
        .filter((each) => each.severity === severity)
        .map((each) => `${each.file}: ${each.message}`) ?? [];
    if (!answer?.models?.length) {
      typing.dispose();
      const [error] = said("error");
      if (error) void vscode.window.showErrorMessage(literal(error.replaceAll("`", "")));
      return false;
    }
    const files = [...models.map(String), ...answer.dataFiles].map((uri) => vscode.Uri.parse(uri));
    this.watching?.dispose();
    this.watching = vscode.Disposable.from(typing, ...files.map((file) => watch(file, outdate)));
    this.compared = models;
    this.set({ models: answer.models, warnings: [...said("error"), ...said("warning")], isStale });
    return true;
  }

  again(): Promise<boolean> {
    return this.compare(this.compared);
  }

  close(): void {
    this.watching?.dispose();
    this.set(null);
  }

  dispose(): void {
    this.watching?.dispose();
    this.changed.dispose();
  }

  private set(latest: Models | null): void {
    this.latest = latest;
    this.changed.fire();
  }

  private async choose(first = this.model.document?.uri): Promise<vscode.Uri[] | undefined> {
    const saved = await vscode.workspace.findFiles("**/*.sgcl", undefined, MOST_OFFERED);
    const open = vscode.workspace.textDocuments.filter(({ languageId }) => languageId === "sgcl");
    const found = [...(first ? [first] : []), ...open.map(({ uri }) => uri), ...saved];
    const items = [...new Map(found.map((uri) => [String(uri), uri])).values()]
      .filter(({ scheme }) => ["file", "untitled"].includes(scheme))
      .map((uri) => ({
        label: literal(path.basename(uri.path)),
        description: literal(
          path.dirname(vscode.workspace.asRelativePath(uri)).replace(/^\.$/, ""),
        ),
        picked: String(uri) === String(first),
        uri,
      }));
    const placeHolder = "Choose two or more models of the same observations";
    const chosen = await vscode.window.showQuickPick(items, { canPickMany: true, placeHolder });
    if (chosen && chosen.length < 2) void vscode.window.showWarningMessage(`${placeHolder}.`);
    return chosen && chosen.length > 1 ? chosen.map(({ uri }) => uri) : undefined;
  }
}

function watch(file: vscode.Uri, onChange: () => void): vscode.Disposable {
  const folder = vscode.Uri.joinPath(file, "..");
  const watcher = vscode.workspace.createFileSystemWatcher(new vscode.RelativePattern(folder, "*"));
  for (const event of [watcher.onDidChange, watcher.onDidCreate, watcher.onDidDelete])
    event((uri) => String(uri) === String(file) && onChange());
  return watcher;
}
