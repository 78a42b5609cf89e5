"""The ways to expand a layer of a queue, and append what it finds.

In the cache, a search is bound by mispredicted branches: one at the end of each row, and one at
each new vertex. Where the predictor cannot learn them, `filter_edges` has neither.
"""

from typing import NamedTuple

from pbfs_xp._native.intrinsics import keep_rolled, likely, prefetch
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import Rows, degree, head_of
from pbfs_xp._native.span import Span
from pbfs_xp._native.vectors import copy_four

from .._tuning import LONG_ROW

#: Edges in a batch: a quarter of a 32 KiB L1 cache.
EDGES = 1024


class Queue(NamedTuple):
    rows: Rows
    vertices: Span
    parents: Span
    unvisited: Span  # 1 or 0
    batch: Span  # `EDGES + 8` edges, each as `tail << 32 | head`


@inlined
def _visit_edges(q: Queue, u: int, start: int, stop: int, tail: int) -> tuple[int, int]:
    newest = u
    for edge in range(start, stop):
        v = head_of(q.rows, edge)
        if not likely(q.unvisited[v] == 0):
            q.unvisited[v] = 0
            q.parents[v] = u
            q.vertices[tail] = v
            tail += 1
            newest = v
    return tail, newest


@inlined
def visit_row(q: Queue, u: int, tail: int) -> tuple[int, int]:
    """The textbook step. Returns the new tail, and the last vertex found, or else u."""
    return _visit_edges(q, u, q.rows.indptr[u], q.rows.indptr[u + 1], tail)


@kernel
def visit(q: Queue, head: int, stop: int, tail: int) -> int:
    indptr, indices = q.rows
    unvisited = q.unvisited
    if degree(q.rows, q.vertices[head]) < LONG_ROW:
        for place in range(head, stop):
            tail, _ = visit_row(q, q.vertices[place], tail)
        return tail
    for place in range(head, stop):  # nearly all are visited, and one test passes four
        u = q.vertices[place]
        edge = indptr[u]
        end = indptr[u + 1]
        while edge + 4 <= end:
            either = unvisited[indices[edge]] | unvisited[indices[edge + 1]]
            if either | unvisited[indices[edge + 2]] | unvisited[indices[edge + 3]]:
                tail, _ = _visit_edges(q, u, edge, edge + 4, tail)
            edge += 4
        tail, _ = _visit_edges(q, u, edge, end, tail)
    return tail


@inlined
def gather(rows: Rows, vertices: Span, head: int, stop: int, batch: Span) -> tuple[int, int]:
    """Lay rows end to end in the batch, eight entries at a time. Returns head and edges."""
    indptr, indices = rows
    held = 0
    while head < stop:
        u = vertices[head]
        start = indptr[u]
        count = indptr[u + 1] - indptr[u]
        if held + count > EDGES or start + count + 8 > len(indices):
            break
        k = 0
        while True:
            keep_rolled()
            copy_four(batch, held + k, indices, start + k, u)
            copy_four(batch, held + k + 4, indices, start + k + 4, u)
            k += 8
            if k >= count:
                break
        head += 1
        held += count
    return head, held


@inlined
def _keep_unvisited(q: Queue, held: int, claim: bool) -> int:
    """Drop the batch's other edges, without a branch: store, then count 0 or 1."""
    kept = 0
    for i in range(held):
        edge = q.batch[kept] = q.batch[i]
        kept += q.unvisited[edge & 0xFFFFFFFF]
        if claim:
            q.unvisited[edge & 0xFFFFFFFF] = 0
    return kept


@kernel
def filter_edges(q: Queue, head: int, stop: int, tail: int) -> int:
    while head < stop and tail < len(q.parents):
        before = head
        head, held = gather(q.rows, q.vertices, head, stop, q.batch)
        if head == before:  # the row is too long for a batch, or too near the end to read past
            head, tail = head + 1, visit(q, head, head + 1, tail)
        # A pass that only reads runs far ahead of its misses, and leaves few for the second.
        for i in range(_keep_unvisited(q, _keep_unvisited(q, held, False), True)):
            v = q.vertices[tail] = q.batch[i] & 0xFFFFFFFF
            q.parents[v] = q.batch[i] >> 32
            tail += 1
            prefetch(q.rows.indices, q.rows.indptr[v])
    return tail


@kernel
def bottom_up(q: Queue, distances: Span, depth: int, tail: int) -> int:
    """The bottom-up step, on a symmetric graph. The queue's free end lists the unvisited first."""
    n = len(q.parents)
    first = tail
    stop = tail
    for v in range(n):
        if stop < n:
            q.vertices[stop] = v
            stop += q.unvisited[v]
    for place in range(first, stop):
        v = q.vertices[place]
        for edge in range(q.rows.indptr[v], q.rows.indptr[v + 1]):
            u = head_of(q.rows, edge)
            if distances[u] == depth:
                q.unvisited[v] = 0
                q.parents[v] = u
                q.vertices[tail] = v
                tail += 1
                break
    return tail
