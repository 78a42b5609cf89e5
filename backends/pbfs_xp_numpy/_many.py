"""Many sources at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pbfs_xp import _kit
from pbfs_xp._kit import BLOCK, CSR, Array, Tick, to_scipy
from pbfs_xp.frontier import Adjacency

from ._whole import SHALLOW, distance_blocks

# The most entries that one batch of sources should reach.
ENTRIES = 8 * BLOCK


def _frontiers(rows: Array, vertices: Array, shape: tuple[int, int]) -> Any:
    return sparse.csr_array((np.ones(len(rows), np.bool_), (rows, vertices)), shape)


def distance_rows(
    graph: Adjacency, sources: Array, depth: int, out: Array, threads: int | None, tick: Tick
) -> None:
    for rows, block in distance_blocks(graph.csr, sources, depth):
        if out.dtype.kind != "f":
            block[block == np.inf] = -1
            if block.max() > np.iinfo(out.dtype).max:
                raise OverflowError
        out[rows] = block
        tick(len(block))


def _near(csr: CSR, sources: Array, k: int) -> Iterator[Any]:
    """Some rows at a time of the sparse matrix of the distances 1 to k."""
    if k > SHALLOW:
        for _, block in distance_blocks(csr, sources, k):
            yield sparse.csr_array(np.where(block == np.inf, 0, block).astype(np.int32))
        return
    # A row of a sparse matrix is a frontier, and a product is a step.
    matrix = to_scipy(csr)
    low = 0
    batch = 1
    while low < len(sources):
        seeds = sources[low : low + batch]
        frontier = seen = _frontiers(
            np.arange(len(seeds), dtype=np.int64), seeds, (len(seeds), csr.n_vertices)
        )
        hops = sparse.csr_array(seen.shape, dtype=np.int32)
        for distance in range(1, k + 1):
            frontier = (frontier @ matrix) > seen
            if not frontier.nnz:
                break
            seen = seen + frontier
            hops = hops + frontier * np.int32(distance)
        yield hops
        low = low + batch
        batch = max(1, min(4 * batch, batch * ENTRIES // seen.nnz))


def hop_matrix(
    graph: Adjacency, sources: Array, k: int, threads: int | None, tick: Tick
) -> tuple[Array, Array, Array]:
    return _kit.hop_matrix(lambda: _near(graph.csr, sources, k), tick)


def predecessor_rows(graph: Adjacency, distances: Array, out: Array, threads: int | None) -> None:
    _kit.predecessor_rows(graph.csr, distances, out)
