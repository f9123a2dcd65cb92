// Builds dist/: the extension, the panel's page, the example, and the licences of what is bundled.
import { copyFile, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { build } from "esbuild";

await rm("dist", { recursive: true, force: true });

const common = {
  bundle: true,
  minify: true,
  metafile: true,
  outdir: "dist",
  legalComments: "none",
};
const results = await Promise.all([
  build({
    ...common,
    entryPoints: ["src/extension.ts"],
    platform: "node",
    target: "node20",
    external: ["vscode"],
  }),
  build({
    ...common,
    entryPoints: ["webview/panel.ts", "webview/panel.css"],
    target: "chrome122",
  }),
]);

const inputs = results.flatMap((result) => Object.keys(result.metafile.inputs));
const packages = new Set(
  inputs.flatMap((path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
);
const notices = [await readFile("../LICENSE", "utf8")];
for (const folder of [...packages].sort()) {
  const { name, version } = JSON.parse(await readFile(`${folder}/package.json`, "utf8"));
  const licence = (await readdir(folder)).find((file) => /^licen[cs]e/i.test(file));
  if (!licence) throw new Error(`${name} is bundled, but has no licence file.`);
  notices.push(`Bundled: ${name} ${version}\n\n${await readFile(`${folder}/${licence}`, "utf8")}`);
}
await writeFile("dist/LICENSES.txt", notices.join(`\n${"-".repeat(80)}\n\n`));
await copyFile("../examples/population.sgcl", "dist/population.sgcl");
