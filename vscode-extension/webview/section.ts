/** A titled part of the page, with its exports. */

import type { Format, FromPage } from "../src/panel/messages";
import { type Child, html, prose } from "./dom";

/** What the reader has chosen to see. It outlasts the page. */
export interface Preferences {
  overview: boolean;
  previous: boolean;
  /** The indexed variables of which the overview lists every element. */
  unfolded: string[];
  /** Which `observe` line's checks are drawn. */
  check?: number | undefined;
}

export interface Page {
  width: number;
  /** Where the reader is in each chart, which a redraw must not lose. */
  stops: Map<string, number>;
  preferences: Preferences;
  /** For each array of which the result has only some elements, how many there are. */
  abridged: Partial<Record<string, number>>;
  prefer: (changes: Partial<Preferences>) => void;
  send: (message: FromPage) => void;
}

export interface Heading {
  id: string;
  title: string;
  /** Shown in place of the title. */
  control?: HTMLElement;
  /** What an exported file is called, after the model's name. */
  file: string;
  exports: Partial<Record<Format, () => string>>;
}

export function section(page: Page, heading: Heading, ...children: Child[]): HTMLElement {
  const { id, title, control, file, exports } = heading;
  const buttons = (Object.entries(exports) as [Format, () => string][]).map(([format, content]) => {
    const label = `Export as ${format.toUpperCase()}: ${title}`;
    const attributes = {
      id: `export-${id}-${format}`,
      class: "export",
      title: label,
      "aria-label": label,
    };
    return button(attributes, format.toUpperCase(), () =>
      page.send(
        Object.keys(page.abridged).length
          ? { type: "whole", id: attributes.id }
          : { type: "export", name: file, format, content: content() },
      ),
    );
  });
  return html(
    "section",
    {},
    html("header", {}, html("h2", {}, control ?? title), ...buttons),
    ...children,
  );
}

export function button(
  attributes: Record<string, string | number>,
  text: string,
  onClick: () => void,
): HTMLButtonElement {
  const element = html("button", attributes, text);
  element.addEventListener("click", onClick);
  return element;
}

export function aside(text: string | undefined): Child {
  return text && html("p", { class: "aside" }, ...prose(text));
}

export function asJson(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}
