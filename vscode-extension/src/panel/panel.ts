/** Decides what the panel shows, and fetches it from the server. */

import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import * as vscode from "vscode";
import type { Comparisons } from "../comparisons";
import type { CurrentModel } from "../currentModel";
import type { Position, PosteriorParams, PosteriorResult } from "../protocol";
import type { Connection } from "../server/connection";
import { ACTIONS, noticeFor } from "../status";
import { literal, messageOf, renamed } from "../wording";
import { RunHistory } from "./history";
import type { Content, FromPage, Notice, ToPage } from "./messages";
import { page } from "./page";
import { save } from "./save";

const CURSOR_REST_MS = 120;
// A value in the middle of a model is computed on demand, which can take as long as a run.
const SLOW_ANSWER_MS = 400;
// Of one array, in a list or a chart. More cannot be told apart on a screen.
const MOST_ELEMENTS = 300;
const BY_HAND: unknown[] = [
  vscode.TextEditorSelectionChangeKind.Keyboard,
  vscode.TextEditorSelectionChangeKind.Mouse,
];

export class PosteriorPanel implements vscode.Disposable {
  private picked: string | undefined;
  private cursor: vscode.Position | undefined;
  private followCursor = true;
  private isRenaming = false;
  /** Where a click on a step has put the cursor: that move must not change the subject. */
  private revealed: vscode.Position | undefined;

  private result: PosteriorResult | null = null;
  private histories = new WeakMap<vscode.TextDocument, RunHistory>();
  private posted: Content | null = null;
  private isLatest = false;
  private failure: string | undefined;
  private request: vscode.CancellationTokenSource | undefined;
  private timer: NodeJS.Timeout | undefined;
  private wantsOverview = false;
  /** One for each run. It outlasts moves of the cursor, which cancel `request`. */
  private overviewRequest: { source: vscode.CancellationTokenSource; failure?: string } | undefined;
  private readonly listeners: vscode.Disposable;

  constructor(
    private readonly panel: vscode.WebviewPanel,
    extensionUri: vscode.Uri,
    private readonly connection: Connection,
    private readonly model: CurrentModel,
    private readonly comparisons: Comparisons,
  ) {
    const { webview } = panel;
    const dist = vscode.Uri.joinPath(extensionUri, "dist");
    const address = (file: string) =>
      webview.asWebviewUri(vscode.Uri.joinPath(dist, file)).toString();
    panel.iconPath = vscode.Uri.joinPath(extensionUri, "media", "chart.svg");
    webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [dist] };
    webview.html = page(address("panel.js"), address("panel.css"), webview.cspSource);

    this.listeners = vscode.Disposable.from(
      webview.onDidReceiveMessage((message: FromPage) => this.receive(message)),
      comparisons.onDidChange(() => this.postModels()),
      model.onDidChange(() => {
        this.picked = this.cursor = undefined;
        this.setResult(null);
        this.cancelOverview();
        this.refresh();
      }),
      connection.onDidChange((uri) => {
        // A new server numbers its runs anew.
        if (connection.state !== "ready") this.histories = new WeakMap();
        if (uri === undefined || uri === model.document?.uri.toString()) this.refresh();
      }),
      // An edit to a comment keeps the result, but moves the lines that it refers to.
      vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        for (const { range, text } of contentChanges)
          this.histories.get(document)?.edit(range, text);
        if (document === model.document && contentChanges.length) this.refresh(CURSOR_REST_MS);
      }),
      connection.onWillRename(({ document, from, to }) => {
        if (document !== model.document) return;
        // The rename moves the cursor, which is no wish to see something else.
        this.isRenaming = true;
        const shown = this.result?.variable ?? this.picked;
        this.picked = shown && renamed(shown, from, to);
        this.cursor = undefined;
      }),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor, kind }) => {
        this.isRenaming &&= !BY_HAND.includes(kind);
        if (!this.isRenaming) this.moveCursor(textEditor);
      }),
    );
  }

  dispose(): void {
    this.cancelRequest();
    this.cancelOverview();
    this.listeners.dispose();
  }

  private async receive(message: FromPage): Promise<void> {
    switch (message.type) {
      case "ready": // also each time the tab comes back into view, for its page is then loaded anew
        this.wantsOverview = message.wantsOverview;
        this.posted = null;
        this.postModels();
        this.postContent();
        this.refresh();
        break;
      case "overview":
        this.wantsOverview = message.wantsOverview;
        this.cancelOverview();
        this.refresh();
        break;
      case "whole":
        await this.postWhole(message.id);
        break;
      case "models":
        if (message.action === "again") await this.comparisons.again();
        else this.comparisons.close();
        break;
      case "act":
        await vscode.commands.executeCommand(ACTIONS[message.action]);
        break;
      case "pick":
        this.picked = message.variable;
        this.cursor = undefined;
        this.refresh();
        break;
      case "follow":
        this.followCursor = message.followCursor;
        this.picked = this.followCursor ? this.picked : (this.result?.variable ?? this.picked);
        this.cursor = this.followCursor ? this.model.editor?.selection.active : undefined;
        this.refresh();
        break;
      case "reveal":
        await this.reveal(message.position);
        break;
      case "export":
        await save(this.model.document, message);
    }
  }

  private moveCursor({ document, selection }: vscode.TextEditor): void {
    if (!this.followCursor || document !== this.model.document) return;
    if (this.revealed?.isEqual(selection.active)) return;
    this.revealed = undefined;
    this.cursor = selection.active;
    this.refresh(CURSOR_REST_MS);
  }

  private async reveal({ line, character }: Position): Promise<void> {
    const { document, editor } = this.model;
    if (!document) return;
    this.revealed = document.validatePosition(new vscode.Position(line, character));
    await vscode.window.showTextDocument(document, {
      viewColumn: editor?.viewColumn ?? vscode.ViewColumn.One,
      selection: new vscode.Range(this.revealed, this.revealed),
    });
  }

  private refresh(delay = 0): void {
    this.cancelRequest();
    this.failure = undefined;
    const { document } = this.model;
    if (document && this.connection.statusOf(document)?.state === "done" && this.panel.visible) {
      this.timer = setTimeout(() => void this.fetch(document), delay);
    } else {
      this.isLatest = false;
      this.cancelOverview();
    }
    this.postState();
  }

  private async fetch(document: vscode.TextDocument): Promise<void> {
    const { token } = (this.request = new vscode.CancellationTokenSource());
    this.timer = setTimeout(() => {
      this.isLatest = false;
      this.postState();
    }, SLOW_ANSWER_MS);
    const params = { ...this.subjectIn(document), most: MOST_ELEMENTS };
    const answer = await this.connection.posterior(params, token).catch(messageOf);
    if (token.isCancellationRequested) return;
    clearTimeout(this.timer);
    this.isLatest = false;
    if (typeof answer === "string") {
      this.failure = answer;
    } else if (answer) {
      this.isLatest = true;
      if (answer.run !== this.result?.run) this.cancelOverview();
      this.historyOf(document).record(answer);
      this.setResult(answer);
      void this.fetchOverview(document);
    }
    this.postState();
  }

  private subjectIn({ uri }: vscode.TextDocument): PosteriorParams {
    return {
      textDocument: { uri: uri.toString() },
      variable: this.picked,
      position: this.cursor && { line: this.cursor.line, character: this.cursor.character },
    };
  }

  /** An export has every row, also where the page shows only some. */
  private async postWhole(id: string): Promise<void> {
    const { document } = this.model;
    if (!document) return;
    const params = { ...this.subjectIn(document), overview: id.includes("overview") };
    const result = await this.connection.posterior(params).catch(messageOf);
    if (result && typeof result !== "string")
      this.post({ type: "whole", id, content: { result, previous: null } });
    else
      void vscode.window.showErrorMessage(
        literal(`Nothing was exported. ${result ?? "The model has changed."}`),
      );
  }

  private async fetchOverview(document: vscode.TextDocument): Promise<void> {
    const history = this.historyOf(document);
    if (!this.wantsOverview || this.overviewRequest || history.overview) return;
    const source = new vscode.CancellationTokenSource();
    this.overviewRequest = { source };
    const params = {
      textDocument: { uri: document.uri.toString() },
      overview: true,
      most: MOST_ELEMENTS,
    };
    const answer = await this.connection.posterior(params, source.token).catch(messageOf);
    if (source.token.isCancellationRequested) return;
    if (typeof answer === "string") this.overviewRequest.failure = answer;
    else if (!answer) this.overviewRequest = undefined;
    else if (answer.overview) history.record(answer);
    else this.overviewRequest.failure = "The language server is too old to give one.";
    this.postContent();
  }

  private historyOf(document: vscode.TextDocument): RunHistory {
    const history = this.histories.get(document) ?? new RunHistory();
    this.histories.set(document, history);
    return history;
  }

  private cancelOverview(): void {
    this.overviewRequest?.source.cancel();
    this.overviewRequest = undefined;
  }

  private cancelRequest(): void {
    clearTimeout(this.timer);
    this.request?.cancel();
    this.request = undefined;
  }

  private setResult(result: PosteriorResult | null): void {
    this.result = result;
    this.isLatest &&= result !== null;
    this.postContent();
  }

  private postContent(): void {
    const history = this.model.document && this.histories.get(this.model.document);
    const content = this.result && {
      ...(history?.contentFor(this.result) ?? { result: this.result, previous: null }),
      overviewFailure: this.overviewRequest?.failure,
    };
    // Drawing the same again would close a tooltip, and make a screen reader start over.
    if (isDeepStrictEqual(content, this.posted)) return;
    this.posted = content;
    this.post({ type: "content", content });
  }

  private postModels(): void {
    this.post({ type: "models", models: this.comparisons.latest });
  }

  private postState(): void {
    const { document } = this.model;
    const file = document ? path.basename(document.fileName) : "";
    this.post({ type: "state", file, notice: this.notice(), followCursor: this.followCursor });
  }

  private notice(): Notice {
    const { document } = this.model;
    if (!document) return { kind: "idle", text: "Open an SGCL model to see its posterior." };
    if (this.failure)
      return { kind: "failed", text: `This value could not be shown. ${this.failure}` };
    const shown = this.isLatest ? "latest" : this.result ? "earlier" : "nothing";
    return noticeFor(this.connection.state, this.connection.statusOf(document), shown);
  }

  private post(message: ToPage): void {
    void this.panel.webview.postMessage(message);
  }
}
