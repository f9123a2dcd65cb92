"""Work that never looks at the clock. Each test's work ends in time only if it is interrupted."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sgcl.inference.cost.budget import Budget
from sgcl.results import InferenceError, Options


def spin():
    while True:
        pass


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
            time.sleep(0.02)

    with pytest.raises(InferenceError, match="passed the memory limit of 40 MB"):
        Budget(Options(memory_limit=40 * 2**20)).enforce(hoard)


def test_nothing_is_interrupted_once_the_work_is_over():
    assert Budget(Options(time_limit=0.1)).enforce(lambda: 7) == 7
    for _ in range(50):
        time.sleep(0.01)
