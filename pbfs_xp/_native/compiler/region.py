"""numba's parallel region, which runs a job on the threads that numba keeps.

Its threading layers can kill their host: GNU OpenMP dies in a forked child, and the workqueue
aborts if two Python threads enter it.
"""

import multiprocessing
import threading

import numba

from ..intrinsics import attempt
from .internals import cached, get_num_threads, set_num_threads, threading_layer_is_started


@cached
@numba.njit(nogil=True, parallel=True, no_cfunc_wrapper=True)  # type: ignore[untyped-decorator]
def _region(code: int, state: int, workers: int, index: int) -> None:
    for _ in numba.prange(workers):
        attempt(code, state, index)


def allowed_threads() -> int:
    """What `numba.get_num_threads` would say, which starts the threading layer to say it."""
    return get_num_threads() if threading_layer_is_started() else most_threads()


def is_compiled() -> bool:
    return bool(_region.signatures)


def compile_region() -> None:
    _start_layer()
    _region.compile("void(int64, int64, int64, int64)")


def _start_layer() -> None:
    if not threading_layer_is_started():
        undecided = multiprocessing.get_start_method(allow_none=True) is None
        numba.get_num_threads()  # starts the layer, which fixes the start method in passing
        if undecided:
            multiprocessing.set_start_method(None, force=True)


def most_threads() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


def is_safe() -> bool:
    """Whether this thread may enter the compiled region, in a process that was not forked."""
    return numba.threading_layer() != "workqueue" or threading.active_count() == 1


def run(code: int, state: int, workers: int, index: int) -> None:
    """Call an entry so many times with the same index. The entry must keep its own faults."""
    callers = get_num_threads()
    try:
        set_num_threads(workers)
        _region(code, state, workers, index)
    finally:
        set_num_threads(callers)
