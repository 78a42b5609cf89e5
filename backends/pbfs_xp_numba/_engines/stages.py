"""The stages of a batch of bit-parallel searches, and which of them comes next.

A batch is cleared, and then each layer is accepted and expanded. At the end its rows are written.
"""

from typing import NamedTuple

from pbfs_xp._native.entries import entry
from pbfs_xp._native.intrinsics import fetch_add
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import Rows, part
from pbfs_xp._native.span import Bytes, Int32s, Int64s, Record, Records
from pbfs_xp._native.vectors import add_lanes

from .._sinks import Sink, add_layer
from .._team import AGAIN, parallel_for
from .._tuning import ATOMIC_PUSH_COST, PUSH_COST, SHARED_STAGE_WORK, STAGE_WORK, WORK_PER_TASK
from . import lanes
from .lanes import ACTIVE, IN_TOUCHED, TILE, TOUCHED, VISITED, Batch, Scratch

IDLE, CLEAR, ACCEPT, PUSH, PULL, WRITE = range(6)
#: A byte holds 1 + a depth up to this.
DEEPEST = 254


class Progress(Record):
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


class State(NamedTuple):
    rows: Rows
    incoming: Rows  # empty if no step is to go bottom-up
    sources: Int32s
    limit: int
    budget: int  # of work, for each batch
    plan: Plan
    progress: Records[Progress]  # for each batch in progress
    batches: Batch
    scratch: Scratch
    sink: Sink  # its sums are in the order of these sources
    places: Int32s  # of each source's row
    counts: Int64s  # for each batch in progress: what the sink's counts gain if it finishes
    abandoned: Bytes  # for each batch: whether it went over its budget, or too deep for rows


@kernel
def _sources_of(s: State, p: Progress) -> tuple[int, int]:
    return p.batch * s.plan.size, min((p.batch + 1) * s.plan.size, len(s.sources))


@kernel
def _begin_stage(p: Progress, stage: int, length: int, work: int) -> None:
    p.stage = stage
    p.length = length
    p.at = 0
    p.work = work
    p.spent += work


@kernel
def _seed(s: State, b: Batch, p: Progress) -> None:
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
def _gather_workers(s: State, b: Batch, slot: int) -> int:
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
def _sum_layer(s: State, p: Progress, slot: int) -> None:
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
def _add_counts(s: State, p: Progress, slot: int) -> None:
    counts = part(s.counts, slot, len(s.progress))
    for depth in range(min(p.depth + 1, len(s.sink.counts))):
        fetch_add(s.sink.counts, depth, counts[depth])


@kernel
def _must_give_up(s: State, b: Batch, p: Progress) -> bool:
    if len(b.depths) and p.depth > DEEPEST:
        return True
    if p.depth == s.limit:  # it has finished
        return False
    # If the first two have given up, so do the rest. A stale 0 only delays that.
    if p.batch >= 2 and s.abandoned[0] and s.abandoned[1]:
        return True
    stages = 2 * p.depth  # each layer is expanded, and then accepted
    return p.spent + stages * (SHARED_STAGE_WORK if s.plan.shared else STAGE_WORK) > s.budget


@kernel
def _close_layer(s: State, b: Batch, p: Progress, slot: int) -> None:
    n = len(s.rows.indptr) - 1
    active = b.lengths[ACTIVE]
    edges = _gather_workers(s, b, slot)
    b.lengths[TOUCHED] = 0
    if not len(b.depths):
        _sum_layer(s, p, slot)
    if active and _must_give_up(s, b, p):
        s.abandoned[p.batch] = True
        _begin_stage(p, IDLE, 0, 0)
    elif not active or p.depth == s.limit:
        _add_counts(s, p, slot)
        columns = len(s.sink.columns.vertices)
        if not columns and p.depth - (not active) > s.sink.table.largest:
            p.has_overflowed = True
        width = columns if columns else n
        _begin_stage(p, WRITE if len(b.depths) else IDLE, width, 32 * b.words * width)
    elif edges * (ATOMIC_PUSH_COST if s.plan.shared else PUSH_COST) > p.pull_edges + 2 * n:
        _begin_stage(p, PULL, n, 2 * (p.pull_edges + n))
    else:
        _begin_stage(p, PUSH, active, 4 * max(edges, active * len(s.rows.indices) // n))


@kernel
def _next_stage(s: State, slot: int, batch: int) -> None:
    """Call it when a stage has ended. An idle slot begins this batch."""
    p = s.progress[slot]
    b = part(s.batches, slot, len(s.progress))
    if p.stage == IDLE:
        p.batch = batch
        _begin_stage(p, CLEAR, b.lengths[VISITED], 16 * b.lengths[VISITED])
    elif p.stage == ACCEPT:
        _close_layer(s, b, p, slot)
    elif p.stage == WRITE:
        _begin_stage(p, IDLE, 0, 0)
    else:
        if p.stage == CLEAR:
            _seed(s, b, p)
        elif p.stage == PULL:
            p.pull_edges = _gather_workers(s, b, slot)
        p.depth += 1
        b.lengths[ACTIVE] = 0
        _begin_stage(p, ACCEPT, b.lengths[TOUCHED], 16 * b.lengths[TOUCHED])


@kernel
def _take_stretch(s: State, slot: int, worker: int, start: int, stop: int) -> None:
    p = s.progress[slot]
    b = part(s.batches, slot, len(s.progress))
    w = part(s.scratch, worker, s.plan.workers)
    first, last = _sources_of(s, p)
    columns = s.sink.columns.vertices
    for low in range(start, stop, TILE):
        high = min(low + TILE, stop)
        if p.stage == ACCEPT:
            lanes.accept(s.rows, len(s.incoming.indptr) > 0, b, w, low, high, p.depth)
        elif p.stage == PULL:
            lanes.pull(s.incoming, b, w, low, high)
        elif p.stage == CLEAR:
            lanes.clear(b, low, high)
        elif p.stage == WRITE and len(columns):
            if lanes.write_columns(b, s.sink.table, s.places[first:last], columns, low, high):
                p.has_overflowed = True  # all who race on it write the same
        elif p.stage == WRITE:
            lanes.write_rows(b, w, s.sink.table, s.places[first:last], p.length, low, high)
        elif p.atomic:
            lanes.push_atomically(s.rows, b, w, low, high)
        else:
            lanes.push(s.rows, b, low, high)


@parallel_for
def advance(s: State, worker: int, start: int, stop: int) -> int:
    """Take a stretch of the shared batch's stage; or go on with this worker's own batch."""
    slot = 0 if s.plan.shared else worker
    p = s.progress[slot]
    batch = start
    work = 0
    while True:
        if not s.plan.shared:
            if p.stage == IDLE or p.at == p.length:
                _next_stage(s, slot, batch)
            if p.stage == IDLE:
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
def next_shared_stage(s: State, batch: int) -> None:
    _next_stage(s, 0, batch)
