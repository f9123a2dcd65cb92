/** Chooses the language server: a setting, the Python environment, PATH, the private environment. */

import { homedir } from "node:os";
import path from "node:path";
import { messageOf } from "../wording";
import { ask, findOnPath, type Log, type Program, SetupError } from "./programs";

const WORKSPACE_FOLDER = /^\$\{workspaceFolder(?::([^}]+))?\}/;

export interface Places {
  setting: string;
  /** The workspace's folders, with the model's first. */
  folders: { name: string; path: string }[];
  trusted: boolean;
  selectedPythons: () => Promise<string[]>;
  searchPath: string;
  privateServers: () => Promise<Program[]>;
}

export async function findServer(places: Places, log: Log): Promise<Program | undefined> {
  const firstWorking = async (source: string, candidates: Program[]) => {
    if (!candidates.length) log(`No server ${source}.`);
    for (const program of candidates) {
      try {
        log(`Using ${await versionOf(program)} ${source}: ${program.command}`);
        return program;
      } catch (error) {
        log(`No server ${source}: ${program.command}: ${messageOf(error)}`);
      }
    }
    return undefined;
  };

  const configured = await fromSetting(places, log);
  if (configured) {
    const program = await firstWorking("from the setting sgcl.server.path", configured);
    if (program) return program;
    throw new SetupError(
      `The setting sgcl.server.path is "${places.setting}", which is not a working sgcl-lsp. ` +
        "Correct it, or clear it to have the server found for you.",
    );
  }
  return (
    (await firstWorking("in the selected Python environment", await fromPython(places, log))) ??
    (await firstWorking("on PATH", await fromPath("sgcl-lsp", places))) ??
    (await firstWorking("in the private environment", await places.privateServers()))
  );
}

export async function versionOf(server: Program): Promise<string> {
  const answer = await ask(server, "--version");
  const version = /^sgcl-lsp \S+/m.exec(answer)?.[0];
  if (!version) throw new Error(`its version is "${answer.slice(0, 80)}"`);
  return version;
}

/** Fills in `~`, drops the quotes of a path copied on Windows, and keeps the workspace relative. */
export function expandSetting(setting: string, home: string): string {
  return unquoted(setting)
    .replace(/^~(?=[\\/])/, () => home)
    .replace(WORKSPACE_FOLDER, ".");
}

function unquoted(setting: string): string {
  return setting.trim().replace(/^"(.*)"$/, "$1");
}

async function fromSetting(places: Places, log: Log): Promise<Program[] | undefined> {
  const { setting, folders, trusted } = places;
  const command = expandSetting(setting, homedir());
  if (!command) return undefined;
  if (path.isAbsolute(command)) return [{ command, args: [] }];
  if (path.basename(command) === command) return fromPath(command, places);
  if (!trusted) {
    log("The workspace is not trusted, so sgcl.server.path may not point into it.");
    return undefined;
  }
  const named = WORKSPACE_FOLDER.exec(unquoted(setting))?.[1];
  return folders
    .filter(({ name }) => named === undefined || name === named)
    .map((folder) => ({ command: path.resolve(folder.path, command), args: [] }));
}

async function fromPython(places: Places, log: Log): Promise<Program[]> {
  if (!places.trusted) {
    log("The workspace is not trusted, so its settings and its Python environment are not used.");
    return [];
  }
  const pythons = await places.selectedPythons();
  return pythons.map((command) => ({ command, args: ["-P", "-m", "sgcl_lsp"] }));
}

async function fromPath(name: string, places: Places): Promise<Program[]> {
  return (await findOnPath(name, places.searchPath)).map((command) => ({ command, args: [] }));
}
