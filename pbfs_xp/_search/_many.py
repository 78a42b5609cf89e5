"""Searches from many sources: `distance_matrix` and `k_hop`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from .._backends import _auto
from .._backends._capabilities import ManySources, offered
from .._backends._placement import SEARCHES_PER_PREPARE
from .._base import _arguments, _csr, _host, _progress
from .._base._csr import Array, on_host
from .._base._progress import Tick
from .._graph import collective_check, whole_adjacency
from .._kit._hops import hop_matrix
from ..frontier import Adjacency, Backend
from ..typing import GraphLike, Vertices
from . import _driver

_ADVICE = (
    "Pass fewer sources at a time, use distance_matrix with dtype=int8 or int16, "
    "or use k_hop, which stores only what is within k edges."
)


def distance_matrix(
    graph: GraphLike,
    sources: Vertices | None = None,
    *,
    max_depth: int | None = None,
    dtype: DTypeLike = np.int32,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> NDArray[np.signedinteger[Any]]:
    """The distances from each source (by default, each vertex) as a row; -1 where unreached.

    `dtype` is int8, int16 or int32; a distance that does not fit raises ValueError. Vertices beyond
    `max_depth` count as unreached. A result too large for memory raises MemoryError at once.
    """

    def check() -> tuple[Adjacency, Array, int | None, np.dtype[Any]]:
        if (kind := np.dtype(dtype)) not in (np.int8, np.int16, np.int32):
            raise ValueError(f"dtype must be int8, int16 or int32, not {kind}")
        adjacency = whole_adjacency(graph, threads)
        n = adjacency.n_vertices
        seeds = _arguments.vertices_or_all(sources, n, "source")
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
    graph: GraphLike,
    sources: Vertices,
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
        with _progress.bar(progress, 2 * len(seeds), "searches") as tick:
            arrays = engine_of(name, chosen).hop_matrix(adjacency, seeds, k, threads, tick)
        matrix = sparse.csr_array(arrays, shape=(len(seeds), n))
        matrix.has_canonical_format = True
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
            engine_of(name, backend).distance_rows(graph, sources, depth, out, threads, tick)
    return out


def engine_of(name: str, backend: Backend) -> ManySources:
    return offered(backend, ManySources) or OneByOne(name, backend)


class OneByOne:
    """Many sources through the frontier interface alone, which any back end can do."""

    def __init__(self, name: str, backend: Backend) -> None:
        self._name = name
        self._backend = backend

    def _search(self, graph: Adjacency, source: int, depth: int, threads: int | None) -> Array:
        sources = np.array([source], np.int32)
        query = _driver.Query(sources=sources, threads=threads, predecessors=False, max_depth=depth)
        return on_host(_driver.complete(self._name, self._backend, graph, query).distances)

    def distance_rows(
        self,
        graph: Adjacency,
        sources: Array,
        depth: int,
        out: Array,
        threads: int | None,
        tick: Tick,
    ) -> None:
        if not graph.kept and len(sources) > 4 * SEARCHES_PER_PREPARE:
            graph = Adjacency(graph.csr, symmetric=graph.symmetric)  # this call repays preparing
        for source, row in zip(sources.tolist(), out, strict=True):
            _csr.copy_distances(self._search(graph, source, depth, threads), row)
            tick(1)

    def hop_matrix(
        self, graph: Adjacency, sources: Array, k: int, threads: int | None, tick: Tick
    ) -> tuple[Array, Array, Array]:
        def rows() -> Iterator[Any]:
            for source in sources.tolist():
                yield sparse.csr_array(self._search(graph, source, k, threads).clip(0)[None])

        return hop_matrix(rows, tick)

    def predecessor_rows(
        self, graph: Adjacency, distances: Array, out: Array, threads: int | None
    ) -> None:
        _csr.predecessor_rows(graph.csr, distances, out)
