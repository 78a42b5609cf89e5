"""64 searches in the bits of a word (Then and others, VLDB 2014). Each worker takes whole batches.

An edge is read once for all the searches that reach its tail at the same depth. That pays on graphs
of small diameter, where they mostly do.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from pbfs_xp._csr import CSR, Array
from pbfs_xp._native.compiler import entry, kernel
from pbfs_xp._native.intrinsics import fetch_add, fill_where, prefetch
from pbfs_xp._native.rows import AHEAD, Rows, head_of, part
from pbfs_xp._native.span import Records, Span

from . import _launch, _tuning
from ._memory import aligned, record

WIDTH = 64
#: Depths are kept in bytes, and this one means unreached.
FAR = 255
BYTES_PER_VERTEX = 3 * 8 + WIDTH
_TILE = 256  # vertices whose depths fill half of the L1 cache

#: A worker's batch starts at the source `first`, and has reached `depth`; -1 between batches.
_PROGRESS = record(first=int, depth=int, finished=int, deepest=int)


class _State(NamedTuple):
    rows: Rows
    sources: Span
    limit: int
    budget: int
    out: Span
    values: Span  # what to write for each depth
    abandoned: Span  # a flag for each batch that went deeper than a byte
    taken: Span
    progress: Records
    words: Span  # for each worker: visited, frontier and offered, a word a vertex each
    depths: Span  # for each worker: `WIDTH` bytes a vertex


@kernel
def _offer(rows: Rows, frontier: Span, offered: Span) -> int:
    edges, last = 0, len(rows.indices) - 1
    for u in range(len(frontier)):
        searches = frontier[u]
        if searches:
            for edge in range(rows.indptr[u], rows.indptr[u + 1]):
                prefetch(offered, rows.indices[min(edge + AHEAD, last)])
                offered[head_of(rows, edge)] |= searches
            edges += rows.indptr[u + 1] - rows.indptr[u]
    return edges


@kernel
def _accept(visited: Span, frontier: Span, offered: Span, depths: Span, depth: int) -> int:
    alive = 0
    for v in range(len(visited)):
        fresh = frontier[v] = offered[v] & ~visited[v]
        if fresh:
            visited[v] |= fresh
            fill_where(depths, v * WIDTH, fresh, depth)
            alive = 1
    return alive


@kernel
def _write_rows(s: _State, first: int, depths: Span, n: int) -> None:
    for low in range(0, n, _TILE):
        for lane in range(min(WIDTH, len(s.sources) - first)):
            row = (first + lane) * n
            for v in range(low, min(low + _TILE, n)):
                s.out[row + v] = s.values[depths[v * WIDTH + lane]]


@entry
def _advance(s: _State, me: int) -> None:
    p, workers, n = s.progress[me], len(s.progress), len(s.rows.indptr) - 1
    words, depths = part(s.words, me, workers), part(s.depths, me, workers)
    visited, frontier, offered = part(words, 0, 3), part(words, 1, 3), part(words, 2, 3)
    work = 0
    while work < s.budget:
        if p.depth < 0:
            p.first = fetch_add(s.taken, 0, WIDTH)
            if p.first >= len(s.sources):
                break
            for i in range(len(words)):
                words[i] = 0
            for i in range(len(depths)):
                depths[i] = FAR
            for lane in range(min(WIDTH, len(s.sources) - p.first)):
                offered[s.sources[p.first + lane]] |= 1 << lane
        else:
            work += _offer(s.rows, frontier, offered)
        p.depth, work = p.depth + 1, work + 2 * n
        alive = _accept(visited, frontier, offered, depths, p.depth)
        p.deepest = max(p.deepest, alive * p.depth)
        if alive and p.depth == FAR:
            s.abandoned[p.first // WIDTH], p.depth = 1, -1
        elif not alive or p.depth == s.limit:
            _write_rows(s, p.first, depths, n)
            p.finished += min(WIDTH, len(s.sources) - p.first)
            p.depth, work = -1, work + n * WIDTH // 2


def distance_rows(
    csr: CSR, sources: Array, depth: int, out: Array, workers: int
) -> Generator[int, None, Array]:
    """Fill rows of `out`. Returns those that it has left, because their batch went too deep."""
    n, floats = csr.n_vertices, out.dtype.kind == "f"
    values = np.append(np.arange(FAR), np.inf if floats else -1).astype(out.dtype)
    abandoned, taken = np.zeros(-(-len(sources) // WIDTH), np.uint8), np.zeros(1, np.int64)
    progress = aligned(workers, _PROGRESS, zeroed=True)
    progress["depth"] = -1
    words, depths = aligned(workers * 3 * n, np.int64), aligned(workers * WIDTH * n, np.uint8)
    job = _advance.bind(
        _State(Rows(*csr), sources, depth, _tuning.WORK_PER_CALL, out, values, abandoned, taken,
               progress, words, depths)
    )  # fmt: skip
    while taken[0] < len(sources) or (progress["depth"] >= 0).any():
        progress["finished"] = 0
        _launch.together(job, workers)
        if not floats and progress["deepest"].max() > np.iinfo(out.dtype).max:
            raise OverflowError
        yield int(progress["finished"].sum())
    return np.flatnonzero(abandoned.repeat(WIDTH)[: len(sources)])
