"""What a back end may offer beyond the frontier interface."""

from collections.abc import Iterator
from typing import Any, Protocol

from ._csr import CSR, Array
from .frontier import Adjacency, Backend

#: SciPy's predecessor of a root or of an unreached vertex.
NO_PREDECESSOR = -9999


class Orders(Protocol):
    def order(self, graph: Adjacency, source: int, threads: int | None) -> tuple[Array, Array]:
        """First-in, first-out order, and each vertex's first discoverer or `NO_PREDECESSOR`."""


class ManySources(Protocol):
    """Each of these generators yields the number of rows that it has just finished."""

    def distance_rows(
        self, graph: Adjacency, sources: Array, depth: int, out: Array, threads: int | None
    ) -> Iterator[int]:
        """Fill `out` with distances up to `depth`, and -1 or infinity beyond.

        Raises OverflowError on a distance that `out` cannot hold.
        """

    def predecessor_rows(
        self, graph: Adjacency, distances: Array, out: Array, threads: int | None
    ) -> Iterator[int]:
        """For each reached vertex, write its highest-numbered in-neighbour in the layer before."""

    def hop_rows(
        self, graph: Adjacency, sources: Array, k: int, out: tuple[Array, ...], threads: int | None
    ) -> Iterator[int]:
        """With `out = (sizes,)`, count the vertices at distance 1 to `k` from each source.

        With `out = (indptr, indices, data)`, list them and their distances.
        """


class Components(Protocol):
    def components(self, graph: Adjacency, threads: int | None) -> tuple[int, Array]:
        """Of a symmetric graph: their number, and labels in the order of their least vertices."""


class Operators(Protocol):
    """Running users' functions."""

    def for_each(
        self,
        csr: CSR,
        seeds: Array,
        priorities: Array | None,
        operator: Any,
        state: Any,
        cautious: bool,
        profile: bool,
        threads: int | None,
    ) -> dict[str, Any]:
        """Returns the fields of a `WorklistResult`."""

    def run_tasks(
        self,
        csr: CSR,
        tree: tuple[Array, Array],
        task: Any,
        state: Any,
        used: Array,
        threads: int | None,
    ) -> None:
        """Run `task` down a search's (distances, parents). `used` gets each layer's threads."""


def able(name: str, backend: Backend, method: str, purpose: str) -> Any:
    if not hasattr(backend, method):
        raise ValueError(f"the {name} back end cannot {purpose}; use backend='numba'")
    return backend
