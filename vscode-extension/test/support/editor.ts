/** Real VS Code (code-server in Chromium) with the packaged extension, driven as a person would. */

import assert from "node:assert/strict";
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import path from "node:path";
import type { Browser, FrameLocator, Locator, Page } from "playwright-core";
import { launchChromium } from "./chromium";
import { scratchFolder, write } from "./files";
import { PATIENCE_MS, until } from "./until";

const NODE = path.resolve(".cache/vscode/node/bin/node");
const CODE_SERVER = path.resolve(".cache/vscode/code-server/out/node/entry.js");
/** The server from the extension's wheel, as `make server` installs it. */
export const SERVER = path.resolve(".cache/venv/bin/sgcl-lsp");
const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.reduceMotion": "on",
  "chat.disableAIFeatures": true,
  "editor.minimap.enabled": false,
  "editor.fontSize": 13,
  "editor.cursorBlinking": "solid",
  "files.autoSave": "off",
  "git.enabled": false,
  "extensions.ignoreRecommendations": true,
  "security.workspace.trust.startupPrompt": "never",
  "telemetry.telemetryLevel": "off",
};

/** The interpreter itself: a shim on PATH would not work with the tests' bare PATH. */
export function realPython(): string {
  const args = ["-c", "import os, sys; print(os.path.realpath(sys.executable))"];
  return execFileSync(process.env.PYTHON ?? "python3", args, { encoding: "utf8" }).trim();
}

export class Editor {
  readonly root = scratchFolder();
  readonly workspace = path.join(this.root, "my models");
  /** All that is on the editor's PATH. It starts with neither Python nor a server. */
  readonly bin = path.join(this.root, "bin");
  readonly userData = path.join(this.root, "user data");
  readonly extensions = path.join(this.root, "extensions");
  page!: Page;
  private browser: Browser | undefined;
  private server: ChildProcess | undefined;

  constructor() {
    for (const folder of [this.workspace, this.bin]) mkdirSync(folder);
    for (const tool of ["sh", "ps"]) symlinkSync(`/bin/${tool}`, path.join(this.bin, tool));
    write(path.join(this.userData, "User", "settings.json"), JSON.stringify(SETTINGS));
  }

  /** With `folders`, which are within `workspace`, it opens a workspace of those. */
  async start({
    trusted = true,
    env = {},
    folders,
  }: { trusted?: boolean; env?: NodeJS.ProcessEnv; folders?: string[] } = {}) {
    const args = [
      CODE_SERVER,
      `--config=${write(path.join(this.root, "config.yaml"), "auth: none\n")}`,
      `--user-data-dir=${this.userData}`,
      `--extensions-dir=${this.extensions}`,
      "--disable-telemetry",
      "--disable-update-check",
    ];
    // VSCODE_CLI keeps VS Code from taking its PATH from a login shell.
    env = { ...process.env, EXTENSIONS_GALLERY: "{}", VSCODE_CLI: "1", PATH: this.bin, ...env };
    delete env.NODE_TEST_CONTEXT;
    execFileSync(NODE, [...args, "--install-extension", path.resolve("sgcl.vsix")], { env });

    args.push("--bind-addr=127.0.0.1:0", "--disable-proxy");
    if (trusted) args.push("--disable-workspace-trust");
    const server = (this.server = spawn(NODE, args, { env, detached: true }));
    let output = "";
    for (const stream of [server.stdout, server.stderr])
      stream.on("data", (chunk) => (output += String(chunk)));
    const address = await until(
      () => /listening on (http:\S+)/.exec(output)?.[1] ?? assert.fail(output),
    );

    this.browser = await launchChromium();
    this.page = await this.browser.newPage({
      viewport: { width: 1440, height: 900 },
      deviceScaleFactor: 1.5,
    });
    this.page.setDefaultTimeout(PATIENCE_MS);
    const listing = JSON.stringify({ folders: folders?.map((folder) => ({ path: folder })) });
    const [kind, target] = folders
      ? ["workspace", write(path.join(this.workspace, "all.code-workspace"), listing)]
      : ["folder", this.workspace];
    await this.page.goto(`${address}?${kind}=${encodeURIComponent(target)}`);
    await this.page.locator(".explorer-folders-view .monaco-list-row").first().waitFor();
  }

  async stop(): Promise<void> {
    await this.browser?.close();
    if (!this.server?.pid || this.server.exitCode !== null) return;
    const exited = once(this.server, "exit");
    process.kill(-this.server.pid, "SIGKILL"); // its own process group
    await exited;
  }

  /** What the extension has written to its output channel. */
  log(): string {
    const logs = path.join(this.userData, "logs");
    if (!existsSync(logs)) return "";
    return readdirSync(logs, { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith("SGCL.log"))
      .sort()
      .map((file) => readFileSync(path.join(logs, file), "utf8"))
      .join("");
  }

  /** Runs a command from the palette, by the title that it shows. */
  async command(title: string): Promise<void> {
    await this.quickOpen(`>${title}`, title);
  }

  async chooseTheme(name: string): Promise<void> {
    await this.command("Preferences: Color Theme");
    const widget = this.page.locator(".quick-input-widget");
    await widget.locator("input[placeholder*='Color Theme']").fill(name);
    await widget.locator(".monaco-list-row").getByText(name, { exact: true }).first().click();
    await this.pointAway();
  }

  async open(file: string): Promise<void> {
    await this.quickOpen(file, file);
    await this.page.locator(".tab.active", { hasText: file }).waitFor();
    await this.page
      .locator(`.monaco-editor.focused[data-uri$="${file}"] .view-line`)
      .first()
      .waitFor();
  }

  private async quickOpen(query: string, label: string): Promise<void> {
    const widget = this.page.locator(".quick-input-widget");
    const row = widget
      .locator(".monaco-list-row")
      .filter({ has: this.page.getByText(label, { exact: true }) });
    // The list is not refreshed when a command becomes available, so it may need a second look.
    await until(async () => {
      if (!(await widget.isVisible())) await this.page.keyboard.press("F1");
      await widget.locator("input[type=text]").fill("?", { timeout: 5000 });
      await widget.locator("input[type=text]").fill(query, { timeout: 5000 });
      await row.first().waitFor({ timeout: 5000 });
    });
    await row.first().click();
  }

  /** The line on screen that holds this code, with its inlay hints. */
  line(code: string): Locator {
    return this.page.locator(".editor-instance .view-line", { hasText: code }).first();
  }

  /** The middle of `word` in the line that holds `code`. */
  async pointOf(code: string, word: string): Promise<[number, number]> {
    return until(() =>
      this.line(code).evaluate((line, wanted): [number, number] => {
        const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
        for (let node = walker.nextNode(); node; node = walker.nextNode()) {
          const start = node.textContent?.indexOf(wanted) ?? -1;
          if (start < 0) continue;
          const range = document.createRange();
          range.setStart(node, start);
          range.setEnd(node, start + wanted.length);
          const { x, y, width, height } = range.getBoundingClientRect();
          if (width) return [x + width / 2, y + height / 2];
        }
        throw new Error(`${wanted} is not on the line`);
      }, word),
    );
  }

  /** Clicks a word until the cursor is on its line: a lens that appears moves the lines down. */
  async click(code: string, word: string): Promise<void> {
    await until(async () => {
      await this.pointAway();
      await this.page.mouse.click(...(await this.pointOf(code, word)));
      assert.ok(await this.cursorIsOn(code));
    });
  }

  /** A hover would cover what is clicked next. */
  private async pointAway(): Promise<void> {
    await this.page.mouse.move(0, 0, { steps: 3 });
    await this.page.locator(".monaco-hover:visible").first().waitFor({ state: "hidden" });
  }

  async cursorIsOn(code: string): Promise<boolean> {
    const cursor = this.page.locator(".editor-instance .monaco-editor.focused .cursor").first();
    const [mark, line] = [
      await cursor.boundingBox({ timeout: 5000 }),
      await this.line(code).boundingBox(),
    ];
    return !!mark && !!line && Math.abs(mark.y - line.y) < 4;
  }

  async replace(code: string, word: string, replacement: string): Promise<void> {
    await this.click(code, word);
    await this.page.keyboard.press("Control+D");
    await this.page.keyboard.insertText(replacement);
  }

  /** Applies the quick fix with this title, which is offered on that word. */
  async quickFix(code: string, word: string, title: RegExp): Promise<void> {
    const row = this.page.locator(".action-widget .monaco-list-row", { hasText: title }).first();
    await until(async () => {
      await this.page.keyboard.press("Escape");
      await this.click(code, word);
      await this.page.keyboard.press("Control+.");
      await row.waitFor({ timeout: 10_000 });
    });
    while (!(await row.getAttribute("class"))?.includes("focused"))
      await this.page.keyboard.press("ArrowDown");
    await this.page.keyboard.press("Enter");
  }

  /** How a word is set. */
  async styleOf(code: string, word: string): Promise<{ color: string; fontStyle: string }> {
    const token = this.line(code).locator("span > span", { hasText: word }).first();
    return token.evaluate((span) => {
      const { color, fontStyle } = getComputedStyle(span);
      return { color, fontStyle };
    });
  }

  /** Points at a word until its hover says what is expected. */
  async hover(code: string, word: string, expected: RegExp): Promise<Locator> {
    const hover = this.page.locator(".monaco-editor .monaco-hover:visible", { hasText: expected });
    await until(async () => {
      await this.page.mouse.move(0, 0);
      await this.page.mouse.move(...(await this.pointOf(code, word)), { steps: 3 });
      await hover.waitFor({ timeout: 10_000 });
    });
    return hover;
  }

  /** Waits for a notification in the notification centre, where it stays when its toast has gone. */
  async notification(text: string | RegExp): Promise<Locator> {
    const centre = this.page.locator(".notifications-center.visible");
    const item = centre.locator(".notification-list-item", { hasText: text }).first();
    await until(async () => {
      if (!(await centre.isVisible())) await this.page.click('[id="status.notifications"]');
      await item.waitFor({ timeout: 5000 });
    });
    return item;
  }

  async answer(text: string | RegExp, button: string): Promise<void> {
    const item = await this.notification(text);
    await item.getByRole("button", { name: button, exact: true }).press("Enter");
  }

  get statusBar(): Locator {
    return this.page.locator('[id="sgcl-lsp.sgcl.cost"]');
  }

  get panel(): FrameLocator {
    return this.page
      .locator("iframe.webview.ready")
      .last()
      .contentFrame()
      .frameLocator("#active-frame");
  }

  async screenshot(name: string): Promise<void> {
    await this.page.screenshot({ path: `build/screenshots/${name}.png` });
  }
}

/** Waits until the element's text matches. Monaco writes its spaces as no-break ones. */
export async function reads(
  element: Locator,
  expected: RegExp,
  patience = PATIENCE_MS,
): Promise<void> {
  await until(async () => {
    assert.match((await element.innerText({ timeout: 5000 })).replace(/\u00a0/g, " "), expected);
  }, patience);
}
