"""The lives of the server and its workers."""

import asyncio
import os
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from tests.server.editor import GIVE_UP, SERVER, started
from tests.server.models import ANIMALS
from tests.server.processes import (
    eventually,
    freeze_workers,
    is_running,
    reaped,
    resident_bytes,
    warm_workers,
    workers,
)

FAULTY_SERVER = """
import os
from sgcl.syntax import Parser
from sgcl_lsp.main import main

def parse(self, text, parse=Parser.parse):
    print("stray", end="", flush=True)
    os.write(1, b"Content-Length: 3\\r\\n\\r\\n")
    if "too much" in text:
        raise MemoryError
    return parse(self, text)

Parser.parse = parse
main()
"""


async def run_has_begun(editor):
    await editor.until(lambda: any(editor.client.progress_reports.values()))


async def test_a_killed_worker_gives_a_message_and_the_next_run_works(own_editor):
    file = own_editor.open(ANIMALS)
    await file.estimated()
    frozen = await freeze_workers(own_editor)
    run = asyncio.create_task(file.run())
    await run_has_begun(own_editor)
    for pid in frozen:
        os.kill(pid, signal.SIGKILL)
    assert "killed by signal 9" in (await run)["diagnostics"][0]["message"]
    assert "killed by signal 9" in (await file.status("failed"))["message"]
    await own_editor.until(lambda: any("killed" in each for each in own_editor.messages))
    await reaped(frozen)
    assert (await file.run())["mean"] == pytest.approx(20)


async def test_a_worker_out_of_memory_gives_a_message_and_the_next_run_works(own_editor):
    file = own_editor.open_example("two-populations.sgcl")
    await file.estimated()
    starved = await warm_workers(own_editor)  # both, since either may be given the run
    for pid in starved:
        resource.prlimit(pid, resource.RLIMIT_AS, (1 << 20, 1 << 20))
    file.edit((0, 0, f"# {'x' * 45_000_000}\n"))  # more than the workers have to spare
    assert "memory" in (await file.run())["diagnostics"][0]["message"]
    await own_editor.until(lambda: any("memory" in each for each in own_editor.messages))
    await eventually(lambda: not all(map(is_running, starved)))
    for spare in starved:  # the cap cannot be lifted, and would fail the next run too
        with suppress(ProcessLookupError):
            os.kill(spare, signal.SIGKILL)
    await reaped(starved)
    assert (await own_editor.open(ANIMALS).run())["mean"] == pytest.approx(20)


async def test_a_stuck_worker_is_stopped_at_the_time_limit():
    async with started(timeLimit=1) as editor:
        file = editor.open(ANIMALS)
        await file.ask("codeLens")
        await freeze_workers(editor)
        assert "time limit of 1 s" in (await file.run())["diagnostics"][0]["message"]


async def leave_politely(editor, stand_in):
    await editor.client.shutdown_session()
    assert editor.process.returncode == 0


async def exit_without_shutdown(editor, stand_in):
    editor.client.exit(None)
    assert await editor.process.wait() == 1


async def close_the_pipe(editor, stand_in):
    editor.process.stdin.close()


async def kill_the_server(editor, stand_in):
    editor.process.kill()


async def kill_the_editor_but_hold_its_pipe(editor, stand_in):
    stand_in.kill()
    await stand_in.wait()


@pytest.mark.parametrize(
    "end",
    [
        leave_politely,
        exit_without_shutdown,
        close_the_pipe,
        kill_the_server,
        kill_the_editor_but_hold_its_pipe,
    ],
)
async def test_no_process_outlives_the_editor(end):
    stand_in = await asyncio.create_subprocess_exec("cat", stdin=subprocess.PIPE)
    async with started(process_id=stand_in.pid) as editor, asyncio.timeout(GIVE_UP):
        file = editor.open(ANIMALS)
        await file.estimated()
        frozen = await freeze_workers(editor)  # as deaf as in a long call into C
        run = asyncio.create_task(file.run())
        await run_has_begun(editor)
        await end(editor, stand_in)
        await editor.process.wait()
        await eventually(lambda: not any(map(is_running, frozen)))
        await asyncio.gather(run, return_exceptions=True)
    await stand_in.communicate(b"")


async def test_closing_a_document_frees_its_memory(own_editor):
    size = 4_000_000

    async def open_run_and_close(times):
        for _ in range(times):
            file = own_editor.open(f"# {'x' * size}\n{ANIMALS}")
            await file.run()
            file.close()
        await own_editor.open(ANIMALS).run()
        return sum(map(resident_bytes, [own_editor.process.pid, *await warm_workers(own_editor)]))

    settled = await open_run_and_close(5)
    # Keeping one copy of each text would take twice as much.
    assert await open_run_and_close(30) - settled < 15 * size


async def test_the_server_and_its_workers_keep_apart(own_editor):
    await own_editor.open(ANIMALS).run()
    assert "numpy" not in Path(f"/proc/{own_editor.process.pid}/maps").read_text()
    pipe = own_editor.process.stdin.get_extra_info("pipe")
    editor_input = os.readlink(f"/proc/self/fd/{pipe.fileno()}")
    for pid in await warm_workers(own_editor):
        held = [os.path.realpath(each) for each in Path(f"/proc/{pid}/fd").iterdir()]
        assert not any(path.endswith(editor_input) for path in held)


def test_a_worker_does_not_import_the_protocol_s_slow_library():
    probe = "import sys, sgcl_lsp.worker.main, sgcl_lsp.worker.jobs; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert "numpy" in modules
    assert "lsprotocol" not in modules


async def test_stray_output_does_not_break_the_framing():
    async with started(command=(sys.executable, "-c", FAULTY_SERVER)) as editor:
        assert (await editor.open(ANIMALS).run())["mean"] == pytest.approx(20)


async def test_a_check_that_fails_takes_the_hints_away_and_the_next_edit_is_checked():
    async with started(command=(sys.executable, "-c", FAULTY_SERVER)) as editor:
        file = editor.open(ANIMALS)
        await file.run()
        file.replace("return X;", "too much")
        assert "could not be checked" in (await file.diagnostics())[0].message
        assert await file.hints() == {}
        file.replace("too much", "return X;")
        assert await file.diagnostics() == []


@pytest.mark.parametrize("command", [SERVER, (sys.executable, "-m", "sgcl_lsp", "--stdio")])
async def test_the_user_s_own_modules_shadow_nothing(tmp_path, command):
    for name in ("pygls", "numpy", "sgcl"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(3)")
    async with started(command=command, cwd=tmp_path) as editor:
        assert (await editor.open(ANIMALS).run())["mean"] == pytest.approx(20)
        assert workers(editor)


async def test_malformed_messages_are_refused_and_the_server_lives_on(own_editor):
    own_editor.process.stdin.write(b"Content-Length: 5\r\n\r\n{nope")
    params = lsp.HoverParams(lsp.TextDocumentIdentifier("untitled:a"), lsp.Position(0, 0))
    object.__setattr__(params.position, "line", "first")
    with pytest.raises(JsonRpcException) as refusal:
        await own_editor.request(lsp.TEXT_DOCUMENT_HOVER, params)
    assert refusal.value.code == lsp.ErrorCodes.InvalidParams
    assert await own_editor.open(ANIMALS).diagnostics() == []


# Its workers keep 100 MB from each model that has the word "heavy".
LEAKING_SERVER = """
from sgcl_lsp.main import main
from sgcl_lsp.worker import process

process._START = process._START.removesuffix("main()") + '''
from sgcl_lsp.worker import jobs
kept, read = [], jobs.read
def leak(text, *rest):
    kept.append(b"x" * (("heavy" in text) * 100 << 20))
    return read(text, *rest)
jobs.read = leak
main()
'''
main()
"""


async def test_a_worker_that_has_grown_is_replaced_once_its_model_is_edited():
    async with started(command=(sys.executable, "-c", LEAKING_SERVER), autoRun="manual") as editor:
        first = await warm_workers(editor)
        resting = max(map(resident_bytes, first))
        file = editor.open("# heavy\n" + ANIMALS)
        await file.estimated()
        await file.run()
        (grown,) = (pid for pid in first if resident_bytes(pid) > resting + (90 << 20))
        assert "95% interval" in await file.hover("X ~")
        assert is_running(grown)
        file.edit((0, len(file.text), ANIMALS.replace("observe 2", "observe 5")))
        assert (await file.run())["mean"] == pytest.approx(23)
        await reaped([grown])
        assert max(map(resident_bytes, await warm_workers(editor))) < resting + (50 << 20)
