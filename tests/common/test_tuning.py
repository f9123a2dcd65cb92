import gc

import numpy  # noqa: F401  # so that there is a BLAS
import threadpoolctl

from sgcl.common import tuning


def settings():
    pools = threadpoolctl.threadpool_info()
    return gc.get_threshold(), [pool["num_threads"] for pool in pools if pool["user_api"] == "blas"]


def test_borrowed_settings_are_put_back_by_the_last_to_leave(monkeypatch):
    for name in tuning._THREAD_SETTINGS:
        monkeypatch.delenv(name, raising=False)
    tuning._thread_pools.cache_clear()
    before = settings()
    with tuning.tuned():
        with tuning.tuned():
            pass
        thresholds, threads = settings()
        assert thresholds[0] >= 100_000
        assert set(threads) <= {1}
    assert settings() == before
