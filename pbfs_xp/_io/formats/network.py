"""Collecting vertices and edges one by one, as a parser meets them."""

import re
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._base.checks import is_wanted
from ..._base.patterns import Array
from ..._labels import Labels
from ..contents import AS_LISTED, Contents, Hints, built
from ..refusal import Refusal, check_size, quoted
from ..source import as_bytes
from ..tables.numbers import lengths_in
from ..tables.vertices import decoded, lookalikes, note_on
from ..tables.weights import chosen, names_a_length

#: How deep the elements, lists or subgraphs of a file may lie within one another.
MAX_DEPTH = 100
#: A vertex held as Python objects takes about this many times the memory of one in arrays.
_OBJECTS = 10
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
Attributes = Mapping[str, Any]
#: An edge's attributes that never hold its length.
_NOT_LENGTHS = {"id", "key", "source", "target", "from", "to", "src", "dst", "index"}


def check_depth(depth: int, line: int | None = None) -> None:
    if depth > MAX_DEPTH:
        raise Refusal(f"it is nested deeper than the limit of {MAX_DEPTH} levels", line)


def several_graphs(line: int | None = None) -> Refusal:
    return Refusal("it holds more than one graph; save each in a file of its own", line)


def line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


class _Numbering(dict[Any, int]):
    """Gives each new id the next number."""

    def __missing__(self, key: Hashable) -> int:
        number = self[key] = len(self)
        return number


class Network:
    """Vertices are numbered in the order in which the file first names them."""

    def __init__(self, hints: Hints) -> None:
        self.weighted = is_wanted(hints.weights)
        self.numbers = _Numbering()
        self.declared: set[int] = set()
        #: For each attribute that may serve as the label, best first: its text by vertex.
        self.names: dict[str, dict[int, str]] = {"label": {}, "name": {}}
        # The directed and the undirected edges, each as tail, head, tail, head, ...
        self.one_way = array("i")
        self.both_ways = array("i")
        #: If weights are wanted, each edge's attributes: of the undirected, and of the directed.
        self.attributes: tuple[list[Attributes], list[Attributes]] = [], []
        #: For the attributes that an edge may leave out.
        self.defaults: dict[str, str] = {}
        #: Whether the format gives a weight of 1 to an edge that states none.
        self.implies_weight = False
        self.notes: list[str] = []

    def add_vertex(self, id: Hashable) -> int:
        vertex = self.numbers[id]
        self.declared.add(vertex)
        return vertex

    def name(self, vertex: int, key: str, text: str) -> None:
        if (names := self.names.get(key.lower())) is not None and text.strip():
            names[vertex] = text.strip()

    def add_edge(
        self,
        tail: Hashable,
        head: Hashable,
        directed: bool = True,
        attributes: Attributes | None = None,
    ) -> None:
        ends = self.one_way if directed else self.both_ways
        ends.append(self.numbers[tail])
        ends.append(self.numbers[head])
        if self.weighted:
            self.attributes[directed].append({} if attributes is None else attributes)

    def add_edges(
        self,
        tail: Hashable,
        heads: Iterable[Hashable],
        directed: bool = True,
        attributes: Attributes | None = None,
    ) -> None:
        for head in heads:
            self.add_edge(tail, head, directed, attributes)

    def add_row(self, tail: Hashable, cells: dict[Any, str], directed: bool = True) -> None:
        """Of a matrix: `cells` has the value for each head."""
        for head, cell in cells.items():
            self.add_edge(tail, head, directed, {"weight": cell} if self.weighted else None)

    def make_undirected(self) -> None:
        self.one_way, self.both_ways = self.both_ways, self.one_way
        self.attributes = self.attributes[1], self.attributes[0]

    def check_size(self, more_vertices: int = 0, more_edges: int = 0) -> None:
        edges = len(self.one_way) // 2 + len(self.both_ways) + more_edges
        check_size(len(self.numbers) + more_vertices, 0)
        check_size(0, edges + _OBJECTS * (len(self.numbers) + more_vertices))

    def undeclared(self) -> str | None:
        """A message about an id that an edge uses and no node declares, if there is one."""
        if len(self.declared) == len(self.numbers):
            return None
        id = next(id for id, vertex in self.numbers.items() if vertex not in self.declared)
        return f"an edge names {quoted(str(id))}, which is not among the nodes"

    def contents(self, hints: Hints, directed: bool = True, reason: str = AS_LISTED) -> Contents:
        """`directed` and `reason` are the file's default. An edge's own direction overrides it."""
        self.check_size()
        one_way, both = (
            np.frombuffer(ends, np.int32).reshape(-1, 2) for ends in (self.one_way, self.both_ways)
        )
        listed = [*self.attributes[True], *self.attributes[False]]
        if len(one_way) and len(both):
            listed += self.attributes[False]
            directed = True
            reason = "only some of its edges are undirected"
            one_way = np.concatenate([one_way, both, both[:, ::-1]])
        elif len(both if directed else one_way):
            directed = not directed
            reason = "each edge says so"
        tails, heads = np.ascontiguousarray((one_way if directed else both).T)
        labels = self._labels(hints.text_labels)
        name, weights = self._weights(hints, listed, tails, heads, labels)
        csr, weights = built(tails, heads, weights, len(self.numbers), not directed)
        contents = Contents(csr, labels, directed, reason, not directed, self.notes)
        return contents.weighted(weights, name)

    def _weights(
        self, hints: Hints, listed: list[Attributes], tails: Array, heads: Array, labels: Labels
    ) -> tuple[str, Array | None]:
        """The name of the attribute that has the lengths, and its value on each edge."""
        if not self.weighted:
            return "", None
        import pyarrow as pa

        if not listed:
            return "no edge", np.empty(0)

        def cells(name: str) -> list[Any]:
            return [attributes.get(name, self.defaults.get(name)) for attributes in listed]

        def where(edge: int) -> str:
            tail, head = labels.of([tails[edge], heads[edge]])
            return f"the edge from {tail!r} to {head!r}"

        found = dict.fromkeys(name for attributes in listed for name in attributes)
        stated = [name for name in found if names_a_length(name)]
        names = [name for name in found | self.defaults if name not in _NOT_LENGTHS]
        if self.implies_weight:
            self.defaults.setdefault("weight", "1")
            if "weight" not in names and not (stated and hints.weights is True):
                names.append("weight")
        name = chosen(hints.weights, names, cells, "edge attributes", self.notes)
        if name not in found and hints.weights is True and stated:
            self.notes.append(
                f"no edge states its {quoted(name)}, so each has the default; name "
                f"{quoted(stated[0])} with --weights if that holds the lengths"
            )
        texts = [None if cell is None else as_bytes(str(cell)) for cell in cells(name)]
        column = pa.array(texts, pa.large_binary())
        return name, lengths_in(column, where, self.notes, hints.delimiter == ";")

    def _labels(self, as_text: bool) -> Labels:
        n = len(self.numbers)
        full = (names for names in self.names.values() if len(set(names.values())) == n)
        names = next(full, None)
        labels: Sequence[Any] = (
            list(self.numbers) if names is None else [names[v] for v in range(n)]
        )
        words = [str(label) for label in labels]
        if len(set(words)) == n:  # in JSON, 1 and "1" may be two vertices
            if not as_text and all(map(_INTEGER.fullmatch, words)):
                return Labels(np.array([*map(int, words)], np.int64))
            labels = decoded([as_bytes(word) for word in words], self.notes)
            self.notes += [note_on(labels[i], labels[j], False) for i, j in lookalikes(labels)[:1]]
        return Labels(np.fromiter(labels, object, n))
