import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { PrivateEnvironment, pythonIn } from "../../src/server/privateEnvironment";
import { choosePython, OLDEST_MINOR } from "../../src/server/python";
import { scratchFolder, script, write } from "../support/files";
import { until } from "../support/until";

const ignore = () => undefined;

function pythons(...answers: string[]): string[] {
  const folder = scratchFolder();
  return answers.map((answer, index) => script(path.join(folder, `python${index}`), answer));
}

test("the first Python that will do is chosen", async () => {
  const candidates = pythons(
    "echo 2.7 bare",
    "echo 3.9 venv",
    "exit 9",
    "echo 3.12 bare",
    "echo 3.11 venv",
    "echo 3.13 venv",
  );
  assert.equal(await choosePython(candidates, ignore), candidates[4]);
});

test("each kind of missing Python has its own advice", async () => {
  const choose = (...answers: string[]) => choosePython(pythons(...answers), ignore);
  await assert.rejects(choose(), /3\.11 or newer, but no Python was found\. Install it/);
  await assert.rejects(choose("exit 1"), /no Python was found/);
  await assert.rejects(choose("echo 3.10 venv"), /3\.11 or newer, but .*python0 is Python 3\.10\./);
  await assert.rejects(choose("echo 3.9 venv", "echo 3.12 bare"), /apt install python3-venv/);
});

test("the oldest Python is the one that the server declares", () => {
  assert.match(
    readFileSync("../pyproject.toml", "utf8"),
    new RegExp(`requires-python = ">=3\\.${OLDEST_MINOR}"`),
  );
});

test("an environment's Python is where each system puts it", () => {
  assert.equal(pythonIn("C:\\A B\\env", "win32"), "C:\\A B\\env\\Scripts\\python.exe");
  assert.equal(pythonIn("/A B/env", "darwin"), "/A B/env/bin/python");
});

/** A private environment whose Python does `pip` in place of running pip. */
function environment() {
  const root = scratchFolder();
  const wheel = write(path.join(root, "wheels", "sgcl_lsp-1-py3-none-any.whl"), "first");
  const storage = path.join(root, "storage");
  const subject = new PrivateEnvironment(storage, path.dirname(wheel));
  const install = (pip: string, signal = new AbortController().signal) => {
    const python = script(
      path.join(root, "python"),
      `case $3 in
         venv) mkdir "$4/bin"; cp "$0" "$4/bin/python" ;;
         pip) printf '%s\\n' "$@" > "${root}/pip"; ${pip} ;;
         sgcl_lsp) echo sgcl-lsp 1 ;;
       esac`,
    );
    return subject.install(python, { log: ignore, step: ignore, signal });
  };
  return { subject, install, wheel, storage, pipArguments: path.join(root, "pip") };
}

test("pip is given the wheel's path, and never a name", async () => {
  const { subject, install, wheel, pipArguments } = environment();
  await install("true");
  const words = readFileSync(pipArguments, "utf8").trim().split("\n");
  assert.deepEqual(
    words.filter((word) => !word.startsWith("-")),
    ["pip", "install", wheel],
  );
  assert.equal((await subject.servers()).length, 1);
});

test("a new wheel needs a new install, which replaces the old one only if it succeeds", async () => {
  const { subject, install, wheel, storage } = environment();
  await install("true");
  const old = readdirSync(storage);
  write(wheel, "second");
  assert.deepEqual(await subject.servers(), []);
  assert.ok(await subject.wasEverInstalled());

  await assert.rejects(
    install("echo 'ERROR: no numpy' >&2; exit 1"),
    /Check your network.*ERROR: no numpy/,
  );
  assert.deepEqual(readdirSync(storage), old);

  await install("true");
  assert.equal((await subject.servers()).length, 1);
  assert.equal(readdirSync(storage).length, 1);
});

test("an install is not used before it ends, and leaves nothing when cancelled", async () => {
  const { subject, install, storage, pipArguments } = environment();
  const abort = new AbortController();
  const installing = install("exec sleep 600", abort.signal);
  await until(() => assert.ok(existsSync(pipArguments)));
  assert.deepEqual(await subject.servers(), []);
  abort.abort();
  await assert.rejects(installing);
  assert.deepEqual(readdirSync(storage), []);
});
