"""Brandes's dependencies by length: Dijkstra's search lists the edges that the sums follow."""

from typing import NamedTuple

from pbfs_xp._kit import CSR, Array, Tick, Weighted
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import Rows, head_of
from pbfs_xp._native.span import Floats, Int32s

from .._measures import _brandes
from .._measures._brandes import HEAD, HUGE, Space
from .._measures._folding import accumulate_folded
from .._team import parallel_for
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
from ._weights import is_symmetric, whole_total


class _State(NamedTuple):
    rows: Rows
    weights: Floats
    sources: Int32s
    sizes: Floats  # the vertices that each stands for
    of_edges: bool
    spaces: Space
    searches: Dijkstra
    workers: int


@inlined
def _leads_on(s: _State, w: Space, search: Dijkstra, u: int, edge: int) -> int:
    """Whether it lies on a shortest path. The ranks decide where rounding has lost its length."""
    v = head_of(s.rows, edge)
    is_tight = distance_of(search, u) + s.weights[edge] == distance_of(search, v)
    return int(is_tight & (w.distances[v] > w.distances[u]) & (search.margins[v] > 0))


@kernel
def _count_paths(s: _State, w: Space, search: Dijkstra, reached: int) -> tuple[int, float]:
    """Returns the number of edges listed, and the most paths to a tail."""
    for rank in range(reached):
        w.queue[rank] = search.order[rank]
        w.distances[search.order[rank]] = rank
    listed = 0
    for rank in range(reached):
        u = w.queue[rank]
        for edge in range(s.rows.indptr[u], s.rows.indptr[u + 1]):
            w.edges[listed] = u << 32 | s.rows.indices[edge]
            listed += _leads_on(s, w, search, u, edge)
    w.paths[w.queue[0]] = 1
    most = 1.0
    for i in range(listed):
        paths = w.paths[w.edges[i] >> 32]
        w.paths[w.edges[i] & HEAD] += paths
        most = max(most, paths)
    return listed, most


@parallel_for
def _accumulate(s: _State, worker: int, start: int, stop: int) -> None:
    w = _brandes.space_of(s.spaces, worker, s.workers)
    search = dijkstra_of(s.searches, worker, s.workers)
    for i in range(start, stop):
        start_at(search, s.sources[i])
        reached = settle(s.rows, s.weights, search, 0, -1)
        listed, most = _count_paths(s, w, search, reached)
        many = most > HUGE
        if many:
            _brandes.count_again(w, reached, listed)
        _brandes.add_shares(w, s.sizes, reached, listed, many)
        for rank in range(reached if s.of_edges else 0):
            u = w.queue[rank]
            for edge in range(s.rows.indptr[u], s.rows.indptr[u + 1]):
                if _leads_on(s, w, search, u, edge):
                    w.sums[edge] += w.paths[u] * _brandes.share(w, u, s.rows.indices[edge], many)
        _brandes.finish_source(w, reached, s.of_edges)
        forget(search, reached)


def dependencies(
    graph: Weighted, sources: Array, of_edges: bool, out: Array, threads: int | None, tick: Tick
) -> None:
    def accumulate(
        csr: CSR, edges: Array | slice, sources: Array, sizes: Array, out: Array
    ) -> None:
        n = csr.n_vertices
        work = 12 * len(sources) * (n + len(csr.indices))
        spaces, workers = _brandes.new_spaces(
            csr, out, work, DIJKSTRA_BYTES * n, len(sources), threads
        )
        searches = new_dijkstras(workers, n, INFINITY)
        weights = graph.weights[edges]
        state = _State(Rows(*csr), weights, sources, sizes, of_edges, spaces, searches, workers)
        _accumulate(state, len(sources), workers, work=work, tick=tick)
        _brandes.add_workers(spaces, workers, out)

    # Which paths tie must not depend on where a sum starts, so only whole lengths are folded.
    may_fold = whole_total(graph.weights, threads) < 2**53 and is_symmetric(graph, threads)
    accumulate_folded(accumulate, graph.pattern, sources, may_fold, of_edges, out, threads, tick)
