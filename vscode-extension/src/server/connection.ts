/** The language server's life, and what it last said of each model. */

import { isDeepStrictEqual } from "node:util";
import * as vscode from "vscode";
import {
  DidChangeConfigurationNotification,
  type LanguageClient,
  State,
} from "vscode-languageclient/node";
import {
  POSTERIOR_REQUEST,
  type PosteriorParams,
  type PosteriorResult,
  type Status,
  STATUS_NOTIFICATION,
} from "../protocol";
import type { ServerState } from "../status";
import { messageOf } from "../wording";
import { createClient } from "./client";
import { findServer } from "./lookup";
import { PrivateEnvironment } from "./privateEnvironment";
import { type Program, SetupError } from "./programs";
import { SelectedPython } from "./selectedPython";
import { Setup } from "./setup";

export class Connection {
  private readonly changed = new vscode.EventEmitter<string | undefined>();
  /** Gives the URI of the model whose status changed, or nothing if the server's own state did. */
  readonly onDidChange = this.changed.event;
  private readonly ran = new vscode.EventEmitter<void>();
  /** The user has asked for a run, in whichever way. */
  readonly onDidRequestRun = this.ran.event;

  private readonly statuses = new Map<string, Status>();
  private readonly environment: PrivateEnvironment;
  private readonly python: SelectedPython;
  private readonly setup: Setup;
  private running: { client: LanguageClient; program: Program } | undefined;
  private lookingUp = false;
  private queue = Promise.resolve();
  private waiting: { force: boolean } | undefined;

  constructor(
    context: vscode.ExtensionContext,
    private readonly log: vscode.LogOutputChannel,
  ) {
    const reconsider = () => void this.enqueue(false);
    this.environment = new PrivateEnvironment(
      context.globalStorageUri.fsPath,
      context.asAbsolutePath("dist/server"),
    );
    this.python = new SelectedPython(reconsider, (line) => log.info(line));
    this.setup = new Setup(this.environment, this.python, log, reconsider);
    context.subscriptions.push(
      this.changed,
      this.ran,
      this.python,
      vscode.workspace.onDidGrantWorkspaceTrust(reconsider),
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (event.affectsConfiguration("sgcl.server.path")) reconsider();
        if (event.affectsConfiguration("sgcl")) void this.announceSettings();
      }),
      vscode.workspace.onDidCloseTextDocument(({ uri }) => this.statuses.delete(uri.toString())),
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

  /** Sends one of the server's commands. With no server, it looks again and offers the set-up. */
  async execute(command: string, document: vscode.TextDocument): Promise<void> {
    await (this.state === "missing" ? this.restart() : this.queue);
    if (this.state === "ready")
      await vscode.commands.executeCommand(command, document.uri.toString());
  }

  async posterior(
    params: PosteriorParams,
    token: vscode.CancellationToken,
  ): Promise<PosteriorResult | null> {
    return (await this.running?.client.sendRequest(POSTERIOR_REQUEST, params, token)) ?? null;
  }

  async stop(): Promise<void> {
    const client = this.running?.client;
    this.running = undefined;
    await client?.dispose().catch((error: unknown) => this.log.warn(messageOf(error)));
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
    const program = await findServer(
      {
        setting: vscode.workspace.getConfiguration("sgcl").get<string | null>("server.path") ?? "",
        workspaceFolder: vscode.workspace.workspaceFolders?.[0]?.uri.fsPath,
        trusted: vscode.workspace.isTrusted,
        selectedPython: () => this.python.executable(),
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
    const client = createClient(program, this.log, () => this.ran.fire());
    client.onNotification(STATUS_NOTIFICATION, (status: Status) => {
      this.statuses.set(status.uri, status);
      this.changed.fire(status.uri);
    });
    client.onDidChangeState(({ newState }) => {
      if (newState !== State.Running) this.statuses.clear();
      this.changed.fire(undefined);
    });
    this.running = { client, program };
    await client.start();
  }
}
