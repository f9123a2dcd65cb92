/**
 * A virtual environment that holds the wheel shipped in the extension.
 *
 * Each install gets a new folder, which counts only once its last step has marked it with the
 * wheel's digest. So neither an interrupted install nor one in another window is ever half used.
 */

import { createHash } from "node:crypto";
import { mkdir, mkdtemp, readdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import path from "node:path";
import { messageOf } from "../wording";
import { versionOf } from "./lookup";
import { type Log, type Program, run, SetupError } from "./programs";

const PREFIX = "server-";
const MARK = "installed-wheel.sha256";
const ABANDONED_AFTER_MS = 24 * 3600 * 1000;
// The user's own packages must not shadow ours, in the server or in its worker.
const ISOLATED = { PYTHONPATH: undefined, PYTHONHOME: undefined };

export interface Progress {
  log: Log;
  step: (message: string) => void;
  signal: AbortSignal;
}

export function pythonIn(folder: string, platform = process.platform): string {
  return platform === "win32"
    ? path.win32.join(folder, "Scripts", "python.exe")
    : path.posix.join(folder, "bin", "python");
}

function moduleOf(python: string, ...args: string[]): Program {
  return { command: python, args: ["-I", "-m", ...args], env: ISOLATED };
}

export class PrivateEnvironment {
  constructor(
    private readonly storage: string,
    private readonly wheelFolder: string,
  ) {}

  /** The servers that were installed from this extension's wheel. */
  async servers(): Promise<Program[]> {
    const digest = await this.digest();
    return (await this.installs())
      .filter((install) => install.digest === digest)
      .map((install) => moduleOf(pythonIn(install.folder), "sgcl_lsp"));
  }

  async wasEverInstalled(): Promise<boolean> {
    return (await this.installs()).some((install) => install.digest);
  }

  /** Installs anew and then removes earlier installs. On failure, it leaves all as it was. */
  async install(python: string, { log, step, signal }: Progress): Promise<void> {
    const earlier = await this.installs();
    await mkdir(this.storage, { recursive: true });
    const folder = await mkdtemp(path.join(this.storage, PREFIX));
    const attempt = async (doing: string, remedy: string, action: () => Promise<unknown>) => {
      step(`${doing}…`);
      log(`${doing}.`);
      await action().catch((error: unknown) => {
        throw new SetupError(`${doing} failed. ${remedy} The cause: ${messageOf(error)}`);
      });
    };
    const options = { signal, onOutput: log };
    try {
      await attempt("Creating a Python environment", `Check that ${folder} can be written.`, () =>
        run(moduleOf(python, "venv", folder), options),
      );
      // By path: the name sgcl-lsp is on no registry. Wheels only: few users have a compiler.
      const pip = ["pip", "install", "--no-input", "--no-user", "--disable-pip-version-check"];
      pip.push("--only-binary=:all:", await this.wheel());
      await attempt(
        "Installing the server and its libraries",
        "Check your network and proxy, then try again, or try another Python.",
        () => run(moduleOf(pythonIn(folder), ...pip), options),
      );
      await attempt("Checking the server", "Try another Python.", () =>
        versionOf(moduleOf(pythonIn(folder), "sgcl_lsp")),
      );
      await writeFile(path.join(folder, MARK), await this.digest());
    } catch (error) {
      await remove(folder, log);
      throw error;
    }
    for (const install of earlier) {
      if (install.digest || install.abandoned) await remove(install.folder, log);
    }
  }

  private async wheel(): Promise<string> {
    const name = (await readdir(this.wheelFolder)).find((file) => file.endsWith(".whl"));
    if (!name) throw new SetupError("The extension lacks the server's wheel. Reinstall it.");
    return path.join(this.wheelFolder, name);
  }

  private async digest(): Promise<string> {
    return createHash("sha256")
      .update(await readFile(await this.wheel()))
      .digest("hex");
  }

  private async installs() {
    const names = await readdir(this.storage).catch(() => []);
    return Promise.all(
      names
        .filter((name) => name.startsWith(PREFIX))
        .map(async (name) => {
          const folder = path.join(this.storage, name);
          const digest = await readFile(path.join(folder, MARK), "utf8").catch(() => "");
          const changed = (await stat(folder).catch(() => undefined))?.mtimeMs ?? Date.now();
          return { folder, digest, abandoned: Date.now() - changed > ABANDONED_AFTER_MS };
        }),
    );
  }
}

async function remove(folder: string, log: Log): Promise<void> {
  // Windows refuses while a process still has a file open.
  await rm(folder, { recursive: true, force: true, maxRetries: 5 }).catch((error: unknown) =>
    log(`Could not remove ${folder}: ${messageOf(error)}`),
  );
}
