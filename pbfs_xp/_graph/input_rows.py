"""Which rows of the user's table stand behind each edge, and new lengths for a graph."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._backends.offers import EdgeList
from .._base.checks import first_fault
from .._base.patterns import CSR, Array, narrowed, read_only, tails_of
from .._labels import Labels
from ..frontier import Adjacency, with_lengths
from . import building, views, weighing


class InputRows(NamedTuple):
    """Pickles name this class and its fields."""

    #: The edges of all the rows, without lengths. Those that are closed are among them.
    pattern: Adjacency
    #: For each of those edges, its rows, ascending.
    groups: CSR
    n_rows: int
    #: For each edge that the graph itself has: the row that gave it its length.
    chosen: Array

    def weighed(self, values: Array | None) -> tuple[Adjacency, "InputRows"]:
        """The graph with a length for each row, or with none; and its rows."""
        if values is None:
            first = self.groups.indices[self.groups.indptr[:-1]].astype(np.int64)
            return self.pattern, self._replace(chosen=read_only(first))
        least, chosen = building.passes(len(values)).least_of_groups(self.groups, values, None)
        return self._replace(chosen=chosen).opened(with_lengths(self.pattern, least))

    def opened(self, graph: Adjacency) -> tuple[Adjacency, "InputRows"]:
        """Of a graph with an edge for each chosen row: its open edges, and their rows."""
        edges = weighing.checked(graph)
        is_open = slice(None) if edges is graph else np.asarray(graph.lengths) < np.inf
        return edges, self._replace(chosen=read_only(self.chosen[is_open]))

    def of_view(self, graph: Adjacency, view: Callable[[Adjacency], Adjacency]) -> "InputRows":
        """For a subgraph, or the reverse, of the graph to which they belong."""

        def traced(edges: Adjacency) -> tuple[Adjacency, Array]:
            moved = view(views.numbered(edges))
            places = np.asarray(moved.lengths).astype(np.int64)
            return building.marked(moved.pattern, edges.symmetric), places

        pattern, places = traced(self.pattern)
        starts = self.groups.indptr[places].astype(np.int64)
        sizes = self.groups.indptr[places + 1] - starts
        offsets = np.append(0, sizes.cumsum(dtype=np.int64))
        team = building.passes(len(places))
        groups = narrowed(
            CSR(offsets, team.gathered(self.groups.indices, starts, sizes, offsets, None))
        )
        if graph.n_edges < self.pattern.n_edges:
            _, places = traced(graph)
        return InputRows(pattern, groups, self.n_rows, read_only(self.chosen[places]))

    def checked(self, values: Any) -> Array:
        """A length for each row. A row that is no edge may have anything."""
        lengths = weighing.as_doubles(values, self.n_rows, "rows")
        if not weighing.are_lengths(building.passes(len(lengths)).summary(lengths, None)):
            used = np.unique(self.groups.indices)
            if fault := first_fault(lengths[used]):
                raise ValueError(f"row {used[fault[0]]} {fault[1]}")
        return lengths


def _of_edges(pattern: Adjacency, edges: EdgeList, rows: Array, n_rows: int) -> InputRows:
    """Of the pattern that these edges have made, each of which came from one of the rows."""
    places = views.places_of(pattern, edges.tails, edges.heads)
    if edges.mirrored:
        places = np.append(places, views.places_of(pattern, edges.heads, edges.tails))
        rows = np.append(rows, rows)
    if (size := max(pattern.n_edges, n_rows)) >= 2**31:
        raise ValueError(f"keep_rows is for fewer than 2^31 rows and stored edges, not {size:,}")
    indptr, indices = building.from_edges(EdgeList(places, rows, size)).csr
    return InputRows(pattern, CSR(indptr[: pattern.n_edges + 1], indices), n_rows, indices[:0])


def weighed(
    pattern: Adjacency, edges: EdgeList, rows: Array, n_rows: int
) -> tuple[Adjacency, InputRows]:
    """The pattern with the lengths of its edges, if they have any; and its rows."""
    kept = _of_edges(pattern, edges, rows, n_rows)
    if edges.lengths is None:
        return kept.weighed(None)
    values = np.zeros(n_rows)
    values[rows] = edges.lengths
    if np.array_equal(values[rows], edges.lengths):
        return kept.weighed(values)
    # A row's way back has a length of its own, so each listed edge is weighed as a row.
    places = np.arange(len(rows), dtype=np.int64)
    graph, each = _of_edges(pattern, edges, places, len(rows)).weighed(edges.lengths)
    return graph, kept._replace(chosen=read_only(rows[each.chosen]))


def reweighed(pattern: Adjacency, values: Any, labels: Labels) -> Adjacency:
    """With a copy of these lengths, closed edges too. Of two directions, the least counts."""
    lengths = weighing.as_doubles(values, pattern.n_edges, "stored edges")
    unsure = Adjacency(pattern.csr)
    graph = with_lengths(unsure, lengths.copy())
    if not weighing.are_lengths(weighing.summary_of(graph)):
        weighing.refuse(lengths, lambda place: weighing.ends_of(pattern.csr, place), labels)
    if not pattern.symmetric or views.is_symmetric(graph, None):
        return with_lengths(pattern, graph.lengths)
    least = np.minimum(
        lengths, lengths[views.places_of(pattern, pattern.csr.indices, tails_of(pattern.csr))]
    )
    if (is_reopened := (lengths == np.inf) & (least < np.inf)).any():
        tail, head = labels.of(weighing.ends_of(pattern.csr, int(is_reopened.argmax())))
        warnings.warn(
            f"the edge between {tail!r} and {head!r} stays open: an undirected edge is stored both "
            "ways, and only one of the two is infinite",
            stacklevel=3,
        )
    return with_lengths(pattern, least)
