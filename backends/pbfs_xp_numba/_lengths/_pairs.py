"""Pairs by length. Each is searched from its source alone: two halves would round differently."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array, Tick, Weighted
from pbfs_xp._native.rows import Rows
from pbfs_xp._native.span import Floats, Int32s, Int64s

from .._team import parallel_for, workers_for
from ._dijkstra import (
    DIJKSTRA_BYTES,
    Dijkstra,
    dijkstra_of,
    distance_of,
    forget,
    new_dijkstras,
    settle,
    start_at,
)
from ._doubles import INFINITY


class _State(NamedTuple):
    rows: Rows
    weights: Floats
    sources: Int32s  # distinct
    starts: Int64s  # of each one's pairs in `places`
    places: Int64s
    targets: Int32s
    out: Floats
    searches: Dijkstra
    workers: int


@parallel_for
def _measure(s: _State, worker: int, start: int, stop: int) -> int:
    """Returns the number of vertices that the searches settled."""
    search = dijkstra_of(s.searches, worker, s.workers)
    count = 0
    for i in range(start, stop):
        start_at(search, s.sources[i])
        settled = 0
        for pair in range(s.starts[i], s.starts[i + 1]):
            target = s.targets[s.places[pair]]
            settled = settle(s.rows, s.weights, search, settled, target)
            s.out[s.places[pair]] = distance_of(search, target)
        forget(search, settled)
        count += settled
    return count


def pair_distances(
    graph: Weighted, sources: Array, targets: Array, out: Array, threads: int | None, tick: Tick
) -> int:
    n = graph.n_vertices
    distinct, counts = np.unique(sources, return_counts=True)
    starts = np.append(0, counts.cumsum(dtype=np.int64)).astype(np.int64)
    places = sources.argsort().astype(np.int64)
    work = 4 * len(distinct) * (n + len(graph.weights))
    workers = min(workers_for(work, threads, DIJKSTRA_BYTES * n), len(distinct))
    searches = new_dijkstras(workers, n, INFINITY)
    rows = Rows(*graph.csr)
    state = _State(rows, graph.weights, distinct, starts, places, targets, out, searches, workers)
    finished = 0

    def tick_pairs(count: int) -> None:
        nonlocal finished
        tick(int(starts[finished + count] - starts[finished]))
        finished += count

    return _measure(state, len(distinct), workers, work=work, tick=tick_pairs)
