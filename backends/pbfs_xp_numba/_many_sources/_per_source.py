"""A serial search for each worker, one source after another, with nothing to clear in between."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import NO_PREDECESSOR, Array, Tick
from pbfs_xp._native.intrinsics import prefetch, relaxed_load, relaxed_store
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import AHEAD, Rows, head_of, part, prefetch_rows
from pbfs_xp._native.span import Bytes, Floats, Int32s, Int64s, Span
from pbfs_xp.frontier import Adjacency

from .._team import parallel_for, per_worker, workers_for
from ._choice import search_work
from ._table import Table, scatter_distances

_BYTES_PER_VERTEX = 9


class Searches(NamedTuple):
    rows: Rows
    sources: Int32s
    limit: int
    workers: int
    visited: Bytes  # for each worker; all 0 between searches
    queues: Int32s
    distances: Int32s  # of the vertices in the queue


def new_searches(graph: Adjacency, sources: Array, limit: int, threads: int | None) -> Searches:
    n = graph.n_vertices
    workers = workers_for(len(sources) * search_work(graph), threads, _BYTES_PER_VERTEX * n)
    workers = max(min(workers, len(sources)), 1)
    visited = per_worker(workers, n, np.uint8, zeroed=True)
    queues, distances = (per_worker(workers, n, np.int32) for _ in range(2))
    return Searches(Rows(*graph.csr), sources, limit, workers, visited, queues, distances)


@kernel
def search(s: Searches, worker: int, source: int) -> tuple[Span, Span]:
    """The vertices within the limit, nearest first, and their distances."""
    visited = part(s.visited, worker, s.workers)
    queue = part(s.queues, worker, s.workers)
    distances = part(s.distances, worker, s.workers)
    queue[0] = source
    distances[0] = 0
    visited[source] = 1
    head, tail = 0, 1
    while head < tail and distances[head] < s.limit:
        prefetch_rows(s.rows, queue[0:tail], head)
        u = queue[head]
        further = distances[head] + 1
        for edge in range(s.rows.indptr[u], s.rows.indptr[u + 1]):
            v = head_of(s.rows, edge)
            queue[tail] = v  # it stays only if it is new, which needs no branch
            distances[tail] = further
            tail += visited[v] ^ 1
            visited[v] = 1
        head += 1
    for i in range(tail):
        visited[queue[i]] = 0
    return queue[0:tail], distances[0:tail]


class _Filling(NamedTuple):
    searches: Searches
    places: Int32s
    table: Table
    overflow: Int64s  # one flag


@parallel_for
def _fill_rows(f: _Filling, worker: int, start: int, stop: int) -> None:
    n = len(f.searches.rows.indptr) - 1
    for i in range(start, stop):
        if relaxed_load(f.overflow, 0):
            return
        vertices, distances = search(f.searches, worker, f.searches.sources[i])
        scatter_distances(f.table, f.places[i] * n, n, vertices, distances)
        if distances[len(distances) - 1] > f.table.largest:
            relaxed_store(f.overflow, 0, True)


def distance_rows(
    graph: Adjacency,
    sources: Array,
    places: Array,
    depth: int,
    table: Table,
    threads: int | None,
    tick: Tick,
) -> None:
    """Fill the rows of the table that `places` lists."""
    searches = new_searches(graph, sources[places], depth, threads)
    state = _Filling(searches, places.astype(np.int32), table, np.zeros(1, np.int64))
    work = len(places) * search_work(graph)
    _fill_rows(state, len(places), searches.workers, work=work, tick=tick)
    if state.overflow[0]:
        raise OverflowError


@parallel_for
def _fill_predecessors(
    state: tuple[Rows, Floats, Int32s], worker: int, start: int, stop: int
) -> None:
    (indptr, indices), distances, out = state
    n = len(indptr) - 1
    for place in range(start, stop):
        row = distances[place * n : (place + 1) * n]
        parents = out[place * n : (place + 1) * n]
        for v in range(n):
            parents[v] = NO_PREDECESSOR
        for u in range(n):  # ascending, so that the highest writes last
            further = row[u] + 1
            if further < np.inf:
                for edge in range(indptr[u], indptr[u + 1]):
                    prefetch(row, indices[min(edge + AHEAD, len(indices) - 1)])
                    if row[indices[edge]] == further:
                        parents[indices[edge]] = u


def predecessor_rows(graph: Adjacency, distances: Array, out: Array, threads: int | None) -> None:
    work = len(out) * search_work(graph)
    _fill_predecessors((Rows(*graph.csr), distances, out), len(out), threads, work=work)
