"""Times the language server through its real process, and prints a Markdown table.

    python -m benchmarks.server

The last row needs Linux's /proc.
"""

import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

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


class Server:
    def __init__(self) -> None:
        command, pipe = [sys.executable, "-m", "sgcl_lsp"], subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe)
        self.numbers = count(1)
        capabilities = {"workspace": {"inlayHint": {"refreshSupport": True}}}
        options = {"statusNotifications": True}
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
        for status in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                state, parent = status.read_text().rpartition(")")[2].split()[:2]
                if int(parent) == self.process.pid and state == "R":
                    return True
        return False


class Document:
    def __init__(self, server: Server, text: str) -> None:
        self.server, self.text, self.version = server, text, 1
        self.uri = f"untitled:{next(server.numbers)}"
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

    def run(self, until: str) -> None:
        self.command("sgcl.runInference")
        self.wait("sgcl/status", state=until)

    def command(self, name: str) -> None:
        self.server.begin("workspace/executeCommand", command=name, arguments=[self.uri])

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


def main() -> None:
    server = Server()
    print("\n| what | median, ms | slowest, ms |\n|---|--:|--:|")
    with server.process:  # closing its input ends it
        for what, times in measure(server):
            median, slowest = 1000 * statistics.median(times), 1000 * max(times)
            print(f"| {what} | {median:.1f} | {slowest:.1f} |", flush=True)


if __name__ == "__main__":
    main()
