import * as vscode from "vscode";
import type { Comparisons } from "../comparisons";
import type { CurrentModel } from "../currentModel";
import { isModel } from "../server/client";
import type { Connection } from "../server/connection";
import { PosteriorPanel } from "./panel";

const VIEW_TYPE = "sgcl.posterior";

/** Keeps at most one posterior panel, and brings it back when the window is reloaded. */
export class PanelHost implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private readonly serializer = vscode.window.registerWebviewPanelSerializer(VIEW_TYPE, {
    deserializeWebviewPanel: (panel) => {
      this.adopt(panel);
      return Promise.resolve();
    },
  });

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly connection: Connection,
    private readonly model: CurrentModel,
    private readonly comparisons: Comparisons,
  ) {}

  show({ preserveFocus }: { preserveFocus: boolean }): void {
    const beside = columnBesideModels();
    if (!this.panel) {
      const place = { viewColumn: beside, preserveFocus };
      this.adopt(vscode.window.createWebviewPanel(VIEW_TYPE, "Posterior", place));
    } else if (!this.panel.visible || !preserveFocus) {
      const wouldHideModel = columnsOfModels().includes(this.panel.viewColumn);
      this.panel.reveal(wouldHideModel ? beside : this.panel.viewColumn, preserveFocus);
    }
  }

  dispose(): void {
    this.serializer.dispose();
  }

  private adopt(panel: vscode.WebviewPanel): void {
    // VS Code restores a hidden panel only when its tab is shown, maybe after another was opened.
    this.panel?.dispose();
    this.panel = panel;
    const content = new PosteriorPanel(
      panel,
      this.extensionUri,
      this.connection,
      this.model,
      this.comparisons,
    );
    panel.onDidDispose(() => {
      content.dispose();
      this.panel = undefined;
    });
  }
}

function columnsOfModels(): (vscode.ViewColumn | undefined)[] {
  const editors = vscode.window.visibleTextEditors;
  return editors.filter(({ document }) => isModel(document)).map(({ viewColumn }) => viewColumn);
}

/** `Beside` is beside the active tab, which may be the walkthrough or the first of two models. */
function columnBesideModels(): vscode.ViewColumn {
  const last = Math.max(0, ...columnsOfModels().map((column) => column ?? 0));
  // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- columns are numbered
  const next: vscode.ViewColumn = last + 1;
  return last ? next : vscode.ViewColumn.Beside;
}
