"""Reading the rows of a NetworkX graph."""

import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np

from .._base import patterns
from .._base.checks import Wanted, is_wanted
from .._base.patterns import CSR


class NodeRows(NamedTuple):
    """A copy of a NetworkX graph's structure. Comparing two is quicker than converting one."""

    nodes: list[Any]
    degrees: list[int]
    heads: list[Any]
    #: Of each entry, if asked for.
    lengths: list[Any] | None = None

    def to_csr(self) -> CSR:
        index = {node: i for i, node in enumerate(self.nodes)}
        indices = np.fromiter(map(index.__getitem__, self.heads), np.int32, len(self.heads))
        return patterns.narrowed(CSR(np.cumsum([0, *self.degrees], dtype=np.int64), indices))


def rows_of(G: Any) -> NodeRows:
    nodes = list(G)
    rows = list(map(dict(G.adjacency()).__getitem__, nodes))
    if set(map(type, rows)) != {dict}:
        rows = [list(iter(row)) for row in rows]  # a view's `len` may count hidden neighbours
    return NodeRows(nodes, list(map(len, rows)), list(itertools.chain.from_iterable(rows)))


def edge_attributes(G: Any) -> list[Any]:
    """For each entry of `rows_of`, its attributes. In a multigraph, those of each key."""
    rows = dict(G.adjacency())
    return list(itertools.chain.from_iterable(rows[node].values() for node in G))


def weights_of(G: Any, wanted: Wanted) -> tuple[list[int], list[Any]]:
    """For every edge, parallel ones too: its entry of `rows_of`, and its weight or None."""
    entries = list(enumerate(edge_attributes(G)))
    if G.is_multigraph():
        entries = [(place, data) for place, keys in entries for data in keys.values()]
    return [place for place, _ in entries], _values([data for _, data in entries], wanted)


def _values(attributes: list[Any], wanted: Wanted) -> list[Any]:
    if not attributes:
        return []
    from .._io.refusal import Refusal, in_keywords
    from .._io.tables.weights import chosen

    keys = {str(key): key for data in attributes for key in data}
    notes: list[str] = []

    def values_of(name: str) -> list[Any]:
        return [data.get(keys[name]) for data in attributes]

    try:
        name = chosen(wanted, list(keys), values_of, "edge attributes", notes)
    except Refusal as refusal:
        raise ValueError(in_keywords(str(refusal))) from None
    for note in notes:
        warnings.warn(in_keywords(note), stacklevel=4)
    return values_of(name)


def hides_one_way(G: Any) -> bool:
    """Whether an undirected view shows an edge from one end only, as a filter `u < v` does."""
    if G.is_directed() or type(getattr(G, "_adj", None)) is dict:
        return False
    rows = {u: set(iter(row)) for u, row in G.adjacency()}
    return any(u not in rows[v] for u, row in rows.items() for v in row)


def listed_edges(G: Any, wanted: Wanted) -> tuple[list[int], list[int], list[Any]]:
    """In the order of `G.edges`: the tails, the heads, and the weights if they are wanted."""
    index = {node: i for i, node in enumerate(G)}
    tails, heads, attributes = [*zip(*G.edges(data=True), strict=True)] or ((), (), ())
    weights = _values(list(attributes), wanted) if is_wanted(wanted) else []
    return [index[u] for u in tails], [index[v] for v in heads], weights
