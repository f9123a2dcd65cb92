"""The watchdog stops work that makes no checks of its own, wherever that work happens to be."""

import sys
from concurrent.futures import ThreadPoolExecutor
from time import monotonic, sleep

import numpy as np
import pytest

from sgcl.common import watchdog
from sgcl.inference.cost.budget import Budget
from sgcl.results import InferenceError, Options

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


def test_work_that_makes_no_checks_is_stopped_at_the_time_limit():
    with pytest.raises(InferenceError, match="passed the time limit") as refusal:
        Budget(Options(time_limit=0.01)).enforce(spin)
    assert type(refusal.value) is InferenceError


def test_it_is_stopped_in_any_thread():
    with ThreadPoolExecutor(1) as pool:
        error = pool.submit(Budget(Options(time_limit=0.01)).enforce, spin).exception()
    assert error.code == "limit-exceeded"


def test_work_can_catch_the_interruption_and_hand_in_what_it_has():
    def work():
        try:
            spin()
        except InferenceError as error:
            return "moments", error.code

    assert Budget(Options(time_limit=0.01)).enforce(work) == ("moments", "limit-exceeded")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the size of the process")
def test_memory_that_nobody_reserved_counts_too():
    def hoard():
        # It goes on, since memory that earlier tests have freed does not make the process grow.
        held = []
        while len(held) < 100:
            held.append(np.ones(2**22))
            sleep(0.02)

    with pytest.raises(InferenceError, match="passed the memory limit of 40 MB"):
        Budget(Options(memory_limit=40 * 2**20)).enforce(hoard)


def test_nothing_is_interrupted_once_the_work_is_over():
    assert Budget(Options(time_limit=0.1)).enforce(lambda: 7) == 7
    for _ in range(50):
        sleep(0.01)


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
