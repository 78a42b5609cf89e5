"""Checking a search against the definition of BFS. It runs no search, and uses no kernel's code."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _arguments
from ._csr import CSR, Array, on_host
from ._graph import adjacency_of
from ._result import BFSResult

_BLOCK = 1 << 20


def verify(graph: Any, sources: Any, result: BFSResult) -> None:
    """Raise ValueError, naming a vertex, if any distance, parent or layer size is wrong.

    Any valid BFS tree passes. A search stopped by `max_depth` or `target` must hold exactly the
    layers up to that stop.
    """
    csr = adjacency_of(graph).csr
    n = csr.n_vertices
    is_source = np.zeros(n, np.bool_)
    is_source[_arguments.vertices(sources, n, "source")] = True
    distances = _vector(result.distances, n, "distances")
    parents = result.predecessors
    parents = None if parents is None else _vector(parents, n, "predecessors")

    limit = n if result.max_depth is None else min(result.max_depth, n)
    if result.target is not None and distances[result.target] >= 0:
        limit = min(limit, int(distances[result.target]))
    _refuse(is_source & (distances != 0), "is a source, but its distance is not 0")
    _refuse(~is_source & (distances == 0), "has distance 0, but is not a source")
    _refuse((distances < -1) | (distances > limit), f"has a distance outside -1 to {limit}")

    # No edge skips a layer, so no distance is too large. Each vertex has an edge from the layer
    # before, so none is too small.
    supported, fathered = distances <= 0, distances <= 0
    for tails, heads in _edges(csr):
        near, far = distances[tails], distances[heads]
        expanded = (near >= 0) & (near < limit)
        _refuse(expanded & (far < 0), "was missed: a reached vertex has an edge to it", heads)
        _refuse(expanded & (far > near + 1), "has a shorter path than its distance", heads)
        onward = expanded & (far == near + 1)
        tails, heads = tails[onward], heads[onward]
        supported[heads] = True
        if parents is not None:
            fathered[heads[parents[heads] == tails]] = True
    _refuse(~supported, "has no edge from the layer before its distance")
    if parents is not None:
        _refuse((distances <= 0) & (parents != -1), "is a source or unreached, but has a parent")
        _refuse(~fathered, "has a parent that is not its neighbour in the layer before")
    if not np.array_equal(result.level_sizes, np.bincount(distances[distances >= 0])):
        raise ValueError("wrong search result: level_sizes does not count the distances")


def _edges(csr: CSR) -> Iterator[tuple[Array, Array]]:
    for low in range(0, len(csr.indices), _BLOCK):
        high = min(low + _BLOCK, len(csr.indices))
        first, last = csr.indptr.searchsorted(np.array([low, high - 1], csr.indptr.dtype), "right")
        degrees = np.diff(csr.indptr[first - 1 : last + 1].clip(low, high))
        yield np.arange(first - 1, last).repeat(degrees), csr.indices[low:high]


def _vector(values: Any, n: int, name: str) -> Array:
    array = on_host(values)
    if array.shape != (n,) or array.dtype.kind != "i":
        raise ValueError(
            f"wrong search result: {name} must be {n} integers, not {array.dtype} {array.shape}"
        )
    return array


def _refuse(wrong: Array, fault: str, vertices: Array | None = None) -> None:
    if wrong.any():
        at = int(wrong.argmax())
        raise ValueError(
            f"wrong search result: vertex {at if vertices is None else vertices[at]} {fault}"
        )
