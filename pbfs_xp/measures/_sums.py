"""Measures that add up distances."""

import numpy as np
from numpy.typing import NDArray

from .._base._csr import Array, FloatArray
from ..frontier import Adjacency
from ..typing import GraphLike, Vertices
from ._searches import Searches, measured


def closeness(
    graph: GraphLike,
    vertices: Vertices | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> FloatArray:
    """The closeness centrality of each vertex (by default, of all), with NetworkX's default values.

    If r others reach a vertex, at a total distance of t, it is (r / t) * (r / (n - 1)); or 0 if
    none does. For distances outward, pass `graph.reversed()`.
    """

    def measure(searches: Searches, adjacency: Adjacency, sources: Array) -> Array:
        sums = searches.profiles(searches.reversed(adjacency), sources)
        reached = sums["reached"]
        others = max(adjacency.n_vertices - 1, 1)
        values: Array = reached / np.maximum(sums["total"], 1) * (reached / others)
        return values

    values, places = measured(measure, graph, vertices, backend, threads, progress)
    return values[places]


def harmonic(
    graph: GraphLike,
    vertices: Vertices | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> FloatArray:
    """The sum of 1 / distance from every other vertex to each of these, as in NetworkX."""

    def measure(searches: Searches, adjacency: Adjacency, sources: Array) -> Array:
        return searches.profiles(searches.reversed(adjacency), sources)["inverses"]

    values, places = measured(measure, graph, vertices, backend, threads, progress)
    return values[places]


def distance_counts(
    graph: GraphLike,
    sources: Vertices | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> NDArray[np.int64]:
    """int64 counts, in which item d is the number of ordered pairs at distance d, from 0 on.

    The pairs start at `sources`, by default every vertex. A repeated source counts once.
    """

    def measure(searches: Searches, adjacency: Adjacency, sources: Array) -> Array:
        counts = np.zeros(adjacency.n_vertices, np.int64)
        counts[:1] = len(sources)
        farthest = searches.profiles(adjacency, sources, counts)["farthest"]
        return counts[: farthest.max(initial=-1) + 1].copy()

    return measured(measure, graph, sources, backend, threads, progress, "source")[0]
