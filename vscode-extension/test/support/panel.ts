/** The panel's page in Chromium under its real security policy, fed results made by hand. */

import assert from "node:assert/strict";
import { after, before, type TestContext } from "node:test";
import type { Browser } from "playwright-core";
import type { Content, FromPage, Notice, Previous, ToPage } from "../../src/panel/messages";
import { page as emptyPage } from "../../src/panel/page";
import type { PosteriorResult } from "../../src/protocol";
import { launchChromium } from "./chromium";
import { PATIENCE_MS } from "./until";

// Nothing listens there: Playwright answers each request itself.
const ORIGIN = "http://127.0.0.1:8";
export const DONE: Notice = { kind: "done", text: "Up to date" };

// What the page reads of VS Code's two default themes.
const THEMES = {
  light: {
    "editor-background": "#ffffff",
    "editor-foreground": "#3b3b3b",
    descriptionForeground: "#3b3b3b",
    "panel-border": "#e5e5e5",
    "textLink-foreground": "#005fb8",
    "charts-blue": "#1a85ff",
    "charts-yellow": "#bf8803",
    "editorWarning-foreground": "#bf8803",
  },
  dark: {
    "editor-background": "#1f1f1f",
    "editor-foreground": "#cccccc",
    descriptionForeground: "#9d9d9d",
    "panel-border": "#2b2b2b",
    "textLink-foreground": "#4daafc",
    "charts-blue": "#3794ff",
    "charts-yellow": "#cca700",
    "editorWarning-foreground": "#cca700",
  },
};

export let browser: Browser;
before(async () => (browser = await launchChromium()));
after(() => browser.close());

export async function open(
  t: TestContext,
  shown: PosteriorResult,
  notice = DONE,
  file = "animals.sgcl",
) {
  const page = await browser.newPage({ viewport: { width: 600, height: 900 } });
  page.setDefaultTimeout(PATIENCE_MS);
  const complaints: string[] = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => complaints.push(message.text()));
  t.after(async () => {
    await page.close();
    assert.deepEqual(complaints, []);
  });
  await page.route("**/*", (route) => {
    const { pathname } = new URL(route.request().url());
    return pathname === "/"
      ? route.fulfill({
          contentType: "text/html",
          body: emptyPage("/panel.js", "/panel.css", ORIGIN),
        })
      : route.fulfill({ path: `dist${pathname}` });
  });
  await page.addInitScript(
    `window.sent = [];
     window.acquireVsCodeApi = () => ({ postMessage: (m) => sent.push(m), getState() {}, setState: (s) => s })`,
  );
  await page.goto(ORIGIN);

  const post = (data: ToPage) =>
    page.evaluate(
      (json) => dispatchEvent(new MessageEvent("message", { data: JSON.parse(json) as unknown })),
      JSON.stringify(data),
    );
  const lastSent = () => page.evaluate<FromPage>("sent.at(-1)");
  const exported = async (id: string) => {
    await page.click(`#export-${id}`);
    const message = await lastSent();
    assert.equal(message.type, "export");
    return message.content;
  };
  const marks = (name: string) =>
    page.locator(`.chart [aria-description="${name}"] > :not(marker)`);
  await post({ type: "state", file, notice, followCursor: true });
  const show = (
    result: PosteriorResult,
    previous?: Partial<Previous>,
    rest: Partial<Content> = {},
  ) => {
    const earlier = previous ? { result: null, fit: null, overview: null, ...previous } : null;
    return post({ type: "content", content: { result, previous: earlier, ...rest } });
  };
  const box = async (name: string) => {
    const found = await marks(name).first().boundingBox();
    assert.ok(found, name);
    return { ...found, centre: found.x + found.width / 2 };
  };
  /** All that is on the page, attributes too, which must hold no broken number. */
  const assertSound = async () =>
    assert.doesNotMatch(
      await page.$eval("main", (main) => new XMLSerializer().serializeToString(main)),
      /NaN|undefined|Infinity|null/,
    );
  const useTheme = (theme: keyof typeof THEMES) =>
    page.evaluate((colours) => {
      const { style } = document.documentElement;
      for (const [name, colour] of Object.entries(colours))
        style.setProperty(`--vscode-${name}`, colour);
      style.background = colours["editor-background"];
      style.font = "13px sans-serif";
    }, THEMES[theme]);
  await show(shown);
  return { useTheme, page, post, show, lastSent, exported, marks, box, assertSound };
}
