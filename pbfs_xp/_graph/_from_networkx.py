"""Reading the rows of a NetworkX graph."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from .._base import _csr
from .._base._csr import CSR


class NodeRows(NamedTuple):
    """A copy of a NetworkX graph's structure. Comparing two is quicker than converting one."""

    nodes: list[Any]
    degrees: list[int]
    heads: list[Any]

    def to_csr(self) -> CSR:
        index = {node: i for i, node in enumerate(self.nodes)}
        indices = np.fromiter(map(index.__getitem__, self.heads), np.int32, len(self.heads))
        return _csr.narrowed(CSR(np.cumsum([0, *self.degrees]), indices))


def rows_of(G: Any) -> NodeRows:
    nodes = list(G)
    rows = list(map(dict(G.adjacency()).__getitem__, nodes))
    if set(map(type, rows)) != {dict}:
        rows = [list(iter(row)) for row in rows]  # a view's `len` may count hidden neighbours
    return NodeRows(nodes, list(map(len, rows)), list(itertools.chain.from_iterable(rows)))


def hides_one_way(G: Any) -> bool:
    """Whether an undirected view shows an edge from one end only, as a filter `u < v` does."""
    if G.is_directed() or type(getattr(G, "_adj", None)) is dict:
        return False
    rows = {u: set(iter(row)) for u, row in G.adjacency()}
    return any(u not in rows[v] for u, row in rows.items() for v in row)
