/** Offers to create the private environment, and says what to do when that fails. */

import * as vscode from "vscode";
import { literal, messageOf } from "../wording";
import type { PrivateEnvironment } from "./privateEnvironment";
import { choosePython, NoPythonError, pythonsOnPath } from "./python";

const SET_UP = "Set up";
const USE_OWN = "Use my own server";
const TRY_AGAIN = "Try again";
const GET_PYTHON = "Get Python";
const CHOOSE_PYTHON = "Choose Python…";
const SHOW_LOG = "Show log";
const OPEN_SETTING = "Open the setting";

export class Setup {
  private installing = false;

  constructor(
    private readonly environment: PrivateEnvironment,
    private readonly selectedPythons: () => Promise<string[]>,
    private readonly log: vscode.LogOutputChannel,
    private readonly onInstalled: () => void,
  ) {}

  async offer(): Promise<void> {
    if (this.installing) return;
    const need = (await this.environment.wasEverInstalled())
      ? "SGCL's language server needs to be brought up to date."
      : "SGCL needs its language server to check and run models.";
    const choice = await vscode.window.showInformationMessage(
      `${need} Set it up in a private Python environment? This downloads NumPy and a few other libraries.`,
      SET_UP,
      USE_OWN,
    );
    if (choice === SET_UP) await this.install();
    if (choice === USE_OWN) await openSetting();
  }

  async reportFailedStart(message: string): Promise<void> {
    const choice = await vscode.window.showErrorMessage(literal(message), OPEN_SETTING, SHOW_LOG);
    if (choice === OPEN_SETTING) await openSetting();
    if (choice === SHOW_LOG) this.log.show();
  }

  private async install(chosenPython?: string): Promise<void> {
    if (this.installing) return;
    this.installing = true;
    const abort = new AbortController();
    try {
      await vscode.window.withProgress(
        {
          location: vscode.ProgressLocation.Notification,
          title: "Setting up SGCL",
          cancellable: true,
        },
        async (progress, token) => {
          token.onCancellationRequested(() => abort.abort());
          const log = (line: string) => this.log.info(line);
          const python = await choosePython(
            chosenPython ? [chosenPython] : await this.pythons(),
            log,
          );
          const step = (message: string) => progress.report({ message });
          await this.environment.install(python, { log, step, signal: abort.signal });
        },
      );
      this.onInstalled();
    } catch (error) {
      if (abort.signal.aborted) this.log.info("The set-up was cancelled.");
      else void this.reportFailedInstall(error, chosenPython);
    } finally {
      this.installing = false;
    }
  }

  private async pythons(): Promise<string[]> {
    return [...(await this.selectedPythons()), ...(await pythonsOnPath(process.env.PATH ?? ""))];
  }

  private async reportFailedInstall(error: unknown, chosenPython?: string): Promise<void> {
    this.log.error(messageOf(error));
    const noPython = error instanceof NoPythonError;
    const choice = await vscode.window.showErrorMessage(
      literal(messageOf(error)),
      ...(noPython ? [GET_PYTHON, CHOOSE_PYTHON, TRY_AGAIN] : [TRY_AGAIN, CHOOSE_PYTHON, SHOW_LOG]),
    );
    if (choice === TRY_AGAIN) await this.install(noPython ? undefined : chosenPython);
    if (choice === SHOW_LOG) this.log.show();
    if (choice === GET_PYTHON) {
      await vscode.env.openExternal(vscode.Uri.parse("https://www.python.org/downloads/"));
    }
    if (choice === CHOOSE_PYTHON) {
      const [file] = (await vscode.window.showOpenDialog({ title: "Choose Python" })) ?? [];
      if (file) await this.install(file.fsPath);
    }
  }
}

function openSetting(): Thenable<unknown> {
  return vscode.commands.executeCommand("workbench.action.openSettings", "sgcl.server.path");
}
