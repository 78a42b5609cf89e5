"""What the distances from each source add up to, by 512 searches at once (Then and others, 2014).

Each search has one bit in a cache line for every vertex, and an edge is read once for all that
reach its tail at the same depth. As a layer closes, its bits are counted lane by lane. A worker
takes whole batches, and every sum belongs to one lane, so the thread count changes no digit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.intrinsics import count_bits, fetch_add, or_line, prefetch, take_line
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.rows import AHEAD, Rows, head_of, part, prefetch_rows
from pbfs_xp._native.span import Records, Span
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._threads._launch import together
from .._threads._memory import aligned, record
from .._tuning import CACHED_WORDS

WORDS = 8
LANES = 64 * WORDS
BYTES_PER_VERTEX = 3 * 8 * WORDS + 13
#: A byte can count so many vertices.
_TILE = 255

#: Each stage takes a list of vertices a tile at a time, so a call may end anywhere.
_CLEAR, _ACCEPT, _OFFER, _IDLE = range(4)
#: A worker's batch is the `lanes` sources from `first` on. `at` is its stage's next place, and the
#: last three are the lengths of its lists.
_PROGRESS = record(
    stage=int,
    at=int,
    first=int,
    lanes=int,
    depth=int,
    finished=int,
    touched=int,
    active=int,
    reached=int,
)
#: A vertex's flags: whether it is in the list of the touched, and in that of the reached.
_TOUCHED = 1
_REACHED = 2


class _Batch(NamedTuple):
    """A worker's own memory; or that of all workers, end to end."""

    offered: Span  # `WORDS` for each vertex: the searches that have reached it, or just tried to
    seen: Span  # those that had reached it when the last layer closed
    fresh: Span  # and those for which it is in that layer
    flags: Span
    touched: Span  # the vertices that were offered a search in this layer
    active: Span  # those that have a fresh one
    reached: Span  # all that are to be cleared
    tile_sizes: Span  # for each lane: a byte
    sizes: Span  # and the size of its layer


class _State(NamedTuple):
    rows: Rows
    sources: Span
    order: Span
    size: int  # of a batch
    budget: int
    taken: Span
    progress: Records
    batches: _Batch
    out: Records
    counts: Span


@kernel
def _own(b: _Batch, me: int, workers: int) -> _Batch:
    return _Batch(
        part(b.offered, me, workers), part(b.seen, me, workers), part(b.fresh, me, workers),
        part(b.flags, me, workers), part(b.touched, me, workers), part(b.active, me, workers),
        part(b.reached, me, workers), part(b.tile_sizes, me, workers), part(b.sizes, me, workers),
    )  # fmt: skip


@kernel
def _offer(rows: Rows, b: _Batch, p: Records, stop: int) -> int:
    """Pass each active vertex's fresh searches on to its neighbours. Returns the edges read."""
    active = b.active[0 : p.active]
    touched = p.touched
    edges = 0
    last = len(rows.indices) - 1
    far = len(b.offered) > CACHED_WORDS
    for i in range(p.at, stop):
        prefetch_rows(rows, active, i)
        prefetch(b.fresh, WORDS * active[min(i + AHEAD // 2, len(active) - 1)])
        u = active[i]
        for edge in range(rows.indptr[u], rows.indptr[u + 1]):
            if far:
                prefetch(b.offered, WORDS * rows.indices[min(edge + AHEAD // 2, last)])
            v = b.touched[touched] = head_of(rows, edge)  # kept only if it is new, without a branch
            or_line(b.offered, WORDS * v, b.fresh, WORDS * u)
            touched += ~b.flags[v] & _TOUCHED
            b.flags[v] |= _TOUCHED
        edges += rows.indptr[u + 1] - rows.indptr[u]
    p.touched = touched
    return edges


@kernel
def _accept(b: _Batch, p: Records, stop: int) -> None:
    """Find the searches that are new to each touched vertex, and count them."""
    active = p.active
    reached = p.reached
    for i in range(p.at, stop):
        ahead = WORDS * b.touched[min(i + AHEAD // 2, p.touched - 1)]
        prefetch(b.seen, ahead)
        prefetch(b.offered, ahead)
        v = b.active[active] = b.reached[reached] = b.touched[i]
        active += take_line(b.fresh, b.seen, b.offered, WORDS * v)
        reached += b.flags[v] < _REACHED
        b.flags[v] = _REACHED
    for i in range(p.active, active):
        for word in range(WORDS):
            count_bits(b.tile_sizes, 64 * word, b.fresh[WORDS * b.active[i] + word])
    for lane in range(LANES):
        b.sizes[lane] += b.tile_sizes[lane]
        b.tile_sizes[lane] = 0
    p.active = active
    p.reached = reached


@kernel
def _clear(b: _Batch, p: Records, stop: int) -> None:
    for i in range(p.at, stop):
        b.flags[b.reached[i]] = 0
        for word in range(WORDS * b.reached[i], WORDS * (b.reached[i] + 1)):
            b.offered[word] = b.seen[word] = 0


@kernel
def add_layer(sums: Records, depth: int, size: int) -> None:
    sums.reached = sums.reached + size
    sums.total = sums.total + size * depth
    sums.inverses = sums.inverses + size / depth
    sums.farthest = depth


@kernel
def _close_layer(s: _State, b: _Batch, p: Records) -> None:
    pairs = 0
    for lane in range(p.lanes):
        size = b.sizes[lane]
        b.sizes[lane] = 0
        if size and p.depth:
            add_layer(s.out[p.first + lane], p.depth, size)
            pairs += size
    if pairs and len(s.counts):
        fetch_add(s.counts, p.depth, pairs)


@kernel
def _next_stage(s: _State, b: _Batch, p: Records) -> None:
    p.at = 0
    if p.stage == _OFFER:
        p.stage = _ACCEPT
        p.depth = p.depth + 1
        p.active = 0
    elif p.stage == _ACCEPT:
        _close_layer(s, b, p)
        p.stage = _OFFER if p.active else _CLEAR
        p.touched = 0
    else:
        p.finished = p.finished + p.lanes
        p.first = fetch_add(s.taken, 0, s.size)
        p.lanes = p.touched = min(s.size, len(s.order) - p.first)
        p.stage = _ACCEPT if p.lanes > 0 else _IDLE
        p.depth = 0
        p.reached = 0
        for lane in range(p.lanes):
            v = b.touched[lane] = s.sources[s.order[p.first + lane]]
            b.offered[WORDS * v + lane // 64] = 1 << lane % 64


@entry
def _advance(s: _State, me: int) -> None:
    p = s.progress[me]
    b = _own(s.batches, me, len(s.progress))
    work = 0
    while work < s.budget and p.stage != _IDLE:
        length = p.active if p.stage == _OFFER else p.touched if p.stage == _ACCEPT else p.reached
        stop = min(p.at + _TILE, length)
        if p.stage == _OFFER:
            work += 4 * _offer(s.rows, b, p, stop)
        elif p.stage == _ACCEPT:
            _accept(b, p, stop)
        else:
            _clear(b, p, stop)
        work = work + LANES // 4 + 8 * (stop - p.at)
        p.at = stop
        if stop == length:
            _next_stage(s, b, p)


def profiles(
    graph: Adjacency,
    sources: Array,
    order: Array,
    size: int,
    out: Array,
    counts: Array,
    workers: int,
) -> Iterator[int]:
    """Take the sources in this order, so many at a time."""
    room = workers * (graph.n_vertices // 128 + 1) * 128
    offered, seen, fresh = (
        aligned(WORDS * room, np.int64, zeroed=True, skew=k) for k in (1, 86, 171)
    )
    touched, active, reached = (aligned(room, np.int32) for _ in range(3))
    tile_sizes, sizes = (
        aligned(workers * LANES, kind, zeroed=True) for kind in (np.uint8, np.int32)
    )
    flags = aligned(room, np.uint8, zeroed=True)
    batches = _Batch(offered, seen, fresh, flags, touched, active, reached, tile_sizes, sizes)
    progress = aligned(workers, _PROGRESS, zeroed=True)
    sums = np.zeros_like(out)
    job = _advance.bind(
        _State(Rows(*graph.csr), sources, order, size, _tuning.WORK_PER_CALL, np.zeros(1, np.int64),
               progress, batches, sums, counts)
    )  # fmt: skip
    while (progress["stage"] != _IDLE).any():
        progress["finished"] = 0
        together(job, workers)
        yield int(progress["finished"].sum())
    out[order] = sums
