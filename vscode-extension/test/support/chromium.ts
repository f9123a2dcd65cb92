import { type Browser, chromium } from "playwright-core";
import { findOnPath } from "../../src/server/programs";

/** The system's Chromium, able to reach only this machine. */
export async function launchChromium(): Promise<Browser> {
  const [executablePath] = await findOnPath("chromium", process.env.PATH ?? "");
  if (!executablePath) throw new Error("chromium is not on PATH; `make test-vscode` installs it.");
  return chromium.launch({
    executablePath,
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-quic",
      "--no-first-run",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
}
