import pytest

from tests.server.editor import started


@pytest.fixture(scope="session")
async def editor():
    """One server with the default settings, for the tests that change nothing about it."""
    async with started() as shared:
        yield shared


@pytest.fixture
async def own_editor():
    async with started() as own:
        yield own
