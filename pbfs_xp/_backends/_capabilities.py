"""What a back end may offer beyond the frontier interface. Each ability is one protocol."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from .._base._csr import CSR, Array
from .._result import BFSResult
from ..frontier import Adjacency, Backend, Request
from ._placement import DeviceGraph
from ._user_code import Explored, Loop, Space

T = TypeVar("T")
Checked = TypeVar("Checked", bound=tuple[Any, ...])


def offered(backend: object, ability: Callable[..., T]) -> T | None:
    """The back end as this protocol, if it has the protocol's methods."""
    for method in _methods(ability):
        if not hasattr(backend, method):
            return None
    return cast(T, backend)


def required(name: str, backend: Backend, ability: Callable[..., T], purpose: str) -> T:
    if (engine := offered(backend, ability)) is None:
        raise ValueError(f"the {name} back end cannot {purpose}; use backend='numba'")
    return engine


@functools.cache
def _methods(ability: type) -> list[str]:
    return [name for name in vars(ability) if not name.startswith("_")]


class Masks(Protocol):
    #: Its searches enter only the vertices that are true in `Request.mask`.
    honours_masks: bool = True


class Described(Protocol):
    def description(self) -> str:
        """Its device or library, with their versions, for a report."""


class AtOnce(Protocol):
    def at_once(
        self, graph: Adjacency, request: Request, depth: int
    ) -> tuple[Array, Array | None, Array] | None:
        """A whole search's distances, parents and layer sizes; None to run it by layers."""


class SmallGraphs(Protocol):
    """The usual calls, on bare arrays. Each gives None if they are large, or fail its checks."""

    def small_search(
        self, indptr: Array, indices: Array, source: int, graph: Adjacency | None
    ) -> tuple[Array, Array, Array] | None:
        """As `at_once`. The arrays are checked unless they are a `graph`'s."""

    def small_order(
        self, indptr: Array, indices: Array, source: int, sorted_only: bool
    ) -> tuple[Array, Array] | None:
        """As `order`. With `sorted_only`, every row must ascend strictly."""


class EdgeComponents(Protocol):
    def edge_components(self, tails: Array, heads: Array, n: int) -> tuple[int, Array] | None:
        """As `components`, of unchecked edges. None if one is out of range."""


class Building(Protocol):
    def kronecker_block(self, family: Any, index: int) -> tuple[Array, Array]:
        """What `family.block(index)` gives."""

    def from_edges(self, tails: Array, heads: Array, n: int, mirrored: bool, loops: bool) -> CSR:
        """The pattern of these checked edges, and of their reverses if `mirrored`."""


class Checking(Protocol):
    def edges_agree(self, csr: CSR, distances: Array, parents: Array | None, limit: int) -> bool:
        """Whether no edge skips a layer, and each vertex has its edge from the layer before."""


class BothWays(Protocol):
    def both_ways(self, graph: Adjacency, threads: int | None) -> CSR:
        """Each vertex's out-neighbours as stored, and then its in-neighbours, ascending."""


class Transposes(Protocol):
    def transpose(self, graph: Adjacency, threads: int | None) -> CSR:
        """The in-edges, which the graph keeps; perhaps its own pattern, if that is symmetric."""


class Pairs(Protocol):
    def pair_distances(
        self, graph: Adjacency, sources: Array, targets: Array, out: Array, threads: int | None
    ) -> Iterator[int]:
        """Fill `out`, and yield the number of pairs just finished."""

    def find_path(
        self, graph: Adjacency, source: int, target: int, threads: int | None
    ) -> Array: ...


#: What the distances from one source add up to. The source itself counts in none of these.
PROFILE = np.dtype(
    [("reached", "i8"), ("total", "i8"), ("inverses", "f8"), ("farthest", "i8")], align=True
)


class Profiles(Protocol):
    def profiles(
        self, graph: Adjacency, sources: Array, out: Array, counts: Array, threads: int | None
    ) -> Iterator[int]:
        """Write a `PROFILE` for each of some distinct sources, and yield how many were just done.

        Unless `counts` is empty, add to `counts[d]` the pairs at each distance d from 1 on.
        """


class Dependencies(Protocol):
    def dependencies(
        self, graph: Adjacency, sources: Array, of_edges: bool, out: Array, threads: int | None
    ) -> Iterator[int]:
        """Add to `out` Brandes's dependencies of these sources on each vertex, or on each edge.

        The graph has no repeated entries. Yields the number of sources just finished.
        """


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

    def hop_rows(
        self, graph: Adjacency, sources: Array, k: int, out: tuple[Array, ...], threads: int | None
    ) -> Iterator[int]:
        """With `out = (sizes,)`, count the vertices at distance 1 to `k` from each source.

        With `out = (indptr, indices, data)`, list them and their distances.
        """


class Predecessors(Protocol):
    def predecessor_rows(
        self, graph: Adjacency, distances: Array, out: Array, threads: int | None
    ) -> Iterator[int]:
        """For each reached vertex, write its highest-numbered in-neighbour in the layer before."""


class Forests(Protocol):
    def forest(self, graph: Adjacency, depth_limit: int, threads: int | None) -> Array:
        """Of a symmetric graph: what `spanning_forest` returns."""


class Components(Protocol):
    def components(self, graph: Adjacency, threads: int | None) -> tuple[int, Array]:
        """The number of weak components, and labels in the order of their least vertices."""


class Operators(Protocol):
    """Running users' functions."""

    def for_each(self, loop: Loop) -> dict[str, Any]:
        """Returns the fields of a `WorklistResult`."""

    def speculate(self, loop: Loop) -> tuple[dict[str, Any], tuple[Array, Array, int]]:
        """The same; and the changed graph's tails, heads and number of vertices."""

    def explore(self, space: Space, tick: Callable[[int], object]) -> Explored:
        """`tick` takes the number of states just found."""

    def run_tasks(
        self, result: BFSResult, task: Any, state: Any, used: Array, threads: int | None
    ) -> None:
        """Run `task` down a search's tree. `used` gets each layer's threads."""


class Collectives(Protocol):
    """A back end in whose calls several processes take part."""

    def collective_check(self, graph: Adjacency | None, check: Callable[[], Checked]) -> Checked:
        """Run `check`, which gives an adjacency and other arguments. If it fails in any process,
        or they differ, raise in all. `graph` is given if it is spread."""


class Devices(Protocol):
    def adopt(self, matrix: Any, copy: bool, kept: bool) -> DeviceGraph:
        """Check a matrix that is on the device, and leave it there."""


class Team(Protocol):
    """The processes that run one command together. Every member calls each method."""

    def leading(self) -> AbstractContextManager[bool]:
        """Yields whether this member leads. An error inside becomes every member's."""

    def read(self, *arguments: Any) -> Any:
        """As the readers' `read`, without a progress bar."""

    def kronecker(self, **arguments: int) -> Any:
        """As the generator."""

    def scatter(self, reading: Any) -> Any:
        """Spread the `Reading` that the leader has."""

    def gather(self, result: BFSResult) -> BFSResult | None:
        """The whole result, for the leader."""


class Teams(Protocol):
    def team(self) -> Team: ...
