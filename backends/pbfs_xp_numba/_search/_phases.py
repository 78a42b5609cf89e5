"""The phases of a search: how each is cut into tasks, and what a task of each does."""

from pbfs_xp._native.intrinsics import fill_where
from pbfs_xp._native.kernels import kernel

from .._bag._shares import deal_bag
from .._threads._crew import deal_evenly, scheduler, threads_for
from .._tuning import TASKS_PER_THREAD
from ._bitmaps import pack, unpack
from ._bottom_up import scan
from ._hubs import expand_hubs
from ._state import (
    BARRED,
    EXPAND,
    EXPAND_HUBS,
    EXPAND_VIEWS,
    MERGE,
    PACK,
    SCAN,
    SPREAD,
    UNPACK,
    State,
)
from ._top_down import expand
from ._wide import merge, spread


@kernel
def _clear(s: State, low: int, high: int) -> None:
    for v in range(low, high):
        s.marks[v] = 0
    for word in range(low // 64, min(high // 64, len(s.allowed))):
        fill_where(s.marks, word * 64, ~s.allowed[word], BARRED)
    for v in range(low, high):
        s.distances[v] = -1
    for v in range(low, min(high, len(s.parents))):
        s.parents[v] = -1


@kernel
def _perform(s: State, me: int, task: int) -> None:
    c = s.control[0]
    words = len(s.marks) // 64
    if c.phase in (EXPAND, EXPAND_VIEWS):
        expand(s, me, task, c.phase == EXPAND_VIEWS)
    elif c.phase == EXPAND_HUBS:
        expand_hubs(s, me, task)
    else:
        low, high = words * task // c.tasks, words * (task + 1) // c.tasks
        if c.phase == SCAN:
            scan(s, me, low, high)
        elif c.phase == SPREAD:
            spread(s, me, low, high)
        elif c.phase == MERGE:
            merge(s, me, low, high)
        elif c.phase == PACK:
            pack(s, me, low, high)
        elif c.phase == UNPACK:
            unpack(s, me, low, high)
        else:
            _clear(s, low * 64, high * 64)


_close_phase, assist = scheduler(_perform)


@kernel
def run(s: State, phase: int, work: int) -> int:
    """Run one phase with as many threads as its work deserves, and return that number."""
    c = s.control[0]
    threads = threads_for(s.crew, work, s.crew.size[0])
    c.phase = phase
    if phase == EXPAND:
        tasks = deal_bag(s.shares, s.crew, threads)
    else:
        tasks = c.tasks = TASKS_PER_THREAD * threads if threads > 1 else 1
        deal_evenly(s.crew, tasks, threads)
    _close_phase(s, tasks)
    return threads


@kernel
def run_on_views(s: State, threads: int) -> None:
    """Expand the views that this many workers filled, each as one task."""
    s.control[0].phase = EXPAND_VIEWS
    deal_evenly(s.crew, threads, threads)
    _close_phase(s, threads)


@kernel
def collect(s: State, threads: int) -> tuple[int, int, int]:
    """Sum and reset the tallies: vertices found, their edges, and duplicates."""
    found = edges = duplicates = 0
    for worker in range(threads):
        tally = s.tallies[worker]
        found = found + tally.found
        edges = edges + tally.edges
        duplicates += tally.duplicates
        s.control[0].vain += tally.vain
        tally.found = tally.edges = tally.duplicates = tally.vain = tally.copied = 0
    return found, edges, duplicates
