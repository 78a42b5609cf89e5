"""A search from both ends, whose cost follows what it touches.

It expands a whole layer at a time, on the side that has fewer edges to read. The first edge that
joins the sides closes a shortest path: a shorter one would have joined them a layer earlier.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.rows import (
    AHEAD,
    Rows,
    degree,
    head_of,
    part,
    prefetch_first_rows,
    prefetch_rows,
)
from pbfs_xp._native.span import Records, Span
from pbfs_xp.frontier import Adjacency

from .._many._choice import affordable
from .._search._aids import transpose
from .._threads._launch import workers_for
from .._threads._memory import aligned, record
from .._threads._turns import Turns, next_turn, take_turns

_BYTES_PER_VERTEX = 17
#: The last layer is at the places `head` to `tail - 1` of its queue, and has so many `edges`.
#: Where the sides meet, `last` is the place of this side's end of the joining edge.
_SIDE = record(head=int, tail=int, depth=int, edges=int, last=int)


class _Workspace(NamedTuple):
    marks: Span  # for each worker: 0, or 1 + the side that has reached it. All 0 between searches
    queues: Span  # for each worker and side
    origins: Span  # the place of each queued vertex's parent
    sides: Records


class _Pairs(NamedTuple):
    forward: Rows
    backward: Rows
    sources: Span
    targets: Span
    out: Span
    space: _Workspace


@kernel
def _expand(rows: Rows, w: _Workspace, marks: Span, which: int) -> int:
    """Expand a side's last layer. Returns the vertex at which it meets the other side, or -1."""
    side = w.sides[which]
    mark = 1 + which % 2
    queue = part(w.queues, which, len(w.sides))
    origins = part(w.origins, which, len(w.sides))
    layer = queue[side.head : side.tail]
    tail = side.tail
    prefetch_first_rows(rows, layer)
    for i in range(len(layer)):
        prefetch_rows(rows, layer, i)
        for edge in range(rows.indptr[layer[i]], rows.indptr[layer[i] + 1]):
            v = head_of(rows, edge)
            was = marks[v]
            if was == 3 - mark:
                side.last = side.head + i
                side.tail = tail
                return v
            queue[tail] = v
            origins[tail] = side.head + i  # kept only if v is new, without a branch
            marks[v] = mark
            tail = tail + (was == 0)
    edges = 0
    for place in range(side.tail, tail):
        prefetch(rows.indptr, queue[min(place + 2 * AHEAD, tail - 1)])
        edges += degree(rows, queue[place])
    side.head = side.tail
    side.tail = tail
    side.depth = side.depth + 1
    side.edges = edges
    return -1


@kernel
def _distance(p: _Pairs, me: int, source: int, target: int) -> int:
    """It leaves the queues as they are, for a path to be read from."""
    w = p.space
    distance = -1
    met = -1
    marks = part(w.marks, me, len(w.sides) // 2)
    for end in range(2):
        side = w.sides[2 * me + end]
        v = target if end else source
        side.head = 0
        side.tail = 1
        side.depth = 0
        side.last = 0
        side.edges = degree(p.backward if end else p.forward, v)
        part(w.queues, 2 * me + end, len(w.sides))[0] = v
        marks[v] = 1 + end
    near = w.sides[2 * me]
    far = w.sides[2 * me + 1]
    end = 0
    while source != target and met < 0 and near.edges and far.edges:
        end = int(far.edges < near.edges)
        met = _expand(p.backward if end else p.forward, w, marks, 2 * me + end)
    if source == target or met >= 0:
        distance = near.depth + far.depth + (met >= 0)
    for which in range(2 * me, 2 * me + 2):
        queue = part(w.queues, which, len(w.sides))
        for place in range(w.sides[which].tail):
            marks[queue[place]] = 0
            if queue[place] == met:
                w.sides[which].last = place
    return distance


@entry
def _measure(state: tuple[Turns, _Pairs], me: int) -> None:
    (turns, p) = state
    work = 0
    while True:
        pair = next_turn(turns, work)
        if pair < 0:
            break
        p.out[pair] = _distance(p, me, p.sources[pair], p.targets[pair])
        touched = p.space.sides[2 * me].tail + p.space.sides[2 * me + 1].tail
        work += touched * (8 + len(p.forward.indices) // len(p.forward.indptr))


@entry
def _trace(state: tuple[_Workspace, Span], _: int) -> None:
    """The path that the first worker has just found."""
    w, path = state
    for end in range(2):
        queue = part(w.queues, end, len(w.sides))
        origins = part(w.origins, end, len(w.sides))
        place = w.sides[end].last
        for depth in range(w.sides[end].depth, -1, -1):
            path[len(path) - 1 - depth if end else depth] = queue[place]
            place = origins[place]


def _borrow(graph: Adjacency, workers: int) -> _Workspace:
    """Only the pages that a search touches are ever given memory. Popping the spare is atomic."""
    with suppress(IndexError):
        space: _Workspace = _spare(graph).pop()
        if len(space.sides) >= 2 * workers:
            return space
    room = workers * (graph.n_vertices // 128 + 1) * 128  # whole lines, and a place to spare
    queues = aligned(2 * room, np.int32)
    origins = aligned(2 * room, np.int32)
    return _Workspace(
        aligned(room, np.uint8, zeroed=True), queues, origins, aligned(2 * workers, _SIDE)
    )


def _spare(graph: Adjacency) -> list[_Workspace]:
    return graph.aid("numba pairs", list)


def _searched(
    graph: Adjacency,
    ends: tuple[Array, Array],
    out: Array,
    space: _Workspace,
    workers: int,
    threads: int | None,
) -> Iterator[int]:
    pairs = _Pairs(Rows(*graph.csr), Rows(*transpose(graph, threads)), *ends, out, space)
    return take_turns(_measure, 0, len(out), workers, pairs)


def pair_distances(
    graph: Adjacency, sources: Array, targets: Array, out: Array, threads: int | None
) -> Iterator[int]:
    work = len(out) * 32 * math.isqrt(graph.n_vertices + graph.n_edges)  # as on a random graph
    workers = affordable(graph, min(len(out), workers_for(work, threads)), _BYTES_PER_VERTEX)
    space = _borrow(graph, workers)
    yield from _searched(graph, (sources, targets), out, space, workers, threads)
    _spare(graph)[:] = [space]


def find_path(graph: Adjacency, source: int, target: int, threads: int | None) -> Array:
    space = _borrow(graph, 1)
    out = np.empty(1, np.int32)
    ends = np.array([source], np.int32), np.array([target], np.int32)
    next(_searched(graph, ends, out, space, 1, threads))
    if len(path := np.empty(out[0] + 1, np.int32)):
        _trace((space, path))
    _spare(graph)[:] = [space]
    return path
