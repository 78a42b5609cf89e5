"""Reversing a pattern, and finding out that there is no need to."""

import os
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, index_dtype
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.kernels import entry
from pbfs_xp._native.rows import AHEAD, Rows
from pbfs_xp._native.span import Span

from .._threads._blocks import cut_rows, row_blocks
from .._threads._launch import in_waves, together, workers_for
from .._tuning import WORK_PER_CALL


class _Fingerprint(NamedTuple):
    rows: Rows
    bounds: Span
    key: int
    sums: Span


@entry
def _fingerprint(f: _Fingerprint, block: int) -> None:
    total = np.uint64(0)
    (indptr, indices) = f.rows
    for u in range(f.bounds[block], f.bounds[block + 1]):
        for edge in range(indptr[u], indptr[u + 1]):
            v = indices[edge]
            # The finaliser of SplitMix64 (Steele, Lea and Flood), on the keyed, unordered pair.
            x = np.uint64((min(u, v) << 32 | max(u, v)) ^ f.key)
            x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            total += (x ^ x >> np.uint64(31)) * np.uint64((u < v) - (u > v))
    f.sums[block] = np.int64(total)


def is_symmetric(csr: CSR, threads: int | None) -> bool:
    """Whether each edge is stored as often as its reverse.

    Each edge adds a 64-bit hash that its reverse subtracts. The pass streams, where an exact test
    would miss the cache at every edge. The key is new each time, so no graph is unlucky: a false
    yes takes a 64-bit coincidence, and a false no is impossible.
    """
    bounds, workers = row_blocks(csr, threads)
    sums = np.zeros(len(bounds) - 1, np.int64)
    state = _Fingerprint(Rows(*csr), bounds, int.from_bytes(os.urandom(8)) >> 1, sums)
    in_waves(_fingerprint.bind(state), len(sums), workers)
    return not sum(sums.tolist()) % 2**64


class _Transpose(NamedTuple):
    """A counting sort of the edges by head. Each worker takes consecutive blocks of rows."""

    rows: Rows
    bounds: Span
    workers: int
    slices: int  # each worker's edges come in this many calls
    keep: int  # whether each new row starts with the old one
    cursors: Span  # for each worker and vertex: first a count, then where its next edge goes
    reverse: Rows
    step: Span


_COUNT, _OFFSETS, _SCATTER = range(3)


@entry
def _transpose(t: _Transpose, index: int) -> None:
    (indptr, indices) = t.rows
    n = len(t.rows.indptr) - 1
    workers = t.workers
    worker = index % workers
    part = index % workers * t.slices + index // workers
    cursors = t.cursors[worker * n : (worker + 1) * n]
    out = t.reverse.indices
    last = len(indices)
    if t.step[0] == _OFFSETS:
        total = 0
        for v in range(n):
            t.reverse.indptr[v] = total
            total += t.keep * (indptr[v + 1] - indptr[v])
            for w in range(workers):
                t.cursors[w * n + v], total = total, total + t.cursors[w * n + v]
        t.reverse.indptr[n] = total
    elif t.step[0] == _COUNT:
        for edge in range(indptr[t.bounds[part]], indptr[t.bounds[part + 1]]):
            prefetch(cursors, indices[min(edge + 2 * AHEAD, last - 1)])
            cursors[indices[edge]] += 1
    else:
        for u in range(t.bounds[part], t.bounds[part + 1]):
            shift = t.reverse.indptr[u] - indptr[u]
            for edge in range(indptr[u], indptr[u + 1]):
                if edge + 2 * AHEAD < last:
                    prefetch(cursors, indices[edge + 2 * AHEAD])
                    prefetch(out, cursors[indices[edge + AHEAD]])
                v = indices[edge]
                out[cursors[v]] = u
                cursors[v] += 1
                if t.keep:
                    out[edge + shift] = v


def transposed(csr: CSR, threads: int | None, *, keep: bool = False) -> CSR:
    """Each vertex's in-neighbours, ascending; with `keep`, after its out-neighbours as stored."""
    n = csr.n_vertices
    edges = len(csr.indices)
    # Each worker counts every vertex, so there are no more workers than edges a vertex.
    workers = min(workers_for(n + edges, threads), max(1, edges // max(n, 1) // 2))
    slices = 1 + 4 * edges // (workers * WORK_PER_CALL)
    bounds = cut_rows(csr, workers * slices)
    size = edges * (1 + keep)
    offset = np.promote_types(csr.indptr.dtype, index_dtype(size))
    reverse = CSR(np.empty(n + 1, offset), np.empty(size, csr.indices.dtype))
    step = np.zeros(1, np.int64)
    cursors = np.zeros(workers * n, offset)
    state = _Transpose(Rows(*csr), bounds, workers, slices, keep, cursors, Rows(*reverse), step)
    job = _transpose.bind(state)
    in_waves(job, workers * slices, workers)
    step[0] = _OFFSETS
    together(job, 1)
    step[0] = _SCATTER
    in_waves(job, workers * slices, workers)
    return reverse
