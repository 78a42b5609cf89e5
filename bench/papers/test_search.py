"""The bag, the race, the thread count, forests and vertex tasks."""

import functools

import numba
import numpy as np
import pytest
from scipy import sparse

from pbfs_xp import bfs, csgraph, generators, spanning_forest

from ..conftest import twice
from ..suite import SUITE, THREADS, on, peak_bytes, scaled

VARIANTS = {
    "default": {},
    "1 thread": {"threads": 1},
    "1 thread, top-down": {"threads": 1, "direction": "top-down"},
    "race": {"claim": "race", "direction": "top-down"},
    "CAS": {"claim": "cas", "direction": "top-down"},
    "fixed threads": {"adaptive": False},
    **{f"grain {size}": {"grain_size": size} for size in (32, 128, 2048)},
}


@on(*SUITE)
@pytest.mark.parametrize("variant", VARIANTS)
@twice
def test_variant(timed, case, variant):
    options = {"backend": "numba", "threads": THREADS} | VARIANTS[variant]
    search = functools.partial(bfs, case.prepared, **options)
    facts = timed("papers", case.name, variant, search, case.sources[:3], case.check)
    if variant == "default":
        trace = search(case.sources[0], trace=True, direction="top-down").trace
        facts["duplicates"] = sum(x.duplicates for x in trace) / sum(x.size for x in trace)


@numba.njit
def queue_bfs(indptr, indices, source, distances, parents, queue):
    queue[0], distances[source], head, tail = source, 0, 0, 1
    while head < tail:
        u = np.uint32(queue[head])
        for edge in range(indptr[u], indptr[u + np.uint32(1)]):
            v = indices[edge]
            if distances[v] < 0:
                distances[v], parents[v], queue[tail] = distances[u] + 1, u, v
                tail += 1
        head += 1
    return tail


def unsigned(graph):
    return [array.view(f"u{array.itemsize}") for array in graph._adjacency.csr]


@on(*SUITE)
def test_queue(timed, case):
    def search(source):
        n = case.graph.n_vertices
        results = [np.full(n, -1, np.int32) for _ in range(2)]
        return queue_bfs(*unsigned(case.graph), source, *results, np.empty(n, np.int32))

    def check(source, reached):
        assert reached == case.reach[source]

    timed("papers", case.name, "queue", search, case.sources[:3], check)


@numba.njit
def stack_forest(indptr, indices, parents, stack):
    for root in range(len(parents)):
        if parents[root] == -2:
            parents[root], stack[0], height = -1, root, 1
            while height:
                height -= 1
                u = np.uint32(stack[height])
                for edge in range(indptr[u], indptr[u + np.uint32(1)]):
                    if parents[indices[edge]] == -2:
                        parents[indices[edge]], stack[height] = u, indices[edge]
                        height += 1
    return parents


@on("kronecker", "sparse-random", "torus", "road", "tree", "path", "shuffled-mesh", "holed-mesh")
@pytest.mark.parametrize("column", ["forest", "forest, 1 thread", "serial stack"])
@twice
def test_forest(timed, case, column):
    graph, n = case.graph, case.graph.n_vertices
    calls = {
        "forest": lambda _: spanning_forest(graph, backend="numba", threads=THREADS),
        "forest, 1 thread": lambda _: spanning_forest(graph, backend="numba", threads=1),
        "serial stack": lambda _: stack_forest(
            *unsigned(graph), np.full(n, -2, np.int32), np.empty(n, np.int32)
        ),
    }

    def check(_, parents):
        children = np.flatnonzero(parents >= 0)
        sample = children[:: len(children) // 500 + 1]
        assert case.matrix[parents[sample], sample].all()
        # With as many parts as roots it has no cycle.
        forest = sparse.coo_array((np.ones(len(children)), (children, parents[children])), (n, n))
        count = csgraph.connected_components(graph)[0]
        assert csgraph.connected_components(forest)[0] == n - len(children) == count

    timed("forest", case.name, column, calls[column], (None,) * 3, check)


@numba.njit
def multiply(v, parent, distance, state):
    matrix, traces = state
    product = np.zeros((30, 30))
    for i in range(30):
        for k in range(30):
            for j in range(30):
                product[i, j] += matrix[i, k] * matrix[k, j]
    traces[v] = np.trace(product)


@pytest.mark.parametrize("threads", [1, THREADS])
@twice
def test_vertex_tasks(timed, threads):
    graph, matrix = generators.band(scaled(50_000)), np.random.default_rng(0).random((30, 30))

    def search(source):
        traces = np.zeros(graph.n_vertices)
        bfs(graph, source, task=multiply, state=(matrix, traces), threads=threads)
        return traces

    def check(_, traces):
        np.testing.assert_allclose(traces, np.trace(matrix @ matrix))

    sources = np.random.default_rng(0).integers(graph.n_vertices, size=3).tolist()
    column = "1 thread" if threads == 1 else "all threads"
    timed("tasks", "band, a 30 x 30 product at each vertex", column, search, sources, check)


@pytest.mark.parametrize("size", [1, 10])
@pytest.mark.parametrize("family", ["uniform", "grid3d"])
def test_ten_times_the_size(timed, family, size):
    n = scaled(1_000_000) * size
    graph = generators.uniform(n) if family == "uniform" else generators.grid3d(round(n ** (1 / 3)))
    search = functools.partial(
        bfs, graph.prepare(backend="numba"), backend="numba", threads=THREADS
    )

    def check(_, result):
        assert result.level_sizes.sum() > 0.99 * graph.n_vertices

    sources = np.random.default_rng(0).integers(graph.n_vertices, size=7).tolist()
    facts = timed("growth", family, f"{size}x", search, sources, check, edges=graph.n_edges)
    facts["bytes"] = peak_bytes(lambda: search(0))
