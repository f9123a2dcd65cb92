"""Installs the package as a stranger would: into a new environment, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
LITTER = "vscode-extension/node_modules/package/README.md"


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as it is now, committed to a repository of its own."""
    folder = tmp_path_factory.mktemp("repository")
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (["init"], ["add", "."], ["commit", "--no-verify", "--no-gpg-sign", "-m", "Copy"]):
        call("git", *identity, *step, cwd=folder)
    (folder / LITTER).parent.mkdir(parents=True)
    (folder / LITTER).touch()
    return folder


@pytest.fixture(scope="module")
def sources(repository, tmp_path_factory):
    """What can be given to `pip install`."""
    built = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--sdist", "--wheel", "--outdir", built, cwd=repository)
    return {
        "wheel": next(built.glob("*.whl")),
        "sdist": next(built.glob("*.tar.gz")),
        "git": f"git+{repository.as_uri()}",
    }


@pytest.fixture(scope="module")
def commands(tmp_path_factory):
    """The commands of a new environment, in a folder with a space in its name."""
    folder = tmp_path_factory.mktemp("new") / "my environment"
    venv.create(folder, with_pip=True)
    return folder / "bin"


class Server:
    def __init__(self, process):
        self.process = process

    def send(self, method, params=None, **identity):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **identity})
        self.process.stdin.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
        self.process.stdin.flush()

    def ask(self, method, params=None):
        self.send(method, params, id=method)
        while True:
            headers = dict(line.split(b": ") for line in iter(self.header_line, b""))
            message = json.loads(self.process.stdout.read(int(headers[b"Content-Length"])))
            if message.get("id") == method:
                assert "error" not in message
                return message["result"]

    def header_line(self):
        return self.process.stdout.readline().strip()


def mean_from_server(command, model):
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [command], stdin=pipe, stdout=pipe, cwd=model.parent, env=ENVIRONMENT
    ) as process:
        server = Server(process)
        server.ask("initialize", {"processId": os.getpid(), "capabilities": {}})
        server.send("initialized", {})
        uri = model.as_uri()
        document = {"uri": uri, "languageId": "sgcl", "version": 1, "text": model.read_text()}
        server.send("textDocument/didOpen", {"textDocument": document})
        result = server.ask(
            "workspace/executeCommand", {"command": "sgcl.runInference", "arguments": [uri]}
        )
        server.ask("shutdown")
        server.send("exit")
    assert process.returncode == 0
    return result["mean"]


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_installed_package_works(kind, sources, commands, tmp_path):
    python = commands / "python"
    # The dependencies stay from one kind to the next; the package itself does not.
    call(python, "-m", "pip", "uninstall", "--yes", "sgcl-lsp", cwd=tmp_path)
    assert not (commands / "sgcl").exists()
    call(python, "-m", "pip", "install", "--no-compile", sources[kind], cwd=tmp_path)

    model = tmp_path / "animals.sgcl"
    model.write_text("X ~ Poisson(20); observe 3 ~ Binomial(X, 0.1); return X;")
    printed = call(commands / "sgcl", "run", model, "--json", "-", cwd=tmp_path)
    assert json.loads(printed)["mean"] == pytest.approx(21)
    assert mean_from_server(commands / "sgcl-lsp", model) == pytest.approx(21)

    script = "import sgcl as s; print(s.__version__, s.infer('animals.sgcl').mean, *s.__path__)"
    version, mean, package = call(python, "-c", script, cwd=tmp_path).strip().split(" ", 2)
    assert float(mean) == pytest.approx(21)
    assert Path(package).is_relative_to(commands.parent)
    for name in ("sgcl", "sgcl_lsp"):
        assert (Path(package).with_name(name) / "py.typed").exists()
    assert "## non-affine" in (Path(package) / "diagnostics.md").read_text("utf-8")
    assert not Path(package).with_name("engine").exists()
    for command in ("sgcl", "sgcl-lsp"):
        assert call(commands / command, "--version", cwd=tmp_path) == f"{command} {version}\n"


def test_the_sdist_holds_the_python_project_only(sources):
    with tarfile.open(sources["sdist"]) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {"LICENSE", "README.md", "examples/coal.csv", "docs/cli.md"} <= names
    assert not [name for name in names if name.startswith("vscode-extension")]
