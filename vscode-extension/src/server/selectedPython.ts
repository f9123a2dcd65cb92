/** The environment chosen in Microsoft's Python extension, which need not be installed. */

import * as vscode from "vscode";
import { messageOf } from "../wording";
import type { Log } from "./programs";

/** The part of @vscode/python-extension's interface that is used here. */
interface PythonApi {
  environments: {
    getActiveEnvironmentPath(resource?: vscode.Uri): { id: string; path: string };
    resolveEnvironment(environment: {
      id: string;
      path: string;
    }): Promise<{ executable: { uri: vscode.Uri | undefined } } | undefined>;
    onDidChangeActiveEnvironmentPath: vscode.Event<unknown>;
  };
}

export class SelectedPython implements vscode.Disposable {
  private listener: vscode.Disposable | undefined;

  constructor(
    private readonly onChange: () => void,
    private readonly log: Log,
  ) {}

  async executable(): Promise<string | undefined> {
    const extension = vscode.extensions.getExtension<PythonApi>("ms-python.python");
    // It selects a workspace's own `.venv` by itself.
    if (!extension || !vscode.workspace.isTrusted) return undefined;
    try {
      const { environments } = await extension.activate();
      this.listener ??= environments.onDidChangeActiveEnvironmentPath(this.onChange);
      const active = environments.getActiveEnvironmentPath(
        vscode.workspace.workspaceFolders?.[0]?.uri,
      );
      return (await environments.resolveEnvironment(active))?.executable.uri?.fsPath;
    } catch (error) {
      this.log(`The Python extension named no environment: ${messageOf(error)}`);
      return undefined;
    }
  }

  dispose(): void {
    this.listener?.dispose();
  }
}
