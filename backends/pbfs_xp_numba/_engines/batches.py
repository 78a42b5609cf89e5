"""Running batches of bit-parallel searches: a batch for each worker, or one that all share."""

from typing import NamedTuple

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import Array, Tick, memory_limit
from pbfs_xp._native.entries import entry
from pbfs_xp._native.intrinsics import fetch_add
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import Rows, part
from pbfs_xp._native.span import Bytes, Int32s, Int64s, Record, Records
from pbfs_xp._native.vectors import WIDTHS, add_lanes
from pbfs_xp._planner import ENDLESS, UNAFFORDABLE, Cost, Engine, Outcome, sinks
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._blocks.arrays import fault_in
from .._blocks.queue import in_batches
from .._sinks import Sink, add_layer, sink_of
from .._team import AGAIN, affordable, aligned, parallel_for, per_worker, workers_for
from .._tuning import ATOMIC_PUSH_COST, PUSH_COST, SHARED_STAGE_WORK, STAGE_WORK, WORK_PER_TASK
from . import lanes
from .costs import Shape, at_most, plain_share, row_cost, shape_of, threads_of
from .lanes import ACTIVE, IN_TOUCHED, TILE, TOUCHED, VISITED, Batch, Scratch

_IDLE, _CLEAR, _ACCEPT, _PUSH, _PULL, _WRITE = range(6)
#: A byte holds 1 + a depth up to this.
_DEEPEST = 254


class _Progress(Record):
    batch: int
    stage: int
    length: int  # of the list or range that the stage takes
    at: int  # its next place, if one worker runs the batch
    work: int  # of the whole stage
    spent: int  # the work of the batch's stages so far
    atomic: int  # whether several workers take part in it
    depth: int
    pull_edges: int  # that the last bottom-up step read; the next will read no more
    has_overflowed: int  # whether any distance was too great for the table


class Plan(NamedTuple):
    size: int  # the sources in a batch
    workers: int
    shared: bool  # whether all workers run one batch at a time


class _State(NamedTuple):
    rows: Rows
    incoming: Rows  # empty if no step is to go bottom-up
    sources: Int32s
    limit: int
    budget: int  # of work, for each batch
    plan: Plan
    progress: Records[_Progress]  # for each batch in progress
    batches: Batch
    scratch: Scratch
    sink: Sink  # its sums are in the order of these sources
    places: Int32s  # of each source's row
    counts: Int64s  # for each batch in progress: what the sink's counts gain if it finishes
    abandoned: Bytes  # for each batch: whether it went over its budget, or too deep for rows


@kernel
def _sources_of(s: _State, p: _Progress) -> tuple[int, int]:
    return p.batch * s.plan.size, min((p.batch + 1) * s.plan.size, len(s.sources))


@kernel
def _begin_stage(p: _Progress, stage: int, length: int, work: int) -> None:
    p.stage = stage
    p.length = length
    p.at = 0
    p.work = work
    p.spent += work


@kernel
def _seed(s: _State, b: Batch, p: _Progress) -> None:
    first, last = _sources_of(s, p)
    touched = 0
    for lane in range(last - first):
        v = s.sources[first + lane]
        b.reached[b.words * v + lane // 64] |= 1 << lane % 64
        b.touched[touched] = v
        touched += not b.flags[v]
        b.flags[v] = IN_TOUCHED
    b.lengths[TOUCHED] = touched
    b.lengths[VISITED] = 0
    p.depth = -1
    p.spent = 0
    p.pull_edges = len(s.rows.indices)


@kernel
def _gather_workers(s: _State, b: Batch, slot: int) -> int:
    """Add up what the batch's workers have noted, in the first's scratch. Returns the edges."""
    ours = part(s.scratch, slot, s.plan.workers)
    edges = 0
    for word in range(b.words):
        b.alive[word] = 0
    for worker in range(slot, s.plan.workers if s.plan.shared else slot + 1):
        theirs = part(s.scratch, worker, s.plan.workers)
        edges += theirs.tally[0].edges
        theirs.tally[0].edges = 0
        add_lanes(b.words, b.alive, 0, theirs.alive, 0)
        for word in range(b.words):
            theirs.alive[word] = 0
        for lane in range(64 * b.words if worker > slot else 0):
            ours.sizes[lane] += theirs.sizes[lane]
            theirs.sizes[lane] = 0
    return edges


@kernel
def _sum_layer(s: _State, p: _Progress, slot: int) -> None:
    """Each sum belongs to one lane and gains one term a layer, so threads change no digit."""
    first, last = _sources_of(s, p)
    sizes = part(s.scratch, slot, s.plan.workers).sizes
    pairs = 0
    for lane in range(last - first):
        if sizes[lane] and p.depth:
            add_layer(s.sink, first + lane, p.depth, sizes[lane])
            pairs += sizes[lane]
        sizes[lane] = 0
    if len(s.sink.counts):
        part(s.counts, slot, len(s.progress))[p.depth] = pairs


@kernel
def _add_counts(s: _State, p: _Progress, slot: int) -> None:
    counts = part(s.counts, slot, len(s.progress))
    for depth in range(min(p.depth + 1, len(s.sink.counts))):
        fetch_add(s.sink.counts, depth, counts[depth])


@kernel
def _must_give_up(s: _State, b: Batch, p: _Progress) -> bool:
    if len(b.depths) and p.depth > _DEEPEST:
        return True
    if p.depth == s.limit:  # it has finished
        return False
    # If the first two have given up, so do the rest. A stale 0 only delays that.
    if p.batch >= 2 and s.abandoned[0] and s.abandoned[1]:
        return True
    stages = 2 * p.depth  # each layer is expanded, and then accepted
    return p.spent + stages * (SHARED_STAGE_WORK if s.plan.shared else STAGE_WORK) > s.budget


@kernel
def _close_layer(s: _State, b: Batch, p: _Progress, slot: int) -> None:
    n = len(s.rows.indptr) - 1
    active = b.lengths[ACTIVE]
    edges = _gather_workers(s, b, slot)
    b.lengths[TOUCHED] = 0
    if not len(b.depths):
        _sum_layer(s, p, slot)
    if active and _must_give_up(s, b, p):
        s.abandoned[p.batch] = True
        _begin_stage(p, _IDLE, 0, 0)
    elif not active or p.depth == s.limit:
        _add_counts(s, p, slot)
        columns = len(s.sink.columns.vertices)
        if not columns and p.depth - (not active) > s.sink.table.largest:
            p.has_overflowed = True
        width = columns if columns else n
        _begin_stage(p, _WRITE if len(b.depths) else _IDLE, width, 32 * b.words * width)
    elif edges * (ATOMIC_PUSH_COST if s.plan.shared else PUSH_COST) > p.pull_edges + 2 * n:
        _begin_stage(p, _PULL, n, 2 * (p.pull_edges + n))
    else:
        _begin_stage(p, _PUSH, active, 4 * max(edges, active * len(s.rows.indices) // n))


@kernel
def _next_stage(s: _State, slot: int, batch: int) -> None:
    """Call it when a stage has ended. An idle slot begins this batch."""
    p = s.progress[slot]
    b = part(s.batches, slot, len(s.progress))
    if p.stage == _IDLE:
        p.batch = batch
        _begin_stage(p, _CLEAR, b.lengths[VISITED], 16 * b.lengths[VISITED])
    elif p.stage == _ACCEPT:
        _close_layer(s, b, p, slot)
    elif p.stage == _WRITE:
        _begin_stage(p, _IDLE, 0, 0)
    else:
        if p.stage == _CLEAR:
            _seed(s, b, p)
        elif p.stage == _PULL:
            p.pull_edges = _gather_workers(s, b, slot)
        p.depth += 1
        b.lengths[ACTIVE] = 0
        _begin_stage(p, _ACCEPT, b.lengths[TOUCHED], 16 * b.lengths[TOUCHED])


@kernel
def _take_stretch(s: _State, slot: int, worker: int, start: int, stop: int) -> None:
    p = s.progress[slot]
    b = part(s.batches, slot, len(s.progress))
    w = part(s.scratch, worker, s.plan.workers)
    first, last = _sources_of(s, p)
    columns = s.sink.columns.vertices
    for low in range(start, stop, TILE):
        high = min(low + TILE, stop)
        if p.stage == _ACCEPT:
            lanes.accept(s.rows, len(s.incoming.indptr) > 0, b, w, low, high, p.depth)
        elif p.stage == _PULL:
            lanes.pull(s.incoming, b, w, low, high)
        elif p.stage == _CLEAR:
            lanes.clear(b, low, high)
        elif p.stage == _WRITE and len(columns):
            if lanes.write_columns(b, s.sink.table, s.places[first:last], columns, low, high):
                p.has_overflowed = True  # all who race on it write the same
        elif p.stage == _WRITE:
            lanes.write_rows(b, w, s.sink.table, s.places[first:last], p.length, low, high)
        elif p.atomic:
            lanes.push_atomically(s.rows, b, w, low, high)
        else:
            lanes.push(s.rows, b, low, high)


@parallel_for
def _advance(s: _State, worker: int, start: int, stop: int) -> int:
    """Take a stretch of the shared batch's stage; or go on with this worker's own batch."""
    slot = 0 if s.plan.shared else worker
    p = s.progress[slot]
    batch = start
    work = 0
    while True:
        if not s.plan.shared:
            if p.stage == _IDLE or p.at == p.length:
                _next_stage(s, slot, batch)
            if p.stage == _IDLE:
                return 0
            start = p.at
            stop = p.at = min(start + 16 * TILE, p.length)
        _take_stretch(s, slot, worker, start, stop)
        if s.plan.shared:
            return 0
        work += STAGE_WORK + p.work * (stop - start) // max(p.length, 1)
        if work > WORK_PER_TASK:
            return AGAIN


@entry
def _next_shared_stage(s: _State, batch: int) -> None:
    _next_stage(s, 0, batch)


def _words(size: int) -> int:
    return min(width for width in WIDTHS if 64 * width >= size)


def bytes_per_vertex(size: int, with_rows: bool) -> int:
    """Of a batch of so many sources."""
    return 13 + _words(size) * (24 + 64 * with_rows)


def _new_batches(n: int, plan: Plan, with_rows: bool) -> Batch:
    count = 1 if plan.shared else plan.workers
    words = _words(plan.size)
    room = count * (n // 128 + 2) * 128  # `write_rows` reads past the last vertex
    reached, seen, fresh = (
        aligned(words * room, np.int64, zeroed=True, skew=skew) for skew in (1, 86, 171)
    )
    depths = aligned(64 * words * room if with_rows else 0, np.uint8, zeroed=True)
    flags = aligned(room, np.uint8, zeroed=True)
    touched, active, visited = (aligned(room, np.int32) for _ in range(3))
    alive, lengths = (per_worker(count, words, np.int64, zeroed=True) for _ in range(2))
    if plan.shared:
        for array in (reached, seen, fresh, depths):
            fault_in(array, plan.workers)
    return Batch(
        words, reached, seen, fresh, alive, depths, flags, touched, active, visited, lengths
    )


def _new_scratch(workers: int) -> Scratch:
    most = 64 * max(WIDTHS)
    return Scratch(
        per_worker(workers, 2 * TILE, np.int32),
        per_worker(workers, max(WIDTHS), np.int64, zeroed=True),
        per_worker(workers, most, np.uint8, zeroed=True),
        per_worker(workers, most, np.int32, zeroed=True),
        per_worker(workers, 16 * TILE, np.uint8),
        aligned(workers, lanes.Tally, zeroed=True),
    )


def _run_shared(state: _State, batch: int) -> None:
    progress = np.asarray(state.progress)[0]
    next_stage = _next_shared_stage.bind(state)
    next_stage(batch)
    while progress["stage"] != _IDLE:
        work = int(progress["work"])
        workers = workers_for(work, state.plan.workers)
        progress["atomic"] = workers > 1
        _advance(state, int(progress["length"]), workers, work=work)
        next_stage(batch)


def plan_batches(
    graph: Adjacency, count: int, with_rows: bool, small_world: bool, threads: int | None
) -> Plan:
    """For so many sources."""
    size = graph.n_vertices + graph.n_edges
    most = _most_lanes(with_rows)
    workers = workers_for(count * size, threads)
    batch_bytes = graph.n_vertices * bytes_per_vertex(min(count, most), with_rows)
    owners = affordable(min(workers, -(-count // 64)), batch_bytes)
    # Narrower batches for all would read the edges more often than one that they share.
    too_few = owners < workers or (small_world and count < workers * most)
    if too_few and workers_for(4 * size, threads) > max(owners - small_world, 1):
        batches = -(-count // most)
        return Plan(-(-count // batches), workers, shared=True)
    batches = owners * -(-count // (owners * most))
    return Plan(-(-count // batches), owners, shared=False)


def _most_lanes(with_rows: bool) -> int:
    return _tuning.ROW_LANES if with_rows else _tuning.SUM_LANES


def _width_factor(plan: Plan) -> float:
    return 1 + _tuning.WORD_SHARE * (_words(plan.size) - 1)


def _run_batches(state: _State, tick: Tick) -> None:
    plan = state.plan
    abandoned = np.asarray(state.abandoned)
    finished = 0
    reported = 0

    def report(new_batches: int) -> None:
        nonlocal finished, reported
        if state.progress["has_overflowed"].any():
            raise OverflowError
        finished += new_batches
        left_out = int(abandoned.sum(dtype=np.int64)) * plan.size
        unfinished = (len(abandoned) - finished) * plan.size  # at most, as the last may be short
        done = len(state.sources) - unfinished - left_out
        tick(max(done - reported, 0))
        reported = max(done, reported)

    if plan.shared:
        for batch in range(len(abandoned)):
            _run_shared(state, batch)
            report(1)
    else:
        work = len(abandoned) * 2 * _tuning.WORK_PER_WAKE  # the plan has chosen the workers already
        _advance(state, len(abandoned), plan.workers, work=work, grain=1, tick=report)
    left = np.count_nonzero(abandoned.repeat(plan.size)[: len(state.sources)])
    tick(len(state.sources) - int(left) - reported)


class Batches(Engine):
    name = "bit-parallel"
    by_hops = (sinks.Rows, sinks.Sums)
    _has_given_up = False

    @property
    def _with_rows(self) -> bool:
        return isinstance(self.sink, sinks.Rows)

    def can_answer(self) -> bool:
        return not self.question.together

    def _plan(self, places: Array, shape: Shape) -> Plan:
        graph = self.question.graph
        return plan_batches(
            graph, len(places), self._with_rows, shape.is_small_world, self.context.threads
        )

    def estimate(self, places: Array, share: float) -> Cost:
        """A batch visits a vertex once for each distance that its sources have from it."""
        graph = self.question.graph
        n = graph.n_vertices
        if len(places) < _tuning.FEW_SOURCES or self._has_given_up:
            return UNAFFORDABLE
        share = plain_share(self, share)
        shape = shape_of(self, places, share)
        plan = self._plan(places, shape)
        batch_bytes = n * bytes_per_vertex(plan.size, self._with_rows)
        if batch_bytes > _kit.ALWAYS_FITS and batch_bytes > memory_limit() / 2:
            return UNAFFORDABLE
        if (
            self._with_rows
            and min(_tuning.DEPTH_MARGIN * shape.depth, self.question.limit) > _DEEPEST
        ):
            return UNAFFORDABLE
        distances = 1 + _tuning.VISITS_PER_HOP * shape.radius_of(plan.size)
        if shape.is_small_world:
            distances = 1 + _tuning.SMALL_WORLD_VISITS * shape.depth
        visits = at_most(plan.size, distances)
        # Sources in different components share nothing.
        near = min(share * len(places), plan.size)
        touched = share * plan.size * min(visits / max(near, 1), 1)
        batch = touched * (_tuning.VISIT_VERTEX * n + _tuning.VISIT_EDGE * graph.n_edges)
        batch *= _width_factor(plan)
        recorded = n * self._with_rows * (1 if self.question.columns is None else share / 2)
        batch += plan.size * (_tuning.LANE_COST + row_cost(self) + _tuning.DEPTHS_COST * recorded)
        batches = -(-len(places) // plan.size)
        threads = threads_of(self, plan.workers if plan.shared else batches, batch)
        setup = _tuning.BATCH_SETUP + _tuning.BYTE_COST * batch_bytes * min(share * plan.size, 1)
        needs_reverse = shape.is_small_world and not _kit.has_reverse(self.graph)
        price = _kit.reverse_price(graph) if needs_reverse else 0
        return Cost(batch * batches / threads / len(places), setup, price)

    def _budget(self, places: Array, share: float, rival: Cost, plan: Plan) -> int:
        """The work that each batch may do. The survey saw one ball, and may have missed a tail."""
        count = len(places)
        own = self.estimate(places, share)._replace(price=0).total(count)
        allowance = max(rival.total(count), _tuning.BATCH_BUDGET * own)
        each = allowance * plan.workers / -(-count // plan.size)
        return int(min(each / (_tuning.STAGE_TIME * _width_factor(plan)), ENDLESS))

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        graph = self.graph
        shape = shape_of(self, places, share)
        plan = self._plan(places, shape)
        budget = self._budget(places, share, rival, plan)
        if plan.size < len(places) and not (
            shape.is_small_world and (plan.shared or self._with_rows)
        ):
            places = places[in_batches(graph.csr, self.question.sources[places], plan.size)]
        incoming = Rows(graph.csr.indptr[:0], graph.csr.indices[:0])
        if shape.is_small_world:  # in a deep graph, no layer is wide enough to go bottom-up
            incoming = Rows(*_kit.reverse(graph, self.context.threads, self.context.backend).csr)
        sink = sink_of(self)
        sums = np.zeros((4, len(places) * (not self._with_rows)))
        if (
            isinstance(self.sink, sinks.Rows)
            and plan.shared
            and self.question.columns is None
            and len(places) == self.question.n_searches
        ):
            fault_in(self.sink.distances, self.context.threads)
        abandoned = np.zeros(-(-len(places) // plan.size), np.uint8)
        slots = 1 if plan.shared else plan.workers
        counts = per_worker(slots * (len(sink.counts) > 0), len(sink.counts) + 1, np.int64)
        state = _State(
            Rows(*graph.csr), incoming, self.question.sources[places], self.question.depth, budget,
            plan, aligned(slots, _Progress, zeroed=True),
            _new_batches(graph.n_vertices, plan, self._with_rows), _new_scratch(plan.workers),
            sink._replace(sums=sums), places, counts, abandoned,
        )  # fmt: skip
        _run_batches(state, self.context.tick)
        is_left = abandoned.repeat(plan.size)[: len(places)] > 0
        if isinstance(self.sink, sinks.Sums):
            sums[:, is_left] = 0
            self.sink.values[:, places] = sums
        self._has_given_up = bool(is_left.any())
        return Outcome(np.sort(places[is_left]))
