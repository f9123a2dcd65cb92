/** Finds a Python that can hold the private environment. */

import { messageOf } from "../wording";
import { ask, findOnPath, type Log, SetupError } from "./programs";

export const OLDEST_MINOR = 11;
const NEEDED = `Python 3.${OLDEST_MINOR} or newer`;
// `py` is the launcher on Windows. A versioned name often stands beside an old `python3`.
const NAMES = ["python3", "python", "py", "python3.14", "python3.13", "python3.12", "python3.11"];
// Python 2 can run this too, and so be named as too old.
const REPORT = `
import sys
try:
    import ensurepip, venv
    tools = "venv"
except ImportError:
    tools = "bare"
print("%d.%d %s" % (sys.version_info[0], sys.version_info[1], tools))`;

export class NoPythonError extends SetupError {}

export async function pythonsOnPath(searchPath: string): Promise<string[]> {
  return (await Promise.all(NAMES.map((name) => findOnPath(name, searchPath)))).flat();
}

/** The first candidate that will do. If there is none, the error describes the nearest miss. */
export async function choosePython(candidates: string[], log: Log): Promise<string> {
  let tooOld: string | undefined;
  let withoutVenv: string | undefined;
  for (const command of candidates) {
    const answer = await ask({ command, args: ["-E", "-c", REPORT] }).catch(messageOf);
    const [, major, minor, tools] = /^(\d+)\.(\d+) (venv|bare)$/m.exec(answer) ?? [];
    if (!major || !minor) {
      log(`${command} is not a working Python: ${answer}`);
      continue;
    }
    const found = `${command} is Python ${major}.${minor}`;
    log(`${found}.`);
    if (Number(major) < 3 || Number(minor) < OLDEST_MINOR) tooOld ??= found;
    else if (tools === "bare") withoutVenv ??= found;
    else return command;
  }
  if (withoutVenv) {
    throw new NoPythonError(
      `${withoutVenv}, but it cannot create environments. Install its venv module ` +
        "(on Debian and Ubuntu: sudo apt install python3-venv), then try again.",
    );
  }
  throw new NoPythonError(
    `SGCL needs ${NEEDED}, but ${tooOld ?? "no Python was found"}. ` +
      "Install it and restart VS Code, or choose one that you have.",
  );
}
