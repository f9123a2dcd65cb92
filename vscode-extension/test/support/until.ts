import { setTimeout as pause } from "node:timers/promises";

/** Generous, because it costs nothing unless a test fails. Set it lower while you write one. */
export const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 120_000);

/** Repeats the check until it does not throw. Out of patience, it throws the last failure. */
export async function until<T>(check: () => T | Promise<T>, patience = PATIENCE_MS): Promise<T> {
  const deadline = Date.now() + patience;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await pause(100);
    }
  }
}
