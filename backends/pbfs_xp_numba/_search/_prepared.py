"""What a prepared graph caches: its in-edges, a hint for each vertex, and its rows' shapes."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._native.intrinsics import highest_bit
from pbfs_xp._native.rows import Rows, degree, heaviest_neighbour
from pbfs_xp._native.span import Bytes
from pbfs_xp.frontier import CSR, Adjacency

from .._blocks._filter import words_for
from .._team import aligned, parallel_for, parallel_for_rows
from ._state import InEdges, Stencils
from ._stencils import find_stencils

HINTS = "numba hints"
STENCILS = "numba stencils"


class _Hinting(NamedTuple):
    rows: Rows
    incoming: InEdges
    weights: Bytes  # it grows with the in-degree, and unlike that it stays in the cache


@parallel_for
def _weigh(h: _Hinting, worker: int, start: int, stop: int) -> None:
    for word in range(start, stop):
        has_one = 0
        has_two = 0
        for v in range(64 * word, min(64 * word + 64, len(h.weights))):
            count = degree(h.rows, v)
            shift = max(highest_bit(count) - 3, 0)  # a float with three bits of mantissa
            h.weights[v] = min((shift << 3) + (count >> shift), 255)
            has_one |= (count > 0) << (v & 63)
            has_two |= (count > 1) << (v & 63)
        h.incoming.has_in_edge[word] = has_one
        h.incoming.has_two_in_edges[word] = has_two


@parallel_for_rows
def _choose_hints(h: _Hinting, worker: int, first: int, last: int) -> int:
    for v in range(first, last):
        h.incoming.hints[v] = heaviest_neighbour(h.rows, v, h.weights, v)
    return 0


def _blank(csr: CSR, words: int) -> InEdges:
    return InEdges(Rows(*csr), aligned(64 * words, np.int32), *np.empty((2, words), np.int64))


def unhinted(graph: Adjacency) -> InEdges:
    """Empty arrays of the right types, so that one compiled search serves with and without."""
    return _blank(graph.csr, 0)


def hinted(graph: Adjacency, threads: int | None) -> InEdges:
    def build() -> InEdges:
        from .._graphs._transpose import in_edges  # a single search need not wait for this import

        n = graph.n_vertices
        incoming = _blank(in_edges(graph, threads), words_for(n))
        state = _Hinting(incoming.rows, incoming, np.empty(n, np.uint8))
        _weigh(state, words_for(n), threads, work=n)
        _choose_hints.over_rows(state, threads, cost=2)
        return incoming

    return graph.aid(HINTS, build)


def stencils(graph: Adjacency, threads: int | None) -> Stencils:
    return graph.aid(STENCILS, lambda: find_stencils(graph.csr, threads))


def build_properties(graph: Adjacency, threads: int | None) -> None:
    hinted(graph, threads)
    stencils(graph, threads)
