"""A graph from its edges: a counting sort by tail, and then each row sorted by itself."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array, index_dtype
from pbfs_xp._native.intrinsics import keep_rolled
from pbfs_xp._native.span import Indices, Int32s

from .._blocks._arrays import converted
from .._blocks._counting_sort import Edges, counting_sort
from .._team import parallel_for
from ._rows import canonical, joined
from ._transpose import is_symmetric, transposed


class _Sorted(NamedTuple):
    tails: Indices
    heads: Indices
    indptr: Int32s  # empty while the order is being checked


@parallel_for
def _take_sorted(s: _Sorted, worker: int, start: int, stop: int) -> int:
    """Returns 1 if an edge is out of order. In the second pass, it writes the offsets."""
    for i in range(max(start, 1), stop):
        before = s.tails[i - 1]
        if len(s.indptr):
            for u in range(before + 1, s.tails[i] + 1):
                keep_rolled()
                s.indptr[u] = i
        elif s.tails[i] << 32 | s.heads[i] <= before << 32 | s.heads[i - 1]:
            return 1
    return 0


def _from_sorted_edges(tails: Array, heads: Array, n: int, threads: int | None) -> CSR | None:
    """The graph, if the edges come in its order, as in most files."""
    state = _Sorted(tails, heads, np.empty(0, np.int32))
    if not 0 < len(tails) < 2**31 or _take_sorted(state, len(tails), threads):
        return None
    indptr = np.empty(n + 1, np.int32)
    indptr[: tails[0] + 1] = 0
    indptr[tails[-1] + 1 :] = len(tails)
    _take_sorted(state._replace(indptr=indptr), len(tails), threads)
    return CSR(indptr, converted(heads, np.int32, threads, copy=True))


def from_edges(
    tails: Array, heads: Array, n: int, mirrored: bool, loops: bool, threads: int | None
) -> CSR:
    if tails.dtype != heads.dtype:
        tails, heads = (converted(ends, np.int32, threads) for ends in (tails, heads))
    if loops and not mirrored and (csr := _from_sorted_edges(tails, heads, n, threads)):
        return csr
    edges = Edges(tails, heads, tails[:0], mirrored, loops)
    dtypes = index_dtype(len(tails) * (1 + mirrored)), np.int32
    return canonical(counting_sort(edges, n, dtypes, threads), threads)


def narrowed(csr: CSR, copy: bool, threads: int | None) -> CSR:
    indptr = converted(csr.indptr, index_dtype(len(csr.indices)), threads, copy=copy)
    return CSR(indptr, converted(csr.indices, np.int32, threads, copy=copy))


def undirected(csr: CSR, threads: int | None) -> CSR:
    if is_symmetric(csr, threads):
        return canonical(narrowed(csr, True, threads), threads)
    csr = narrowed(csr, False, threads)
    return canonical(joined(csr, transposed(csr, threads), threads), threads)
