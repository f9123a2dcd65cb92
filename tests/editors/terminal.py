"""An editor in a terminal of its own, which tmux runs. It is used by keys and read by sight."""

import os
import re
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.editors.setups import environment, program
from tests.server.editor import GIVE_UP
from tests.server.processes import children, is_running

# Thinning: X − seen is Poisson(8), whose standard deviation is 2.828.
MODEL = """data y = csv("seen.csv", "seen");
X ~ Poisson(10);
observe y[1] + 0 ~ Binomial(X, 0.2);
return X;
"""


def write_model(folder):
    write_count(folder, 1)
    (folder / "model.sgcl").write_text(MODEL)
    return folder / "model.sgcl"


def write_count(folder, count):
    (folder / "seen.new").write_text(f"seen\n{count}\n")
    (folder / "seen.new").replace(folder / "seen.csv")


@contextmanager
def terminal(home, *command):
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        found = Terminal(Path(folder) / "socket", home)
        found.tmux("new-session", "-d", "-x", "150", "-y", "20", "-c", home, *command)
        try:
            yield found
        finally:
            for pid in found.frozen:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            found.tmux("kill-session")


class Terminal:
    def __init__(self, socket, home):
        self._command = [program("tmux"), "-u", "-f", os.devnull, "-S", socket]
        self._environment = environment(home)
        self.frozen = []

    def tmux(self, *arguments):
        return subprocess.check_output([*self._command, *arguments], env=self._environment).decode()

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def until(self, look, what):
        deadline = time.monotonic() + GIVE_UP
        while not (found := look()):
            assert time.monotonic() < deadline, f"never saw {what}:\n{self.screen()}"
            time.sleep(0.05)
        return found

    def shows(self, *patterns):
        def look():
            screen = self.screen()
            return all(re.search(pattern, screen) for pattern in patterns)

        self.until(look, patterns)

    def shows_mean(self, mean):
        """On the line that draws X and on `return` alike."""
        self.shows(rf"Poisson\(10\); +{mean} ± 2.828", rf"return X; +{mean} ± 2.828 · log evidence")

    def colour_of(self, word):
        """The last colour that is set before the word."""
        before = self.screen("-e").partition(word)[0]
        return re.findall(r"\x1b\[(?:\d+;)*?(3\d[\d;]*|9\d)m", "\x1b[39m" + before)[-1]

    def workers(self):
        """Those of the server that the editor has started, once there are two."""

        def look():
            level = [int(self.tmux("display-message", "-p", "#{pane_pid}"))]
            while level := [child for pid in level for child in children(pid)]:
                with suppress(OSError):
                    lines = {pid: Path(f"/proc/{pid}/cmdline").read_bytes() for pid in level}
                    found = [pid for pid, line in lines.items() if b"sgcl_lsp.worker" in line]
                    if len(found) >= 2:
                        return found
            return None

        return self.until(look, "the workers")

    def freeze_workers(self):
        """Makes the next run last until it is stopped."""
        self.frozen = self.workers()
        for pid in self.frozen:
            os.kill(pid, signal.SIGSTOP)

    def sees_a_worker_end(self):
        self.until(lambda: not all(map(is_running, self.frozen)), "the end of the run")
        self.frozen = list(filter(is_running, self.frozen))
