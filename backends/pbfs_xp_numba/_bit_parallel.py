"""128 searches in the bits of a vector (Then and others, VLDB 2014). A worker takes whole batches.

An edge is read once for all the searches that reach its tail at the same depth. That pays on graphs
of small diameter, where they mostly do.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from pbfs_xp._csr import CSR, Array
from pbfs_xp._native.compiler import entry, kernel
from pbfs_xp._native.intrinsics import fetch_add, fill_where, or_pair, prefetch
from pbfs_xp._native.rows import AHEAD, Rows, head_of, part
from pbfs_xp._native.span import Records, Span

from . import _launch, _tuning
from ._memory import aligned, record

#: Two words, which one vector instruction handles.
WIDTH = 128
#: Depths are kept in bytes, and this one means unreached.
FAR = 255
BYTES_PER_VERTEX = 3 * 16 + WIDTH
#: Up to 2 MiB of words, a prefetch costs more instructions than it saves waiting.
CACHED_WORDS = 1 << 18
_TILE = 128  # vertices whose depths fill half of the L1 cache

#: A worker's batch starts at the source `first`, and has reached `depth`; -1 between batches.
#: Once it is complete, `written` counts the vertices whose distances are in the result; before, -1.
_PROGRESS = record(first=int, depth=int, written=int, finished=int, deepest=int)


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
    words: Span  # for each worker: visited, frontier and offered, two words a vertex each
    depths: Span  # for each worker: `WIDTH` bytes a vertex


@kernel
def _offer(rows: Rows, frontier: Span, offered: Span) -> int:
    edges, last = 0, len(rows.indices) - 1
    for u in range(len(frontier) // 2):
        low, high = frontier[2 * u], frontier[2 * u + 1]
        if low | high:
            for edge in range(rows.indptr[u], rows.indptr[u + 1]):
                if len(offered) > CACHED_WORDS:
                    prefetch(offered, 2 * rows.indices[min(edge + AHEAD, last)])
                or_pair(offered, 2 * head_of(rows, edge), low, high)
            edges += rows.indptr[u + 1] - rows.indptr[u]
    return edges


@kernel
def _accept(visited: Span, frontier: Span, offered: Span, depths: Span, depth: int) -> int:
    alive = 0
    for word in range(len(visited)):
        fresh = frontier[word] = offered[word] & ~visited[word]
        if fresh:
            visited[word] |= fresh
            fill_where(depths, word * 64, fresh, depth)
            alive = 1
    return alive


@kernel
def _write_rows(s: _State, p: Records, depths: Span, n: int) -> int:
    """Transpose one tile of a complete batch's depths into the result. Returns the work done."""
    lanes, low, high = min(WIDTH, len(s.sources) - p.first), p.written, min(p.written + _TILE, n)
    for lane in range(lanes):
        row = (p.first + lane) * n
        for v in range(low, high):
            s.out[row + v] = s.values[depths[v * WIDTH + lane]]
    p.written = high
    if high == n:
        p.finished, p.depth, p.written = p.finished + lanes, -1, -1
    return int(lanes * _TILE)


@entry
def _advance(s: _State, me: int) -> None:
    p, workers, n = s.progress[me], len(s.progress), len(s.rows.indptr) - 1
    words, depths = part(s.words, me, workers), part(s.depths, me, workers)
    visited, frontier, offered = part(words, 0, 3), part(words, 1, 3), part(words, 2, 3)
    work = 0
    while work < s.budget:
        if p.written >= 0:
            work += _write_rows(s, p, depths, n)
            continue
        if p.depth < 0:
            p.first = fetch_add(s.taken, 0, WIDTH)
            if p.first >= len(s.sources):
                break
            for i in range(len(words)):
                words[i] = 0
            for i in range(len(depths)):
                depths[i] = FAR
            for lane in range(min(WIDTH, len(s.sources) - p.first)):
                offered[2 * s.sources[p.first + lane] + lane // 64] |= 1 << lane % 64
        else:
            work += _offer(s.rows, frontier, offered)
        p.depth, work = p.depth + 1, work + 2 * n
        alive = _accept(visited, frontier, offered, depths, p.depth)
        p.deepest = max(p.deepest, alive * p.depth)
        if alive and p.depth == FAR:
            s.abandoned[p.first // WIDTH], p.depth = 1, -1
        elif not alive or p.depth == s.limit:
            p.written = 0


def distance_rows(
    csr: CSR, sources: Array, depth: int, out: Array, workers: int
) -> Generator[int, None, Array]:
    """Fill rows of `out`. Returns those that it has left, because their batch went too deep."""
    n, floats = csr.n_vertices, out.dtype.kind == "f"
    values = np.append(np.arange(FAR), np.inf if floats else -1).astype(out.dtype)
    abandoned, taken = np.zeros(-(-len(sources) // WIDTH), np.uint8), np.zeros(1, np.int64)
    progress = aligned(workers, _PROGRESS, zeroed=True)
    progress["depth"] = progress["written"] = -1
    words, depths = aligned(workers * 6 * n, np.int64), aligned(workers * WIDTH * n, np.uint8)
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
