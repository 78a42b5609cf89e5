"""Layers that fit in the hopper. The leader runs them back to back, between two small arrays.

A band or a path has 10^5 such layers or more, so even a bag's few dozen instructions a layer would
cost as much as the search.
"""

from pbfs_xp._native.compiler import kernel
from pbfs_xp._native.rows import degree, prefetch_row

from ._bag import insert
from ._state import State, batch_of
from ._top_down import claim_row
from ._tuning import BATCH, NARROW


@kernel
def is_narrow(s: State) -> bool:
    c = s.control[0]
    return bool(c.size <= NARROW and not (c.packed or c.racy or s.shares.frontier[0].nodes))


@kernel
def expand_narrow_layers(s: State, budget: int) -> int:
    """Expand layers while they are narrow and the call may go on. Returns the work done."""
    c, bag, rows, target = s.control[0], s.shares.frontier[0], s.rows, s.options.target
    layer, found = batch_of(s, 0), batch_of(s, s.options.workers)
    size, depth, reached, logged, limit = c.size, c.depth, c.reached, c.logged, c.limit
    for i in range(size):
        layer[i] = s.shares.pool.vertices[bag.hopper * s.shares.pool.grain + i]
    work = 0
    while True:
        edges = 0
        for i in range(size):
            edges += degree(rows, layer[i])
            prefetch_row(rows, layer[i])
        if not 0 < size <= NARROW or edges > BATCH or logged == limit or work >= budget:
            break
        if target >= 0 and s.marks[target]:
            break
        step, held = s.log[logged], 0
        step.size, step.threads, step.bottom_up, step.duplicates = size, 1, 0, 0
        for i in range(size):
            u = layer[i]
            s.distances[u] = depth
            held = claim_row(s, u, rows.indptr[u], rows.indptr[u + 1], 1, found, held)
        depth, reached, logged, work = depth + 1, reached + size, logged + 1, work + edges + size
        layer, found, size = found, layer, held
    bag.fill = 0
    insert(s.shares.pool, bag, layer[0:size], 1)
    c.size, c.edges, c.depth, c.reached, c.logged = size, edges, depth, reached, logged
    return work
