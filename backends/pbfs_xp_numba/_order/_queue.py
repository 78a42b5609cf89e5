"""BFS in SciPy's order: first in, first out, and the first discoverer is the parent.

The leader takes the queue a stretch at a time: by the textbook loop, or in blocks (see `_offers`).
"""

import numpy as np

from pbfs_xp._kit import CSR, NO_PREDECESSOR, Array
from pbfs_xp._native.intrinsics import likely, prefetch
from pbfs_xp._native.kernels import entry, inlined, kernel
from pbfs_xp._native.rows import Rows, head_of, set_bit
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._serial._calls import small_order
from .._threads import _launch
from .._threads._crew import (
    deal_evenly,
    dismiss,
    muster,
    new_crew,
    scheduler,
    threads_for,
    weigh_crew,
)
from .._threads._fill import filled
from .._threads._memory import aligned
from .._tuning import LONG_ROW, NARROW
from ._offers import BLOCK, QUEUE, State, accept, adopt, scan


@kernel
def _perform(s: State, me: int, b: int) -> None:
    scan(s, b)


_close_phase, _assist = scheduler(_perform)


@kernel
def _scan_blocks(s: State, threads: int) -> int:
    """Take a stretch of the queue for each thread. Returns the work done."""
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
    deal_evenly(s.crew, threads, threads)
    _close_phase(s, threads)
    edges = 0
    fullest = 1
    for b in range(threads):
        block = s.blocks[b]
        offers = block.offers
        accept(s, b)
        while block.at < block.stop:
            scan(s, b)
            offers += block.offers
            accept(s, b)
        edges = edges + block.edges
        fullest = max(fullest, offers)
    # Aim to fill half the room next time, so that the leader seldom has to finish a block.
    q.stretch = max(1, min(2 * q.stretch, count * room // (2 * threads * fullest), 8 * room))
    q.head = q.head + count
    q.degree = edges // count
    return int(edges + count)


@inlined
def _visit(s: State, u: int, start: int, stop: int, tail: int, long: bool) -> int:
    for edge in range(start, stop):
        v = head_of(s.rows, edge)
        if not likely(s.parents[v] >= 0):
            s.parents[v] = u
            s.order[tail] = v
            tail = tail + 1
            if long:
                prefetch(s.rows.indices, s.rows.indptr[v])
    return tail


@inlined
def _scan_plainly(s: State, long: bool) -> int:
    """The textbook loop, for some hundreds of vertices. Returns the work done."""
    q = s.queue[0]
    (indptr, indices) = s.rows
    parents = s.parents
    head = q.head
    tail = q.tail
    last = q.head + 16 * NARROW
    edges = 0
    while head < min(tail, last):
        u = s.order[head]
        start, stop = indptr[u], indptr[u + 1]
        head = head + 1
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
    return int(edges + count)


@kernel
def _is_plain(s: State) -> bool:
    """Whether the queue is too short to prefetch along, or so orderly that the hardware does."""
    q = s.queue[0]
    if q.tail - q.head <= NARROW:
        return True
    close = 0
    for i in range(q.head, q.head + NARROW):
        close += abs(s.order[i + 1] - s.order[i]) == 1
    return bool(4 * close > 3 * NARROW and q.degree < LONG_ROW)


@kernel
def _adopt_all(s: State) -> None:
    for b in range(len(s.blocks)):
        adopt(s, b)


@entry
def _advance(s: State, _: int) -> None:
    if _assist(s):
        return
    q = s.queue[0]
    crew = s.crew
    work = 0
    while q.head < q.tail < len(s.order):  # once all are found, the rest of the queue finds none
        plain = _is_plain(s)
        ahead = 0 if plain else (q.tail - q.head) * (q.degree + 1)
        if not weigh_crew(crew, work, threads_for(crew, ahead, len(s.blocks)) > 1, ahead):
            break
        if plain:
            _adopt_all(s)
            work = _scan_plainly(s, True) if q.degree >= LONG_ROW else _scan_plainly(s, False)
        else:
            work = _scan_blocks(s, threads_for(crew, ahead, crew.size[0]))
    _adopt_all(s)
    dismiss(crew)


def order(graph: Adjacency, source: int, threads: int | None) -> tuple[Array, Array]:
    return small_order(*graph.csr, source, False) or large_order(graph.csr, source, threads)


def large_order(csr: CSR, source: int, threads: int | None) -> tuple[Array, Array]:
    n = csr.n_vertices
    workers = min(_launch.workers_for(n + len(csr.indices), threads), _tuning.ORDERED_WORKERS)
    # Filling the queue too has its pages faulted in by all threads, and not by the leader alone.
    found = filled(n, source, threads)
    parents = filled(n, NO_PREDECESSOR, threads)
    parents[source] = source  # for now, so that the visited are those that are not negative
    queue = aligned(1, QUEUE)
    blocks = aligned(workers, BLOCK, zeroed=True)
    queue[0] = 0, 1, 0, NARROW, len(csr.indices) // n
    heads, tails = aligned(2 * workers * _tuning.OFFERS, np.int32).reshape(2, -1)
    seen = aligned(workers * (n // 1024 + 1) * 16, np.int64, zeroed=True)
    crew = new_crew(workers)
    job = _advance.bind(State(Rows(*csr), found, parents, queue, blocks, seen, heads, tails, crew))
    while queue[0]["head"] < queue[0]["tail"] < n:
        muster(crew, job)
    parents[source] = NO_PREDECESSOR
    return found[: queue[0]["tail"]], parents
