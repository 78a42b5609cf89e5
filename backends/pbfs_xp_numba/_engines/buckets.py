"""One search by delta-stepping (Meyer and Sanders, 2003), with a bucket's width set as it runs.

A vertex is pending if its distance has fallen since it was last expanded. A radix heap holds those.
A round expands the ones within `delta` of the nearest. A worker goes straight on with the near
vertices that it finds itself (bucket fusion: Zhang and others, 2020).

Too wide a bucket expands vertices twice, and too narrow a one takes many rounds. The leader weighs
the two after each round. The workers' side is in `relaxations.py`.
"""

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.entries import entry
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import Rows, degree
from pbfs_xp._native.span import Int32s, Int64s
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._blocks import pennants, radix_heap
from .._blocks.arrays import filled_words, lengths_of
from .._blocks.doubles import INFINITY, bits_of, bound_of, double_of
from .._blocks.radix_heap import NO_KEY
from .._blocks.reducer import count_pieces
from .._team import (
    NO_TEAM,
    Phases,
    aligned,
    keep_going,
    parallel_for,
    run_phase,
    threads_for,
    workers_for,
)
from .._tuning import (
    BAGGING_COST,
    BATCH,
    BUCKET_GRAIN,
    CAUTIOUS_WIDENING,
    GROWING_BAG,
    IDLE_SHARE,
    NARROWING,
    ROUND_COST,
    SHARED_ROUND_COST,
    WIDENING,
)
from .relaxations import DISTANCE, MOST_HUBS, PENDING, Buffers, Control, State, Tally, perform

_LEAST_DELTA = 1e-307  # nearly the least normal double, and nearly the greatest
_MOST_DELTA = 1e308


@kernel
def _adapt(s: State, total: Tally, size: int) -> None:
    """Set the width for the next round, by what the last one has wasted."""
    c = s.control[0]
    overhead = SHARED_ROUND_COST if len(s.heap.owners) > 1 else ROUND_COST
    overhead += BAGGING_COST * total.kept
    is_growing = size > GROWING_BAG * c.size  # which hides repeats until it is too late
    c.excess = max(c.excess + total.repeated - overhead, 0)
    if total.repeated > overhead:
        spread = double_of(total.farthest) - double_of(c.nearest)
        c.delta = max(NARROWING * min(c.delta, spread if spread > 0 else c.delta), _LEAST_DELTA)
    elif not (is_growing or c.excess) and overhead > IDLE_SHARE * total.work:
        c.delta = min(c.delta * (CAUTIOUS_WIDENING if total.repeated else WIDENING), _MOST_DELTA)


@kernel
def _threads_for_phase(s: State, hub: int, work: int) -> int:
    c = s.control[0]
    threads = threads_for(s.team, work)
    c.hub = hub
    c.shared = threads > 1
    c.workers = max(c.workers, threads)
    return threads


@kernel
def _run_round(s: State) -> None:
    c = s.control[0]
    threshold = bits_of(double_of(c.nearest) + c.delta)
    size = radix_heap.move_threshold(s.heap, c.workers, c.threshold, threshold)
    c.threshold = threshold
    threads = _threads_for_phase(s, -1, c.work + size)
    run_phase(s.team, count_pieces(s.heap.reducer, threads), threads)
    place = 0
    while place < min(s.hubs[0], MOST_HUBS):
        place += 1
        edges = degree(s.rows, s.hubs[place])
        run_phase(s.team, edges, _threads_for_phase(s, s.hubs[place], edges))
    s.hubs[0] = 0
    total = s.buffers.tallies[0]
    for worker in range(1, c.workers):
        tally = s.buffers.tallies[worker]
        total.farthest = max(total.farthest, tally.farthest)
        total.kept += tally.kept
        total.work += tally.work
        total.repeated += tally.repeated
        tally.farthest = tally.kept = tally.work = tally.repeated = 0
    _adapt(s, total, size)
    c.size = size
    c.work = total.work
    total.farthest = total.kept = total.work = total.repeated = 0


@kernel
def _refill(s: State) -> None:
    """The heap has lost vertices for lack of room, but their words say that they are pending."""
    radix_heap.clear(s.heap)
    for v in range(len(s.words)):
        if s.words[v] < 0:
            radix_heap.put(s.heap, 0, v, s.words[v] & DISTANCE, s.control[0].threshold)


@entry
def _lead(s: State) -> None:
    c = s.control[0]
    if not c.workers:
        c.workers = 1
        for i in range(len(s.sources)):
            s.words[s.sources[i]] = PENDING
            radix_heap.put(s.heap, 0, s.sources[i], 0, 0)
    while keep_going(s.team, c.work + c.size):
        if pennants.exhausted(s.heap.reducer.pool):
            _refill(s)
        if s.target >= 0:
            c.bound = min(c.bound, (s.words[s.target] & DISTANCE) + 1)
        c.nearest = radix_heap.least_key(s.heap, c.workers)
        if c.nearest == NO_KEY or c.bound <= c.threshold + 1 <= c.nearest:
            c.done = True
            return
        _run_round(s)


@parallel_for
def _forget_beyond(state: tuple[Int64s, Int32s, int], worker: int, start: int, stop: int) -> None:
    words, parents, bound = state
    for v in range(start, stop):
        words[v] = words[v] if 0 <= words[v] < bound else INFINITY
    for v in range(start, stop if len(parents) else 0):
        parents[v] = parents[v] if words[v] < INFINITY else -1


def _first_delta(graph: Adjacency) -> float:
    """A length that about one edge of each vertex falls short of. A hub counts for more."""
    indptr, indices = graph.csr
    if not len(indices):
        return 1.0
    edges = np.arange(_tuning.SAMPLES, dtype=np.int64) * 2654435761 % len(indices)
    heads = indices[edges]
    degrees = np.sort(indptr[heads + 1] - indptr[heads])
    lengths = np.sort(lengths_of(graph)[edges])
    positive = lengths[lengths > 0]
    share = 1 / max(int(degrees[len(edges) // 2]), 2)
    return float(positive[int(share * len(positive))]) / 2 if len(positive) else 1.0


def nearest(
    graph: Adjacency,
    sources: Array,
    limit: float,
    target: int | None,
    parents: Array,
    breaks_ties: bool,
    threads: int | None,
) -> tuple[Array, bool]:
    """Returns the distances, and whether an edge that adds nothing may leave SciPy's choice open.

    `parents` is empty, or negative throughout.
    """
    n = graph.n_vertices
    workers = workers_for(4 * (n + graph.n_edges), threads)
    words = filled_words(n, INFINITY, threads)
    control = aligned(1, Control, zeroed=True)
    control["delta"] = _first_delta(graph)
    control["bound"] = bound_of(limit)
    near, found = (aligned(workers * BATCH, np.int32) for _ in range(2))
    edges, sums = (aligned(workers * BATCH, np.int64) for _ in range(2))
    buffers = Buffers(near, found, edges, sums, aligned(workers, Tally, zeroed=True))
    heap = radix_heap.new_radix_heap(4 * n, BUCKET_GRAIN, workers)
    state = State(
        NO_TEAM, Rows(*graph.csr), lengths_of(graph), sources, -1 if target is None else target,
        words, parents, breaks_ties, control, buffers, np.zeros(1 + MOST_HUBS, np.int32), heap,
    )  # fmt: skip
    phases = Phases(_lead, perform, state, workers)
    while not control["done"][0]:
        phases.launch()
    if target is not None:
        _forget_beyond((words, parents, int(control["bound"][0])), n, threads)
    return words.view(np.float64), bool(control["has_met_ties"][0])
