"""Many sources by length, with a vector of distances at each vertex.

A vector has a lane for each of `LANES` sources that lie near each other. An edge is relaxed for all
of them by one vector sum and minimum, and a vertex is queued again whenever a lane falls. How often
that is depends on the lengths, so each batch has a budget, and the first shows what the rest cost.
"""

import math
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array, memory_limit
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.min_plus import LANES, TILE, relax_lanes
from pbfs_xp._native.rows import Rows, degree, head_of, part
from pbfs_xp._native.span import Bytes, Floats, Int32s, Int64s, Span
from pbfs_xp._planner import ENDLESS, UNAFFORDABLE, Cost, Engine, Outcome, sinks

from .. import _tuning
from .._blocks.arrays import lengths_of
from .._blocks.doubles import bound_of, double_of
from .._blocks.heap import HEAP_BYTES, Heap, heap_size, new_heaps, pop, push
from .._blocks.queue import in_batches
from .._blocks.tables import put_cell, write_tile
from .._sinks import FARTHEST, INVERSES, REACHED, ROWS, TOTAL, Sink, sink_of, sums_row
from .._team import parallel_for, per_worker, workers_for
from .costs import at_most, plain_share, row_cost, shape_of, threads_of
from .dijkstra import dijkstra_cost

_BYTES_PER_VERTEX = HEAP_BYTES + 8 * LANES + 5


class _Space(NamedTuple):
    """A worker's own memory; or that of all workers, end to end."""

    lanes: Floats
    is_touched: Bytes  # whether a vertex's lanes hold anything. All 0 between batches
    touched: Int32s
    sums: Floats
    heap: Heap


class _State(NamedTuple):
    rows: Rows
    lengths: Floats
    sources: Int32s
    places: Int32s  # of the searches, batch after batch
    bound: int  # the bits of the least distance that is of no interest
    budget: int  # of work, for each batch
    work: Int64s  # that each has done; more than the budget if it gave up
    sink: Sink
    spaces: _Space
    workers: int


@inlined
def _clear_lanes(w: _Space, v: int, bound: int) -> None:
    """A lane starts at the bound, so that nothing beyond the limit lowers it."""
    for lane in range(LANES):
        w.lanes[v * LANES + lane] = double_of(bound)


@inlined
def _touch(w: _Space, bound: int, count: int, v: int) -> int:
    if w.is_touched[v]:
        return count
    w.is_touched[v] = 1
    w.touched[count] = v
    _clear_lanes(w, v, bound)
    return count + 1


@kernel
def _search_batch(s: _State, w: _Space, places: Span) -> tuple[int, int]:
    """Returns the number of vertices touched, and the work."""
    count = 0
    work = 0
    for lane in range(len(places)):
        source = s.sources[places[lane]]
        count = _touch(w, s.bound, count, source)
        w.lanes[source * LANES + lane] = 0.0
        push(w.heap, 0, source)
    while heap_size(w.heap):
        u = pop(w.heap)
        work += 1 + degree(s.rows, u)
        for edge in range(s.rows.indptr[u], s.rows.indptr[u + 1] if work <= s.budget else 0):
            v = head_of(s.rows, edge)
            count = _touch(w, s.bound, count, v)
            least_fallen = relax_lanes(w.lanes, v, u, s.lengths, edge)
            if least_fallen >= 0:
                push(w.heap, least_fallen, v)
    return count, work


@kernel
def _write_rows(s: _State, w: _Space, places: Span) -> None:
    """A tile that no search has touched is written from the first lanes of `sums`."""
    n = len(s.rows.indptr) - 1
    for i in range(TILE * LANES):
        w.sums[i] = np.inf
    for low in range(0, n, TILE):
        high = min(low + TILE, n)
        is_any = 0
        for v in range(low, high):
            is_any |= w.is_touched[v]
        for v in range(low, high if is_any else low):
            if not w.is_touched[v]:
                _clear_lanes(w, v, s.bound)
        tile = w.lanes[low * LANES : high * LANES] if is_any else w.sums[0 : (high - low) * LANES]
        write_tile(s.sink.table, n, low, tile, places, double_of(s.bound))


@kernel
def _write_columns(s: _State, w: _Space, places: Span) -> None:
    for column in range(len(s.sink.columns.vertices)):
        v = s.sink.columns.vertices[column]
        for lane in range(len(places)):
            distance = w.lanes[v * LANES + lane] if w.is_touched[v] else np.inf
            is_reached = distance < double_of(s.bound)
            put_cell(s.sink.table, places[lane], column, distance if is_reached else np.inf)


@kernel
def _write_sums(s: _State, w: _Space, places: Span, count: int) -> None:
    for i in range(4 * LANES):
        w.sums[i] = 0.0
    for i in range(count):
        for lane in range(LANES):
            distance = w.lanes[w.touched[i] * LANES + lane]
            distance = distance if distance < double_of(s.bound) else np.inf
            finite = distance if distance < np.inf else 0.0
            w.sums[REACHED * LANES + lane] += distance < np.inf
            w.sums[TOTAL * LANES + lane] += finite
            w.sums[INVERSES * LANES + lane] += 1 / (distance if distance else np.inf)
            w.sums[FARTHEST * LANES + lane] = max(w.sums[FARTHEST * LANES + lane], finite)
    for row in range(4):
        for lane in range(len(places)):
            sums_row(s.sink, row)[places[lane]] = w.sums[row * LANES + lane] - (row == REACHED)


@parallel_for
def _search_batches(s: _State, worker: int, start: int, stop: int) -> None:
    w = part(s.spaces, worker, s.workers)
    for batch in range(start, stop):
        places = s.places[batch * LANES : min((batch + 1) * LANES, len(s.places))]
        count, work = _search_batch(s, w, places)
        if work <= s.budget and len(s.sink.columns.vertices):
            _write_columns(s, w, places)
        elif work <= s.budget and s.sink.kind == ROWS:
            _write_rows(s, w, places)
        elif work <= s.budget:
            _write_sums(s, w, places, count)
        for i in range(count):
            w.is_touched[w.touched[i]] = 0
        s.work[batch] = work


class Vectors(Engine):
    name = "vectors"
    by_length = (sinks.Rows, sinks.Sums)
    #: The scans of the whole graph that a batch has been seen to need.
    _scans: float | None = None
    #: The places that were left after the first batches, and those in the order of their batches.
    _ordered: tuple[Array, Array] | None = None

    def can_answer(self) -> bool:
        return not self.question.together

    def _scan_cost(self, places: Array, share: float) -> float:
        graph = self.question.graph
        width = shape_of(self, places, share).width
        return dijkstra_cost(graph, width) + _tuning.VECTOR_EDGE * graph.n_edges

    def estimate(self, places: Array, share: float) -> Cost:
        n = self.question.graph.n_vertices
        if len(places) < _tuning.FEW_SOURCES or 4 * _BYTES_PER_VERTEX * n > memory_limit():
            return UNAFFORDABLE
        share = plain_share(self, share)
        lanes = min(len(places), LANES)
        batches = -(-len(places) // LANES)
        scans = self._scans
        if scans is None:
            radius = shape_of(self, places, share).radius_of(lanes)
            near = min(share * len(places), lanes)  # sources in other components share nothing
            shared = at_most(lanes, _tuning.LEAST_SCANS + _tuning.SCANS_PER_HOP * radius)
            scans = share * lanes * min(shared / max(near, 1), 1)
            if batches > 2 * _tuning.TRIAL_BATCHES:  # a trial will tell, and costs little
                scans *= _tuning.OPTIMISM
        batch = scans * self._scan_cost(places, share) + lanes * 2 * row_cost(self)
        setup = _tuning.BATCH_SETUP + _tuning.BYTE_COST * _BYTES_PER_VERTEX * n * min(scans, 1)
        return Cost(batch * batches / threads_of(self, batches, batch) / len(places), setup)

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        if self._ordered and self._ordered[0] is places:
            ordered = self._ordered[1]
        else:
            ordered = places[in_batches(self.graph.csr, self.question.sources[places], LANES)]
        batches = -(-len(places) // LANES)
        scan_cost = self._scan_cost(places, share)
        allowed = (
            rival.total(len(places)) / batches * threads_of(self, batches, scan_cost) / scan_cost
        )
        is_trial = (
            self._scans is None
            and math.isfinite(rival.each)
            and batches > 2 * _tuning.TRIAL_BATCHES
        )
        count = _tuning.TRIAL_BATCHES * LANES if is_trial else len(places)
        budget = _tuning.BATCH_BUDGET * allowed * self.size
        work = self._search(ordered[:count], int(min(budget, ENDLESS)))
        gave_up = (work > budget).repeat(LANES)[: len(ordered[:count])]
        self._scans = float(work.mean()) / self.size * (2 if gave_up.any() else 1)
        if gave_up.any() and not is_trial:
            self._scans = math.inf
        rest = np.append(ordered[count:], ordered[:count][gave_up])
        self._ordered = np.sort(rest), rest
        return Outcome(self._ordered[0])

    def _search(self, places: Array, budget: int) -> Array:
        """Returns the work of each batch."""
        graph = self.graph
        n = graph.n_vertices
        batches = -(-len(places) // LANES)
        work = 2 * LANES * batches * self.size
        workers = min(workers_for(work, self.context.threads, _BYTES_PER_VERTEX * n), batches)
        spaces = _Space(
            per_worker(workers, n * LANES, np.float64),
            per_worker(workers, n, np.uint8, zeroed=True),
            per_worker(workers, n, np.int32),
            per_worker(workers, TILE * LANES, np.float64),
            new_heaps(workers, n),
        )
        done = np.full(batches, budget + 1, np.int64)
        sizes = np.minimum(len(places) - LANES * np.arange(batches, dtype=np.int64), LANES)
        reported = 0

        def tick(_: int) -> None:
            nonlocal reported
            finished = int(sizes[done <= budget].sum(dtype=np.int64))
            self.context.tick(finished - reported)
            reported = finished

        state = _State(
            Rows(*graph.csr), lengths_of(graph), self.question.sources, places,
            bound_of(self.question.limit), budget, done, sink_of(self), spaces, workers,
        )  # fmt: skip
        _search_batches(state, batches, workers, work=work, tick=tick)
        return done
