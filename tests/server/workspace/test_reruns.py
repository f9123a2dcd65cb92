"""When inference runs without being asked."""

from tests.server.editor import started
from tests.server.models import ANIMALS


async def mean(file):
    await file.status("done")
    return (await file.hints())["return X;"].split()[0]


async def test_by_default_edits_rerun_a_document_only_once_it_has_been_run(editor):
    file = editor.open(ANIMALS)
    file.replace("observe 2", "observe 3")
    assert (await file.estimated())["state"] == "idle"
    await file.run()
    for seen in range(4, 30):
        file.replace(f"observe {seen - 1}", f"observe {seen}")
    assert await mean(file) == str(18 + 29)


async def test_reruns_go_on_after_a_mistake(editor):
    file = editor.open(ANIMALS)
    await file.run()
    file.replace("observe 2", "observe ")
    assert (await file.status("stale"))["message"] == "The model has errors."
    file.replace("observe ", "observe 5")
    assert await mean(file) == "23"


async def test_manual():
    async with started(autoRun="manual") as editor:
        file = editor.open(ANIMALS)
        await file.run()
        file.replace("observe 2", "observe 3")
        file.save()
        assert (await file.estimated())["state"] == "stale"


async def test_on_save():
    async with started(autoRun="onSave") as editor:
        file = editor.open(ANIMALS)
        await file.run()
        file.replace("observe 2", "observe 3")
        assert (await file.estimated())["state"] == "stale"
        file.save()
        assert await mean(file) == "21"


async def test_always():
    async with started(autoRun="always") as editor:
        file = editor.open(ANIMALS)
        assert await mean(file) == "20"
        file.replace("observe 2", "observe 3")
        assert await mean(file) == "21"
