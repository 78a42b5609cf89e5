"""Measures and pairs. Ours start from an unprepared `Graph`; building a peer's is not timed."""

import functools

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

from pbfs_xp import Graph, bfs, generators, measures, pair_distances
from pbfs_xp._graph import adjacency_of, graph_of

from ..conftest import self_timed
from ..suite import SHRINK, THREADS, build, scaled
from .test_small import real

pytestmark = self_timed
MADE = {
    "small-world": lambda: Graph(nx.watts_strogatz_graph(scaled(5000) + 20, 10, 0.05, seed=1)),
    "torus": lambda: generators.torus(scaled(100, 2)),
    "kronecker": lambda: build("kronecker"),
}


@functools.lru_cache(1)
def giant(name):
    """The largest component, undirected and without self-loops."""
    if SHRINK and name not in MADE:
        pytest.skip("a real graph cannot shrink")
    matrix = Graph(MADE[name]() if name in MADE else real(name), directed=False).to_scipy()
    if name == "kronecker":  # whole, with its crumbs
        return Graph(matrix, directed=False)
    labels = csgraph.connected_components(matrix)[1]
    kept = labels == np.bincount(labels).argmax()
    tails, heads = matrix[kept][:, kept].nonzero()
    return Graph.from_edges(tails[tails < heads], heads[tails < heads], directed=False)


def ours(graph, name, **options):
    csr = adjacency_of(graph).csr
    return lambda: getattr(measures, name)(graph_of(csr, False, True), threads=THREADS, **options)


def peers(graph):
    igraph, nk, rx = map(pytest.importorskip, ("igraph", "networkit", "rustworkx"))
    nk.setNumberOfThreads(THREADS)
    n, (tails, heads) = graph.n_vertices, graph.to_scipy().nonzero()
    pairs = np.column_stack([tails, heads])[tails < heads]
    i, k, r = igraph.Graph(n, pairs), nk.Graph(n), rx.PyGraph()
    k.addEdges(tuple(np.ascontiguousarray(side, np.uint64) for side in pairs.T))
    r.add_nodes_from(range(n))
    r.add_edges_from_no_data([*map(tuple, pairs.tolist())])
    standard, exact = nk.centrality.ClosenessVariant.STANDARD, nk.distance.DiameterAlgo.EXACT
    return {
        "closeness": {
            "NetworKit": lambda: nk.centrality.Closeness(k, True, standard).run().scores(),
            "rustworkx": lambda: list(rx.closeness_centrality(r).values()),
        },
        "betweenness": {
            "igraph": lambda: np.array(i.betweenness()) * 2 / ((n - 1) * (n - 2)),
            "rustworkx": lambda: list(rx.betweenness_centrality(r).values()),
        },
        "eccentricity": {"igraph": i.eccentricity},
        "diameter": {"NetworKit": lambda: nk.distance.Diameter(k, exact).run().getDiameter()[0]},
    }


@pytest.mark.parametrize("measure", ["closeness", "betweenness", "eccentricity", "diameter"])
@pytest.mark.parametrize("name", ["as20graph.txt", "hep-th.graph", "rome99.gr", "small-world"])
def test_against_peers(race, name, measure):
    graph = giant(name)
    call = ours(graph, measure)
    check = functools.partial(np.testing.assert_allclose, call(), rtol=1e-8, atol=1e-12)
    others = {peer: (other, check) for peer, other in peers(graph)[measure].items()}
    race(measure, name, {"ours": (call, check), **others}, seconds=0.6)


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        *(
            (name, measure)
            for name in ("git_edges.csv", "luxembourg.mtx", "torus")
            for measure in ("diameter", "eccentricity", "closeness", "betweenness")
        ),
        ("kronecker", "diameter"),
    ],
)
def test_larger_graphs(race, name, measure):
    graph, options = giant(name), {}
    some = np.arange(min(1000, graph.n_vertices))
    if measure == "betweenness":
        options = {"samples": len(some)}
    distances = bfs(graph, int(np.diff(adjacency_of(graph).csr.indptr).argmax())).distances
    first = bfs(graph, 0).distances

    def check(found):
        if measure == "diameter":
            assert distances.max() <= found <= 2 * distances.max()
        elif measure == "betweenness":
            assert 0 <= found.min() < found.max() <= 1
        else:
            expected = first.max() if measure == "eccentricity" else (len(first) - 1) / first.sum()
            assert found[0] == pytest.approx(expected)

    row = f"{name} ({graph.n_vertices:,}), {measure}" + f" from {len(some):,} sources" * bool(
        options
    )
    race("larger", row, {"ours": (ours(graph, measure, **options), check)}, seconds=0.5, turns=2)


@pytest.mark.parametrize("name", ["kronecker", "uniform"])
def test_pairs(race, name):
    """Both ends have an edge: a third of a Kronecker graph's vertices would be answered at once."""
    graph = build(name).prepare(threads=THREADS)
    pool = np.flatnonzero(np.diff(adjacency_of(graph).csr.indptr))
    sources, targets = np.random.default_rng(0).choice(pool, size=(2, 1000))

    def check(found):
        for k in range(9):
            assert found[k] == bfs(graph, sources[k]).distances[targets[k]]

    contenders = {
        "search": (lambda: bfs(graph, sources[0], threads=THREADS), None),
        "ours": (lambda: pair_distances(graph, sources, targets, threads=THREADS), check),
    }
    race("pairs", name, contenders)
