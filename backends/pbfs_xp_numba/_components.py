"""Weak components by union-find, which reads the edges in any order and needs no transpose.

It is Rem's algorithm with splicing (Patwary, Blair and Manne, SEA 2010). A vertex's parent is never
greater than itself, so each root is its component's least vertex, and one pass gives the labels.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.kernels import entry, inlined
from pbfs_xp._native.rows import AHEAD, Rows, head_of
from pbfs_xp._native.span import Span
from pbfs_xp.frontier import Adjacency

from . import _tuning

_LISTED, _ROWS, _LABEL = range(3)
_OUT_OF_RANGE = -1


class _Sets(NamedTuple):
    tails: Span  # or, for `_ROWS`, offsets
    heads: Span
    low: int
    high: int
    skipped: Span  # not negative at rows that are united already; or empty
    parents: Span
    outcome: Span  # one: the number of components, or `_OUT_OF_RANGE`


@inlined
def _unite(parents: Span, u: int, v: int) -> None:
    above_u = parents[u]
    above_v = parents[v]
    while above_u != above_v:
        if above_u < above_v:
            u, v, above_u, above_v = v, u, above_v, above_u
        parents[u] = above_v
        if above_u == u:
            return
        u = above_u
        above_u = parents[above_u]


@entry
def _advance(s: _Sets, step: int) -> None:
    parents = s.parents
    n = len(s.parents)
    last = len(s.heads) - 1
    if step == _LISTED:
        for i in range(s.low, s.high):
            prefetch(parents, s.tails[min(i + AHEAD, last)])
            prefetch(parents, s.heads[min(i + AHEAD, last)])
            u, v = s.tails[i], s.heads[i]
            if u | v < 0 or max(u, v) >= n:
                s.outcome[0] = _OUT_OF_RANGE
                return
            _unite(parents, u, v)
    elif step == _ROWS:
        rows = Rows(s.tails, s.heads)
        for u in range(s.low, s.high):
            if not len(s.skipped) or s.skipped[u] < 0:
                for edge in range(rows.indptr[u], rows.indptr[u + 1]):
                    prefetch(parents, s.heads[min(edge + 2 * AHEAD, last)])
                    _unite(parents, u, head_of(rows, edge))
    else:
        count = 0
        for v in range(n):
            if parents[v] == v:
                parents[v] = count
                count = count + 1
            else:
                parents[v] = parents[parents[v]]
        s.outcome[0] = count


def _labelled(
    step: int, tails: Array, heads: Array, bounds: list[int], parents: Array, skipped: Array
) -> tuple[int, Array]:
    outcome = np.zeros(1, np.int64)
    for low, high in itertools.pairwise(bounds):
        _advance(_Sets(tails, heads, low, high, skipped, parents, outcome), step)
    if not outcome[0]:
        _advance(_Sets(tails, heads, 0, 0, skipped, parents, outcome), _LABEL)
    return int(outcome[0]), parents


def edge_components(tails: Array, heads: Array, n: int) -> tuple[int, Array] | None:
    bounds = [*range(0, len(tails), _tuning.WORK_PER_CALL // 4), len(tails)]
    parents = np.arange(n, dtype=np.int32)
    count, labels = _labelled(_LISTED, tails, heads, bounds, parents, parents[:0])
    return None if count == _OUT_OF_RANGE else (count, labels)


def _giant(graph: Adjacency, threads: int | None) -> Array:
    """The distances in a hub's component, if the graph is symmetric; otherwise nothing."""
    from ._search._aids import is_symmetric  # a small graph need not wait for these to load
    from ._search._search import distances_from

    if not is_symmetric(graph, threads):
        return np.empty(0, np.int32)
    n = graph.n_vertices
    indptr = graph.csr.indptr
    sample = np.linspace(0, n - 1, _tuning.SAMPLES).astype(np.int64)
    return distances_from(
        graph, sample[np.argmax(indptr[sample + 1] - indptr[sample])], n, threads
    )[0]


def _suits_a_search(graph: Adjacency) -> bool:
    """Whether rows are long; or not short, and so unlike the next that union-find would miss."""
    n = graph.n_vertices
    (indptr, indices) = graph.csr
    if graph.n_edges <= max(_tuning.GIANT_DEGREE * n, _tuning.GIANT_EDGES):
        return False
    sample = np.linspace(0, n - 1, _tuning.SAMPLES).astype(np.int64)
    gaps = np.abs(indices[indptr[sample + 1] - 1] - indices[indptr[sample] - 1])
    return graph.n_edges > _tuning.LONG_MEAN_ROW * n or bool(
        np.sum(gaps > _tuning.FAR) > len(gaps) / 4
    )


def components(graph: Adjacency, threads: int | None) -> tuple[int, Array]:
    """Where a search can skip most edges, it takes the giant component first."""
    n = graph.n_vertices
    (indptr, indices) = graph.csr
    reached = np.empty(0, np.int32)
    if _suits_a_search(graph):
        reached = _giant(graph, threads)
    if len(reached) and reached.min() >= 0:
        reached[:] = 0
        return 1, reached
    parents = np.arange(n, dtype=np.int32)
    if len(reached):
        giant = reached >= 0
        np.putmask(parents, giant, giant.argmax())
    stride = _tuning.WORK_PER_CALL // 4
    cuts = indptr.searchsorted(np.arange(stride, len(indices), stride, dtype=indptr.dtype))
    return _labelled(_ROWS, indptr, indices, [0, *cuts.tolist(), n], parents, reached)
