/** The panel's page: its controls, and the messages to and from the extension. */

import type { Action, FromPage, Notice, ToPage } from "../src/panel/messages";
import type { PosteriorResult } from "../src/protocol";
import { html } from "./dom";
import { resultView } from "./result";

const ACTIONS: Record<Action, string> = { run: "Run", cancel: "Cancel", start: "Start it" };

const vscode = acquireVsCodeApi();
const send = (message: FromPage) => vscode.postMessage(message);

const picker = html("select", { id: "variable" });
const follow = html("input", { id: "follow", type: "checkbox" });
const file = html("span", { class: "file" });
const controls = html(
  "div",
  { class: "controls", hidden: "" },
  html("label", {}, "Variable", picker),
  html("label", {}, follow, "Follow the cursor"),
);
const noticeText = html("span", { role: "status" });
const noticeButton = html("button", { hidden: "" });
const noticeBar = html("div", { class: "notice" }, noticeText, noticeButton, file);
const main = html("main", {});
document.body.append(noticeBar, controls, main);

let result: PosteriorResult | null = null;
let notice: Notice | undefined;
let drawnWidth = 0;

function draw(): void {
  const focused = main.contains(document.activeElement) ? document.activeElement?.id : undefined;
  drawnWidth = main.clientWidth;
  main.replaceChildren(...(result ? resultView(result, Math.max(drawnWidth, 240), send) : []));
  allowExports();
  if (focused) document.getElementById(focused)?.focus();
}

/** A file carries no mark of being out of date, so only a current result can be exported. */
function allowExports(): void {
  for (const button of main.querySelectorAll("button")) button.disabled = notice?.kind !== "done";
}

function fillPicker({ variables, variable, returned }: PosteriorResult): void {
  picker.replaceChildren(
    html("option", { value: "", hidden: "" }, "Choose…"),
    ...variables.map((name) =>
      html("option", { value: name }, name === returned ? `${name} (returned)` : name),
    ),
  );
  picker.value = variable ?? "";
}

window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => {
  switch (data.type) {
    case "result":
      result = data.result;
      controls.hidden = !result;
      if (result) fillPicker(result);
      draw();
      break;
    case "state":
      notice = data.notice;
      document.body.dataset.state = notice.kind;
      // A screen reader speaks every change, even to the same text.
      if (noticeText.textContent !== notice.text) noticeText.textContent = notice.text;
      noticeButton.textContent = notice.action ? ACTIONS[notice.action] : "";
      noticeButton.hidden = !notice.action;
      file.textContent = data.file;
      follow.checked = data.followCursor;
      allowExports();
  }
});
picker.addEventListener("change", () => send({ type: "pick", variable: picker.value }));
follow.addEventListener("change", () => send({ type: "follow", followCursor: follow.checked }));
noticeButton.addEventListener("click", () => {
  if (notice?.action) send({ type: "act", action: notice.action });
});
new ResizeObserver(() => {
  if (main.clientWidth !== drawnWidth) requestAnimationFrame(draw);
}).observe(main);

send({ type: "ready" });
