"""A pattern from edges: a counting sort by tail, and then each row sorted by itself."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array, index_dtype
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.rows import AHEAD, Rows, part
from pbfs_xp._native.span import Span

from .._threads._blocks import row_blocks
from .._threads._launch import in_waves, together, workers_for
from .._tuning import WORK_PER_CALL

_COUNT, _OFFSETS, _SCATTER, _SORT, _PACK = range(5)
#: Up to this length, a row is sorted by insertion, and beyond it by bytes.
_SHORT = 32


class _Building(NamedTuple):
    step: int
    tails: Span
    heads: Span
    mirrored: int
    loops: int
    workers: int
    bounds: Span  # of the blocks: edges at first, and rows from `_SORT` on
    cursors: Span  # for each worker and vertex: first a count, then where its next edge goes
    rows: Rows  # with repeats
    scratch: Span  # for each worker: 256 counts, and room for the longest row
    result: Rows  # `_SORT` leaves the degrees in its offsets


@kernel
def _place(b: _Building, cursors: Span, tails: Span, heads: Span, low: int, high: int) -> None:
    """Count each edge, or put it in its row."""
    out = b.rows.indices
    last = len(tails) - 1
    for i in range(low, high):
        prefetch(cursors, tails[min(i + 2 * AHEAD, last)])
        u, v = tails[i], heads[i]
        if b.loops or u != v:
            if b.step == _SCATTER:
                prefetch(out, cursors[tails[min(i + AHEAD, last)]])
                out[cursors[u]] = v
            cursors[u] += 1


@kernel
def _offsets(b: _Building) -> None:
    n = len(b.rows.indptr) - 1
    total = 0
    for v in range(n):
        b.rows.indptr[v] = total
        for w in range(b.workers):
            b.cursors[w * n + v], total = total, total + b.cursors[w * n + v]
    b.rows.indptr[n] = total


@kernel
def _sort_by_byte(items: Span, out: Span, counts: Span, shift: int) -> None:
    for digit in range(256):
        counts[digit] = 0
    for i in range(len(items)):
        counts[items[i] >> shift & 255] += 1
    total = 0
    for digit in range(256):
        counts[digit], total = total, total + counts[digit]
    for i in range(len(items)):
        digit = items[i] >> shift & 255
        out[counts[digit]] = items[i]
        counts[digit] += 1


@kernel
def _tidy(row: Span, scratch: Span, n: int) -> int:
    """Sort a row, and move its distinct entries to the front. Returns their number."""
    items = row
    spare = scratch[256 : 256 + len(row)]
    shift = 0
    if len(row) <= _SHORT:
        for i in range(1, len(row)):
            v = row[i]
            at = i
            while at and row[at - 1] > v:
                row[at] = row[at - 1]
                at -= 1
            row[at] = v
    else:
        while (n - 1) >> shift:
            _sort_by_byte(items, spare, scratch, shift)
            items, spare, shift = spare, items, shift + 8
    kept = 0
    last = -1
    for i in range(len(items)):
        v = row[kept] = items[i]
        kept = kept + (v != last)
        last = v
    return kept


@entry
def _build(b: _Building, block: int) -> None:
    (indptr, indices) = b.rows
    worker = block % b.workers
    low, high = b.bounds[block], b.bounds[block + 1]
    if b.step == _OFFSETS:
        _offsets(b)
    elif b.step == _SORT:
        scratch = part(b.scratch, worker, b.workers)
        for u in range(low, high):
            row = indices[indptr[u] : indptr[u + 1]]
            b.result.indptr[u + 1] = _tidy(row, scratch, len(indptr) - 1)
    elif b.step == _PACK:
        for u in range(low, high):
            shift = indptr[u] - b.result.indptr[u]
            for edge in range(b.result.indptr[u], b.result.indptr[u + 1]):
                b.result.indices[edge] = indices[edge + shift]
    else:
        cursors = part(b.cursors, worker, b.workers)
        _place(b, cursors, b.tails, b.heads, low, high)
        if b.mirrored:
            _place(b, cursors, b.heads, b.tails, low, high)


def from_edges(tails: Array, heads: Array, n: int, mirrored: bool, loops: bool) -> CSR:
    tails, heads = (np.require(ends, np.int32, ["C", "A"]) for ends in (tails, heads))
    size = len(tails) * (1 + mirrored)
    none = np.empty(0, np.int32)
    # Each worker counts every vertex, so there are no more workers than edges a vertex.
    workers = min(workers_for(size, None), max(1, size // max(n, 1) // 2))
    blocks = workers * (1 + 4 * size // (workers * WORK_PER_CALL))
    bounds = np.arange(blocks + 1, dtype=np.int64) * len(tails) // blocks
    indptr, indices = np.empty(n + 1, np.int64), np.empty(size, np.int32)
    offsets = np.zeros(n + 1, np.int64)
    cursors = np.zeros(workers * n, np.int64)
    state = _Building(_COUNT, tails, heads, mirrored, loops, workers, bounds, cursors,
                      Rows(indptr, indices), none, Rows(offsets, none))  # fmt: skip
    in_waves(_build.bind(state), blocks, workers)
    together(_build.bind(state._replace(step=_OFFSETS)), 1)
    in_waves(_build.bind(state._replace(step=_SCATTER)), blocks, workers)

    del tails, heads, cursors
    bounds, workers = row_blocks(CSR(indptr, indices[: indptr[n]]), None, cost=8)
    longest = int(np.diff(indptr).max(initial=0))
    if longest >= 2**31:
        raise ValueError(f"a vertex can have at most 2^31 - 1 listed edges, not {longest:,}")
    scratch = np.empty(workers * (256 + longest), np.int32)
    state = state._replace(step=_SORT, tails=none, heads=none, cursors=offsets, workers=workers,
                           bounds=bounds, scratch=scratch)  # fmt: skip
    in_waves(_build.bind(state), len(bounds) - 1, workers)
    total = int(offsets.cumsum(out=offsets)[n])
    if total < size:
        indices = np.empty(total, np.int32)
        job = _build.bind(state._replace(step=_PACK, result=Rows(offsets, indices)))
        in_waves(job, len(bounds) - 1, workers)
    return CSR(offsets.astype(index_dtype(total), copy=False), indices)
