"""First-in, first-out order and components, a layer or a round at a time."""

import numpy as np

from pbfs_xp._kit import CSR, NO_PREDECESSOR, Array, all_edges, edges_of


def order(csr: CSR, source: int) -> tuple[Array, Array]:
    queue = np.empty(csr.n_vertices, np.int32)
    parents = np.full(csr.n_vertices, NO_PREDECESSOR, np.int32)
    queue[0] = parents[source] = source
    head, tail = 0, 1
    while head < tail:
        layer = queue[head:tail]
        head = tail
        for tails, heads in edges_of(csr, layer):
            offers = np.flatnonzero(parents[heads] == NO_PREDECESSOR)
            first = np.sort(offers[np.unique(heads[offers], return_index=True)[1]])
            parents[heads[first]] = tails[first]
            queue[tail : tail + len(first)] = heads[first]
            tail += len(first)
    parents[source] = NO_PREDECESSOR
    return queue[:tail], parents


def components(csr: CSR) -> tuple[int, Array]:
    """Each tree hooks its root under the least root next to it, until no edge joins two trees.

    A search for each component would cost a Python call each, and there may be millions.
    """
    ids = np.arange(csr.n_vertices, dtype=np.int32)
    roots = ids
    while True:
        hooked = roots.copy()
        for tails, heads in all_edges(csr):
            np.minimum.at(hooked, roots[tails], roots[heads])
            np.minimum.at(hooked, roots[heads], roots[tails])
        if np.array_equal(hooked, roots):
            is_root = roots == ids
            return int(is_root.sum()), (is_root.cumsum(dtype=np.int32) - 1)[roots]
        while not np.array_equal(hooked, roots):
            roots = hooked
            hooked = hooked[hooked]
