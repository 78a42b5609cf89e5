"""The copy itself. A search runs on it, and its result is then put in the user's numbering."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import CSR, Array
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.kernels import entry
from pbfs_xp._native.rows import AHEAD, Rows, degree, head_of, prefetch_rows
from pbfs_xp._native.span import Span
from pbfs_xp.frontier import Adjacency, Request

from .._search._search import NativeSearch, new_results, whole_search
from .._threads._blocks import row_blocks
from .._threads._launch import in_waves, workers_for
from ._numbering import numbering, would_pay

#: Beside its edges, a copy has offsets, two numberings, a workspace, and a result of its own.
_BYTES_PER_VERTEX = 28


class _Copying(NamedTuple):
    old: Rows
    new: Rows
    numbers: Span
    names: Span
    bounds: Span


@entry
def _copy_rows(c: _Copying, block: int) -> None:
    for row in range(c.bounds[block], c.bounds[block + 1]):
        prefetch_rows(c.old, c.names, row)
        u = c.names[row]
        for k in range(degree(c.old, u)):
            c.new.indices[c.new.indptr[row] + k] = c.numbers[head_of(c.old, c.old.indptr[u] + k)]


class _Restoring(NamedTuple):
    numbers: Span
    names: Span
    found_distances: Span  # in the copy's numbering
    found_parents: Span  # empty if they are not wanted
    distances: Span
    parents: Span
    blocks: int


@entry
def _restore(r: _Restoring, index: int) -> None:
    """Name the parents of a block; or, for an index past the blocks, move its results."""
    n = len(r.numbers)
    block = index % r.blocks
    low, high = n * block // r.blocks, n * (block + 1) // r.blocks
    if index < r.blocks:
        for i in range(low, min(high, len(r.found_parents))):
            parent = r.found_parents[i]
            r.found_parents[i] = r.names[max(parent, 0)] | parent >> 31  # -1 stays
        return
    for v in range(low, high):
        coming = r.numbers[min(v + 2 * AHEAD, n - 1)]
        prefetch(r.found_distances, coming)
        r.distances[v] = r.found_distances[r.numbers[v]]
        if len(r.parents):
            prefetch(r.found_parents, coming)
            r.parents[v] = r.found_parents[r.numbers[v]]


class Renumbered:
    def __init__(self, graph: Adjacency, threads: int | None) -> None:
        indptr, indices = graph.csr
        self._numbers, self._names = numbering(graph.csr)
        new = CSR(np.zeros_like(indptr), np.empty_like(indices))  # whose kernels are at hand
        np.diff(indptr)[self._names].cumsum(out=new.indptr[1:])
        bounds, workers = row_blocks(new, threads)
        state = _Copying(Rows(*graph.csr), Rows(*new), self._numbers, self._names, bounds)
        in_waves(_copy_rows.bind(state), len(bounds) - 1, workers)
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
        workers = workers_for(n, request.threads)
        distances, parents = (array[:n] for array in new_results(n, request.predecessors))
        found = room[0], room[1][: len(parents)]
        state = _Restoring(self._numbers, self._names, *found, distances, parents, workers)
        in_waves(_restore.bind(state), 2 * workers, workers)
        self._spare[True] = room
        return distances, parents if request.predecessors else None, sizes


def renumbered(graph: Adjacency, threads: int | None) -> Renumbered | None:
    """A copy, if a sample says that it pays, and it would take under a quarter of free memory."""
    size = graph.csr.indices.nbytes + _BYTES_PER_VERTEX * graph.n_vertices
    fits = 4 * size < _kit.free_memory()
    return Renumbered(graph, threads) if fits and would_pay(graph.csr) else None
