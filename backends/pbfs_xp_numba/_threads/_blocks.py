"""Cutting a pass over all rows into blocks of equal work."""

import numpy as np

from pbfs_xp._kit import CSR, Array

from .. import _tuning
from . import _launch


def row_blocks(csr: CSR, threads: int | None, cost: int = 2) -> tuple[Array, int]:
    """Block b is the rows `bounds[b]` to `bounds[b + 1] - 1`. Returns the bounds and the workers.

    Inner bounds are multiples of 64, so that a block owns whole words of a bitmap. `cost` is the
    work for each edge.
    """
    n = csr.n_vertices
    edges = len(csr.indices)
    workers = _launch.workers_for(n + edges, threads)
    blocks = workers * (1 + cost * (n + edges) // (workers * _tuning.WORK_PER_CALL))
    return cut_rows(csr, blocks), workers


def cut_rows(csr: CSR, blocks: int) -> Array:
    """The bounds of so many blocks."""
    if blocks == 1:
        return np.array([0, csr.n_vertices], np.int64)
    cuts = (np.arange(blocks) * len(csr.indices) // blocks).astype(csr.indptr.dtype)
    return np.append(csr.indptr.searchsorted(cuts) & ~63, csr.n_vertices)
