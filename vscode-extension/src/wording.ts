/** Small pieces of text that the status bar, notifications and the panel share. */

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function duration(seconds: number): string {
  if (seconds < 0.9995) return `${Math.max(1, Math.round(seconds * 1000))} ms`;
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : "days";
}

/**
 * VS Code turns `[text](command:…)` in a notification into a link and `$(name)` in the status bar
 * into an icon. A word joiner before the parenthesis, which has no width, keeps both as text.
 */
export function literal(text: string): string {
  return text.replace(/([\]$])\(/g, "$1\u2060(");
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A quantity such as `N[3]` or `B > A` after one of its names has changed. Levels stay. */
export function renamed(quantity: string, from: string, to: string): string {
  return quantity.replace(/"[^"]*"|[\p{L}_][\p{L}\p{M}\p{N}_]*/gu, (word) =>
    word === from ? to : word,
  );
}
