import * as vscode from "vscode";
import { CurrentModel } from "./currentModel";
import { openExample } from "./newModels";
import { PanelHost } from "./panel/host";
import { CANCEL_COMMAND, type Task, TASK_COMMANDS } from "./protocol";
import { isModel } from "./server/client";
import { Connection } from "./server/connection";
import { ACTIONS, nextTask } from "./status";
import { showStatusBar } from "./statusBar";
import { offerToSave, saveData } from "./unsavedData";

let stopServer: (() => Promise<void>) | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("SGCL", { log: true });
  const model = new CurrentModel();
  const connection = new Connection(context, log, model);
  const panel = new PanelHost(context.extensionUri, connection, model);
  stopServer = () => connection.stop();

  // A title bar button passes its editor's URI, and that editor may not be the active one.
  const selectTarget = (target: unknown) => {
    const document = vscode.workspace.textDocuments.find(
      ({ uri }) => uri.toString() === String(target),
    );
    if (document && isModel(document)) model.select(document);
  };
  const onModel = (action: (document: vscode.TextDocument) => unknown) => (target: unknown) => {
    selectTarget(target);
    if (model.document) return action(model.document);
    void vscode.window.showInformationMessage("Open an SGCL model first.");
    return null;
  };
  const start = (task: Task, document: vscode.TextDocument) => {
    if (vscode.workspace.getConfiguration("sgcl").get("panel.openOnRun"))
      panel.show({ preserveFocus: true });
    return connection.execute(TASK_COMMANDS[task], document);
  };
  const saveAndStart = async (document: vscode.TextDocument, task?: Task) => {
    const status = connection.statusOf(document);
    if (status && (await saveData(status))) await start(task ?? nextTask(status), document);
  };
  const request = (task: Task) =>
    onModel((document) => {
      void offerToSave(connection.statusOf(document), () => saveAndStart(document, task));
      return start(task, document);
    });
  const cancel = onModel((document) => connection.execute(CANCEL_COMMAND, document));

  const commands: Record<string, (target: unknown) => unknown> = {
    // Lenses and code actions use the server's names for these.
    [TASK_COMMANDS.run]: request("run"),
    [TASK_COMMANDS.fit]: request("fit"),
    [CANCEL_COMMAND]: cancel,
    [ACTIONS.run]: request("run"),
    [ACTIONS.cancel]: cancel,
    [ACTIONS.save]: onModel(saveAndStart),
    "sgcl.showPosterior": (target) => {
      selectTarget(target);
      panel.show({ preserveFocus: false });
    },
    "sgcl.openExample": () => openExample(context.asAbsolutePath("dist/population.sgcl")),
    "sgcl.openSurveyExample": () => openExample(context.asAbsolutePath("media/survey.sgcl")),
    [ACTIONS.start]: () => connection.restart(),
    "sgcl.showLog": () => log.show(),
  };

  context.subscriptions.push(
    log,
    model,
    panel,
    showStatusBar(connection, model),
    ...Object.entries(commands).map(([name, handler]) =>
      vscode.commands.registerCommand(name, handler),
    ),
  );
  void connection.restart();
}

export async function deactivate(): Promise<void> {
  await stopServer?.();
}

