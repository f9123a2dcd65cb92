import * as vscode from "vscode";
import { Comparisons } from "./comparisons";
import { CurrentModel } from "./currentModel";
import { newModelFromTable, openExample } from "./newModels";
import { PanelHost } from "./panel/host";
import {
  ASSESS_COMMAND,
  CANCEL_COMMAND,
  COMPARE_COMMAND,
  type Task,
  TASK_COMMANDS,
} from "./protocol";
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
  const comparisons = new Comparisons(connection, model);
  const panel = new PanelHost(context.extensionUri, connection, model, comparisons);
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
  const start = (task: Task | "assess", document: vscode.TextDocument) => {
    if (vscode.workspace.getConfiguration("sgcl").get("panel.openOnRun"))
      panel.show({ preserveFocus: true });
    return connection.execute(task === "assess" ? ASSESS_COMMAND : TASK_COMMANDS[task], document);
  };
  const saveAndStart = async (document: vscode.TextDocument, task?: Task | "assess") => {
    const status = connection.statusOf(document);
    if (status && (await saveData(status))) await start(task ?? nextTask(status), document);
  };
  const request = (task: Task | "assess") =>
    onModel((document) => {
      void offerToSave(connection.statusOf(document), () => saveAndStart(document, task));
      return start(task, document);
    });
  const cancel = onModel((document) => connection.execute(CANCEL_COMMAND, document));

  const commands: Record<string, (...targets: unknown[]) => unknown> = {
    // Lenses and code actions use the server's names for these.
    [TASK_COMMANDS.run]: request("run"),
    [TASK_COMMANDS.fit]: request("fit"),
    [CANCEL_COMMAND]: cancel,
    [ASSESS_COMMAND]: request("assess"),
    // The explorer passes the file that was clicked, and then a list of all that are selected.
    [COMPARE_COMMAND]: async (...targets) => {
      const models = (targets.find(Array.isArray) ?? targets)
        .map((each) => (typeof each === "string" ? vscode.Uri.parse(each) : (each as unknown)))
        .filter((each) => each instanceof vscode.Uri);
      if (await comparisons.compare(models)) panel.show({ preserveFocus: true });
    },
    "sgcl.newModel": async (target) => {
      const document = await newModelFromTable(connection, target);
      if (document) await start("fit", document);
    },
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
    comparisons,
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
