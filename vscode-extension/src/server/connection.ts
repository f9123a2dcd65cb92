/** The language server's life, and what it last said of each model. */

import { isDeepStrictEqual } from "node:util";
import * as vscode from "vscode";
import {
  DidChangeConfigurationNotification,
  ExecuteCommandRequest,
  type LanguageClient,
  State,
} from "vscode-languageclient/node";
import type { CurrentModel } from "../currentModel";
import { Explanations } from "../explanations";
import {
  ASSESS_COMMAND,
  COMPARE_COMMAND,
  type Comparison,
  completeResult,
  completeStatus,
  POSTERIOR_REQUEST,
  type PosteriorParams,
  type PosteriorResult,
  type SentResult,
  type SentStatus,
  STARTING_MODELS_REQUEST,
  type StartingModel,
  type Status,
  STATUS_NOTIFICATION,
  UNSAVED_FILES_NOTIFICATION,
} from "../protocol";
import type { ServerState } from "../status";
import { literal, messageOf } from "../wording";
import { createClient, type Renaming } from "./client";
import { findServer } from "./lookup";
import { PrivateEnvironment } from "./privateEnvironment";
import { type Program, SetupError } from "./programs";
import { SelectedPython } from "./selectedPython";
import { Setup } from "./setup";

export class Connection {
  private readonly changed = new vscode.EventEmitter<string | undefined>();
  /** Gives the URI of the model whose status changed, or nothing if the server's own state did. */
  readonly onDidChange = this.changed.event;

  private readonly renamed = new vscode.EventEmitter<Renaming>();
  readonly onWillRename = this.renamed.event;

  private readonly statuses = new Map<string, Status>();
  private readonly environment: PrivateEnvironment;
  private readonly python: SelectedPython;
  private readonly setup: Setup;
  private readonly explanations: Explanations;
  private running: { client: LanguageClient; program: Program } | undefined;
  private lookingUp = false;
  private queue = Promise.resolve();
  private waiting: { force: boolean } | undefined;
  /** The workspace folder whose setting and Python environment choose the server. */
  private folder: vscode.WorkspaceFolder | undefined;
  private announcedUnsaved: string[] = [];

  constructor(
    context: vscode.ExtensionContext,
    private readonly log: vscode.LogOutputChannel,
    private readonly model: CurrentModel,
  ) {
    const reconsider = () => void this.enqueue(false);
    this.environment = new PrivateEnvironment(
      context.globalStorageUri.fsPath,
      context.asAbsolutePath("dist/server"),
    );
    this.python = new SelectedPython(reconsider, (line) => log.info(line));
    this.setup = new Setup(this.environment, () => this.selectedPythons(), log, reconsider);
    this.explanations = new Explanations(context.extension.id);
    const announceUnsaved = () => this.announceUnsaved();
    this.followModel();
    context.subscriptions.push(
      this.changed,
      this.renamed,
      this.python,
      vscode.window.registerUriHandler(this.explanations),
      vscode.workspace.onDidGrantWorkspaceTrust(reconsider),
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (event.affectsConfiguration("sgcl.server.path")) reconsider();
        if (event.affectsConfiguration("sgcl")) void this.announceSettings();
      }),
      vscode.workspace.onDidChangeWorkspaceFolders(() => {
        this.followModel();
        reconsider();
        void this.announceSettings();
      }),
      model.onDidChange(() => this.followModel() && reconsider()),
      this.onDidChange((uri) => uri !== undefined && this.followModel() && reconsider()),
      vscode.workspace.onDidCloseTextDocument(({ uri }) => this.statuses.delete(uri.toString())),
      vscode.workspace.onDidOpenTextDocument(announceUnsaved),
      vscode.workspace.onDidChangeTextDocument(announceUnsaved),
      vscode.workspace.onDidSaveTextDocument(announceUnsaved),
      vscode.workspace.onDidCloseTextDocument(announceUnsaved),
    );
  }

  get state(): ServerState {
    const state = this.running?.client.state;
    if (state === State.Running) return "ready";
    return this.lookingUp || state === State.Starting ? "starting" : "missing";
  }

  statusOf(document: vscode.TextDocument): Status | undefined {
    return this.statuses.get(document.uri.toString());
  }

  restart(): Promise<void> {
    return this.enqueue(true);
  }

  /** Sends one of the server's commands. */
  execute(command: string, document: vscode.TextDocument): Promise<unknown> {
    return this.ask((client) => {
      // The panel asks for what it shows. An older server takes no options.
      const commands = client.initializeResult?.capabilities.executeCommandProvider?.commands;
      const options = commands?.includes(ASSESS_COMMAND) ? [{ report: false }] : [];
      const params = { command, arguments: [document.uri.toString(), ...options] };
      return client.sendRequest(ExecuteCommandRequest.type, params);
    });
  }

  compare(models: vscode.Uri[]): Promise<Comparison | null> {
    const params = { command: COMPARE_COMMAND, arguments: models.map(String) };
    return this.ask((client) => client.sendRequest(ExecuteCommandRequest.method, params));
  }

  startingModels(table: vscode.Uri): Promise<StartingModel[] | null> {
    return this.ask((client) =>
      client.sendRequest(STARTING_MODELS_REQUEST, { uri: String(table) }),
    );
  }

  /** With no server, it looks again and offers the set-up. A failure is shown, and gives null. */
  private async ask<Answer>(
    send: (client: LanguageClient) => Promise<Answer>,
  ): Promise<Answer | null> {
    await (this.state === "missing" ? this.restart() : this.queue);
    const client = this.running?.client;
    if (!client || this.state !== "ready") return null;
    return send(client).catch((error: unknown) => {
      if (client.state === State.Running)
        void vscode.window.showErrorMessage(literal(messageOf(error)));
      return null;
    });
  }

  async posterior(
    params: PosteriorParams,
    token = new vscode.CancellationTokenSource().token,
  ): Promise<PosteriorResult | null> {
    const client = this.running?.client;
    const sent = await client?.sendRequest<SentResult | null>(POSTERIOR_REQUEST, params, token);
    return sent ? completeResult(sent) : null;
  }

  async stop(): Promise<void> {
    const client = this.running?.client;
    this.running = undefined;
    await client?.dispose().catch((error: unknown) => this.log.warn(messageOf(error)));
  }

  /** Whether the folder has changed. It waits for any run, which a change of server would end. */
  private followModel(): boolean {
    const { document } = this.model;
    const folder = document && vscode.workspace.getWorkspaceFolder(document.uri);
    if (!folder || folder.uri.toString() === this.folder?.uri.toString()) return false;
    if ([...this.statuses.values()].some(({ state }) => state === "running")) return false;
    this.folder = folder;
    return true;
  }

  /** All of the workspace's folders, with the model's first. */
  private folders(): vscode.WorkspaceFolder[] {
    const rank = ({ uri }: vscode.WorkspaceFolder) =>
      Number(uri.toString() !== this.folder?.uri.toString());
    return (vscode.workspace.workspaceFolders ?? []).toSorted((a, b) => rank(a) - rank(b));
  }

  private selectedPythons(): Promise<string[]> {
    return this.python.executables(this.folders().map(({ uri }) => uri));
  }

  private announceUnsaved(): void {
    const uris = vscode.workspace.textDocuments
      .filter(({ isDirty, isClosed, uri }) => isDirty && !isClosed && uri.scheme === "file")
      .map(({ uri }) => uri.toString());
    if (this.state !== "ready" || isDeepStrictEqual(uris, this.announcedUnsaved)) return;
    this.announcedUnsaved = uris;
    void this.running?.client.sendNotification(UNSAVED_FILES_NOTIFICATION, { uris });
  }

  /** The server then asks for them. */
  private async announceSettings(): Promise<void> {
    await this.queue;
    if (this.state !== "ready") return;
    await this.running?.client.sendNotification(DidChangeConfigurationNotification.type, {
      settings: null,
    });
  }

  /** Requests that arrive while the server is starting collapse into one more start. */
  private enqueue(force: boolean): Promise<void> {
    if (this.waiting) {
      this.waiting.force ||= force;
      return this.queue;
    }
    const request = (this.waiting = { force });
    return (this.queue = this.queue.then(async () => {
      this.waiting = undefined;
      this.lookingUp = true;
      this.changed.fire(undefined);
      try {
        await this.start(request.force);
      } catch (error) {
        await this.stop();
        const cause = messageOf(error);
        this.log.error(cause);
        void this.setup.reportFailedStart(
          error instanceof SetupError ? cause : `SGCL's language server did not start: ${cause}`,
        );
      }
      this.lookingUp = false;
      this.changed.fire(undefined);
    }));
  }

  /** Unless forced, a server that is still the right one goes on, and keeps its results. */
  private async start(force: boolean): Promise<void> {
    const folders = this.folders();
    const settings = vscode.workspace.getConfiguration("sgcl", folders[0]);
    const program = await findServer(
      {
        setting: settings.get<string | null>("server.path") ?? "",
        folders: folders.map(({ name, uri }) => ({ name, path: uri.fsPath })),
        trusted: vscode.workspace.isTrusted,
        selectedPythons: () => this.selectedPythons(),
        searchPath: process.env.PATH ?? "",
        privateServers: () => this.environment.servers(),
      },
      (line) => this.log.info(line),
    );
    if (!force && this.state === "ready" && isDeepStrictEqual(program, this.running?.program))
      return;
    await this.stop();
    if (!program) {
      void this.setup.offer(); // it may never be answered, so the queue must not wait for it
      return;
    }
    const client = createClient(program, this.log, this.explanations, (renaming) =>
      this.renamed.fire(renaming),
    );
    client.onNotification(STATUS_NOTIFICATION, (status: SentStatus) => {
      this.statuses.set(status.uri, completeStatus(status));
      this.changed.fire(status.uri);
    });
    client.onDidChangeState(({ newState }) => {
      if (newState !== State.Running) this.statuses.clear();
      this.announcedUnsaved = [];
      // The client says that it is running just before it can send anything.
      setImmediate(() => this.announceUnsaved());
      this.changed.fire(undefined);
    });
    this.running = { client, program };
    await client.start();
  }
}
