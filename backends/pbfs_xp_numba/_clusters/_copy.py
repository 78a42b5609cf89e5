"""The copy itself. A search runs on it, and its result is then put in the user's numbering."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import CSR, Array
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.rows import AHEAD, Rows, degree, head_of, prefetch_rows
from pbfs_xp._native.span import Int32s
from pbfs_xp.frontier import Adjacency, Request

from .._blocks._prefix_sum import prefix_sum
from .._search._search import NativeSearch, new_results, whole_search
from .._team import parallel_for, parallel_for_rows
from ._numbering import numbering, would_pay

#: Beside its edges, a copy has offsets, two numberings, a workspace, and a result of its own.
_BYTES_PER_VERTEX = 28


class _Copying(NamedTuple):
    old: Rows
    rows: Rows
    numbers: Int32s
    names: Int32s


@parallel_for
def _copy_degrees(c: _Copying, worker: int, start: int, stop: int) -> None:
    for row in range(start, stop):
        prefetch(c.old.indptr, c.names[min(row + 2 * AHEAD, stop - 1)])
        c.rows.indptr[row] = degree(c.old, c.names[row])


@parallel_for_rows
def _copy_rows(c: _Copying, worker: int, first: int, last: int) -> int:
    for row in range(first, last):
        prefetch_rows(c.old, c.names, row)
        u = c.names[row]
        for k in range(degree(c.old, u)):
            c.rows.indices[c.rows.indptr[row] + k] = c.numbers[head_of(c.old, c.old.indptr[u] + k)]
    return 0


class _Restoring(NamedTuple):
    numbers: Int32s
    names: Int32s
    found_distances: Int32s  # in the copy's numbering
    found_parents: Int32s  # empty if they are not wanted
    distances: Int32s
    parents: Int32s


@parallel_for
def _name_parents(r: _Restoring, worker: int, start: int, stop: int) -> None:
    for i in range(start, stop):
        parent = r.found_parents[i]
        r.found_parents[i] = r.names[max(parent, 0)] | parent >> 31  # -1 stays


@parallel_for
def _restore(r: _Restoring, worker: int, start: int, stop: int) -> None:
    for v in range(start, stop):
        coming = r.numbers[min(v + 2 * AHEAD, stop - 1)]
        prefetch(r.found_distances, coming)
        r.distances[v] = r.found_distances[r.numbers[v]]
        if len(r.parents):
            prefetch(r.found_parents, coming)
            r.parents[v] = r.found_parents[r.numbers[v]]


class Renumbered:
    def __init__(self, graph: Adjacency, threads: int | None) -> None:
        indptr, indices = graph.csr
        self._numbers, self._names = numbering(graph.csr, threads)
        new = CSR(np.zeros_like(indptr), np.empty_like(indices))
        state = _Copying(Rows(*graph.csr), Rows(*new), self._numbers, self._names)
        _copy_degrees(state, graph.n_vertices, threads, work=2 * graph.n_vertices)
        prefix_sum(new.indptr, threads)
        _copy_rows.over_rows(state, threads, cost=2)
        self._graph = Adjacency(new, symmetric=graph.symmetric)
        #: Room for one result, whose pages are already faulted in. Popping it is atomic.
        self._spare: dict[bool, tuple[Array, Array]] = {}

    def search(self, request: Request) -> tuple[Array, Array | None, Array]:
        """To its end: the request has no target and no mask."""
        n = len(self._names)
        sources = np.sort(self._numbers[request.sources])
        room = self._spare.pop(True, None) or new_results(n, True)
        search = NativeSearch(self._graph, replace(request, sources=sources), room)
        sizes = whole_search(search, n)[2]
        distances, parents = (array[:n] for array in new_results(n, request.predecessors))
        found = room[0], room[1][: len(parents)]
        state = _Restoring(self._numbers, self._names, *found, distances, parents)
        _name_parents(state, len(parents), request.threads)
        _restore(state, n, request.threads, work=2 * n)
        self._spare[True] = room
        return distances, parents if request.predecessors else None, sizes


def renumbered(graph: Adjacency, threads: int | None) -> Renumbered | None:
    """A copy, if a sample says that it pays, and it would take under a quarter of free memory."""
    size = graph.csr.indices.nbytes + _BYTES_PER_VERTEX * graph.n_vertices
    fits = 4 * size < _kit.free_memory()
    return Renumbered(graph, threads) if fits and would_pay(graph.csr, threads) else None
