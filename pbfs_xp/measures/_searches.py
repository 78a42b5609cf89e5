"""The searches behind a measure, on any back end."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._backends import _auto
from .._backends._capabilities import PROFILE, Profiles, SmallGraphs, offered
from .._base import _arguments, _progress
from .._base._csr import Array, on_host
from .._graph import collective_check, whole_adjacency
from .._graph._views import reverse
from .._search._driver import complete
from ..frontier import Adjacency, Backend, Request

T = TypeVar("T")

#: Fewer sources than this are searched one by one, each on all threads.
FEW = 32


@dataclass
class Searches:
    name: str
    backend: Backend
    threads: int | None
    #: Takes the number of vertices just dealt with.
    tick: Callable[[int], object]

    def reversed(self, graph: Adjacency) -> Adjacency:
        return reverse(graph, self.backend, self.threads)

    def one(self, graph: Adjacency, source: int) -> tuple[Array, Array]:
        """The distances from one source, and the sizes of its layers."""
        engine = offered(self.backend, SmallGraphs)
        if found := engine and engine.small_search(*graph.csr, source, graph):
            return found[0], found[2]
        sources = np.array([source], np.int32)
        request = Request(sources=sources, threads=self.threads, predecessors=False)
        result = complete(self.name, self.backend, graph, request)
        return on_host(result.distances), result.level_sizes

    def profiles(self, graph: Adjacency, sources: Array, counts: Array | None = None) -> Array:
        """A `PROFILE` for each of some distinct sources. `counts` gains pairs by distance."""
        out = np.zeros(len(sources), PROFILE)
        engine = offered(self.backend, Profiles)
        if engine and len(sources) >= FEW:
            counts = np.empty(0, np.int64) if counts is None else counts
            for done in engine.profiles(graph, sources.astype(np.int32), out, counts, self.threads):
                self.tick(done)
            return out
        for place, source in enumerate(sources.tolist()):
            sizes = self.one(graph, source)[1][1:]
            depths = np.arange(1, len(sizes) + 1, dtype=np.int64)
            out[place] = sizes.sum(), sizes @ depths, (sizes / depths).sum(), len(sizes)
            if counts is not None:
                counts[depths] += sizes
            self.tick(1)
        return out


def measured(
    measure: Callable[[Searches, Adjacency, Array], T],
    graph: Any,
    vertices: Any,
    backend: str,
    threads: int | None,
    progress: bool,
    name: str = "vertex",
) -> tuple[T, Array]:
    """Check the arguments, and call `measure` with the distinct vertices, by default all.

    Also returns each given vertex's place among those.
    """

    def check() -> tuple[Adjacency, Array]:
        adjacency = whole_adjacency(graph, threads)
        n = adjacency.n_vertices
        return adjacency, _arguments.vertices(
            np.arange(n) if vertices is None else vertices, n, name
        )

    adjacency, given = collective_check(backend, graph, check)
    distinct, places = (given, given) if vertices is None else np.unique(given, return_inverse=True)
    if not adjacency.kept and len(distinct) > FEW:  # this call repays aids
        adjacency = Adjacency(adjacency.csr, symmetric=adjacency.symmetric)

    def run(chosen_name: str, chosen: Backend) -> T:
        with _progress.bar(progress, len(distinct), "vertices") as tick:
            return measure(Searches(chosen_name, chosen, threads, tick), adjacency, distinct)

    return _auto.run(backend, adjacency, run, len(distinct), gpu=False), places
