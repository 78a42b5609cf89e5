"""The bag, the race, the thread count, forests and vertex tasks."""

import functools
import math
import timeit

import numba
import numpy as np
import pytest
from scipy import sparse

from pbfs_xp import bfs, csgraph, generators, spanning_forest, verify
from pbfs_xp_numba import _tuning
from pbfs_xp_numba._team.thread_count import simulating

from ..conftest import self_timed, twice
from ..lengths.test_lengths import BARRIER
from ..suite import AWKWARD, LARGE, SHRINK, SUITE, THREADS, joined, on, peak_bytes, scaled, shuffled

GRAPHS = [*SUITE, "bipartite-band"]
_TOP_DOWN = {"direction": "top-down", "claim": "race", "grain_size": 256}
#: Each is a change to the top-down search with the bag on every layer, and adaptive threads.
VARIANTS = {
    "ours": {},
    "1 thread": {"threads": 1},
    "plain loop": {},
    "CAS": {"claim": "cas"},
    "fixed threads": {"adaptive": False},
    **{f"grain {size}": {"grain_size": size} for size in (32, 128, 2048)},
}


@on(*GRAPHS)
@self_timed
def test_work_and_span(record, monkeypatch, case):
    """The span is estimated as the time on the most workers that the team can have."""
    monkeypatch.setattr(_tuning, "TAKES_PLAIN_LOOP", False)
    search = functools.partial(bfs, case.fresh(), case.sources[0], backend="numba", **_TOP_DOWN)
    result = search(threads=1)
    case.check(case.sources[0], result)
    work = min(timeit.repeat(lambda: search(threads=1), number=1, repeat=2))
    spans = []
    for _ in range(2):
        with simulating(_tuning.MAX_WORKERS) as profile:
            elapsed = timeit.timeit(search, number=1)
        spans.append(profile.time_on_workers(elapsed, BARRIER))
    reached = result.distances >= 0
    vertices, depth = int(reached.sum()), len(result.level_sizes)
    size = vertices + int(case.graph.degrees[reached].sum())
    bound = size / (depth * max(math.log2(vertices / depth), 1) ** 3)
    record("span", case.name, work=work, span=min(spans), layers=depth, bound=bound)


def one_thread_and_all(race, table, row, graph, sources):
    def from_each(threads):
        return [bfs(graph, v, backend="numba", threads=threads) for v in sources][-1]

    def check(result):
        verify(graph, sources[-1], result)

    from_each(THREADS)
    contenders = {"ours": THREADS, "1 thread": 1}
    calls = {who: (functools.partial(from_each, x), check) for who, x in contenders.items()}
    race(table, row, calls, seconds=0.4)


@on(*SUITE, *AWKWARD, *LARGE)
@self_timed
def test_more_threads_are_not_slower(race, case):
    one_thread_and_all(race, "threads", case.name, case.prepared, case.sources[:2])


@pytest.mark.parametrize(
    ("scale", "degree"),
    [*((x, 16) for x in (12, 14, 16, 18, 20, 22)), *((19, x) for x in (4, 8, 16, 64))],
)
@self_timed
def test_by_size_and_degree(race, scale, degree):
    """As Huang measures R-MAT graphs by size, and Xia and Prasanna random ones by degree."""
    if scale == 19:
        graph, row = generators.uniform(scaled(2**19), degree), f"uniform, 2^19, degree {degree}"
    else:
        graph, row = generators.rmat(max(scale - SHRINK, 6)), f"rmat, 2^ {scale}"
    sources = np.argsort(-graph.degrees, kind="stable")[:4].tolist()
    one_thread_and_all(race, "sizes", row, graph.prepare(backend="numba"), sources)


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


@on(*GRAPHS)
@self_timed
def test_variants(race, monkeypatch, case):
    """The graph is not prepared, so a grid is read by its rows as any other graph is."""
    graph = case.fresh()
    source = case.sources[0]

    def search(variant, **more):
        monkeypatch.setattr(_tuning, "TAKES_PLAIN_LOOP", variant == "plain loop")
        options = {"threads": THREADS} | _TOP_DOWN | VARIANTS[variant] | more
        return bfs(graph, source, backend="numba", **options)

    def by_queue():
        results = [np.full(graph.n_vertices, -1, np.int32) for _ in range(2)]
        return queue_bfs(*unsigned(graph), source, *results, np.empty(graph.n_vertices, np.int32))

    trace = search("ours", trace=True).trace
    assert {layer.step for layer in trace} == {"bag"}
    duplicates = 1e6 * sum(x.duplicates for x in trace) / sum(x.size for x in trace)
    case.check_reach(source, by_queue())  # which also compiles it
    check = functools.partial(case.check, source)
    calls = {x: (functools.partial(search, x), check) for x in VARIANTS}
    race("bag", case.name, calls | {"queue": (by_queue, None)}, duplicates=duplicates)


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


FORESTS = {
    "uniform": lambda: generators.uniform(scaled(2**20), 8),
    "hypercube": lambda: generators.hypercube(20 - SHRINK),
    "torus": lambda: generators.torus(scaled(1000, 2)),
    "binary tree": lambda: generators.tree(scaled(2**20) - 1),
    "two meshes": lambda: joined(*[generators.grid((scaled(700, 2),) * 2)] * 2),
}


@pytest.mark.parametrize("name", FORESTS)
@self_timed
def test_forest(race, name):
    """Shuffled, so that the first pass stops at once, and the staged search does the work."""
    graph = shuffled(FORESTS[name]())
    n = graph.n_vertices
    matrix = graph.to_scipy()
    count = csgraph.connected_components(graph)[0]

    def check(parents):
        children = np.flatnonzero(parents >= 0)
        assert matrix[parents[children], children].all()
        # With as many parts as roots it has no cycle.
        forest = sparse.coo_array((np.ones(len(children)), (children, parents[children])), (n, n))
        assert csgraph.connected_components(forest)[0] == n - len(children) == count

    def serial():
        return stack_forest(*unsigned(graph), np.full(n, -2, np.int32), np.empty(n, np.int32))

    ours = functools.partial(spanning_forest, graph, backend="numba", threads=THREADS)
    calls = {"ours": ours, "1 thread": functools.partial(ours, threads=1), "serial stack": serial}
    calls |= {f"limit {x}": functools.partial(ours, depth_limit=x) for x in (1, 3, 300, 30_000)}
    race("forest", name, {who: (call, check) for who, call in calls.items()}, turns=4)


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
