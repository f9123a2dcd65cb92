import asyncio
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from tests.server.editor import EXAMPLES, untimed
from tests.server.models import ANIMALS
from tests.server.processes import eventually, freeze_workers, is_running, thaw


async def test_a_run_answers_with_the_object_of_the_command_line(editor):
    answer = await editor.open_example("population.sgcl").run()
    program, model = Path(sys.executable).with_name("sgcl"), EXAMPLES / "population.sgcl"
    command = [program, "run", model, "--all", "--json", "-"]
    expected = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert untimed(answer) == untimed(expected)
    assert answer["mean"] == pytest.approx(194.275, rel=1e-5)


async def test_a_run_right_after_an_edit_is_of_the_new_text(editor):
    file = editor.open(ANIMALS)
    file.replace("20", "30")
    answer = await file.run()
    assert answer["mean"] == pytest.approx(2 + 27)
    assert answer["total"] == pytest.approx(4.5 * math.exp(-3))


async def test_a_model_with_errors_answers_with_them(editor):
    file = editor.open("X ~ Poisson(3);\nY := X * X;")
    answer = await file.run()
    assert [(each["code"], each["line"]) for each in answer["diagnostics"]] == [("non-affine", 2)]
    assert (await file.status("failed"))["message"] == "The model has errors."


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("sgcl.runInference", None),
        ("sgcl.runInference", [3]),
        ("sgcl.cancelInference", ["untitled:never-opened"]),
        ("sgcl.other", []),
    ],
)
async def test_a_wrong_command_is_refused(editor, command, arguments):
    with pytest.raises(JsonRpcException, match=command) as refusal:
        await editor.request(
            "workspace/executeCommand", lsp.ExecuteCommandParams(command, arguments)
        )
    assert refusal.value.code == lsp.ErrorCodes.InvalidParams


async def cancel_by_command(file):
    assert await file.command("sgcl.cancelInference") is None
    assert (await file.status("idle"))["message"] == "The run was cancelled."


async def cancel_by_progress(file):
    client = file.editor.client
    (token,) = await file.editor.until(lambda: list(client.progress_reports))
    client.window_work_done_progress_cancel(lsp.WorkDoneProgressCancelParams(token))


async def cancel_by_edit(file):
    file.replace("0.1", "0.1 +")


async def cancel_by_closing(file):
    file.close()


@pytest.mark.parametrize(
    "cancel", [cancel_by_command, cancel_by_progress, cancel_by_edit, cancel_by_closing]
)
async def test_a_long_run_leaves_the_server_free_and_can_be_stopped(own_editor, cancel):
    file = own_editor.open(ANIMALS)
    await file.estimated()
    workers = await freeze_workers(own_editor)
    run = asyncio.create_task(file.run())
    await file.status("running")

    assert "an integer" in await file.hover("X ~")
    assert (await file.ask("completion", position=file.at("Poisson"))).items
    assert await own_editor.open("Y := ;").diagnostics()
    assert not run.done()

    await cancel(file)
    assert await run is None
    await eventually(lambda: not all(map(is_running, workers)))
    (reports,) = own_editor.client.progress_reports.values()
    await own_editor.until(lambda: [report.kind for report in reports] == ["begin", "end"])


async def test_cancelling_the_request_stops_the_worker_too(own_editor):
    file = own_editor.open(ANIMALS)
    await file.estimated()
    workers = await freeze_workers(own_editor)
    params = lsp.ExecuteCommandParams("sgcl.runInference", [file.uri])
    protocol = own_editor.client.protocol
    run = asyncio.create_task(
        protocol.send_request_async("workspace/executeCommand", params, "run")
    )
    await file.status("running")
    protocol.notify(lsp.CANCEL_REQUEST, lsp.CancelParams("run"))
    with pytest.raises(JsonRpcException) as cancelled:
        await run
    assert cancelled.value.code == lsp.LSPErrorCodes.RequestCancelled
    await file.status("idle")
    await eventually(lambda: not all(map(is_running, workers)))


async def test_cancelling_while_progress_is_being_created(own_editor):
    confirm = asyncio.Event()
    own_editor.before_progress = confirm.wait
    file = own_editor.open(ANIMALS)
    await file.estimated()
    await freeze_workers(own_editor)
    run = asyncio.create_task(file.run())
    (reports,) = await own_editor.until(own_editor.client.progress_reports.values)
    await cancel_by_command(file)
    assert await run is None
    confirm.set()
    await own_editor.until(lambda: reports and reports[-1].kind == "end")
    assert own_editor.messages == []


async def test_a_comment_does_not_stop_a_run(own_editor):
    file = own_editor.open(ANIMALS)
    await file.estimated()
    await freeze_workers(own_editor)
    run = asyncio.create_task(file.run())
    await file.status("running")
    file.edit((0, 0, "# a note\n"))
    assert (await file.status())["state"] == "running"
    await cancel_by_command(file)
    assert await run is None


async def test_running_again_after_a_comment_joins_the_run_and_has_the_new_lines(own_editor):
    file = own_editor.open(ANIMALS)
    await file.estimated()
    frozen = await freeze_workers(own_editor)
    first = asyncio.create_task(file.run())
    await file.status("running")
    file.edit((0, 0, "# a note\n"))
    await file.status("running")
    second = asyncio.create_task(file.run())
    await file.hover("Poisson")
    await file.hover("Poisson")  # by now the second request is waiting
    thaw(frozen)
    assert [(await each)["sites"][0]["line"] for each in (first, second)] == [1, 2]
    assert untimed(await second) == untimed(await file.run())


async def test_cancelling_one_of_two_requests_leaves_the_other(own_editor):
    file = own_editor.open(ANIMALS)
    await file.estimated()
    frozen = await freeze_workers(own_editor)
    params = lsp.ExecuteCommandParams("sgcl.runInference", [file.uri])
    protocol = own_editor.client.protocol
    kept, dropped = (
        asyncio.create_task(protocol.send_request_async("workspace/executeCommand", params, name))
        for name in ("kept", "dropped")
    )
    await file.status("running")
    assert (await file.actions())[0].title == "Cancel the run"
    protocol.notify(lsp.CANCEL_REQUEST, lsp.CancelParams("dropped"))
    with pytest.raises(JsonRpcException):
        await dropped
    thaw(frozen)
    assert (await kept)["mean"] == pytest.approx(20)


async def test_progress_names_the_file_and_ends_before_the_message(own_editor):
    file = own_editor.open(ANIMALS.replace("0.1", "0"), "file:///field/mod%C3%A8le.sgcl")
    await file.estimated()
    frozen = await freeze_workers(own_editor)
    run = asyncio.create_task(file.run())
    (reports,) = await own_editor.until(own_editor.client.progress_reports.values)
    await own_editor.until(lambda: reports)
    assert reports[0].message.startswith("modèle.sgcl, estimated ")
    thaw(frozen)
    await run
    await own_editor.until(lambda: own_editor.messages)
    assert own_editor.heard[-2:] == [lsp.PROGRESS, lsp.WINDOW_SHOW_MESSAGE]
