"""128 searches in the bits of a vector (Then and others, VLDB 2014). A worker takes whole batches.

An edge is read once for all the searches that reach its tail at the same depth. That pays on graphs
of small diameter, where they mostly do.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array
from pbfs_xp._native.intrinsics import fetch_add, fill_where, or_pair, prefetch
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.rows import AHEAD, Rows, head_of, part
from pbfs_xp._native.span import Records, Span

from .. import _tuning
from .._threads import _launch
from .._threads._memory import aligned, record
from .._tuning import CACHED_WORDS

#: Two words, which one vector instruction handles.
WIDTH = 128
#: Depths are kept in bytes, and this one means unreached.
FAR = 255
BYTES_PER_VERTEX = 3 * 16 + WIDTH
_TILE = 128  # vertices whose depths fill half of the L1 cache

#: Each stage passes over the vertices a tile at a time, so a call may end anywhere. The last stage
#: also clears the arrays, which is why a worker begins with it, on a batch of no lanes.
_WRITE, _ACCEPT, _OFFER, _IDLE = range(4)
#: A worker's batch is the `lanes` sources from `first` on; `at` is its stage's next vertex.
_PROGRESS = record(
    stage=int, at=int, first=int, lanes=int, depth=int, alive=int, finished=int, deepest=int
)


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
def _offer(rows: Rows, frontier: Span, offered: Span, low: int, high: int) -> int:
    edges = 0
    last = len(rows.indices) - 1
    for u in range(low, high):
        first = frontier[2 * u]
        second = frontier[2 * u + 1]
        if first | second:
            for edge in range(rows.indptr[u], rows.indptr[u + 1]):
                if len(offered) > CACHED_WORDS:
                    prefetch(offered, 2 * rows.indices[min(edge + AHEAD, last)])
                or_pair(offered, 2 * head_of(rows, edge), first, second)
            edges += rows.indptr[u + 1] - rows.indptr[u]
    return edges


@kernel
def _write(s: _State, p: Records, depths: Span, low: int, high: int) -> None:
    """Transpose a tile of depths into the result."""
    for lane in range(p.lanes):
        row = (p.first + lane) * (len(s.rows.indptr) - 1)
        for v in range(low, high):
            s.out[row + v] = s.values[depths[v * WIDTH + lane]]
    for at in range(low * WIDTH, high * WIDTH):
        depths[at] = FAR


@kernel
def _next_stage(s: _State, p: Records, offered: Span) -> None:
    p.at = 0
    if p.stage == _OFFER:
        p.stage = _ACCEPT
        p.depth = p.depth + 1
        p.alive = 0
    elif p.stage == _ACCEPT:
        p.deepest = max(p.deepest, p.alive * p.depth)
        if p.alive and p.depth == FAR:
            s.abandoned[p.first // WIDTH] = 1
            p.lanes = 0
        p.stage = _OFFER if p.alive and p.lanes and p.depth < s.limit else _WRITE
    else:
        p.finished = p.finished + p.lanes
        p.first = fetch_add(s.taken, 0, WIDTH)
        p.lanes = min(WIDTH, len(s.sources) - p.first)
        p.depth = 0
        p.alive = 0
        p.stage = _ACCEPT if p.lanes > 0 else _IDLE
        for lane in range(p.lanes):
            offered[2 * s.sources[p.first + lane] + lane // 64] |= 1 << lane % 64


@entry
def _advance(s: _State, me: int) -> None:
    p = s.progress[me]
    workers = len(s.progress)
    n = len(s.rows.indptr) - 1
    words = part(s.words, me, workers)
    depths = part(s.depths, me, workers)
    visited = part(words, 0, 3)
    frontier = part(words, 1, 3)
    offered = part(words, 2, 3)
    work = 0
    while work < s.budget and p.stage != _IDLE:
        low, high = p.at, min(p.at + _TILE, n)
        if p.stage == _OFFER:
            work += _TILE + 2 * _offer(s.rows, frontier, offered, low, high)
        elif p.stage == _ACCEPT:
            for word in range(2 * low, 2 * high):
                fresh = frontier[word] = offered[word] & ~visited[word]
                if fresh:
                    visited[word] |= fresh
                    fill_where(depths, word * 64, fresh, p.depth)
                    p.alive = 1
            work += 8 * _TILE
        else:
            _write(s, p, depths, low, high)
            for word in range(2 * low, 2 * high):
                visited[word] = offered[word] = 0
            work += WIDTH * _TILE
        p.at = high
        if high == n:
            _next_stage(s, p, offered)


def distance_rows(
    csr: CSR, sources: Array, depth: int, out: Array, workers: int
) -> Generator[int, None, Array]:
    """Fill rows of `out`. Returns those that it has left, because their batch went too deep."""
    n = csr.n_vertices
    floats = out.dtype.kind == "f"
    values = np.append(np.arange(FAR), np.inf if floats else -1).astype(out.dtype)
    abandoned = np.zeros(-(-len(sources) // WIDTH), np.uint8)
    taken = np.zeros(1, np.int64)
    progress = aligned(workers, _PROGRESS, zeroed=True)
    words = aligned(workers * 6 * n, np.int64)
    depths = aligned(workers * WIDTH * n, np.uint8)
    job = _advance.bind(
        _State(Rows(*csr), sources, depth, _tuning.WORK_PER_CALL, out, values, abandoned, taken,
               progress, words, depths)
    )  # fmt: skip
    while (progress["stage"] != _IDLE).any():
        progress["finished"] = 0
        _launch.together(job, workers)
        if not floats and progress["deepest"].max() > np.iinfo(out.dtype).max:
            raise OverflowError
        yield int(progress["finished"].sum())
    return np.flatnonzero(abandoned.repeat(WIDTH)[: len(sources)])
