"""NetworkX's measures: its values, orders and exceptions. The graph is never empty."""

import math
from typing import Any

import networkx as nx
import numpy as np

from .. import measures
from .._base._csr import Array
from ._converted import Converted


def _by_node(G: Converted, values: Array) -> dict[Any, Any]:
    return dict(zip(G.original, values.tolist(), strict=True))


def _samples(G: Converted, k: int | None, seed: Any) -> list[int] | None:
    """NetworkX has turned the seed into a generator, whose state the caller may go on with."""
    return None if k is None else G.indices(seed.sample(list(G.original), k))


def betweenness_centrality(
    G: Converted, k: Any = None, normalized: bool = True, seed: Any = None
) -> dict[Any, float]:
    samples = _samples(G, None if k == len(G) else k, seed)
    return _by_node(G, measures.betweenness(G.graph, samples=samples, normalized=normalized))


def edge_betweenness_centrality(
    G: Converted, k: Any = None, normalized: bool = True, seed: Any = None
) -> dict[Any, float]:
    matrix = measures.edge_betweenness(G.graph, samples=_samples(G, k, seed), normalized=normalized)
    if not (edges := list(G.original.edges)):
        return {}
    tails, heads = (np.array(G.indices(edge[end] for edge in edges)) for end in (0, 1))
    entries = matrix.tocoo()  # sorted, so that a hub's row need not be scanned for each edge
    keys = entries.row.astype(np.int64) << 32 | entries.col
    values = entries.data[keys.searchsorted(tails.astype(np.int64) << 32 | heads)]
    if G.original.is_multigraph():  # parallel edges share alike
        values /= [G.original.number_of_edges(u, v) for u, v, _ in edges]
    return dict(zip(edges, values.tolist(), strict=True))


def closeness_centrality(G: Converted, u: Any = None) -> Any:
    if u is None:
        return _by_node(G, measures.closeness(G.graph))
    if u not in G.original:
        raise nx.NodeNotFound(f"Source {u} is not in G")
    return measures.closeness(G.graph, G.index[u]).item()


def harmonic_centrality(G: Converted, nbunch: Any = None) -> dict[Any, float]:
    nodes = set(G.original.nodes if nbunch is None else G.original.nbunch_iter(nbunch))
    values = measures.harmonic(G.graph, G.indices(nodes)).tolist()
    return {node: value or 0 for node, value in zip(nodes, values, strict=True)}


def _refuse_infinite_paths(G: Converted, vertices: list[int] | None = None) -> None:
    if vertices == [] or G.is_connected():
        return
    if vertices and measures.distance_counts(G.graph, vertices).sum() == len({*vertices}) * len(G):
        return  # in a directed graph, these may still reach every other
    what = "digraph is not strongly" if G.is_directed() else "graph is not"
    raise nx.NetworkXError(f"Found infinite path length because the {what} connected")


def eccentricity(G: Converted, v: Any = None) -> Any:
    nodes = list(G.original.nbunch_iter(v))
    vertices = None if v is None else G.indices(nodes)
    _refuse_infinite_paths(G, vertices)
    found = dict(zip(nodes, measures.eccentricity(G.graph, vertices).tolist(), strict=True))
    return found[v] if v in G.original else found


def diameter(G: Converted) -> int:
    _refuse_infinite_paths(G)
    return measures.diameter(G.graph)


def radius(G: Converted) -> int:
    least: int = min(eccentricity(G).values())
    return least


def _at_extreme(G: Converted, extreme: Any) -> list[Any]:
    found = eccentricity(G)
    wanted = extreme(found.values())
    return [node for node, value in found.items() if value == wanted]


def periphery(G: Converted) -> list[Any]:
    return _at_extreme(G, max)


def center(G: Converted) -> list[Any]:
    few_edges = not G.is_directed() and G.graph.n_edges <= 2 * len(G)
    if few_edges and nx.is_tree(G.original, backend="networkx"):  # it has an order of its own
        return list(nx.tree.center(G.original))
    return _at_extreme(G, min)


def _total_distance(G: Converted) -> int:
    return sum(d * count for d, count in enumerate(measures.distance_counts(G.graph).tolist()))


def average_shortest_path_length(G: Converted) -> float:
    n = len(G)
    if not G.is_connected():
        raise nx.NetworkXError(f"Graph is not {'strongly ' * G.is_directed()}connected.")
    return _total_distance(G) / (n * (n - 1)) if n > 1 else 0


def wiener_index(G: Converted) -> float:
    if not G.is_connected():
        return math.inf
    return _total_distance(G) if G.is_directed() else _total_distance(G) / 2


def global_efficiency(G: Converted) -> float:
    counts = measures.distance_counts(G.graph).tolist()
    n = len(G)
    total = math.fsum(count / d for d, count in enumerate(counts) if d)
    return total / (n * (n - 1)) if n > 1 else 0
