"""Searches from many sources: `distance_matrix` and `k_hop`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._backends import _auto
from .._backends._capabilities import ManySources, Predecessors, offered
from .._backends._placement import SEARCHES_PER_PREPARE
from .._base import _arguments, _csr, _host, _progress
from .._base._csr import Array, on_host
from .._graph import collective_check, whole_adjacency
from ..frontier import Adjacency, Backend, Request
from . import _driver

_ADVICE = (
    "Pass fewer sources at a time, use distance_matrix with dtype=int8 or int16, "
    "or use k_hop, which stores only what is within k edges."
)


def distance_matrix(
    graph: Any,
    sources: Any = None,
    *,
    max_depth: int | None = None,
    dtype: DTypeLike = np.int32,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> Array:
    """The distances from each source (by default, each vertex) as a row; -1 where unreached.

    `dtype` is int8, int16 or int32; a distance that does not fit raises ValueError. Vertices beyond
    `max_depth` count as unreached. A result too large for memory raises MemoryError at once.
    """

    def check() -> tuple[Adjacency, Array, int | None, np.dtype[Any]]:
        if (kind := np.dtype(dtype)) not in (np.int8, np.int16, np.int32):
            raise ValueError(f"dtype must be int8, int16 or int32, not {kind}")
        adjacency = whole_adjacency(graph, threads)
        n = adjacency.n_vertices
        seeds = _arguments.vertices(np.arange(n) if sources is None else sources, n, "source")
        check_room(len(seeds), n, kind.itemsize)
        return adjacency, seeds, _arguments.optional_count(max_depth, "max_depth"), kind

    adjacency, seeds, max_depth, kind = collective_check(backend, graph, check)

    def search(name: str, chosen: Backend) -> Array:
        return distance_rows(name, chosen, adjacency, seeds, max_depth, kind, threads, progress)

    try:
        return _auto.run(backend, adjacency, search, len(seeds), gpu=False)
    except OverflowError:
        raise ValueError(
            f"a distance does not fit {kind}, whose largest value is {np.iinfo(kind.name).max}: "
            "use a wider dtype, or set max_depth"
        ) from None


def k_hop(
    graph: Any,
    sources: Any,
    k: int,
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> Any:
    """An int32 `csr_array` with a row for each source, holding its distances from 1 to `k`.

    The cost follows what is reached. A result too large for memory raises MemoryError.
    """

    def check() -> tuple[Adjacency, Array, int]:
        adjacency = whole_adjacency(graph, threads)
        n = adjacency.n_vertices
        return (
            adjacency,
            _arguments.vertices(sources, n, "source"),
            min(_arguments.count(k, "k"), n),
        )

    adjacency, seeds, k = collective_check(backend, graph, check)
    n = adjacency.n_vertices

    def search(name: str, chosen: Backend) -> Any:
        engine = _engine(name, chosen)
        with _progress.bar(progress, 2 * len(seeds), "searches") as tick:
            # Counting first doubles the searching, but the result is then allocated only once.
            sizes = np.zeros(len(seeds), np.int64)
            for done in engine.hop_rows(adjacency, seeds, k, (sizes,), threads):
                tick(done)
                what = f"a result of at least {sizes.sum():,} distances"
                _host.require_memory(8 * sizes.sum(), what, "Pass fewer sources, or a smaller k.")
            index = _csr.index_dtype(total := int(sizes.sum()))
            indptr = np.append(0, sizes.cumsum()).astype(index)
            indices = np.empty(total, index)
            data = np.empty(total, np.int32)
            for done in engine.hop_rows(adjacency, seeds, k, (indptr, indices, data), threads):
                tick(done)
        matrix = sparse.csr_array((data, indices, indptr), shape=(len(seeds), n))
        _host.interruptible(total, matrix.sort_indices)
        return matrix

    return _auto.run(backend, adjacency, search, len(seeds), gpu=False)


def check_room(rows: int, n: int, cell_bytes: int) -> None:
    _host.require_memory(rows * n * cell_bytes, f"a result of {rows:,} x {n:,} distances", _ADVICE)


def distance_rows(
    name: str,
    backend: Backend,
    graph: Adjacency,
    sources: Array,
    max_depth: int | None,
    dtype: DTypeLike,
    threads: int | None,
    progress: bool,
) -> Array:
    """The engine of `distance_matrix` and `shortest_path`. Unreached floats are infinite."""
    out = np.empty((len(sources), graph.n_vertices), dtype)
    depth = graph.n_vertices if max_depth is None else min(max_depth, graph.n_vertices)
    with _progress.bar(progress, len(sources), "sources") as tick:
        if len(sources):
            for done in _engine(name, backend).distance_rows(graph, sources, depth, out, threads):
                tick(done)
    return out


def predecessor_rows(
    backend: Backend, graph: Adjacency, distances: Array, threads: int | None
) -> Array:
    out = np.empty(distances.shape, np.int32)
    if engine := offered(backend, Predecessors):
        rows = engine.predecessor_rows(graph, distances, out, threads)
    else:
        rows = _csr.predecessor_rows(graph.csr, distances, out)
    for _ in rows:
        pass
    return out


def _engine(name: str, backend: Backend) -> ManySources:
    return offered(backend, ManySources) or OneByOne(name, backend)


class OneByOne:
    """Many sources through the frontier interface alone, which any back end can do."""

    def __init__(self, name: str, backend: Backend) -> None:
        self._name = name
        self._backend = backend

    def search(self, graph: Adjacency, source: int, depth: int, threads: int | None) -> Any:
        request = Request(sources=np.array([source], np.int32), threads=threads, predecessors=False)
        return _driver.complete(self._name, self._backend, graph, request, depth)

    def distance_rows(
        self, graph: Adjacency, sources: Array, depth: int, out: Array, threads: int | None
    ) -> Iterator[int]:
        if not graph.kept and len(sources) > 4 * SEARCHES_PER_PREPARE:
            graph = Adjacency(graph.csr, symmetric=graph.symmetric)  # this call can repay aids
        for source, row in zip(sources.tolist(), out, strict=True):
            _csr.copy_distances(self.search(graph, source, depth, threads).distances, row)
            yield 1

    def hop_rows(
        self, graph: Adjacency, sources: Array, k: int, out: tuple[Array, ...], threads: int | None
    ) -> Iterator[int]:
        for row, source in enumerate(sources.tolist()):
            distances = on_host(self.search(graph, source, k, threads).distances)
            near = np.flatnonzero(distances > 0)
            if len(out) == 1:
                out[0][row] = len(near)
            else:
                places = slice(out[0][row], out[0][row + 1])
                out[1][places] = near
                out[2][places] = distances[near]
            yield 1
