import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { expandSetting, findServer, type Places } from "../../src/server/lookup";
import { placesOnPath } from "../../src/server/programs";
import { scratchFolder, script } from "../support/files";

/** A working server in each of the four places. Each leaves a mark when it is run. */
function everywhere() {
  const root = scratchFolder();
  const server = (file: string) =>
    script(path.join(root, file), 'echo > "$0.ran"; echo sgcl-lsp 1.2');
  const servers = {
    setting: server("workspace/tools/sgcl-lsp"),
    python: server("workspace/.venv/bin/python"),
    onPath: server("bin/sgcl-lsp"),
    private: server("storage/python"),
  };
  const folder = (name: string) => ({ name, path: path.join(root, name) });
  const lines: string[] = [];
  const find = async (changes: Partial<Places>) => {
    const places: Places = {
      setting: "",
      folders: [folder("workspace")],
      trusted: true,
      selectedPythons: () => Promise.resolve([servers.python]),
      searchPath: path.join(root, "bin"),
      privateServers: () => Promise.resolve([{ command: servers.private, args: [] }]),
      ...changes,
    };
    return (await findServer(places, (line) => lines.push(line)))?.command;
  };
  return { servers, server, folder, find, lines };
}

test("the order is setting, Python environment, PATH, private environment", async () => {
  const { servers, find, lines } = everywhere();
  const noPython = { selectedPythons: () => Promise.resolve([]) };
  assert.equal(await find({ setting: servers.setting }), servers.setting);
  assert.equal(await find({}), servers.python);
  assert.equal(await find(noPython), servers.onPath);
  assert.equal(await find({ ...noPython, searchPath: "" }), servers.private);
  assert.equal(
    await find({ ...noPython, searchPath: "", privateServers: () => Promise.resolve([]) }),
    undefined,
  );
  assert.deepEqual(
    lines.filter((line) => line.startsWith("Using")),
    [
      `Using sgcl-lsp 1.2 from the setting sgcl.server.path: ${servers.setting}`,
      `Using sgcl-lsp 1.2 in the selected Python environment: ${servers.python}`,
      `Using sgcl-lsp 1.2 on PATH: ${servers.onPath}`,
      `Using sgcl-lsp 1.2 in the private environment: ${servers.private}`,
    ],
  );
});

test("a Python without the server and a broken shim are passed over, with the reason", async () => {
  const { servers, find, lines } = everywhere();
  script(servers.python, "echo 'No module named sgcl_lsp' >&2; exit 1");
  script(servers.onPath, "echo something else");
  assert.equal(await find({}), servers.private);
  assert.match(lines.join("\n"), /No module named sgcl_lsp\n.*its version is "something else"/);
});

test("a wrong setting is an error, and no other server takes its place", async () => {
  const { find } = everywhere();
  for (const setting of ["/nowhere/sgcl-lsp", "tools", "tools/none"]) {
    await assert.rejects(find({ setting }), /sgcl\.server\.path is ".*Correct it, or clear it/);
  }
});

test("the setting may be relative to the workspace, or a name on PATH", async () => {
  const { servers, find } = everywhere();
  assert.equal(await find({ setting: "${workspaceFolder}/tools/sgcl-lsp" }), servers.setting);
  assert.equal(await find({ setting: "tools/sgcl-lsp" }), servers.setting);
  assert.equal(await find({ setting: "sgcl-lsp" }), servers.onPath);
});

test("among several folders the model's comes first, unless the setting names another", async () => {
  const { servers, server, folder, find } = everywhere();
  const second = server("second/tools/sgcl-lsp");
  const setting = "${workspaceFolder}/tools/sgcl-lsp";
  const folders = [folder("second"), folder("workspace")];
  assert.equal(await find({ setting, folders }), second);
  assert.equal(await find({ setting, folders: [folder("bare"), folder("second")] }), second);
  assert.equal(
    await find({ setting: "${workspaceFolder:workspace}/tools/sgcl-lsp", folders }),
    servers.setting,
  );
  await assert.rejects(find({ setting: "${workspaceFolder:none}/tools/sgcl-lsp", folders }));
  const selectedPythons = () =>
    Promise.resolve([path.join(folder("bare").path, "python"), servers.python]);
  assert.equal(await find({ selectedPythons }), servers.python);
});

test("nothing in an untrusted workspace is run", async () => {
  const { servers, find } = everywhere();
  for (const setting of ["", "${workspaceFolder}/tools/sgcl-lsp", "./tools/sgcl-lsp"]) {
    assert.equal(await find({ trusted: false, setting }), servers.onPath);
  }
  const ran = Object.values(servers).filter((server) => existsSync(`${server}.ran`));
  assert.deepEqual(ran, [servers.onPath]);
});

test("a setting is read as people paste it", () => {
  assert.equal(expandSetting(" ~/my env/sgcl-lsp ", "/home/a$&b"), "/home/a$&b/my env/sgcl-lsp");
  assert.equal(
    expandSetting('"~\\My Env\\sgcl-lsp.exe"', "C:\\Ann"),
    "C:\\Ann\\My Env\\sgcl-lsp.exe",
  );
});

test("PATH is read as each system writes it, without its relative entries", () => {
  assert.deepEqual(placesOnPath("py", '"C:\\Program Files\\Py";;.;bin;D:\\', "win32"), [
    "C:\\Program Files\\Py\\py.exe",
    "D:\\py.exe",
  ]);
  assert.deepEqual(placesOnPath("py", "/Users/A B/bin::.:.venv/bin", "darwin"), [
    "/Users/A B/bin/py",
  ]);
});
