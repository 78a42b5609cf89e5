"""The engine of bit-parallel searches: a batch for each worker, or one that all share."""

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import Array, Tick, memory_limit
from pbfs_xp._native.rows import Rows
from pbfs_xp._native.vectors import WIDTHS
from pbfs_xp._planner import ENDLESS, UNAFFORDABLE, Cost, Engine, Outcome, sinks
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._blocks.arrays import fault_in
from .._blocks.queue import in_batches
from .._sinks import sink_of
from .._team import affordable, aligned, per_worker, workers_for
from .costs import Shape, at_most, plain_share, row_cost, shape_of, threads_of
from .lanes import TILE, Batch, Scratch, Tally
from .stages import DEEPEST, IDLE, Plan, Progress, State, advance, next_shared_stage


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
        aligned(workers, Tally, zeroed=True),
    )


def _run_shared(state: State, batch: int) -> None:
    progress = np.asarray(state.progress)[0]
    next_stage = next_shared_stage.bind(state)
    next_stage(batch)
    while progress["stage"] != IDLE:
        work = int(progress["work"])
        workers = workers_for(work, state.plan.workers)
        progress["atomic"] = workers > 1
        advance(state, int(progress["length"]), workers, work=work)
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


def _run_batches(state: State, tick: Tick) -> None:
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
        advance(state, len(abandoned), plan.workers, work=work, grain=1, tick=report)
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
            and min(_tuning.DEPTH_MARGIN * shape.depth, self.question.limit) > DEEPEST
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
        state = State(
            Rows(*graph.csr), incoming, self.question.sources[places], self.question.depth, budget,
            plan, aligned(slots, Progress, zeroed=True),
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
