"""What the distances from each source add up to: in batches if they share enough, or one by one."""

from collections.abc import Iterator

import numpy as np

from pbfs_xp._kit import Array, memory_limit
from pbfs_xp._native.intrinsics import fetch_add
from pbfs_xp._native.kernels import entry
from pbfs_xp._native.span import Records, Span
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._many import _per_source
from .._many._choice import workers_for
from .._many._per_source import Searches, new_searches, search
from .._search._search import distances_from
from .._threads._turns import Turns, next_turn, take_turns
from . import _lanes
from ._batches import in_batches
from ._lanes import LANES, add_layer


@entry
def _one_by_one(state: tuple[Turns, Searches, Records, Span], me: int) -> None:
    turns, s, out, counts = state
    work = 0
    while True:
        turn = next_turn(turns, work)
        if turn < 0:
            break
        _, distances, cost = search(s, turns, me, s.sources[turn])
        first = 1
        work = work + cost
        for place in range(2, len(distances) + 1):
            if place == len(distances) or distances[place] != distances[first]:
                add_layer(out[turn], distances[first], place - first)
                if len(counts):
                    fetch_add(counts, distances[first], place - first)
                first = place


def _shares_enough(graph: Adjacency, ordered: Array, size: int, threads: int | None) -> bool:
    """A batch visits a vertex once for each distance that its sources have from it."""
    n = graph.n_vertices
    (indptr, _) = graph.csr
    probe = ordered[np.argmax(indptr[ordered + 1] - indptr[ordered])]
    distances = distances_from(graph, probe, n, threads)[0][ordered]
    visits = np.unique(np.arange(len(ordered)) // size << 32 | distances + 1)
    return len(visits) * _tuning.VISIT_COST < len(ordered)


def profiles(
    graph: Adjacency, sources: Array, out: Array, counts: Array, threads: int | None
) -> Iterator[int]:
    if _lanes.BYTES_PER_VERTEX * graph.n_vertices < memory_limit() / 2:
        workers = workers_for(graph, -(-len(sources) // 64), threads, _lanes.BYTES_PER_VERTEX)
        batches = workers * -(-len(sources) // (workers * LANES))  # as many for each worker
        order = in_batches(graph.csr, sources, size := -(-len(sources) // batches))
        if _shares_enough(graph, sources[order], size, threads):
            return _lanes.profiles(graph, sources, order, size, out, counts, workers)
    workers = workers_for(graph, len(sources), threads, _per_source.BYTES_PER_VERTEX)
    searches = new_searches(graph.csr, sources, graph.n_vertices, workers)
    return take_turns(_one_by_one, graph.n_edges, len(sources), workers, searches, out, counts)
