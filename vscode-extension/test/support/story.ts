import { test } from "node:test";
import type { Editor } from "./editor";

/** Steps that build on each other in one editor. The first that fails ends the story. */
export function story(
  name: string,
  editor: Editor,
  steps: Record<string, () => Promise<void>>,
): void {
  test(name, async (t) => {
    t.after(() => editor.stop());
    const failed: string[] = [];
    for (const [title, step] of Object.entries(steps)) {
      await t.test(title, async () => {
        try {
          await step();
        } catch (error) {
          failed.push(title);
          await editor.screenshot(`failed-${title.replace(/\W+/g, "-")}`).catch(console.error);
          console.error(editor.log());
          throw error;
        }
      });
      if (failed.length) return;
    }
  });
}
