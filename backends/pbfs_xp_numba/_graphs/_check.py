"""The pass of `verify` over the edges. It calls no kernel of any search."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array
from pbfs_xp._native.kernels import entry
from pbfs_xp._native.span import Span

from .._threads._blocks import row_blocks
from .._threads._launch import in_waves


class _Checking(NamedTuple):
    indptr: Span
    indices: Span
    bounds: Span
    distances: Span
    parents: Span  # may be empty
    limit: int
    supported: Span  # all who race on an item write the same
    skips: Span  # for each block: its edges that miss a vertex or skip a layer


@entry
def _check(c: _Checking, block: int) -> None:
    skips = 0
    for u in range(c.bounds[block], c.bounds[block + 1]):
        near = c.distances[u]
        if not 0 <= near < c.limit:
            continue
        for edge in range(c.indptr[u], c.indptr[u + 1]):
            v = c.indices[edge]
            far = c.distances[v]
            skips += (far < 0) | (far > near + 1)
            if (not len(c.parents) or c.parents[v] == u) and far == near + 1:
                c.supported[v] = 1
    c.skips[block] = skips


def edges_agree(csr: CSR, distances: Array, parents: Array | None, limit: int) -> bool:
    parents = np.empty(0, np.int32) if parents is None else parents
    (bounds, workers) = row_blocks(csr, None, cost=4)
    supported = (distances <= 0).view(np.uint8)
    skips = np.zeros(len(bounds) - 1, np.int64)
    job = _check.bind(_Checking(*csr, bounds, distances, parents, limit, supported, skips))
    in_waves(job, len(skips), workers)
    return bool(supported.all() and not skips.any())
