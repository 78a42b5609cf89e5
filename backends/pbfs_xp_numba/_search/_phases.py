"""The phases of a search: what the items of each are, and what a task does with them."""

from pbfs_xp._native.entries import entry
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.vectors import fill_where

from .._bag._reducer import count_pieces
from .._team import row_at, run_phase, threads_for
from .._tuning import HUB
from ._bottom_up import scan
from ._dense import to_bag, to_dense
from ._state import (
    EXPAND,
    EXPAND_TILES,
    EXPAND_WIDE,
    MASKED,
    MERGE,
    SCAN,
    TO_BAG,
    TO_DENSE,
    State,
)
from ._top_down import expand_edges, expand_pieces
from ._wide import expand_wide, expand_wide_edges, merge


@kernel
def _clear(s: State, low: int, high: int) -> None:
    for v in range(low, high):
        s.marks[v] = 0
    for word in range(low // 64, min(high // 64, len(s.allowed))):
        fill_where(s.marks, word * 64, ~s.allowed[word], MASKED)
    for v in range(low, high):
        s.distances[v] = -1
    for v in range(low, min(high, len(s.parents))):
        s.parents[v] = -1


@kernel
def _expand_tiles(s: State, me: int, first: int, last: int) -> None:
    for index in range(first, last):
        tile = s.tiles[index]
        if s.control[0].dense:
            expand_wide_edges(s, me, tile.tail, tile.start, tile.stop)
        else:
            expand_edges(s, me, tile.tail, tile.start, tile.stop)


@kernel
def _word_at(s: State, position: int) -> int:
    return (row_at(s.rows, position) + 63) // 64


@entry
def perform(s: State, me: int, start: int, stop: int) -> None:
    phase = s.control[0].phase
    if phase == EXPAND:
        expand_pieces(s, me, start, stop)
    elif phase == EXPAND_TILES:
        _expand_tiles(s, me, start, stop)
    elif phase == EXPAND_WIDE:
        expand_wide(s, me, _word_at(s, start), _word_at(s, stop))
    elif phase == SCAN:
        scan(s, me, start, stop)
    elif phase == MERGE:
        merge(s, me, start, stop)
    elif phase == TO_DENSE:
        to_dense(s, me, start, stop)
    elif phase == TO_BAG:
        to_bag(s, me, start, stop)
    else:
        _clear(s, start * 64, stop * 64)


@kernel
def run(s: State, phase: int, work: int) -> int:
    """Run one phase with as many threads as its work deserves, and return that number."""
    c = s.control[0]
    threads = threads_for(s.team, work)
    c.phase = phase
    c.task_edges = max(c.edges // (4 * threads), HUB) if threads > 1 else len(s.rows.indices)
    if phase == EXPAND:
        count = count_pieces(s.reducer, threads)
    elif phase == EXPAND_TILES:
        count = min(s.tile_count[0], len(s.tiles))
    elif phase == EXPAND_WIDE:  # vertices and edges, since the long rows may lie together
        count = len(s.rows.indptr) - 1 + len(s.rows.indices)
    else:
        count = len(s.marks) // 64
    run_phase(s.team, count, threads)
    return threads


@kernel
def run_tiles(s: State, threads: int) -> int:
    """Expand the tiles that so many threads have left. Returns the threads of both phases."""
    if not s.tile_count[0]:
        return threads
    edges = 0
    for worker in range(threads):
        edges += s.tallies[worker].deferred
        s.tallies[worker].deferred = 0
    threads = max(threads, run(s, EXPAND_TILES, edges))
    s.tile_count[0] = 0
    return threads


@kernel
def collect(s: State, threads: int) -> tuple[int, int, int]:
    """Sum and reset the tallies: vertices found, their edges, and duplicates."""
    found = edges = duplicates = 0
    for worker in range(threads):
        tally = s.tallies[worker]
        found += tally.found
        edges += tally.edges
        duplicates += tally.duplicates
        s.control[0].wasted += tally.wasted
        tally.found = tally.edges = tally.duplicates = tally.wasted = tally.copied = 0
    return found, edges, duplicates
