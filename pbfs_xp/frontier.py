"""The frontier interface: all that the driver knows of a back end.

A back end starts a search; a search shows its frontier and advances by layers; a frontier is a bag
of vertices held in chunks. A back end registers under the entry-point group `pbfs_xp.backends`.
"""

import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from ._csr import BLOCK, CSR, Array, both_ways, on_host, symmetrised
from ._host import interruptible
from ._result import BFSResult

__all__ = ["CSR", "STEP", "Adjacency", "Backend", "Frontier", "Request", "Search"]

_T = TypeVar("_T")

#: What a search reports of each layer that it has expanded. `size` excludes `duplicates`.
STEP = np.dtype(
    [(name, "i4") for name in ("size", "threads", "bottom_up", "duplicates")], align=True
)


class Adjacency:
    """A graph as back ends see it: a checked, read-only pattern, and the aids built from it."""

    _on_device = False
    _only_for: str | None = None  # the one back end that can search it

    def __init__(self, csr: CSR, *, symmetric: bool = False, kept: bool = True) -> None:
        self.csr = CSR(*(_frozen(array) for array in csr))
        self._begin(csr.n_vertices, len(csr.indices), symmetric, kept)

    def _begin(self, n_vertices: int, n_edges: int, symmetric: bool, kept: bool) -> None:
        self.n_vertices, self.n_edges = n_vertices, n_edges
        self._n_held = n_vertices  # by this process
        #: True if every edge is known to be stored both ways.
        self.symmetric = symmetric
        #: False if the arrays are borrowed for one call, so that no aid could repay its cost.
        self.kept = kept
        self._aids: dict[str, Any] = {}
        self._locks: dict[int, threading.RLock] = {}
        self._reached = 0  # by all searches so far
        self._prepared = False  # by the user

    def has(self, key: str) -> bool:
        """Whether the aid called `key` has been built."""
        return key in self._aids

    def aid(self, key: str, build: Callable[[], _T]) -> _T:
        """The aid called `key`, built once however many threads ask for it."""
        if key not in self._aids:
            # One lock a process: a forked child must not wait for a thread of its parent.
            with self._locks.setdefault(os.getpid(), threading.RLock()):
                if key not in self._aids:
                    self._aids[key] = build()
        aid: _T = self._aids[key]
        return aid

    # The rest is for the core, and for graphs that lie on a device or across processes.

    def _agreed(self, check: Callable[[], _T]) -> _T:
        """Check the arguments of a search, on behalf of every process that takes part."""
        return check()

    def _result(self, result: BFSResult) -> BFSResult:
        return result

    def _forget(self, prefix: str) -> None:
        self._aids = {key: aid for key, aid in self._aids.items() if not key.startswith(prefix)}

    def _undirected(self) -> "Adjacency":
        """Every edge both ways: rows sorted, repeats merged."""
        return Adjacency(interruptible(self.n_edges, lambda: symmetrised(self.csr)), symmetric=True)

    def _symmetric(self, backend: "Backend", threads: int | None) -> "Adjacency":
        """Itself if it is symmetric; otherwise `_both_ways`, which it keeps."""
        if self.symmetric:
            return self
        return self.aid("both ways", lambda: self._both_ways(backend, threads))

    def _both_ways(self, backend: "Backend", threads: int | None) -> "Adjacency":
        """Each vertex's out-neighbours as stored, and then its in-neighbours, ascending."""
        method = getattr(backend, "both_ways", None)
        csr = method(self, threads) if method else both_ways(self.csr)
        return Adjacency(csr, symmetric=True, kept=self.kept)

    def _hub(self) -> int:
        """The first vertex of highest degree."""
        return int(np.diff(self.csr.indptr).argmax())

    def _edges_by_layer(self, distances: Array, layers: int) -> Array:
        """The edges that leave each layer of a search."""
        distances = on_host(distances)
        edges = np.zeros(layers + 1, np.int64)  # the last takes the unreached
        for low in range(0, len(distances), BLOCK):
            degrees = np.diff(self.csr.indptr[low : low + BLOCK + 1]).astype(np.int64)
            np.add.at(edges, distances[low : low + BLOCK], degrees)
        return edges[:-1]

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (*self.csr, self.symmetric)  # aids are rebuilt where they are needed


def _restore(indptr: Array, indices: Array, symmetric: bool) -> Adjacency:
    return Adjacency(CSR(indptr, indices), symmetric=symmetric)


def _frozen(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, kw_only=True)
class Request:
    """The checked arguments of one search. `bfs` describes each."""

    #: Distinct int32 vertices, ascending.
    sources: Array
    threads: int | None = None
    direction: str = "auto"
    target: int | None = None
    predecessors: bool = True
    claim: str = "auto"
    grain_size: int | None = None
    adaptive: bool = True


class Frontier(Protocol):
    """A bag: an unordered multiset of vertices, held in chunks."""

    def __len__(self) -> int: ...

    def insert(self, vertices: Array) -> None:
        """Add int32 vertices."""

    def union(self, other: Self) -> None:
        """Take all of `other`, which was split from this bag and is left empty."""

    def split(self) -> Self:
        """Give up about half, to within a chunk, as a new bag."""

    def chunks(self) -> Iterator[Array]:
        """The vertices, a chunk at a time. A chunk is valid until the bag changes."""


class Search(Protocol):
    """One traversal. Its first frontier holds the sources."""

    @property
    def frontier(self) -> Frontier:
        """The deepest layer found so far, each vertex once."""

    @property
    def done(self) -> bool:
        """Whether the frontier is empty or holds the request's target."""

    def advance(self, limit: int) -> Array:
        """Expand up to `limit` layers and return a `STEP` for each.

        Stop early when `done`, and after about a tenth of a second, so that Ctrl-C is heard.
        """

    def finish(self) -> tuple[Array, Array | None]:
        """Distances and, if requested, predecessors, as `bfs` returns them."""


class Backend(Protocol):
    """A way to run searches."""

    def unavailable(self) -> str | None:
        """None if it can run here; otherwise why not, and what to do."""

    def prepare(self, graph: Adjacency, threads: int | None) -> None:
        """Build the aids that speed up repeated searches."""

    def start(self, graph: Adjacency, request: Request) -> Search: ...
