import * as vscode from "vscode";
import { isModel } from "./server/client";

/** The model last worked on. It stays current while the focus is in the panel or in a CSV file. */
export class CurrentModel implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private current: vscode.TextDocument | undefined;
  private readonly listeners: vscode.Disposable;

  constructor() {
    const update = () => this.update();
    this.listeners = vscode.Disposable.from(
      this.changed,
      vscode.window.onDidChangeActiveTextEditor(update),
      vscode.window.onDidChangeVisibleTextEditors(update),
      // A change of language arrives as a close and an open.
      vscode.workspace.onDidOpenTextDocument(update),
      vscode.workspace.onDidCloseTextDocument(update),
    );
    update();
  }

  get document(): vscode.TextDocument | undefined {
    return this.current;
  }

  /** An editor that shows it, if one is visible. */
  get editor(): vscode.TextEditor | undefined {
    return editors().find((editor) => editor.document === this.current);
  }

  select(document: vscode.TextDocument | undefined): void {
    if (document === this.current) return;
    this.current = document;
    this.changed.fire();
  }

  dispose(): void {
    this.listeners.dispose();
  }

  private update(): void {
    const candidates = [
      vscode.window.activeTextEditor?.document,
      this.current,
      ...editors().map((editor) => editor.document),
    ];
    this.select(candidates.find((document) => document && !document.isClosed && isModel(document)));
  }
}

function editors(): vscode.TextEditor[] {
  const { activeTextEditor, visibleTextEditors } = vscode.window;
  return [...(activeTextEditor ? [activeTextEditor] : []), ...visibleTextEditors];
}
