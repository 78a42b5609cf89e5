"""A call of every public entry point, on a graph large enough for threads, for subprocesses."""

import functools

import numpy as np
from scipy.sparse import csgraph as theirs

import pbfs_xp
from pbfs_xp import csgraph, generators


def note(v, parent, distance, out):
    out[v] = distance


def relax(v, work, depths):
    for u in work.neighbours(v):
        if work.lower(depths, u, depths[v] + 1):
            work.activate(u)


def new_graph():
    return pbfs_xp.Graph(generators.rmat(16, 16).to_scipy())


@functools.cache
def expected():
    matrix = new_graph().to_scipy()
    lengths = theirs.dijkstra(matrix, indices=0)
    distances = np.where(np.isinf(lengths), -1, lengths)
    return distances, theirs.breadth_first_order(matrix, 0)[0], theirs.connected_components(matrix)


def check_all(graph=None, threads=2):
    graph, (distances, order, (count, labels)) = graph or new_graph(), expected()
    same, options = np.testing.assert_array_equal, {"threads": threads}
    for extra in ({}, {"direction": "bottom-up"}, {"adaptive": False}):
        result = pbfs_xp.bfs(graph, 0, **options, **extra)
        pbfs_xp.verify(graph, 0, result)
        same(result.distances, distances)
    same([*map(len, pbfs_xp.layers(graph.prepare(**options), 0, **options))], result.level_sizes)
    same(csgraph.breadth_first_order(graph, 0, **options)[0], order)
    same(csgraph.breadth_first_tree(graph, 0, **options).nnz, len(order) - 1)
    same(csgraph.connected_components(graph, **options)[1], labels)
    lengths, _ = csgraph.dijkstra(graph, True, [0, 1], True, **options)
    same(np.isfinite(lengths[0]), distances >= 0)
    same(pbfs_xp.distance_matrix(graph, range(128), **options)[0], distances)
    same(pbfs_xp.k_hop(graph, range(4), 9, **options)[[0]].toarray()[0], distances.clip(0))
    same((pbfs_xp.spanning_forest(graph, **options) < 0).sum(), count)
    noted, depths = np.full(graph.n_vertices, -1), np.full(graph.n_vertices, 99)
    pbfs_xp.bfs(graph, 0, task=note, state=noted, **options)
    depths[0] = 0
    pbfs_xp.for_each(graph, 0, relax, depths, **options)
    same([noted, np.where(depths == 99, -1, depths)], [distances] * 2)
    return result


def descend(method, generations, graph):
    """Search, then have a child do the same with this process's graph, and so on."""
    import multiprocessing

    check_all(graph)
    if generations:
        context = multiprocessing.get_context(method)
        child = context.Process(target=descend, args=(method, generations - 1, graph))
        child.start()
        child.join()
        assert child.exitcode == 0
