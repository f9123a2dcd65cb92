/** The panel's page: its controls, and the messages to and from the extension. */

import type { Action, Content, FromPage, Models, Notice, ToPage } from "../src/panel/messages";
import type { PosteriorResult } from "../src/protocol";
import { html, prose } from "./dom";
import { modelsSection } from "./models";
import { resultView } from "./result";
import type { Page, Preferences } from "./section";

const ACTIONS: Record<Action, string> = {
  run: "Run",
  fit: "Fit",
  assess: "Check",
  cancel: "Cancel",
  save: "Save and run",
  start: "Start it",
};

const CHART_HEIGHT = 200;

const vscode = acquireVsCodeApi<Preferences>();
const send = (message: FromPage) => vscode.postMessage(message);

const picker = html("select", { id: "variable" });
const follow = html("input", { id: "follow", type: "checkbox" });
const compare = html("input", { id: "compare", type: "checkbox" });
const compareLabel = html("label", {}, compare, "Previous run");
const file = html("span", { class: "file" });
const controls = html(
  "div",
  { class: "controls", hidden: "" },
  html("label", {}, "Show", picker),
  html("label", {}, follow, "Follow the cursor"),
  compareLabel,
);
const noticeText = html("span", { role: "status" });
const noticeButton = html("button", { hidden: "" });
const noticeBar = html("div", { class: "notice" }, noticeText, noticeButton, file);
const main = html("main", {});
const comparison = html("aside", {});
document.body.append(noticeBar, comparison, controls, main);

let preferences = vscode.getState() ?? { overview: true, previous: true, unfolded: [] };
let content: Content | null = null;
let models: Models | null = null;
let notice: Notice | undefined;
let drawnWidth = 0;
const stops = new Map<string, number>();

function pageFor(shown: Content | null): Page {
  const abridged = shown?.result.abridged ?? {};
  return { width: Math.max(drawnWidth, 220), stops, preferences, abridged, prefer, send };
}

function draw(): void {
  const focused = main.contains(document.activeElement) ? document.activeElement?.id : undefined;
  drawnWidth = main.clientWidth;
  main.replaceChildren(...(content ? resultView(content, pageFor(content)) : []));
  comparison.replaceChildren(...(models ? [modelsSection(pageFor(null), models)] : []));
  allowExports();
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

function subjectIn(shown: Content | null): string {
  return JSON.stringify([shown?.result.uri, shown?.result.run, shown?.result.description]);
}

/** A selector for what the reader has just asked for within one run. */
function newsIn(next: Content | null, last: Content | null): string | undefined {
  if (!next || next.result.run !== last?.result.run) return undefined;
  if (next.result.checks && !last.result.checks) return "section:has(> #checks)";
  return next.result.description === last.result.description ? undefined : "h1";
}

/** A long table of estimates may stand above it. */
function bringIntoView(selector: string): void {
  const top = main.querySelector(selector)?.getBoundingClientRect().top ?? 0;
  if (top > innerHeight - CHART_HEIGHT) scrollBy(0, top - Math.max(innerHeight / 3, 40));
}

function prefer(changes: Partial<Preferences>): void {
  preferences = vscode.setState({ ...preferences, ...changes });
  if (changes.overview !== undefined) send({ type: "overview", wantsOverview: changes.overview });
  draw();
}

/** A file carries no mark of being out of date, so only a current result can be exported. */
function allowExports(): void {
  for (const button of main.querySelectorAll<HTMLButtonElement>("button.export"))
    button.disabled = notice?.kind !== "done";
}

function fillPicker({ variables, parameters, returnedItems, variable }: PosteriorResult): void {
  const option = (name: string) =>
    html("option", { value: name }, returnedItems.includes(name) ? `${name} (returned)` : name);
  const names = new Set([...variables, ...parameters]);
  const groups = {
    Parameters: parameters,
    Expressions: returnedItems.filter((item) => !names.has(item)),
    Variables: variables,
  };
  picker.replaceChildren(
    html("option", { value: "", hidden: "" }, "Choose…"),
    ...Object.entries(groups)
      .filter(([, members]) => members.length)
      .map(([label, members]) => html("optgroup", { label }, ...members.map(option))),
  );
  picker.value = variable ?? "";
}

window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => {
  switch (data.type) {
    case "content": {
      const news = newsIn(data.content, content);
      if (subjectIn(data.content) !== subjectIn(content)) stops.clear();
      if (data.content?.result.uri !== content?.result.uri) preferences.check = undefined;
      content = data.content;
      controls.hidden = !content;
      compareLabel.hidden = !content?.previous;
      if (content) fillPicker(content.result);
      draw();
      if (news) bringIntoView(news);
      break;
    }
    case "models":
      models = data.models;
      draw();
      if (models && !models.isStale) scrollTo(0, 0);
      break;
    case "whole": {
      const unseen = html("div", {}, ...resultView(data.content, pageFor(data.content)));
      unseen.querySelector<HTMLElement>(`#${data.id}`)?.click();
      break;
    }
    case "state":
      // A screen reader speaks every change, even to the same text.
      if (notice?.text !== data.notice.text) noticeText.replaceChildren(...prose(data.notice.text));
      notice = data.notice;
      document.body.dataset.state = notice.kind;
      noticeButton.textContent = notice.action ? ACTIONS[notice.action] : "";
      noticeButton.hidden = !notice.action;
      file.textContent = data.file;
      follow.checked = data.followCursor;
      allowExports();
  }
});
picker.addEventListener("change", () => send({ type: "pick", variable: picker.value }));
follow.addEventListener("change", () => send({ type: "follow", followCursor: follow.checked }));
compare.checked = preferences.previous;
compare.addEventListener("change", () => prefer({ previous: compare.checked }));
noticeButton.addEventListener("click", () => {
  if (notice?.action) send({ type: "act", action: notice.action });
});
new ResizeObserver(() => {
  if (main.clientWidth !== drawnWidth) requestAnimationFrame(draw);
}).observe(main);

send({ type: "ready", wantsOverview: preferences.overview });
