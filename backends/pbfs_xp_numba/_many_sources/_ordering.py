"""Putting sources in an order in which each batch lies close together.

Sources that are near each other reach a vertex at nearly the same depth, so that even on a road
map one visit serves many of them.
"""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array
from pbfs_xp._native.entries import entry
from pbfs_xp._native.rows import Rows, head_of
from pbfs_xp._native.span import Int32s, Int64s


class _Gathering(NamedTuple):
    rows: Rows
    sources: Int32s
    size: int  # of a batch
    places: Int32s  # of each vertex among the sources, plus 1; 0 if it is none, or has been taken
    stamps: Int32s  # 1 + the last batch that has come by
    queue: Int32s
    first: Int64s  # one: all sources before it have been taken
    order: Int32s


@entry
def _gather(g: _Gathering, batch: int) -> None:
    """Grow a ball from the first source that is left, and take those that it meets."""
    count = batch * g.size
    stop = min((batch + 1) * g.size, len(g.order))
    head = tail = 0
    while count < stop:
        if head == tail:
            while not g.places[g.sources[g.first[0]]]:
                g.first[0] += 1
            g.queue[tail] = g.sources[g.first[0]]
            tail += 1
            g.stamps[g.queue[head]] = batch + 1
        u = g.queue[head]
        head += 1
        if g.places[u]:
            g.order[count] = g.places[u] - 1
            g.places[u] = 0
            count += 1
        for edge in range(g.rows.indptr[u], g.rows.indptr[u + 1]):
            v = head_of(g.rows, edge)
            if g.stamps[v] <= batch:
                g.stamps[v] = batch + 1
                g.queue[tail] = v
                tail += 1


def in_batches(csr: CSR, sources: Array, size: int) -> Array:
    """The places of some distinct sources, batch after batch."""
    order = np.arange(len(sources), dtype=np.int32)
    places, stamps, queue = np.zeros((3, csr.n_vertices), np.int32)
    places[sources] = order + 1
    job = _gather.bind(
        _Gathering(Rows(*csr), sources, size, places, stamps, queue, np.zeros(1, np.int64), order)
    )
    for batch in range(-(-len(sources) // size)):
        job(batch)
    return order
