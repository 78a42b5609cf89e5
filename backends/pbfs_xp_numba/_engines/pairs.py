"""Pairs by hops. A pair is searched from both ends, if the graph has its in-edges.

That search expands a whole layer at a time, on the side that has fewer edges to read. The first
edge that joins the sides closes a shortest path: a shorter one would have joined them earlier.

One plain search may serve many targets of a source more cheaply. So it goes on beside the pairs,
by a share of the work that they are expected to take.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import Array
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import (
    AHEAD,
    Rows,
    degree,
    head_of,
    part,
    prefetch_first_rows,
    prefetch_rows,
)
from pbfs_xp._native.span import Bytes, Int32s, Record, Records, Span
from pbfs_xp._planner import Cost, sinks, spread

from .. import _tuning
from .._blocks.queue import QUEUE_BYTES, Cursor, Fifo, clear, enqueue, expand, new_fifos
from .._blocks.workspaces import Workspaces
from .._sinks import PATHS, keep_path, room_for_path, targets_of
from .._team import aligned, parallel_for, per_worker
from .._tuning import PLAIN_LEAD, PLAIN_SHARE
from .costs import plain_share, shape_of
from .queue import queue_cost
from .serial import Searches, Serial, sources_of


class _Side(Record):
    head: int  # the last layer is at the places `head` to `tail - 1` of the side's queue
    tail: int
    depth: int
    edges: int  # that leave that layer
    last: int  # where the sides meet: the place of this side's end of the joining edge


class _Workspace(NamedTuple):
    marks: Bytes  # for each worker: 0, or 1 + the side that has reached it. All 0 between searches
    queues: Int32s  # for each worker and side
    origins: Int32s  # the place of each queued vertex's parent
    sides: Records[_Side]
    fifos: Fifo  # for the plain search
    hops: Int32s  # for each worker, by vertex: of those that the plain search has visited
    parents: Int32s  # likewise, if paths are wanted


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
            queue[tail] = v  # it stays only if it is new, which needs no branch
            origins[tail] = side.head + i
            marks[v] = mark
            tail = tail + (was == 0)
    edges = 0
    for place in range(side.tail, tail):
        prefetch(rows.indptr, queue[min(place + 2 * AHEAD, tail - 1)])
        edges += degree(rows, queue[place])
    side.head = side.tail
    side.tail = tail
    side.depth += 1
    side.edges = edges
    return -1


@kernel
def _from_both_ends(
    forward: Rows, backward: Rows, w: _Workspace, me: int, ends: tuple[int, int], budget: int
) -> tuple[int, int]:
    """Returns the hops or -1, and the work. It leaves the queues, for a path to be read from."""
    source, target = ends
    work = 1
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
        side.edges = degree(backward if end else forward, v)
        part(w.queues, 2 * me + end, len(w.sides))[0] = v
        marks[v] = 1 + end
    near = w.sides[2 * me]
    far = w.sides[2 * me + 1]
    end = 0
    while source != target and met < 0 and near.edges and far.edges:
        end = int(far.edges < near.edges)
        side = far if end else near
        work += side.tail - side.head + side.edges
        if work > budget:
            break
        met = _expand(backward if end else forward, w, marks, 2 * me + end)
    if source == target or met >= 0:
        distance = near.depth + far.depth + (met >= 0)
    for which in range(2 * me, 2 * me + 2):
        queue = part(w.queues, which, len(w.sides))
        for place in range(w.sides[which].tail):
            marks[queue[place]] = 0
            if queue[place] == met:
                w.sides[which].last = place
    return distance, work


@kernel
def _write_joined_path(w: _Workspace, me: int, path: Span) -> None:
    for end in range(2 if len(path) else 0):
        queue = part(w.queues, 2 * me + end, len(w.sides))
        origins = part(w.origins, 2 * me + end, len(w.sides))
        place = w.sides[2 * me + end].last
        for depth in range(w.sides[2 * me + end].depth, -1, -1):
            path[len(path) - 1 - depth if end else depth] = queue[place]
            place = origins[place]


@kernel
def _advance(s: Searches, w: _Workspace, me: int, at: Cursor, target: int, budget: int) -> Cursor:
    """Take the plain search further, and note the hops and perhaps the parents of what it finds."""
    q = part(w.fifos, me, s.workers)
    hops = part(w.hops, me, s.workers)
    parents = part(w.parents, me, s.workers)
    after = expand(s.rows, q, at, len(s.rows.indptr), target, budget)
    for i in range(at.tail, after.tail):
        hops[q.vertices[i]] = q.hops[i]
    found = at.tail  # they were queued in the order of their parents' edges
    for i in range(at.head, after.head if s.sink.kind == PATHS else 0):
        u = q.vertices[i]
        for edge in range(s.rows.indptr[u], s.rows.indptr[u + 1]):
            if found < after.tail and head_of(s.rows, edge) == q.vertices[found]:
                parents[q.vertices[found]] = u
                found += 1
    return after


@kernel
def _search_pairs(s: Searches, w: _Workspace, backward: Rows, me: int, place: int) -> int:
    """Returns the work of all the pairs of one source."""
    q = part(w.fifos, me, s.workers)
    known = part(w.hops, me, s.workers)
    source = s.sources[place]
    first = s.sink.offsets[place]
    targets = targets_of(s.sink, place)
    at = enqueue(q, sources_of(s, place))
    known[source] = 0
    work = 0
    for i in range(len(targets)):
        target = targets[i]
        is_joined = len(backward.indptr) > 0 and at.head < at.tail and not q.visited[target]
        if is_joined:
            budget = s.budget - work - at.work
            hops, spent = _from_both_ends(s.rows, backward, w, me, (source, target), budget)
            work += spent
            to_go = len(targets) - i - 1
            if to_go > 2 and spent <= budget:
                lead = min(PLAIN_SHARE * to_go / (i + 1), PLAIN_LEAD)
                at = _advance(s, w, me, at, -1, min(int(lead * work), s.budget - work))
        else:
            at = _advance(s, w, me, at, target, s.budget - work)
            hops = known[target] if q.visited[target] else -1
        if work + at.work > s.budget:
            break
        s.sink.distances[first + i] = hops if hops >= 0 else np.inf
        if s.sink.kind == PATHS and is_joined:
            _write_joined_path(w, me, room_for_path(s.sink, first + i, hops + 1))
        elif s.sink.kind == PATHS:
            keep_path(s.sink, first + i, part(w.parents, me, s.workers), source, target, False)
    clear(q, at)
    return work + at.work


@parallel_for
def _search(state: tuple[Searches, _Workspace, Rows], worker: int, start: int, stop: int) -> None:
    s, w, backward = state
    for i in range(start, stop):
        s.work[i] = _search_pairs(s, w, backward, worker, s.places[i])


def _new_workspace(workers: int, n: int) -> _Workspace:
    marks = per_worker(workers, n, np.uint8, zeroed=True)
    queues, origins = (per_worker(2 * workers, n, np.int32) for _ in range(2))
    sides = aligned(2 * workers, _Side)
    hops, parents = (per_worker(workers, n, np.int32) for _ in range(2))
    return _Workspace(marks, queues, origins, sides, new_fifos(workers, n), hops, parents)


class FromOneEnd(Serial):
    """For a graph that has no in-edges yet."""

    name = "one end"
    by_hops = (sinks.Pairs,)
    workspaces = Workspaces("numba pairs", QUEUE_BYTES + 25, _new_workspace)
    loop = _search

    def is_too_small_to_plan(self, count: int) -> bool:
        return False  # so that a loop of calls is seen to earn the in-edges

    def search_cost(self, places: Array, share: float) -> float:
        return plain_share(self, share) * queue_cost(self.question.graph)

    def settings(self, workers: int) -> tuple[Any, ...]:
        indptr, indices = self.graph.csr
        return (Rows(indptr[:0], indices[:0]),)


class FromBothEnds(FromOneEnd):
    name = "both ends"

    def is_too_small_to_plan(self, count: int) -> bool:
        return len(self.question.targets) * self.size <= _tuning.UNPLANNED_PAIRS

    @property
    def is_free(self) -> bool:
        return _kit.has_reverse(self.question.graph)

    def search_cost(self, places: Array, share: float) -> float:
        """A share that this engine has not measured is a plain search's, of which it saves much."""
        each = queue_cost(self.question.graph)
        if self.has_measured or (self.is_free and share < _tuning.MEASURED_PAIR):
            return share * each
        shape = shape_of(self, places, share)
        # Each of two balls has half of the radius.
        saved = _tuning.BOTH_ENDS_FACTOR * 2 ** (1 - shape.dimension)
        if shape.is_small_world:
            saved = min(saved, _tuning.MEETING_COST / math.sqrt(share * self.size + 1))
        targets = self.question.target_counts(places[spread(len(places), _tuning.SAMPLES)])
        return share * each * min(float(targets.mean()) * saved, _tuning.BOTH_ENDS_FACTOR)

    def estimate(self, places: Array, share: float) -> Cost:
        price = 0 if self.is_free else _kit.reverse_price(self.question.graph)
        return super().estimate(places, share)._replace(price=price)

    def settings(self, workers: int) -> tuple[Any, ...]:
        return (Rows(*_kit.reverse(self.graph, self.context.threads, self.context.backend).csr),)
