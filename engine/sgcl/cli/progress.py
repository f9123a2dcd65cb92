"""A progress bar that appears once a run has taken a while, and leaves no trace."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sgcl.cli.terminal import Terminal

_DELAY = 0.5  # seconds before the bar appears
_PERIOD = 0.1


@contextmanager
def progress_bar(terminal: Terminal, activity: str) -> Iterator[Callable[[float], None]]:
    """Gives the function to call with the share done. A thread keeps the clock running."""
    share = 0.0
    ended = threading.Event()
    start = time.monotonic()

    def report(done: float) -> None:
        nonlocal share
        share = min(max(done, 0.0), 1.0)

    def draw() -> None:
        line = ""
        full, empty = "█░" if terminal.unicode else "#."
        with suppress(OSError):
            while not ended.wait(_PERIOD if line else _DELAY):
                width = max(0, min(30, terminal.columns - 30))
                bar = (full * int(share * width)).ljust(width, empty)
                line = f"{activity} {bar} {share:4.0%}  {time.monotonic() - start:.0f} s"
                terminal.write(f"\r{line}")
            if line:
                terminal.write("\r" + " " * (len(line) + 2) + "\r")  # 2 for an echoed ^C

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield report
    finally:
        ended.set()
        painter.join()
