"""The watchdog stops work that makes no checks of its own, wherever that work happens to be."""

import sys
from time import monotonic

import pytest

from sgcl.common import watchdog

PATIENCE_SECONDS = 20


def spin():
    end = monotonic() + PATIENCE_SECONDS
    while monotonic() < end:
        pass


class SlowToFree:
    def __del__(self):
        spin()


class FailsToFree:
    def __del__(self):
        raise KeyError("the host's own")


@pytest.fixture
def dropped(monkeypatch):
    """The kinds of error that reach the host's hook. A respite would outlast the work."""
    kinds = []
    monkeypatch.setattr(watchdog, "_RESPITE_SECONDS", 10 * PATIENCE_SECONDS)
    monkeypatch.setattr(sys, "unraisablehook", lambda lost: kinds.append(lost.exc_type))
    return kinds


def test_an_interruption_that_a_finalizer_swallows_is_sent_again_in_silence(dropped):
    def work():
        SlowToFree()
        SlowToFree()
        spin()

    hook = sys.unraisablehook
    with pytest.raises(TimeoutError):
        watchdog.guarded(work, TimeoutError)
    assert dropped == []
    assert sys.unraisablehook is hook


def test_the_host_still_hears_of_its_own_finalizers_after_an_interruption(dropped):
    def work():
        try:
            spin()
        except TimeoutError:
            FailsToFree()
            return "what was ready"

    assert watchdog.guarded(work, TimeoutError) == "what was ready"
    assert dropped == [KeyError]
