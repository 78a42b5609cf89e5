"""A serial search for each worker, one source after another, with nothing to clear in between."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, NO_PREDECESSOR, Array
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.rows import AHEAD, Rows, head_of, part, prefetch_rows
from pbfs_xp._native.span import Span

from .._threads._memory import aligned
from .._threads._turns import Turns, next_turn, take_turns

BYTES_PER_VERTEX = 9


class Searches(NamedTuple):
    rows: Rows
    sources: Span
    limit: int
    visited: Span  # for each worker; all 0 between searches
    queues: Span
    distances: Span  # of the vertices in the queue


@kernel
def search(s: Searches, turns: Turns, me: int, source: int) -> tuple[Span, Span, int]:
    """The vertices within the limit, nearest first; their distances; and the work done."""
    visited = part(s.visited, me, turns.workers)
    indptr = s.rows.indptr
    queue = part(s.queues, me, turns.workers)
    distances = part(s.distances, me, turns.workers)
    queue[0] = source
    distances[0] = 0
    visited[source] = 1
    head = 0
    tail = 1
    work = 0
    while head < tail and distances[head] < s.limit:
        prefetch_rows(s.rows, queue[0:tail], head)
        u = queue[head]
        further = distances[head] + 1
        for edge in range(indptr[u], indptr[u + 1]):
            v = head_of(s.rows, edge)
            queue[tail] = v
            distances[tail] = further  # kept only if v is new, without a branch
            tail += visited[v] ^ 1
            visited[v] = 1
        head = head + 1
        work = work + indptr[u + 1] - indptr[u]
    for i in range(tail):
        visited[queue[i]] = 0
    return queue[0:tail], distances[0:tail], work + 4 * tail


@entry
def _fill_rows(state: tuple[Turns, Searches, Span, Span, Span, Span], me: int) -> None:
    turns, s, places, out, unreached, deepest = state
    n = len(s.rows.indptr) - 1
    work = 0
    while True:
        turn = next_turn(turns, work)
        if turn < 0:
            break
        vertices, distances, cost = search(s, turns, me, s.sources[places[turn]])
        row = out[places[turn] * n : (places[turn] + 1) * n]
        far = unreached[0]
        for v in range(n):
            row[v] = far
        for i in range(len(vertices)):
            row[vertices[i]] = distances[i]
        deepest[me] = max(deepest[me], distances[len(vertices) - 1])
        work = work + cost + n


@entry
def _list_hops(state: tuple[Turns, Searches, Span, Span, Span, Span], me: int) -> None:
    turns, s, sizes, indptr, indices, data = state
    work = 0
    while True:
        row = next_turn(turns, work)
        if row < 0:
            break
        vertices, distances, cost = search(s, turns, me, s.sources[row])
        if len(sizes):
            sizes[row] = len(vertices) - 1
        else:
            for i in range(1, len(vertices)):
                indices[indptr[row] + i - 1] = vertices[i]
                data[indptr[row] + i - 1] = distances[i]
        work += cost


@entry
def _fill_predecessors(state: tuple[Turns, Rows, Span, Span], me: int) -> None:
    turns, (indptr, indices), distances, out = state
    n = len(indptr) - 1
    work = 0
    while True:
        turn = next_turn(turns, work)
        if turn < 0:
            break
        row = part(distances, turn, turns.total)
        parents = part(out, turn, turns.total)
        for v in range(n):
            parents[v] = NO_PREDECESSOR
        for u in range(n):  # ascending, so that the highest writes last
            further = row[u] + 1
            if further < np.inf:
                for edge in range(indptr[u], indptr[u + 1]):
                    prefetch(row, indices[min(edge + AHEAD, len(indices) - 1)])
                    if row[indices[edge]] == further:
                        parents[indices[edge]] = u
        work += n + len(indices)


def new_searches(csr: CSR, sources: Array, limit: int, workers: int) -> Searches:
    room = workers * (csr.n_vertices // 128 + 1) * 128  # whole lines, and a place to spare
    visited = aligned(room, np.uint8, zeroed=True)
    queues = aligned(room, np.int32)
    distances = aligned(room, np.int32)
    return Searches(Rows(*csr), sources, limit, visited, queues, distances)


def distance_rows(
    csr: CSR, sources: Array, places: Array, depth: int, out: Array, workers: int
) -> Iterator[int]:
    """Fill the rows of `out` that `places` lists."""
    floats = out.dtype.kind == "f"
    deepest = np.zeros(workers, np.int64)
    unreached = np.array([np.inf if floats else -1], out.dtype)
    state = new_searches(csr, sources, depth, workers), places, out, unreached, deepest
    for done in take_turns(_fill_rows, len(csr.indices), len(places), workers, *state):
        if not floats and deepest.max() > np.iinfo(out.dtype).max:
            raise OverflowError
        yield done


def hop_rows(
    csr: CSR, sources: Array, k: int, out: tuple[Array, ...], workers: int
) -> Iterator[int]:
    unused = np.empty(0, np.int32)
    out = (*out, unused, unused, unused) if len(out) == 1 else (np.empty(0, np.int64), *out)
    return take_turns(
        _list_hops,
        len(csr.indices),
        len(sources),
        workers,
        new_searches(csr, sources, k, workers),
        *out,
    )


def predecessor_rows(csr: CSR, distances: Array, out: Array, workers: int) -> Iterator[int]:
    return take_turns(
        _fill_predecessors, len(csr.indices), len(out), workers, Rows(*csr), distances, out
    )
