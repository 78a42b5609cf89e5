"""Checking a search by length against the definition of a shortest path."""

import numpy as np
from scipy import sparse

from .._backends._weighted import Weighted
from .._base._csr import Array
from .._base._scipy import scipys
from .._result import PathsResult


def _refuse(wrong: Array, fault: str, vertices: Array | None = None) -> None:
    if wrong.any():
        vertex = wrong.argmax() if vertices is None else vertices[wrong.argmax()]
        raise ValueError(f"wrong search result: vertex {vertex} {fault}")


def verify_paths(graph: Weighted, sources: Array, result: PathsResult) -> None:
    """No edge leads to a shorter path, and edges that add up exactly lead to every distance."""
    n = graph.n_vertices
    distances = np.asarray(result.distances)
    parents = result.predecessors
    if distances.shape != (n,) or (parents is not None and np.shape(parents) != (n,)):
        raise ValueError(f"wrong search result: it must have an item for each of {n} vertices")
    limit = np.inf if result.limit is None else result.limit
    if result.target is not None:
        limit = min(limit, distances[result.target])
    reached = distances != np.inf
    _refuse(reached & ~((distances >= 0) & (distances <= limit)), f"is not within 0 to {limit}")
    _refuse(distances[sources] != 0, "is a source, but its distance is not 0", sources)

    tails = np.arange(n, dtype=np.int32).repeat(np.diff(graph.csr.indptr))
    heads = graph.csr.indices
    with np.errstate(over="ignore"):
        sums = distances[tails] + graph.weights
    _refuse((sums < distances[heads]) & (sums <= limit), "has a shorter path", heads)

    exact = (sums == distances[heads]) & reached[heads]
    fault = "has no path as short as its distance"
    if parents is not None:
        is_root = ~reached
        is_root[sources] = True
        _refuse(is_root & (parents != -1), "is a source or unreached, but has a parent")
        exact &= parents[heads] == tails
        fault = "has parents that are no shortest path from a source"
    ends = (
        np.append(tails[exact], np.full(len(sources), n, np.int64)),
        np.append(heads[exact], sources),
    )
    paths = sparse.csr_array((np.ones(len(ends[0])), ends), (n + 1, n + 1))
    reached[scipys("breadth_first_order")(paths, n, return_predecessors=False)[1:]] = False
    _refuse(reached, fault)
