"""`Graph`: a checked pattern with its labels and perhaps its weights, kept for many searches."""

import os
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self, SupportsIndex, TypeVar

import numpy as np

from .. import _tuning
from .._backends import auto
from .._backends.offers import EdgeList, offers
from .._backends.placement import history_of
from .._base import checks, machine, patterns
from .._base.checks import Wanted, is_wanted
from .._base.patterns import CSR, Array, FloatArray, Int32Array, read_only
from .._labels import Labels, given_labels, indices_of, table_of
from ..frontier import Adjacency, with_lengths
from . import building, input_rows, matrices, views, weighing
from .from_networkx import NodeRows, hides_one_way, listed_edges, rows_of, weights_of
from .input_rows import InputRows


class Graph:
    """An immutable graph on the vertices 0 to n - 1.

    Entry (i, j) of `matrix` is the edge i -> j. Every stored entry of a sparse
    matrix is an edge, even a zero. `directed=False` follows every edge both ways. With `copy=False`
    a directed graph borrows the arrays of a CSR matrix, which then must not change. A NetworkX
    graph is taken as by `from_networkx`. A DataFrame whose rows and columns have the same names is
    aligned by them, and they become the labels.

    With `weights=True` the values are kept as the edges' lengths, which cannot be negative. An
    infinite one means that there is no edge. Of repeated edges, and of the two directions of an
    undirected one, the least counts. `labels` gives each vertex a distinct name.

    >>> Graph([[0, 1], [0, 0]])
    <Graph: 2 vertices, 1 stored edges, directed>
    """

    _adjacency: Adjacency
    _directed: bool
    _labels: Labels
    _rows: InputRows | None = None

    def __init__(
        self,
        matrix: Any,
        *,
        directed: bool = True,
        copy: bool = True,
        weights: Wanted = None,
        labels: Any = None,
    ) -> None:
        directed = checks.flag(directed, "directed")
        if matrices.is_networkx(matrix):
            matrix = Graph.from_networkx(matrix, weights=weights)
        elif not (weights is None or isinstance(weights, bool)):
            raise TypeError("weights must be True or False here: a matrix's values are its weights")
        if isinstance(matrix, Graph):
            if weights and matrix.weights is None:
                raise ValueError("this graph has no weights; ask for them where it is made or read")
            edges = matrix._adjacency.pattern if weights is False else matrix._adjacency
            adopt(self, edges, directed and matrix.directed, matrix._labels)
            self._rows = matrix._rows if self.directed == matrix.directed else None
        elif weights:
            names = None
            if matrices.is_table(matrix):
                from .._io.tables import frames

                matrix, names = frames.as_matrix(matrix)
            weighted = weighing.checked(weighing.of_matrix(matrix, None, copy and directed), names)
            adopt(self, views.without_repeats(weighted) if directed else weighted, directed, names)
        elif matrices.is_table(matrix):
            csr, names = matrices.named_pattern(matrix)
            adopt(self, Adjacency(csr), directed, names)
        elif matrices.on_device(matrix):
            adopt(self, auto.devices().adopt(matrix, copy and directed, kept=True), directed)
        else:
            adopt(self, Adjacency(matrices.pattern_of(matrix, None, copy and directed)), directed)
        self._named(labels)

    def _named(self, labels: Any) -> Self:
        if labels is not None:
            self._labels = given_labels(labels, self.n_vertices)
        return self

    def _of_edges(
        self, edges: EdgeList, labels: Labels | None, rows: tuple[Array, int] | None
    ) -> Self:
        """If they are to be kept, `rows` has the row of each edge, and the number of rows."""
        if rows is None:
            return adopt(self, building.from_edges(edges), not edges.mirrored, labels)
        pattern = building.from_edges(edges._replace(lengths=None))
        return adopt(self, pattern, not edges.mirrored, labels)._keeping(edges, *rows)

    def _keeping(self, edges: EdgeList, rows: Array, n_rows: int) -> Self:
        """It has the pattern of these edges, and gains their rows and their lengths."""
        self._adjacency, self._rows = input_rows.weighed(self._adjacency, edges, rows, n_rows)
        return self

    @classmethod
    def from_csr(
        cls,
        indptr: Any,
        indices: Any,
        *,
        directed: bool = True,
        copy: bool = True,
        weights: Any = None,
        labels: Any = None,
    ) -> Self:
        """The graph in which u has an edge to each of `indices[indptr[u]:indptr[u + 1]]`.

        >>> Graph.from_csr([0, 2, 2, 2], [1, 2]).n_edges
        2
        """
        if matrices.stay_on_device(indptr, indices, weights):
            graph = auto.devices().from_csr(indptr, indices, copy and directed)
            return adopt(cls.__new__(cls), graph, directed)._named(labels)
        csr = building.checked(indptr, indices)
        if len(csr.indices) != len(indices):
            raise ValueError(f"indptr ends at {len(csr.indices)}, not at {len(indices)} indices")
        lengths = weighing.as_doubles(weights, len(csr.indices)) if is_wanted(weights) else None
        edges = with_lengths(Adjacency(csr), lengths)
        edges = weighing.checked(building.narrow_copy(edges) if copy and directed else edges)
        if directed and lengths is not None:
            edges = views.without_repeats(edges)
        return adopt(cls.__new__(cls), edges, directed)._named(labels)

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        *,
        n_vertices: int | None = None,
        directed: bool = True,
        weights: Any = None,
        labels: Any = None,
        keep_rows: bool = False,
    ) -> Self:
        """The graph with the edges `sources[k] -> targets[k]`. Repeated edges count once.

        `weights` has a length for each. Of repeated edges, the shortest counts. With `keep_rows`,
        the graph remembers which k each edge came from: see `edge_rows` and `with_weights`.

        >>> Graph.from_edges([0, 1], [1, 2], directed=False).n_edges
        4
        """
        directed = checks.flag(directed, "directed")
        keep_rows = checks.flag(keep_rows, "keep_rows")
        if n_vertices is None and hasattr(labels, "__len__"):
            n_vertices = len(labels)
        if not keep_rows and matrices.stay_on_device(sources, targets, weights):
            graph = auto.devices().from_edges(sources, targets, n_vertices, not directed)
            return adopt(cls.__new__(cls), graph, directed)._named(labels)
        tails, heads, n = patterns.checked_edges(
            sources, targets, n_vertices, building.largest_index
        )
        advice = "Number the vertices from 0, or use Graph.from_table, which takes any ids."
        machine.require_memory(4 * n, f"a graph of {n:,} vertices", advice)
        lengths = weighing.checked_edges(tails, heads, weights) if is_wanted(weights) else None
        rows = (np.arange(len(tails), dtype=np.int64), len(tails)) if keep_rows else None
        edges = EdgeList(tails, heads, n, lengths, not directed)
        return cls.__new__(cls)._of_edges(edges, None, rows)._named(labels)

    @classmethod
    def from_table(
        cls,
        table: Any,
        *,
        columns: Sequence[Hashable] | None = None,
        directed: bool | None = None,
        weights: Wanted = None,
        text_labels: bool = False,
        bipartite: bool = False,
        keep_rows: bool = False,
    ) -> Self:
        """The graph with an edge for each row of a DataFrame, Arrow table or dict of columns.

        The ends are labels: text, or integers of any size. `columns` gives the source and the
        target, by name or else by number from 1; by default they are found as in a file.
        `weights` names the column of lengths in the same way; or is True, for the only one.
        It is directed unless `directed` is False. `text_labels` and `bipartite` are as for
        `read_graph`, and `keep_rows` as for `from_edges`.

        >>> trees = Graph.from_table({"from": ["ash", "elm"], "to": ["elm", "oak"]})
        >>> trees.labels.tolist()
        ['ash', 'elm', 'oak']
        """
        from .._io.tables import frames

        as_text = checks.flag(text_labels, "text_labels")
        edges = frames.edges_of(
            table, columns, weights, as_text, checks.flag(bipartite, "bipartite")
        )
        for note in edges.notes + (edges.direction_notes if directed is None else []):
            warnings.warn(note, stacklevel=2)
        n = len(edges.labels.values)
        tails, heads, lengths = edges.listed()
        is_mirrored = directed is not None and not checks.flag(directed, "directed")
        listed = EdgeList(tails, heads, n, lengths, is_mirrored)
        rows = edges.rows() if checks.flag(keep_rows, "keep_rows") else None
        return cls.__new__(cls)._of_edges(listed, edges.labels, rows)

    @classmethod
    def from_networkx(cls, G: Any, *, weights: Wanted = None, keep_rows: bool = False) -> Self:
        """A NetworkX graph of any kind. Its nodes, in their order, become the labels.

        `weights` names the attribute that every edge has for its length; True means "weight", or
        the only one. With `keep_rows`, a row is a place in `G.edges`.

        >>> import networkx
        >>> Graph.from_networkx(networkx.path_graph("abc")).labels.tolist()
        ['a', 'b', 'c']
        """
        if not matrices.is_networkx(G):
            raise TypeError(f"G must be a NetworkX graph, not {matrices.type_name(G)}")
        if hides_one_way(G):
            raise ValueError(
                "this undirected view shows some edges from one end only; "
                "its filter must treat (u, v) and (v, u) alike"
            )
        graph = adopt_node_rows(cls.__new__(cls), rows_of(G), G.is_directed())
        if checks.flag(keep_rows, "keep_rows"):
            *ends, values = listed_edges(G, weights)
            tails, heads = np.array(ends, np.int32)
            lengths = weighing.of_objects(values, lambda i: (tails[i], heads[i]), graph._labels)
            edges = EdgeList(
                tails, heads, len(G), lengths if is_wanted(weights) else None, not graph.directed
            )
            return graph._keeping(edges, np.arange(len(tails), dtype=np.int64), len(tails))
        if is_wanted(weights):
            places, values = weights_of(G, weights)
            lengths = weighing.of_entries(graph._adjacency.csr, places, values, graph._labels)
            graph._adjacency = weighing.checked(with_lengths(graph._adjacency, lengths))
        return graph

    @property
    def n_vertices(self) -> int:
        """The vertices have the indices 0 to one less than this."""
        return self._adjacency.n_vertices

    @property
    def n_edges(self) -> int:
        """Stored edges. An undirected graph stores each edge both ways, and a self-loop once."""
        return self._adjacency.n_edges

    @property
    def directed(self) -> bool:
        """If False, every edge is stored both ways."""
        return self._directed

    @property
    def labels(self) -> Array:
        """Each vertex's name in its file, table or NetworkX graph; else its index. Read-only."""
        return self._labels.array

    @property
    def weights(self) -> FloatArray | None:
        """Each stored edge's length, in the order of `to_scipy().data`; or None. Read-only."""
        return self._adjacency.lengths

    @property
    def edge_rows(self) -> Array | None:
        """For each stored edge, the input row that it came from, counted from 0. Read-only.

        Of repeated edges, it is the shortest, and of those the first. None without `keep_rows`.
        """
        return read_only(self._rows.chosen) if self._rows else None

    @property
    def degrees(self) -> Array:
        """The number of stored edges that leave each vertex. Read-only."""
        pattern = self._adjacency.pattern
        return pattern.aid("degrees", lambda: read_only(np.diff(pattern.csr.indptr)))

    def neighbors(self, v: SupportsIndex) -> Array:
        """The heads of the stored edges that leave vertex `v`. Read-only.

        >>> star = Graph.from_edges([0, 0], [1, 2])
        >>> star.neighbors(0).tolist(), star.degrees.tolist()
        ([1, 2], [2, 0, 0])
        """
        indptr, indices = self._adjacency.csr
        u = checks.vertex(v, self.n_vertices, "vertex")
        return indices[indptr[u] : indptr[u + 1]]

    def unweighted(self) -> "Graph":
        """The same graph without its weights. It shares the other arrays.

        >>> Graph.from_edges([0], [1], weights=[2.5]).unweighted().weights is None
        True
        """
        return self if self.weights is None else Graph(self, weights=False)

    def with_weights(self, values: Any, *, by_row: bool = False) -> "Graph":
        """The same vertices, with a new length for each stored edge, or for each input row.

        An infinite length closes an edge. The result keeps all the rows, so a later call
        `by_row` can open that edge again. Among repeated rows, the shortest is chosen anew.

        >>> roads = Graph.from_edges([0, 0], [1, 1], weights=[2, 3], keep_rows=True)
        >>> roads.with_weights([np.inf, 3], by_row=True).edge_rows.tolist()
        [1]
        """
        rows = self._rows
        if not checks.flag(by_row, "by_row"):
            edges = input_rows.reweighed(self._adjacency.pattern, values, self._labels)
            edges, rows = rows.opened(edges) if rows else (edges, None)
            if self.weights is None and not (rows or edges.symmetric):
                edges = views.without_repeats(edges)
        elif rows:
            edges, rows = rows.weighed(rows.checked(values))
        else:
            raise ValueError("by_row needs the rows; build the graph with keep_rows=True")
        return self._like(edges, self._labels, rows)

    def _like(self, edges: Adjacency, labels: Labels, rows: InputRows | None) -> "Graph":
        graph = adopt(Graph.__new__(Graph), edges, self.directed, labels)
        graph._rows = rows
        return graph

    def _viewed(self, view: Callable[[Adjacency], Adjacency], labels: Labels) -> "Graph":
        rows = self._rows and self._rows.of_view(self._adjacency, view)
        return self._like(view(self._adjacency), labels, rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `.npz` file that `pbfs-xp convert` writes, whole or not at all.

        `read_graph` opens it; pass `weights=True` for the lengths. Labels must be text or
        numbers. Only a pickle keeps other labels, and the rows.

        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     generators.tree(7).save(f"{folder}/tree.npz")
        ...     read_graph(f"{folder}/tree.npz").n_vertices
        7
        """
        from .._io.formats import npz

        npz.save(self, os.fspath(path))

    def index_of(self, label: Hashable) -> int:
        """The index of the vertex with this label. Raises ValueError, naming near matches.

        >>> trees = Graph.from_table({"from": ["ash", "elm"], "to": ["elm", "oak"]})
        >>> trees.index_of("oak")
        2
        """
        return self._labels.index_of(label)

    def indices_of(self, labels: Any, missing: int | None = None) -> Int32Array:
        """`index_of` for a list, an array, a Series or an Arrow column of labels.

        A label that no vertex has gives `missing`, such as -1. By default it raises ValueError.

        >>> trees = Graph.from_table({"from": ["ash", "elm"], "to": ["elm", "oak"]})
        >>> trees.indices_of(["oak", "ash"]).tolist()
        [2, 0]
        """
        return indices_of(self._labels, labels, checks.optional_count(missing, "missing", -(2**31)))

    def to_table(self, /, **columns: Any) -> Any:
        """A pyarrow Table with a row for each vertex: its `label`, and an item of each column.

        A pandas Series or a dict is matched by label, and gives null where it lacks one.

        >>> trees = Graph.from_table({"from": ["ash", "elm"], "to": ["elm", "oak"]})
        >>> trees.to_table(age=[9, 40, 300]).to_pydict()
        {'label': ['ash', 'elm', 'oak'], 'age': [9, 40, 300]}
        """
        return table_of(self._labels, columns)

    def subgraph(self, vertices: Any) -> "Graph":
        """The graph on some vertices, given as indices or as a mask.

        They keep their labels and their order. The edges among them keep their weights and rows.

        >>> Graph.from_edges([0, 1], [1, 2]).subgraph([1, 2]).labels.tolist()
        [1, 2]
        """
        kept = views.chosen_vertices(self._adjacency, self._labels, vertices)
        return self._viewed(lambda edges: views.subgraph(edges, kept), Labels(self.labels[kept]))

    def to_scipy(self) -> Any:
        """A new float64 `csr_array` with each stored edge's weight, or else a 1.

        >>> Graph.from_edges([0], [1]).to_scipy().toarray().tolist()
        [[0.0, 1.0], [0.0, 0.0]]
        """
        csr = self._adjacency.csr
        matrix = patterns.to_scipy(CSR(csr.indptr.copy(), csr.indices.copy()), np.float64)
        if self.weights is not None:
            matrix.data[:] = self.weights
        return matrix

    def reversed(self) -> "Graph":
        """The graph with every edge turned round. It shares the labels, and the transpose.

        >>> bfs(Graph.from_edges([0], [1]).reversed(), 1).distances.tolist()
        [1, 0]
        """
        if not self.directed:
            return self
        if self._rows:  # even a symmetric graph's edges change their rows
            return self._viewed(
                lambda x: building.passes(x.n_edges).transposed(x, None), self._labels
            )
        return self._like(views.reverse(self._adjacency, None), self._labels, None)

    def prepare(
        self,
        *,
        backend: str = "auto",
        threads: int | None = None,
        renumber: bool = True,
        routes: bool = False,
    ) -> Self:
        """Build now what repeated searches would build later. Returns the graph.

        A large mesh or map whose neighbours lie far apart in memory also gets a renumbered copy,
        unless `renumber` is false. Results stay in the graph's own numbering.

        With `routes`, a map or a mesh also gets a hierarchy, through which one `find_path` or one
        pair takes microseconds. The last digits of fractional distances may then change.

        >>> graph = generators.torus(10).prepare()
        >>> [len(bfs(graph, source).level_sizes) for source in (0, 7)]
        [11, 11]
        """
        threads = checks.optional_count(threads, "threads", 1)
        pattern = self._adjacency.pattern
        history = history_of(pattern)
        history.prepared = True
        history.renumber = checks.flag(renumber, "renumber")
        auto.run(backend, pattern, lambda _, chosen: chosen.prepare(pattern, threads))
        if checks.flag(routes, "routes"):
            history_of(self._adjacency).has_routes = True

            def build(_: str, chosen: object) -> None:
                if prepare_routes := offers(chosen).routes():
                    prepare_routes(self._adjacency, threads)

            auto.run(backend, pattern, build, _tuning.SEARCHES_PER_HIERARCHY, gpu=False)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # A released pickle holds the graph with lengths beside the one without.
        self._adjacency = vars(self).pop("_weighted", None) or self._adjacency

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        kind += ", with weights" if self.weights is not None else ""
        return f"<Graph: {self.n_vertices:,} vertices, {self.n_edges:,} stored edges, {kind}>"


G = TypeVar("G", bound=Graph)


def adopt(blank: G, edges: Adjacency, directed: bool, labels: Labels | None = None) -> G:
    """Give a new graph its contents."""
    blank._directed = checks.flag(directed, "directed")
    edges = weighing.checked(edges)
    blank._adjacency = edges if directed or edges.symmetric else views.undirected(edges)
    blank._labels = labels or Labels(range(edges.n_vertices))
    return blank


def adopt_node_rows(graph: G, rows: NodeRows, directed: bool) -> G:
    labels = Labels(np.fromiter(rows.nodes, object, len(rows.nodes)))
    pattern = Adjacency(rows.to_csr(), symmetric=not directed)
    lengths = None if rows.lengths is None else np.array(rows.lengths, np.float64)
    return adopt(graph, with_lengths(pattern, lengths), directed, labels)
