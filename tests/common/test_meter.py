"""A stage of a run is charged for what earlier stages hold, and not for their garbage."""

import gc
import mmap
import sys

import pytest

from sgcl.common.meter import Meter, Start, free_garbage

MB = 1 << 20


@pytest.fixture
def no_collections():
    free_garbage()  # what earlier tests have left would make room when it is freed
    gc.disable()
    yield
    gc.enable()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the size of the process")
@pytest.mark.parametrize("given_up", [False, True])
def test_an_earlier_plan_counts_only_while_it_is_held(no_collections, given_up):
    first = Meter(60, 300 * MB, Start())
    plan = [mmap.mmap(-1, 200 * MB)]  # fresh pages, whatever earlier tests have left in the heap
    plan[0][:: mmap.PAGESIZE] = b"x" * (200 * MB // mmap.PAGESIZE)
    plan.append(plan)
    if given_up:
        del plan
    assert Meter(60, 300 * MB, first.so_far()).has_room_for(200 * MB) == given_up
