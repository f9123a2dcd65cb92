/** Finding and running other programs. No shell is involved, so any path works as it is. */

import { execFile } from "node:child_process";
import { constants } from "node:fs";
import { access, stat } from "node:fs/promises";
import { homedir } from "node:os";
import path from "node:path";

export type Log = (line: string) => void;

export interface Program {
  command: string;
  args: string[];
  /** Changes to the editor's environment; `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
}

/** A failure whose message tells the user what to do about it. */
export class SetupError extends Error {}

/** Where programs run: not in the workspace, whose files could shadow modules or steer a shim. */
export const NEUTRAL_FOLDER = homedir();

const PROBE_TIMEOUT_MS = 60_000;

/** The program's standard output. If it fails, the error holds its last line of complaint. */
export function run(
  { command, args, env }: Program,
  options: { signal?: AbortSignal; timeout?: number; onOutput?: Log } = {},
): Promise<string> {
  const { onOutput, ...limits } = options;
  return new Promise((resolve, reject) => {
    const child = execFile(
      command,
      args,
      { ...limits, cwd: NEUTRAL_FOLDER, env: { ...process.env, ...env }, windowsHide: true },
      (error, stdout, stderr) => {
        if (!error) resolve(stdout);
        else reject(new Error(lines(stderr).at(-1) ?? lines(error.message)[0]));
      },
    );
    child.stdin?.end();
    if (!onOutput) return;
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on("data", (chunk: string) => lines(chunk).forEach((line) => onOutput(line)));
    }
  });
}

/** Runs a program that should answer at once. */
export async function ask(program: Program, ...args: string[]): Promise<string> {
  const question = { ...program, args: [...program.args, ...args] };
  return (await run(question, { timeout: PROBE_TIMEOUT_MS })).trim();
}

function lines(text: string): string[] {
  return text.split(/[\r\n]+/).filter((line) => line.trim());
}

/** Where a program of this name could be. A relative entry would mean the workspace: skip it. */
export function placesOnPath(
  name: string,
  searchPath: string,
  platform = process.platform,
): string[] {
  const paths = platform === "win32" ? path.win32 : path.posix;
  const file = platform === "win32" && !/\.exe$/i.test(name) ? `${name}.exe` : name;
  return searchPath
    .split(paths.delimiter)
    .map((folder) => folder.replace(/^"(.*)"$/, "$1"))
    .filter((folder) => paths.isAbsolute(folder))
    .map((folder) => paths.join(folder, file));
}

export async function findOnPath(name: string, searchPath: string): Promise<string[]> {
  const places = [...new Set(placesOnPath(name, searchPath))];
  const found = await Promise.all(places.map(isExecutable));
  return places.filter((_, index) => found[index]);
}

async function isExecutable(file: string): Promise<boolean> {
  try {
    await access(file, constants.X_OK);
    // Python from the Microsoft Store is an alias that can be run, but not examined.
    return process.platform === "win32" || (await stat(file)).isFile();
  } catch {
    return false;
  }
}
