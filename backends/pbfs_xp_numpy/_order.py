"""First-in, first-out order and components, a layer or a round at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from pbfs_xp._kit import BLOCK, NO_PREDECESSOR, Array, all_edges, edges_of, in_range
from pbfs_xp.frontier import Adjacency


def order(graph: Adjacency, source: int, threads: int | None) -> tuple[Array, Array]:
    csr = graph.csr
    queue = np.empty(csr.n_vertices, np.int32)
    parents = np.full(csr.n_vertices, NO_PREDECESSOR, np.int32)
    queue[0] = parents[source] = source
    head, tail = 0, 1
    while head < tail:
        layer = queue[head:tail]
        head = tail
        for tails, heads in edges_of(csr, layer):
            candidates = np.flatnonzero(parents[heads] == NO_PREDECESSOR)
            first = np.sort(candidates[np.unique(heads[candidates], return_index=True)[1]])
            parents[heads[first]] = tails[first]
            queue[tail : tail + len(first)] = heads[first]
            tail += len(first)
    parents[source] = NO_PREDECESSOR
    return queue[:tail], parents


def components(graph: Adjacency, threads: int | None) -> tuple[int, Array]:
    return _components(graph.n_vertices, lambda: all_edges(graph.csr))


def edge_components(
    tails: Array, heads: Array, n: int, threads: int | None
) -> tuple[int, Array] | None:
    if not (in_range(tails, n) and in_range(heads, n)):
        return None
    blocks = [slice(low, low + BLOCK) for low in range(0, len(tails), BLOCK)]
    return _components(n, lambda: ((tails[block], heads[block]) for block in blocks))


def _components(n: int, edges: Callable[[], Iterator[tuple[Array, Array]]]) -> tuple[int, Array]:
    """Each tree hooks its root under the least root next to it, until no edge joins two trees.

    A search for each component would cost a Python call each, and there may be millions.
    """
    ids = np.arange(n, dtype=np.int32)
    roots = ids
    while True:
        hooked = roots.copy()
        for tails, heads in edges():
            np.minimum.at(hooked, roots[tails], roots[heads])
            np.minimum.at(hooked, roots[heads], roots[tails])
        if np.array_equal(hooked, roots):
            is_root = roots == ids
            return int(is_root.sum(dtype=np.int64)), (is_root.cumsum(dtype=np.int32) - 1)[roots]
        while not np.array_equal(hooked, roots):
            roots = hooked
            hooked = hooked[hooked]
