"""Eccentricities, most of which need no search of their own (Takes and Kosters, 2013).

A search from v, and one towards it, bound each w that v reaches and that reaches v:

    max(d(w, v), e(v) - d(v, w))  <=  e(w)  <=  d(w, v) + e(v)

Central vertices give the upper bounds, and the vertices farthest from them the lower. Where the
bounds stop biting, as on a torus, the vertices that are left are searched 512 at a time.
"""

from typing import Any

import numpy as np

from .._base import _csr
from .._base._csr import Array
from ..frontier import Adjacency
from ._searches import FEW, Searches, measured

#: The bounds are judged by their last so many searches, whose distances a diameter keeps.
_RECENT = 12


class _Bounds:
    """Lower and upper bounds on the eccentricity of every vertex."""

    def __init__(self, searches: Searches, graph: Adjacency, wanted: Array) -> None:
        self._searches = searches
        self._graph = graph
        self._back = searches.reversed(graph)
        self._degrees = np.diff(graph.csr.indptr)
        n = graph.n_vertices
        self.symmetric = self._back.symmetric
        kind = _csr.index_dtype(2 * n)  # two distances are added
        self.lower, self.upper = np.zeros(n, kind), (self._degrees > 0) * kind(n)
        #: The wanted vertices that are not settled yet.
        self.open = wanted.astype(np.intp)
        self._left = [len(wanted)]  # after each search
        self._far_end: int | None = None
        self._farthest = 0  # in any search

    def keep(self, unsettled: Array) -> None:
        self.open = self.open.compress(unsettled)
        self._searches.tick(self._left[-1] - len(self.open))
        self._left.append(len(self.open))

    def is_worth_a_search(self, patience: float) -> bool:
        """While the bounds settle more than batches would, or have cost this share of the batches.

        The deeper a graph, the fewer sources does a batch finish in the time of one search.
        """
        rate = 2 + 512 / (2 + self._farthest)
        left = self._left
        if len(self.open) < FEW or len(left) <= _RECENT:
            return len(self.open) > 0
        return (
            left[-1 - _RECENT] - left[-1] > _RECENT * rate or len(left) * rate < patience * left[-1]
        )

    def search(self, v: int) -> Array:
        """Tighten the bounds by one more vertex. Returns the distances to it."""
        outward, sizes = self._searches.one(self._graph, v)
        inward = outward if self.symmetric else self._searches.one(self._back, v)[0]
        farthest = len(sizes) - 1
        n = len(outward)
        # A lower bound that was too low shows that this search has found a new far end.
        self._far_end = int(outward.argmax()) if self.lower[v] < farthest else None
        self._farthest = max(self._farthest, farthest)
        least, most = farthest - outward, np.add(inward, farthest, dtype=self.upper.dtype)
        if not self.symmetric or sizes.sum() < n:
            apart = (outward | inward) < 0
            np.putmask(least, apart, 0)
            np.putmask(most, apart, n)
        np.maximum(self.lower, np.maximum(inward, least), out=self.lower)
        np.minimum(self.upper, most, out=self.upper)
        return inward

    def finish(self) -> None:
        """Search from all that are left."""
        self.lower[self.open] = self._searches.profiles(self._graph, self.open)["farthest"]

    def far_end(self) -> int | None:
        """One that the last search has found, if it is still worth a search of its own."""
        v = self._far_end
        return v if v is not None and self.lower[v] < self.upper[v] else None

    def central(self, last: Array | int = 0) -> int:
        """Any vertex of least lower bound, leaning towards the source of these distances."""
        n = len(self.upper)
        known = (self.lower < self.upper) & (self.upper < n)
        if len(self.open) < 3 or not known.take(self.open).any():
            return self.peripheral()
        merits = np.where(known, -(self.lower + last / 2), -2 * n)
        return self._best((merits == merits.max()).nonzero()[0])

    def peripheral(self) -> int:
        """An unsettled vertex of greatest upper bound, from one component at a time."""
        merits = self.upper.take(self.open)
        merits *= merits < len(self.upper)  # those that no search has met come last
        return self._best(self.open.compress(merits == merits.max()))

    def _best(self, equals: Array) -> int:
        return int(equals[self._degrees.take(equals).argmax()])


def eccentricity(
    graph: Any,
    vertices: Any = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> Array:
    """The int32 distance from each vertex (by default, all) to the farthest that it reaches."""

    def measure(searches: Searches, adjacency: Adjacency, wanted: Array) -> Array:
        if len(wanted) < FEW:
            return searches.profiles(adjacency, wanted)["farthest"]
        bounds = _Bounds(searches, adjacency, wanted)
        while True:
            bounds.keep((bounds.lower < bounds.upper).take(bounds.open))
            if not bounds.is_worth_a_search(patience=0.1):
                bounds.finish()
                return bounds.lower[wanted]
            far_end = bounds.far_end()
            bounds.search(bounds.central() if far_end is None else far_end)

    values, places = measured(measure, graph, vertices, backend, threads, progress)
    return values[places].astype(np.int32)


def _may_be_ends(distances: Array, unsettled: Array, longest: int) -> Array:
    """Both ends of a longer path are unsettled, and no way between them through a source is short.

    This is the bound of iFUB (Crescenzi and others), from each source that has a row.
    """
    farthest = (distances * unsettled).max(axis=1, keepdims=True, initial=0)
    possible: Array = ((distances < 0) | (distances > longest - farthest)).all(axis=0)
    return possible


def diameter(
    graph: Any,
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> int:
    """The greatest finite distance; 0 if there is no edge."""

    def measure(searches: Searches, adjacency: Adjacency, everything: Array) -> int:
        bounds = _Bounds(searches, adjacency, everything)
        bounds.keep(bounds.upper > 0)
        recent = np.empty((0, len(bounds.open)), np.int32)
        last = None
        while bounds.is_worth_a_search(patience=0.5):  # these settle all at once, and late
            distances = bounds.search(bounds.peripheral() if last is None else bounds.central(last))
            last = distances if last is None and len(recent) else None  # by turns
            longest = bounds.lower.max()
            unsettled = bounds.upper.take(bounds.open) > longest
            recent = np.vstack([recent[-_RECENT:], distances.take(bounds.open)])
            if bounds.symmetric:
                unsettled &= _may_be_ends(recent, unsettled, longest)
            recent = recent.compress(unsettled, axis=1)
            bounds.keep(unsettled)
        bounds.finish()
        return int(bounds.lower.max(initial=0))

    return measured(measure, graph, None, backend, threads, progress)[0]
