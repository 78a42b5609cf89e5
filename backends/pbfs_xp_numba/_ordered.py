"""BFS in SciPy's order: first in, first out, and the first discoverer is the parent.

The waiting part of the queue is cut into consecutive blocks, which workers scan at once. Block b
offers each neighbour that its own bitmap has not seen, and the offers are accepted in block order,
against the predecessors. A bitmap only filters: its bit says that an earlier place in the queue
made the offer already, so the order is exactly the serial one, and a missing bit costs only time.
"""

from typing import NamedTuple

import numpy as np

from pbfs_xp._abilities import NO_PREDECESSOR
from pbfs_xp._csr import CSR, Array
from pbfs_xp._native.compiler import entry, kernel
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.rows import AHEAD, Rows, bit, head_of, part, prefetch_first_rows, prefetch_rows
from pbfs_xp._native.span import Records, Span

from . import _launch, _tuning
from ._crew import Crew, deal_evenly, dismiss, muster, new_crew, scheduler, threads_for, weigh_crew
from ._memory import aligned, record
from ._tuning import NARROW

_QUEUE = record(head=int, tail=int, stretch=int, degree=int)
#: The queue places `at` to `stop - 1` are still to scan, from the edge `edge` of the first on.
_BLOCK = record(at=int, stop=int, edge=int, offers=int, edges=int)


class _State(NamedTuple):
    rows: Rows
    order: Span
    parents: Span
    queue: Records  # one
    blocks: Records
    seen: Span  # a bitmap for each block
    heads: Span  # and room for its offers
    tails: Span
    crew: Crew


@kernel
def _scan(s: _State, b: int) -> None:
    """Go on with a block until it ends or has no room for more offers."""
    block, blocks, indptr = s.blocks[b], len(s.blocks), s.rows.indptr
    seen, heads, tails = part(s.seen, b, blocks), part(s.heads, b, blocks), part(s.tails, b, blocks)
    vertices, skip = s.order[block.at : block.stop], block.edge
    prefetch_first_rows(s.rows, vertices)
    i = offers = edges = 0
    while i < len(vertices):
        prefetch_rows(s.rows, vertices, i)
        u = vertices[i]
        start = indptr[u] + skip
        stop = min(indptr[u + 1], start + len(heads) - offers)
        for edge in range(start, stop):
            v = head_of(s.rows, edge)
            if not bit(seen, v):
                seen[v >> 6] |= 1 << (v & 63)
                heads[offers], tails[offers] = v, u
                offers += 1
        edges += stop - start
        if stop == indptr[u + 1]:
            i, skip = i + 1, 0
        else:
            skip += stop - start
            if 8 * offers > 7 * len(heads):
                break
    block.at, block.edge, block.offers = block.at + i, skip, offers
    block.edges += edges


@kernel
def _accept(s: _State, b: int) -> None:
    blocks, tail, offers = len(s.blocks), s.queue[0].tail, s.blocks[b].offers
    heads, tails = part(s.heads, b, blocks), part(s.tails, b, blocks)
    for i in range(offers):
        prefetch(s.parents, heads[min(i + 2 * AHEAD, offers - 1)])
        v = heads[i]
        if s.parents[v] == NO_PREDECESSOR:
            s.parents[v], s.order[tail] = tails[i], v
            tail += 1
    s.queue[0].tail = tail


@kernel
def _perform(s: _State, me: int, b: int) -> None:
    _scan(s, b)
    if b == 0:  # it comes first whatever the others find, and they read neither array's new part
        _accept(s, b)


_close_phase, _assist = scheduler(_perform)


@kernel
def _scan_blocks(s: _State, threads: int) -> int:
    """Take a stretch of the queue for each thread. Returns the edges scanned."""
    q, room = s.queue[0], len(s.heads) // len(s.blocks)
    count = min(q.tail - q.head, threads * q.stretch)
    for b in range(threads):
        block = s.blocks[b]
        block.at, block.stop = q.head + count * b // threads, q.head + count * (b + 1) // threads
        block.edge = block.edges = 0
    deal_evenly(s.crew, threads, threads)
    _close_phase(s, threads)
    edges, fullest = 0, 1
    for b in range(threads):
        block = s.blocks[b]
        offers = block.offers
        if b:
            _accept(s, b)
        while block.at < block.stop:
            _scan(s, b)
            _accept(s, b)
            offers += block.offers
        edges, fullest = edges + block.edges, max(fullest, offers)
    # Aim to fill half the room next time, so that the leader seldom has to finish a block.
    q.stretch = max(1, min(2 * q.stretch, count * room // (2 * threads * fullest), 8 * room))
    q.head, q.degree = q.head + count, edges // count
    return int(edges + count)


@kernel
def _scan_plainly(s: _State, count: int) -> int:
    """The textbook loop, for up to `count` vertices. Returns the edges scanned."""
    q, indptr = s.queue[0], s.rows.indptr
    head, tail, stop, edges = q.head, q.tail, q.head + count, 0
    while head < min(tail, stop):
        u = s.order[head]
        for edge in range(indptr[u], indptr[u + 1]):
            v = head_of(s.rows, edge)
            if s.parents[v] == NO_PREDECESSOR:
                s.parents[v], s.order[tail] = u, v
                tail += 1
        head, edges = head + 1, edges + 1 + indptr[u + 1] - indptr[u]
    q.head, q.tail = head, tail
    return edges


@kernel
def _is_plain(s: _State) -> bool:
    """Whether the queue is too short to prefetch along, or so orderly that the hardware does."""
    q = s.queue[0]
    if q.tail - q.head <= NARROW:
        return True
    close = 0
    for i in range(q.head, q.head + NARROW):
        close += abs(s.order[i + 1] - s.order[i]) == 1
    return bool(4 * close > 3 * NARROW and q.degree < 8)


@entry
def _advance(s: _State, _: int) -> None:
    if _assist(s):
        return
    q, crew, work = s.queue[0], s.crew, 0
    while q.head < q.tail < len(s.order):  # once all are found, the rest of the queue finds none
        plain = _is_plain(s)
        ahead = 0 if plain else (q.tail - q.head) * (q.degree + 1)
        if not weigh_crew(crew, work, threads_for(crew, ahead, len(s.blocks)) > 1, ahead):
            break
        if plain:
            work = _scan_plainly(s, 8 * NARROW)
        else:
            work = _scan_blocks(s, threads_for(crew, ahead, crew.size[0]))
    dismiss(crew)


def order(csr: CSR, source: int, threads: int | None) -> tuple[Array, Array]:
    n = csr.n_vertices
    workers = min(_launch.workers_for(n + len(csr.indices), threads), _tuning.ORDERED_WORKERS)
    found, parents = np.empty(n, np.int32), np.full(n, NO_PREDECESSOR, np.int32)
    found[0] = parents[source] = source
    queue = aligned(1, _QUEUE, zeroed=True)
    queue[0] = 0, 1, NARROW, len(csr.indices) // n
    heads, tails = aligned(2 * workers * _tuning.OFFERS, np.int32).reshape(2, -1)
    seen = aligned(workers * (n // 1024 + 1) * 16, np.int64, zeroed=True)
    blocks, crew = aligned(workers, _BLOCK), new_crew(workers)
    job = _advance.bind(_State(Rows(*csr), found, parents, queue, blocks, seen, heads, tails, crew))
    while queue[0]["head"] < queue[0]["tail"] < n:
        muster(crew, job)
    parents[source] = NO_PREDECESSOR
    return found[: queue[0]["tail"]], parents
