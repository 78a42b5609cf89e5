"""Shapes, kinds of length and questions, to be crossed with each other."""

import functools

import numpy as np
from scipy import sparse

from pbfs_xp import (
    Graph,
    distance_matrix,
    find_path,
    find_paths,
    generators,
    k_hop,
    measures,
    pair_distances,
    read_graph,
    shortest_paths,
    within,
)
from pbfs_xp._graph import edges_of, graph_of, weighing
from tests.cases import with_a_tail

from ..lengths.graphs import neighbours, public
from ..maps.test_maps import town
from ..suite import scaled


def rings(n, size=8):
    """Many small components."""
    tails = np.arange(n - n % size)
    return Graph.from_edges(tails, tails - tails % size + (tails + 1) % size, directed=False)


def terrain(side):
    """Water runs downhill on a rough slope, so a vertex reaches little of its weak component."""
    heights = np.random.default_rng(0).random(side * side) + np.arange(side * side) // side / 50
    tails, heads = generators.grid((side, side)).to_scipy().nonzero()
    down = heights[tails] > heights[heads]
    return Graph.from_edges(tails[down], heads[down], n_vertices=side * side)


def random_tree(n):
    children = np.arange(1, n)
    return Graph.from_edges(children, np.random.default_rng(0).integers(children), directed=False)


def workflow(n):
    """No cycles. Early vertices reach nearly all, and late ones next to nothing."""
    tails = np.arange(n).repeat(4)
    heads = tails + np.random.default_rng(0).integers(1, 300, len(tails))
    return Graph.from_edges(tails, np.minimum(heads, n - 1))


def side_by_side(*graphs):
    return Graph(sparse.block_diag([x.to_scipy() for x in graphs], "csr"), directed=False)


SHAPES = {
    "luxembourg": lambda: read_graph(public("luxembourg.mtx")),
    "one-way town": lambda: town(scaled(110, 2)),
    "plane mesh": lambda: generators.grid((scaled(250, 2),) * 2),
    "solid mesh": lambda: generators.grid3d(scaled(36, 3)),
    "nearest neighbours": lambda: Graph(
        neighbours(np.random.default_rng(0).random((20 + scaled(40_000), 2)), 6)
    ),
    "github": lambda: read_graph(public("git_edges.csv"), directed=False),
    "directed social": lambda: generators.rmat(max(scaled(2**16).bit_length() - 1, 6), 8),
    "small components": lambda: rings(scaled(200_000)),
    "a map among crumbs": lambda: side_by_side(
        rings(scaled(50_000)), generators.road(scaled(50_000))
    ),
    "downhill": lambda: terrain(scaled(300, 2)),
    "path": lambda: generators.band(scaled(100_000), 1),
    "tree": lambda: random_tree(scaled(100_000)),
    "social, with a tail": lambda: with_a_tail(generators.rmat(13, 16), scaled(40_000)),
    "workflow": lambda: workflow(scaled(60_000)),
    "strip": lambda: generators.grid((8, scaled(10_000))),
}
LENGTHS = {
    "hops": None,
    "whole": lambda rng, m: rng.integers(1, 256, m),
    "fractions": lambda rng, m: rng.uniform(0.01, 1, m),
    "equal": lambda rng, m: np.full(m, 0.3),
}


@functools.lru_cache(1)
def _shape(name):
    return SHAPES[name]()


@functools.lru_cache(1)
def made(shape, kind):
    graph = _shape(shape)
    if LENGTHS[kind] is None:
        return graph
    tails, heads = graph.to_scipy().nonzero()
    once = graph.directed | (tails <= heads)
    lengths = LENGTHS[kind](np.random.default_rng(0), int(once.sum()))
    options = {"n_vertices": graph.n_vertices, "directed": graph.directed, "weights": lengths}
    return Graph.from_edges(tails[once], heads[once], **options)


def fresh(graph):
    """As it is when it has just been built: it keeps nothing of earlier calls."""
    edges = edges_of(graph, None)
    twin = graph_of(edges.csr, graph.directed, edges.symmetric, weights=graph.weights)
    weighing.checked(edges_of(twin, None))
    return twin


def anywhere(graph, count, seed=0):
    """Vertices that have edges."""
    starts = np.flatnonzero(np.diff(edges_of(graph, None).csr.indptr))
    return np.random.default_rng(seed).choice(starts, min(count, len(starts)), replace=False)


def nearby(graph, vertices, steps=3):
    """The ends of short random walks."""
    indptr, indices = edges_of(graph, None).csr
    rng = np.random.default_rng(0)
    for _ in range(steps):
        degrees = indptr[vertices + 1] - indptr[vertices]
        edges = indptr[vertices] + (rng.random(len(vertices)) * degrees).astype(int)
        vertices = np.where(degrees > 0, indices.take(edges, mode="clip"), vertices)
    return vertices


def together(graph, count):
    """The vertices that are nearest to one."""
    both_ways = Graph(graph.unweighted(), directed=False)
    hops = shortest_paths(both_ways, anywhere(graph, 1), predecessors=False).distances
    return np.argsort(hops, kind="stable")[:count]


def short(graph):
    """A limit of about three edges."""
    if graph.weights is None:
        return {"max_depth": 3}
    return {"limit": 3 * float(np.median(graph.weights))}


def radius(graph):
    """About ten edges, or two where those would reach all. No rounding decides at it."""
    edges = 10 if graph.n_edges < 7 * graph.n_vertices else 2
    return (edges + 1e-6) * (1 if graph.weights is None else float(np.median(graph.weights)))


def sorted_distances(*arguments, **options):
    return lambda graph: np.sort(within(graph, *arguments, **options).data)


def pairs(sources, targets):
    sources, targets = np.broadcast_arrays(sources, targets)
    return functools.partial(pair_distances, sources=sources, targets=targets)


def near_pairs(graph, far=0):
    sources = anywhere(graph, 20_000)
    targets = nearby(graph, sources)
    targets[:far] = anywhere(graph, far, 1)
    return pairs(sources, targets)


def route(source, target):
    """Engines may find different paths, so only its ends are compared. Tests check the rest."""
    return lambda graph: np.isin([source, target], find_path(graph, source, target))


def field(name, function, *arguments, **options):
    return lambda graph: getattr(function(graph, *arguments, **options), name)


def call(function, **arguments):
    return functools.partial(function, **arguments)


#: Each takes a graph, and gives the call to make on a fresh twin of it.
QUESTIONS = {
    "one search": lambda g: field("distances", shortest_paths, anywhere(g, 1)),
    "4 rows": lambda g: call(distance_matrix, sources=anywhere(g, 4)),
    "200 rows": lambda g: call(distance_matrix, sources=anywhere(g, 200)),
    "200 rows, together": lambda g: call(distance_matrix, sources=together(g, 200)),
    "200 short rows": lambda g: call(distance_matrix, sources=anywhere(g, 200), **short(g)),
    "closeness of 10": lambda g: call(measures.closeness, vertices=anywhere(g, 10)),
    "closeness of 100": lambda g: call(measures.closeness, vertices=anywhere(g, 100)),
    "closeness of 3,000": lambda g: call(measures.closeness, vertices=anywhere(g, 3000)),
    "harmonic of 500, together": lambda g: call(measures.harmonic, vertices=together(g, 500)),
    "eccentricity of 40": lambda g: call(measures.eccentricity, vertices=anywhere(g, 40)),
    "eccentricity of 2,000": lambda g: call(measures.eccentricity, vertices=anywhere(g, 2000)),
    "diameter": lambda g: measures.diameter,
    "20,000 near pairs": near_pairs,
    "those, and 20 far": lambda g: near_pairs(g, 20),
    "10 far pairs": lambda g: pairs(anywhere(g, 10), anywhere(g, 10, 1)),
    "1,000 far pairs": lambda g: pairs(anywhere(g, 1000), anywhere(g, 1000, 1)),
    "one to 5,000": lambda g: pairs(anywhere(g, 1), anywhere(g, 5000, 1)),
    "500 to one": lambda g: pairs(anywhere(g, 500), anywhere(g, 1, 1)),
    "a near path": lambda g: route(anywhere(g, 1)[0], nearby(g, anywhere(g, 1))[0]),
    "a far path": lambda g: route(anywhere(g, 1)[0], anywhere(g, 1, 1)[0]),
    "2 hops from 2,000": lambda g: field("indices", k_hop, anywhere(g, 2000), 2),
    "a table of 1,000 x 20": lambda g: call(
        distance_matrix, sources=anywhere(g, 1000), targets=anywhere(g, 20, 1)
    ),
    "a table of 100 x 500": lambda g: call(
        distance_matrix, sources=anywhere(g, 100), targets=anywhere(g, 500, 1)
    ),
    "a table of near places": lambda g: call(
        distance_matrix, sources=together(g, 300), targets=together(g, 200)
    ),
    "within a radius of 500": lambda g: sorted_distances(anywhere(g, 500), radius(g)),
    "50 targets within it": lambda g: sorted_distances(
        anywhere(g, 5000), radius(g), targets=anywhere(g, 50, 1)
    ),
    "the 3 nearest of 20": lambda g: sorted_distances(
        anywhere(g, 2000), targets=anywhere(g, 20, 1), k=3
    ),
    "the 3 nearest of 5,000": lambda g: sorted_distances(
        anywhere(g, 500), targets=anywhere(g, 5000, 1), k=3
    ),
    "closeness of 500 in a radius": lambda g: call(
        measures.closeness, vertices=anywhere(g, 500), limit=radius(g)
    ),
    "200 routes": lambda g: field("distances", find_paths, anywhere(g, 200), anywhere(g, 200, 1)),
    "500 routes to one": lambda g: field(
        "distances", find_paths, anywhere(g, 500), anywhere(g, 1, 1)
    ),
}
