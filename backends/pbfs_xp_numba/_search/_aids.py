"""What `prepare` builds: in-edges, a hint for each vertex, and the shapes of rows."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import kept_in_edges
from pbfs_xp._native.intrinsics import highest_bit
from pbfs_xp._native.kernels import entry
from pbfs_xp._native.rows import Rows, degree, heaviest_neighbour
from pbfs_xp._native.span import Span
from pbfs_xp.frontier import CSR, Adjacency

from .._graphs import _transpose
from .._threads._blocks import row_blocks
from .._threads._launch import in_waves
from .._threads._memory import aligned
from ._state import InEdges, Stencils
from ._stencils import find_stencils

IN_EDGES = "numba in-edges"
STENCILS = "numba stencils"


class _Hinting(NamedTuple):
    incoming: InEdges
    bounds: Span
    weights: Span  # a byte that grows with the in-degree, and unlike it stays in the cache


@entry
def _hint(h: _Hinting, index: int) -> None:
    """Weigh the vertices of a block; or, for an index past the blocks, choose their hints."""
    rows, hints, some, several = h.incoming
    blocks = len(h.bounds) - 1
    for v in range(h.bounds[index % blocks], h.bounds[index % blocks + 1]):
        count = degree(rows, v)
        if index < blocks:
            shift = max(highest_bit(count) - 3, 0)  # a float with three bits of mantissa
            h.weights[v] = min((shift << 3) + (count >> shift), 255)
            some[v >> 6] |= (count > 0) << (v & 63)
            several[v >> 6] |= (count > 1) << (v & 63)
        else:
            hints[v] = heaviest_neighbour(rows, v, h.weights, v)


def is_symmetric(graph: Adjacency, threads: int | None) -> bool:
    return graph.symmetric or graph.aid(
        "numba symmetry", lambda: _transpose.is_symmetric(graph.csr, threads)
    )


def transpose(graph: Adjacency, threads: int | None) -> CSR:
    """The graph's own pattern, if that is symmetric."""

    def build() -> CSR:
        return (
            graph.csr if is_symmetric(graph, threads) else _transpose.transposed(graph.csr, threads)
        )

    return kept_in_edges(graph, build)


def both_ways(graph: Adjacency, threads: int | None) -> CSR:
    if is_symmetric(graph, threads):
        return graph.csr
    return _transpose.transposed(graph.csr, threads, keep=True)


def build_aids(graph: Adjacency, threads: int | None) -> None:
    in_edges(graph, threads)
    stencils(graph)


def stencils(graph: Adjacency) -> Stencils:
    return graph.aid(STENCILS, lambda: find_stencils(graph.csr))


def _blank(csr: CSR, words: int) -> InEdges:
    some, several = np.zeros((2, words), np.int64)
    return InEdges(Rows(*csr), aligned(64 * words, np.int32), some, several)


def no_in_edges(graph: Adjacency) -> InEdges:
    """Empty arrays of the right types, so that one compiled search serves with and without."""
    return _blank(graph.csr, 0)


def in_edges(graph: Adjacency, threads: int | None) -> InEdges:
    def build() -> InEdges:
        csr = transpose(graph, threads)
        incoming = _blank(csr, -(-csr.n_vertices // 64))
        bounds, workers = row_blocks(csr, threads)
        job = _hint.bind(_Hinting(incoming, bounds, np.empty(csr.n_vertices, np.uint8)))
        in_waves(job, 2 * (len(bounds) - 1), workers)  # the blocks are a multiple of the workers
        return incoming

    return graph.aid(IN_EDGES, build)
