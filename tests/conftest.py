import os

# Before numba loads: more threads than a small machine has cores, so that workers get preempted.
os.environ.setdefault("NUMBA_NUM_THREADS", "4")
os.environ.pop("PBFS_XP_BACKEND", None)

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def eager(monkeypatch):
    """Make the numba back end treat tiny graphs as it treats huge ones on a large machine."""
    from pbfs_xp import _host
    from pbfs_xp_numba import _tuning

    monkeypatch.setattr(_host, "usable_cores", lambda: 64)
    monkeypatch.setattr(_tuning, "THREAD_TABLE", _tuning.THREAD_TABLE // 256)
    monkeypatch.setattr(_tuning, "WORK_PER_LAUNCH", 16)
    monkeypatch.setattr(_tuning, "WORK_PER_CALL", 1 << 14)
    monkeypatch.setattr(_tuning, "OFFERS", 64)
