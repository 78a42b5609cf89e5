"""Layers that fit in the hopper. The leader runs them back to back, between two small arrays.

A band or a path has 10^5 such layers or more, so even a bag's few dozen instructions a layer would
cost as much as the search.
"""

from pbfs_xp._native.compiler import kernel, spliced
from pbfs_xp._native.rows import degree, prefetch_row
from pbfs_xp._native.span import Span

from ._bag import insert
from ._state import State, batch_of, spare_batch_of
from ._top_down import claim_row
from ._tuning import BATCH, NARROW


@kernel
def is_narrow(s: State) -> bool:
    c = s.control[0]
    return bool(c.size <= NARROW and not (c.packed or c.racy or s.shares.frontier[0].nodes))


@spliced
def _expand(s: State, layer: Span, found: Span, depth: int) -> tuple[int, int]:
    """Returns the vertices found and the edges read; or undoes all, if they may not fit."""
    held = edges = 0
    for i in range(2, len(layer)):  # the first two are needed at once anyway
        prefetch_row(s.rows, layer[i])
    for i in range(len(layer)):
        u = layer[i]
        start, stop = s.rows.indptr[u], s.rows.indptr[u + 1]
        if held + stop - start > BATCH:
            _undo(s, layer[0:i], found[0:held])
            return -1, 0
        s.distances[u] = depth
        held, edges = claim_row(s, u, start, stop, 1, found, held), edges + stop - start
    return held, edges


@kernel
def _undo(s: State, expanded: Span, found: Span) -> None:
    """The layer's real step will find the same vertices again, and give them their parents."""
    for i in range(len(expanded)):
        s.distances[expanded[i]] = -1
    for i in range(len(found)):
        s.marks[found[i]] = 0


@kernel
def expand_narrow_layers(s: State, budget: int) -> int:
    """Expand layers while they are narrow and the call may go on. Returns the work done."""
    c, pool, bag, target = s.control[0], s.shares.pool, s.shares.frontier[0], s.options.target
    layer, found = batch_of(s, 0), spare_batch_of(s, 0)
    size, depth, reached, log = c.size, c.depth, c.reached, s.log[c.logged : c.limit]
    for i in range(size):
        layer[i] = pool.vertices[bag.hopper * pool.grain + i]
    logged = work = 0
    while 0 < size <= NARROW and logged < len(log) and work < budget:
        held, edges = _expand(s, layer[0:size], found, depth + logged)
        if held < 0:
            break
        step = log[logged]
        step.size, step.threads, step.bottom_up, step.duplicates = size, 1, 0, 0
        reached, logged, work = reached + size, logged + 1, work + edges + size
        layer, found, size = found, layer, held
        if target >= 0 and s.marks[target]:
            break
    bag.fill = c.edges = 0
    insert(pool, bag, layer[0:size], 1)
    for i in range(size):
        c.edges += degree(s.rows, layer[i])
    c.size, c.depth, c.reached, c.logged = size, depth + logged, reached, c.logged + logged
    return work
