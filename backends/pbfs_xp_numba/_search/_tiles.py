"""Rows that one worker should not read alone. They are cut into tiles, for a phase of their own.

That is done to a hub's row, and to every long row of a task that has read its share of the edges.
"""

from pbfs_xp._native.intrinsics import fetch_add, relaxed_load
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import degree

from .._tuning import BATCH, HUB, SHORTEST_TILE, TASKS_PER_THREAD
from ._state import State


@kernel
def has_read_its_share(s: State, me: int) -> bool:
    return bool(s.tallies[me].read > s.control[0].task_edges)


@kernel
def deferred(s: State, me: int, u: int) -> bool:
    """Leave u's edges in tiles, if they should be shared and the list has room."""
    edges = degree(s.rows, u)
    if edges < (SHORTEST_TILE if has_read_its_share(s, me) else HUB):
        return False
    count = min(-(-edges // BATCH), TASKS_PER_THREAD * len(s.tallies))
    if relaxed_load(s.tile_count, 0) + count > len(s.tiles):
        return False
    first = fetch_add(s.tile_count, 0, count)
    fits = first + count <= len(s.tiles)
    if not fits:
        edges = 0  # the places that we did get must still hold tiles
    for k in range(min(count, len(s.tiles) - first)):
        tile = s.tiles[first + k]
        tile.tail = u
        tile.start = s.rows.indptr[u] + edges * k // count
        tile.stop = s.rows.indptr[u] + edges * (k + 1) // count
    s.tallies[me].deferred += edges
    return fits
