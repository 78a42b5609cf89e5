"""BFS in SciPy's order: first in, first out, and the first discoverer is the parent.

The leader takes the queue a stretch at a time: by the textbook loop, or in blocks (`_candidates`).
"""

import numpy as np

from pbfs_xp._kit import CSR, NO_PREDECESSOR, Array
from pbfs_xp._native.bitmap import set_bit
from pbfs_xp._native.entries import entry
from pbfs_xp._native.intrinsics import likely, prefetch
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import Rows, head_of
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._blocks._arrays import filled
from .._blocks._filter import words_for
from .._small_graphs import small_order
from .._team import (
    NO_TEAM,
    Phases,
    aligned,
    keep_going,
    per_worker,
    run_phase,
    threads_for,
    workers_for,
)
from .._tuning import LONG_ROW, NARROW
from ._candidates import BLOCK, QUEUE, State, accept, catch_up, scan, write_parents


@entry
def _perform(s: State, me: int, first: int, last: int) -> None:
    for b in range(first, last):
        catch_up(s, b)
        scan(s, b)


@kernel
def _scan_blocks(s: State, threads: int) -> None:
    """Take a stretch of the queue for each thread."""
    q = s.queue[0]
    room = len(s.heads) // len(s.blocks)
    for i in range(q.known, q.tail):
        set_bit(s.seen, s.order[i])
    count = min(q.tail - q.head, threads * q.stretch)
    for b in range(threads):
        block = s.blocks[b]
        block.at = q.head + count * b // threads
        block.stop = q.head + count * (b + 1) // threads
        block.edge = block.edges = 0
    q.known = q.tail
    run_phase(s.team, threads, threads)
    edges = 0
    fullest = 1
    for b in range(threads):
        block = s.blocks[b]
        candidates = block.candidates
        accept(s, b)
        while block.at < block.stop:
            scan(s, b)
            candidates += block.candidates
            accept(s, b)
        edges += block.edges
        fullest = max(fullest, candidates)
    # Aim to fill half the room next time, so that the leader seldom has to finish a block.
    q.stretch = max(1, min(2 * q.stretch, count * room // (2 * threads * fullest), 8 * room))
    q.head += count
    q.degree = edges // count


@inlined
def _visit(s: State, u: int, start: int, stop: int, tail: int, long: bool) -> int:
    for edge in range(start, stop):
        v = head_of(s.rows, edge)
        if not likely(s.parents[v] >= 0):
            s.parents[v] = u
            s.order[tail] = v
            tail += 1
            if long:
                prefetch(s.rows.indices, s.rows.indptr[v])
    return tail


@inlined
def _scan_in_order(s: State, long: bool) -> None:
    """The textbook loop, for some hundreds of vertices."""
    q = s.queue[0]
    indptr, indices = s.rows
    parents = s.parents
    head = q.head
    tail = q.tail
    last = q.head + 16 * NARROW
    edges = 0
    while head < min(tail, last):
        u = s.order[head]
        start, stop = indptr[u], indptr[u + 1]
        head += 1
        edges = edges + stop - start
        while long and start + 4 <= stop:  # nearly all are visited, and one test passes four
            both = parents[indices[start]] | parents[indices[start + 1]]
            if both | parents[indices[start + 2]] | parents[indices[start + 3]] < 0:
                tail = _visit(s, u, start, start + 4, tail, long)
            start += 4
        tail = _visit(s, u, start, stop, tail, long)
    count = head - q.head
    q.head = head
    q.tail = tail
    q.degree = edges // count


@kernel
def _suits_textbook_loop(s: State) -> bool:
    """Whether the queue is too short to prefetch along, or so orderly that the hardware does."""
    q = s.queue[0]
    if q.tail - q.head <= NARROW:
        return True
    close = 0
    for i in range(q.head, q.head + NARROW):
        close += abs(s.order[i + 1] - s.order[i]) == 1
    return bool(4 * close > 3 * NARROW and q.degree < LONG_ROW)


@kernel
def _write_all_parents(s: State) -> None:
    for b in range(len(s.blocks)):
        write_parents(s, b)


@entry
def _lead(s: State) -> None:
    q = s.queue[0]
    while q.head < q.tail < len(s.order):  # once all are found, the rest of the queue finds none
        textbook = _suits_textbook_loop(s)
        work = 0 if textbook else (q.tail - q.head) * (q.degree + 1)
        if not keep_going(s.team, work):
            break
        if not textbook:
            _scan_blocks(s, threads_for(s.team, work))
            continue
        _write_all_parents(s)
        if q.degree >= LONG_ROW:  # two calls, so that each gets a loop of its own
            _scan_in_order(s, True)
        else:
            _scan_in_order(s, False)
    _write_all_parents(s)


def order(graph: Adjacency, source: int, threads: int | None) -> tuple[Array, Array]:
    return small_order(*graph.csr, source, False) or large_order(graph.csr, source, threads)


def large_order(csr: CSR, source: int, threads: int | None) -> tuple[Array, Array]:
    n = csr.n_vertices
    workers = workers_for(n + len(csr.indices), threads, n // 8)
    # Filling the queue too has its pages faulted in by all threads, and not by the leader alone.
    found = filled(n, source, threads)
    parents = filled(n, NO_PREDECESSOR, threads)
    parents[source] = source  # for now, so that the visited are those that are not negative
    queue = aligned(1, QUEUE)
    blocks = aligned(workers, BLOCK, zeroed=True)
    queue[0] = 0, 1, 0, NARROW, len(csr.indices) // n
    heads, tails = aligned(2 * workers * _tuning.CANDIDATES, np.int32).reshape(2, -1)
    seen = per_worker(workers, words_for(n), np.int64, zeroed=True)
    state = State(NO_TEAM, Rows(*csr), found, parents, queue, blocks, seen, heads, tails)
    phases = Phases(_lead, _perform, state, workers)
    while queue[0]["head"] < queue[0]["tail"] < n:
        phases.launch()
    parents[source] = NO_PREDECESSOR
    return found[: queue[0]["tail"]], parents
