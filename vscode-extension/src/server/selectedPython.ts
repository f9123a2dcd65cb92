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

  /** Those of these folders, in their order; with no folder, that of the window. */
  async executables(folders: vscode.Uri[]): Promise<string[]> {
    const extension = vscode.extensions.getExtension<PythonApi>("ms-python.python");
    // It selects a workspace's own `.venv` by itself.
    if (!extension || !vscode.workspace.isTrusted) return [];
    try {
      const { environments } = await extension.activate();
      this.listener ??= environments.onDidChangeActiveEnvironmentPath(this.onChange);
      const selected = await Promise.all(
        (folders.length ? folders : [undefined]).map((folder) =>
          environments.resolveEnvironment(environments.getActiveEnvironmentPath(folder)),
        ),
      );
      return [...new Set(selected.flatMap((each) => each?.executable.uri?.fsPath ?? []))];
    } catch (error) {
      this.log(`The Python extension named no environment: ${messageOf(error)}`);
      return [];
    }
  }

  dispose(): void {
    this.listener?.dispose();
  }
}
