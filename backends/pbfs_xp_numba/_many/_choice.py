"""Choosing how to search from many sources."""

from collections.abc import Iterator

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import Array
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._search._aids import build_aids
from .._search._search import distances_from
from .._threads import _launch
from . import _bit_parallel, _per_source


def workers_for(graph: Adjacency, tasks: int, threads: int | None, bytes_each: int = 0) -> int:
    """One for each task, if it is worth a thread and its workspace is a small part of memory."""
    workers = min(tasks, _launch.workers_for(tasks * (graph.n_vertices + graph.n_edges), threads))
    return affordable(graph, workers, bytes_each)


def affordable(graph: Adjacency, workers: int, bytes_each: int) -> int:
    """As many of these workers as a quarter of memory has room for, at so much for each vertex."""
    if workers <= 1:
        return 1
    room = _kit.memory_limit() / 4 / (1 + bytes_each * graph.n_vertices)
    return max(1, int(min(workers, room)))


def _shares_enough(level_sizes: Array, searches: int) -> bool:
    """Whether a word of searches beats them one by one, judged by the layers of one search.

    A batch reads an edge once for each depth at which its searches reach it: about four standard
    deviations of the distances. It also passes over every vertex at every depth.
    """
    depths = np.arange(len(level_sizes))
    spread = 1 + 4 * np.sqrt(np.cov(depths, aweights=level_sizes, ddof=0))
    return bool(spread + len(depths) / 4 < min(searches, _bit_parallel.WIDTH) / 3)


def distance_rows(
    graph: Adjacency, sources: Array, depth: int, out: Array, threads: int | None
) -> Iterator[int]:
    places = np.arange(len(sources))
    csr = graph.csr
    singly = len(sources) == 1 or graph.n_vertices + graph.n_edges > _tuning.WORK_PER_CALL
    if len(sources) >= _tuning.FEW_SOURCES:
        probe = np.argmax(csr.indptr[sources + 1] - csr.indptr[sources])
        distances, sizes = distances_from(graph, sources[probe], depth, threads)
        # A search cut at depth k pays for what it reaches; a word pays for every vertex.
        if _shares_enough(sizes, len(sources)) and 16 * int(sizes.sum()) > graph.n_vertices:
            batches = -(-len(sources) // _bit_parallel.WIDTH)
            workers = workers_for(graph, batches, threads, _bit_parallel.BYTES_PER_VERTEX)
            places = yield from _bit_parallel.distance_rows(csr, sources, depth, out, workers)
        else:
            _kit.copy_distances(distances, out[probe])
            places = np.delete(places, probe)
            yield 1
    if singly:
        if len(places) >= _tuning.FEW_SOURCES:  # these searches repay the aids
            build_aids(graph, threads)
        for place in places.tolist():
            _kit.copy_distances(
                distances_from(graph, sources[place], depth, threads)[0], out[place]
            )
            yield 1
    elif len(places):
        workers = workers_for(graph, len(places), threads, _per_source.BYTES_PER_VERTEX)
        yield from _per_source.distance_rows(csr, sources, places, depth, out, workers)


def predecessor_rows(
    graph: Adjacency, distances: Array, out: Array, threads: int | None
) -> Iterator[int]:
    return _per_source.predecessor_rows(
        graph.csr, distances, out, workers_for(graph, len(out), threads)
    )


def hop_rows(
    graph: Adjacency, sources: Array, k: int, out: tuple[Array, ...], threads: int | None
) -> Iterator[int]:
    workers = workers_for(graph, len(sources), threads, _per_source.BYTES_PER_VERTEX)
    return _per_source.hop_rows(graph.csr, sources, k, out, workers)
