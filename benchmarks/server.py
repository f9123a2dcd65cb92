"""Times the language server through its real process, and prints Markdown tables.

    python -m benchmarks.server [survey]

With `survey`, it measures only the survey of 5,000 sites.
"""

import json
import math
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

import psutil

from benchmarks import models
from benchmarks.engine import EXAMPLES
from benchmarks.processes import SGCL, output_of

Json = dict[str, Any]
Row = tuple[str, list[float]]  # what is timed, and the times in seconds

REPEATS = 20
TYPING_GAP = 0.15  # seconds between two keys

# With counts this large, the posterior at every line takes minutes.
LONG_RUN = """N ~ Poisson(10000);
loop 4 { N ~ Binomial(N, 0.26); N +~ Poisson(50000); observe 13000 ~ Binomial(N, 0.2); }
return N;
"""
SITES, EDITS = 5000, 50
SURVEY = """data d = csv("survey.csv");
data y = d["y1".."y3"];
param b0, b_forest ~ Normal(0, 2.5);
param p ~ Beta(2, 2);
for i in 1..len(d) {
  N[i] ~ Poisson(exp(b0 + b_forest * d.forest[i] + 0.10));
  observe y[i] ~ Binomial(N[i], p);
}
return sum(N) as total;
"""


class Server:
    def __init__(self, **settings: object) -> None:
        command, pipe = [sys.executable, "-m", "sgcl_lsp"], subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe)
        self.numbers = count(1)
        self.received = 0  # bytes
        capabilities = {"workspace": {"inlayHint": {"refreshSupport": True}}}
        options = {"statusNotifications": True, **settings}
        self.request("initialize", capabilities=capabilities, initializationOptions=options)
        self.notify("initialized")

    def send(self, **message: Any) -> None:
        assert self.process.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def receive(self, wanted: Callable[[Json], bool]) -> Json:
        output = self.process.stdout
        assert output
        while True:
            length = int(output.readline().partition(b":")[2])
            while output.readline().strip():
                pass
            self.received += length
            message: Json = json.loads(output.read(length))
            if "method" in message and "id" in message:
                self.send(id=message["id"], result=None)
            elif wanted(message):
                return message

    def notify(self, method: str, **params: Any) -> None:
        self.send(method=method, params=params)

    def begin(self, method: str, **params: Any) -> int:
        number = next(self.numbers)
        self.send(id=number, method=method, params=params)
        return number

    def request(self, method: str, **params: Any) -> Any:
        number = self.begin(method, **params)
        return self.receive(lambda message: message.get("id") == number)["result"]

    def is_computing(self) -> bool:
        """Whether any worker is on a processor or waiting for one."""
        for worker in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if worker.status() == psutil.STATUS_RUNNING:
                    return True
        return False

    def megabytes(self) -> float:
        """Of the server and its workers, once they are at rest."""
        time.sleep(3)
        server = psutil.Process(self.process.pid)
        return sum(each.memory_info().rss for each in (server, *server.children())) / 2**20


class Document:
    def __init__(self, server: Server, text: str, uri: str | None = None) -> None:
        self.server, self.text, self.version = server, text, 1
        self.uri = uri or f"untitled:{next(server.numbers)}"
        item = {"uri": self.uri, "languageId": "sgcl", "version": 1, "text": text}
        server.notify("textDocument/didOpen", textDocument=item)

    def position(self, offset: int) -> Json:
        line_start = self.text.rfind("\n", 0, offset) + 1
        return {"line": self.text.count("\n", 0, offset), "character": offset - line_start}

    def edit(self, start: int, end: int, new: str) -> "Document":
        span = {"start": self.position(start), "end": self.position(end)}
        self.text, self.version = self.text[:start] + new + self.text[end:], self.version + 1
        self.server.notify(
            "textDocument/didChange",
            textDocument={"uri": self.uri, "version": self.version},
            contentChanges=[{"range": span, "text": new}],
        )
        return self

    def wait(self, method: str = "textDocument/publishDiagnostics", **fields: Any) -> None:
        expected = {"uri": self.uri, "version": self.version, **fields}.items()
        self.server.receive(lambda m: m.get("method") == method and expected <= m["params"].items())

    def ask(self, method: str, **params: Any) -> Any:
        identifier = {"uri": self.uri}
        return self.server.request(f"textDocument/{method}", textDocument=identifier, **params)

    def run(self, until: str, command: str = "sgcl.runInference") -> None:
        self.command(command)
        self.wait("sgcl/status", state=until)

    def command(self, name: str) -> None:
        self.server.begin(
            "workspace/executeCommand", command=name, arguments=[self.uri, {"report": False}]
        )

    def close(self) -> None:
        self.server.notify("textDocument/didClose", textDocument={"uri": self.uri})


def timed(action: Callable[..., object], *arguments: object) -> float:
    time.sleep(TYPING_GAP)
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def settled(server: Server, text: str) -> Document:
    document = Document(server, text)
    document.ask("codeLens")  # answered once the estimate is ready
    return document


def middle_count(text: str) -> re.Match[str]:
    counts = list(re.finditer(r"(?<=observe )\d+(?= ~)", text))
    return counts[len(counts) // 2]


def keystrokes(server: Server, text: str, key: str | None = None) -> list[float]:
    """Types a brace before the middle observation, or makes its count one not yet seen."""
    document = settled(server, text)
    times = []
    for repeat in range(REPEATS):
        start, end = middle_count(document.text).span()
        if key:
            start = end = start - len("observe ")
        edit = (start, end, key or str(20 + repeat))
        times.append(timed(lambda *edit: document.edit(*edit).wait(), *edit))
        if key:
            document.edit(start, start + 1, "").wait()
    document.close()
    return times


def openings(server: Server, text: str) -> list[float]:
    def open_and_close() -> None:
        document = Document(server, text)
        document.wait()
        document.close()

    return [timed(open_and_close) for _ in range(REPEATS // 4)]


def fresh_hints(server: Server, text: str) -> list[float]:
    document = settled(server, text)
    document.run(until="done")

    def change(by: int) -> None:
        seen = middle_count(document.text)
        document.edit(*seen.span(), str(int(seen[0]) + by)).wait("sgcl/status", state="done")
        whole = {"start": document.position(0), "end": document.position(len(document.text))}
        if not document.ask("inlayHint", range=whole):
            raise RuntimeError("the rerun gave no hints")

    times = [timed(change, (-1) ** repeat) for repeat in range(REPEATS)]
    document.close()
    return times


def during_a_long_run(server: Server) -> Iterator[Row]:
    document = settled(server, LONG_RUN)
    document.run(until="running")
    for method, place in (("hover", "N,"), ("completion", "Poisson")):
        position = document.position(LONG_RUN.index(place))
        times = [
            timed(lambda m, at: document.ask(m, position=at), method, position)
            for _ in range(REPEATS // 2)
        ]
        yield f"{method} while a long run is going", times

    def cancel() -> None:
        if not server.is_computing():
            raise RuntimeError("the long run ended too soon to be measured")
        document.command("sgcl.cancelInference")
        document.wait("sgcl/status", state="idle")
        while server.is_computing():
            time.sleep(0.002)

    times = []
    for _ in range(REPEATS // 4):
        times.append(timed(cancel))
        document.run(until="running")
        time.sleep(1)
    yield "cancel to idle worker", times


def measure(server: Server) -> Iterator[Row]:
    switchpoint = models.unrolled_switchpoint(111)
    year = "N ~ Binomial(N, 0.{0});\nN +~ Poisson(1.{0});\nobserve {1} ~ Binomial(N, 0.{0}1);\n"
    years = "".join(year.format(100 + number, number % 4) for number in range(99))
    short = f"# 300 lines\nN ~ Poisson(5);\n{years}return N;\n"
    yield "keystroke to diagnostics, 300 lines", keystrokes(server, short)
    yield "the same in the middle of 12,000 lines", keystrokes(server, switchpoint)
    for key in "{}":
        yield f"the same when the key is `{key}`", keystrokes(server, switchpoint, key)
    yield "opening that file", openings(server, switchpoint)
    for name in ("population", "hmm"):
        text = output_of([SGCL, "expand", str(EXAMPLES / f"{name}.sgcl")])[0]
        yield f"edit to fresh hints, {name}", fresh_hints(server, text)
    yield from during_a_long_run(server)


def write_survey(folder: Path, sites: int) -> str:
    """Simulated counts, and the URI of a model beside them."""
    rng, rows = random.Random(1), ["forest,y1,y2,y3"]
    for _ in range(sites):
        forest = round(rng.gauss(0, 1), 3)
        chance = math.exp(0.7 + 0.4 * forest) / 200  # of each of 200 animals, so nearly Poisson
        animals = sum(rng.random() < chance for _ in range(200))
        seen = [sum(rng.random() < 0.5 for _ in range(animals)) for _ in range(3)]
        rows.append(",".join(map(str, [forest, *seen])))
    (folder / "survey.csv").write_text("\n".join(rows) + "\n", "utf-8")
    return (folder / "survey.sgcl").as_uri()


def change_offset(document: Document, repeat: int) -> Document:
    at = document.text.index(" + 0.") + len(" + 0.")
    return document.edit(at, at + 2, str(11 + repeat))


def measure_survey(server: Server, folder: Path, sizes: dict[str, float]) -> Iterator[Row]:
    """Adds to `sizes` the kilobytes that are sent."""
    document = Document(server, SURVEY, write_survey(folder, SITES))
    document.ask("codeLens")
    times = [timed(lambda n: change_offset(document, n).wait(), n) for n in range(REPEATS // 2)]
    yield f"keystroke to diagnostics, {SITES:,} sites", times
    document.ask("codeLens")
    before = server.received
    yield "its fit, with every site's posterior", [timed(document.run, "done", "sgcl.fit")]
    sizes["sent for that fit"] = (server.received - before) / 1024
    whole = {"start": document.position(0), "end": document.position(len(document.text))}
    if len(document.ask("inlayHint", range=whole)) < 4:
        raise RuntimeError("the fit left hints out")
    yield (
        "its hints",
        [timed(lambda: document.ask("inlayHint", range=whole)) for _ in range(REPEATS)],
    )

    def hover(place: str) -> None:
        document.ask("hover", position=document.position(document.text.index(place)))

    places = ("N[i] ~", "N[i], p", "b0,", "forest[i]", "observe", "total", "d = ")
    yield "its hovers, the first on each name included", [timed(hover, each) for each in places * 3]

    def chart() -> None:
        at = document.position(document.text.index("N[i] ~"))
        server.request("sgcl/posterior", textDocument={"uri": document.uri}, position=at, most=300)

    before = server.received
    yield "the panel's chart of all sites", [timed(chart) for _ in range(REPEATS // 4)]
    sizes["sent for that chart"] = (server.received - before) / 1024 / (REPEATS // 4)
    yield "the check of its fit", [timed(document.run, "done", "sgcl.assess")]
    document.close()


def growth(folder: Path, sites: int, command: str) -> str:
    """A row of the table of memory, from a server of its own."""
    server = Server(autoRun="manual")
    with server.process:
        document = Document(server, SURVEY, write_survey(folder, sites))
        document.ask("codeLens")
        sizes = [server.megabytes()]
        for repeat in range(EDITS):
            change_offset(document, repeat).run("done", command)
            if repeat in (0, EDITS - 1):
                sizes.append(server.megabytes())
    return " | ".join(f"{size:.0f}" for size in sizes)


def main() -> None:
    sizes: dict[str, float] = {}
    server, manual = Server(), Server(autoRun="manual")
    with tempfile.TemporaryDirectory() as folder:
        print("\n| what | median, ms | slowest, ms |\n|---|--:|--:|")
        with server.process, manual.process:  # closing its input ends a server
            rows = () if "survey" in sys.argv else measure(server)
            for what, times in chain(rows, measure_survey(manual, Path(folder), sizes)):
                median, slowest = 1000 * statistics.median(times), 1000 * max(times)
                print(f"| {what} | {median:.1f} | {slowest:.1f} |", flush=True)
        print("\n| what | kB |\n|---|--:|")
        for what, size in sizes.items():
            print(f"| {what} | {size:.1f} |")
        print(f"\n| the server and its workers, MB | opened | after 1 | after {EDITS} |")
        print("|---|--:|--:|--:|")
        for what, sites, command in (
            (f"edits and fits, {SITES:,} sites", SITES, "sgcl.fit"),
            ("edits and runs with priors, 8 sites", 8, "sgcl.runInference"),
        ):
            print(f"| {what} | {growth(Path(folder), sites, command)} |", flush=True)


if __name__ == "__main__":
    main()
