"""One search: our back ends beside the peers."""

import functools
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csgraph

from pbfs_xp import available_backends, bfs

from . import gap
from .conftest import CLOCK, self_timed, twice
from .suite import AWKWARD, FILES, LARGE, SUITE, THREADS, on, peak_bytes

EVERY = on(*SUITE, *AWKWARD, *FILES, *LARGE)
SLOW = 1  # timings for a contender that takes seconds


def reaches(case):
    def check(source, reached):
        assert reached == case.reach[source]

    return check


@EVERY
@twice
def test_scipy(timed, case):
    search = functools.partial(csgraph.breadth_first_order, case.matrix)
    timed("search", case.name, "SciPy", search, case.sources, edges=case.graph.n_edges)


@EVERY
@twice
def test_numba(timed, case):
    search = functools.partial(bfs, case.prepared, backend="numba", threads=THREADS)
    facts = timed("search", case.name, "numba", search, case.sources, case.check)
    facts["bytes_a_vertex"] = peak_bytes(lambda: search(case.sources[0])) / case.graph.n_vertices


@EVERY
@self_timed
@pytest.mark.skipif(not gap.BINARY, reason="GAP_BFS does not name GAP's bfs")
@pytest.mark.parametrize("huge_pages", [True, False])
def test_gap(timed, case, huge_pages, tmp_path):
    def search(source):
        seconds, reached = gap.search(tmp_path / "graph.sg", source, THREADS, huge_pages)
        CLOCK.now += seconds
        return reached

    gap.write(case, tmp_path / "graph.sg")
    timed("search", case.name, "GAP", search, case.sources, reaches(case))  # the better one counts
    (tmp_path / "graph.sg").unlink()


@on(*SUITE)
def test_floor(timed, case):
    """Stream the graph's arrays once and write the result, on as many threads."""

    def share(part):
        for array in case.graph._adjacency.csr:
            np.array_split(array, THREADS)[part].max()
        np.full(2 * case.graph.n_vertices // THREADS, -1, np.int32)

    with ThreadPoolExecutor(THREADS) as pool:
        timed(
            "search", case.name, "floor", lambda _: [*pool.map(share, range(THREADS))], case.sources
        )


@on(*LARGE, *AWKWARD)
@twice
def test_one_thread(timed, case):
    search = functools.partial(bfs, case.prepared, backend="numba", threads=1)
    timed("search", case.name, "1 thread", search, case.sources, case.check)


@on(*SUITE)
def test_bare_matrix(timed, case):
    search = functools.partial(bfs, case.matrix, backend="numba", threads=THREADS)
    timed("search", case.name, "bare matrix", search, case.sources[:5], case.check)


@on("shuffled-mesh", "holed-mesh")
@twice
def test_without_a_renumbered_copy(timed, case):
    graph = case.fresh().prepare(backend="numba", threads=THREADS, renumber=False)
    search = functools.partial(bfs, graph, backend="numba", threads=THREADS)
    timed("search", case.name, "no copy", search, case.sources, case.check)


@on(*SUITE, "shuffled-mesh", "holed-mesh")
def test_prepare(timed, case):
    def prepare(_):
        return case.fresh().prepare(backend="numba", threads=THREADS)

    facts = timed("search", case.name, "prepare", prepare)
    facts["bytes_a_vertex"] = peak_bytes(lambda: prepare(None)) / case.graph.n_vertices


@on(*SUITE)
def test_numpy(timed, case):
    search = functools.partial(bfs, case.graph, backend="numpy")
    timed("search", case.name, "numpy", search, case.sources[:1], case.check)


@on(*SUITE)
def test_cupy(timed, case):
    if "cupy" not in available_backends():
        pytest.skip("needs a GPU")
    graph, device = case.fresh().prepare(backend="cupy"), sys.modules["cupy"].cuda.Device()

    def search(source):
        device.synchronize()
        result = bfs(graph, source, backend="cupy")
        device.synchronize()
        return result

    timed("search", case.name, "cupy", search, case.sources, case.check)


@on(*SUITE)
def test_graphblas(timed, case):
    """Parents by masked products. It pulls through the transpose when the frontier is large."""
    gb = pytest.importorskip("graphblas")
    gb.ss.config["nthreads"] = THREADS
    n, (indptr, indices) = case.graph.n_vertices, case.graph._adjacency.csr
    matrix = gb.Matrix.from_csr(indptr, indices, True, ncols=n)
    reverse = matrix.T.new() if case.graph.directed else matrix
    any_secondi = gb.semiring.ss.any_secondi["INT32"]

    def search(source):
        parents, frontier = gb.Vector("INT32", n), gb.Vector("INT32", n)
        parents.ss.config["sparsity_control"] = "bitmap"
        frontier[source] = source
        while size := frontier.nvals:
            parents(frontier.S) << frontier
            step = (
                reverse.mxv(frontier, any_secondi)
                if size > n / 50
                else frontier.vxm(matrix, any_secondi)
            )
            frontier(~parents.S, replace=True) << step
        return parents.nvals

    timed("search", case.name, "python-graphblas", search, case.sources[:SLOW], reaches(case))


def listed_once(case):
    entries = case.matrix.tocoo()
    kept = slice(None) if case.graph.directed else entries.row < entries.col
    return entries.row[kept], entries.col[kept]


@on(*SUITE)
def test_networkit(timed, case):
    nk = pytest.importorskip("networkit")
    nk.setNumberOfThreads(THREADS)
    graph = nk.Graph(case.graph.n_vertices, directed=case.graph.directed)
    graph.addEdges(tuple(side.astype(np.uint64) for side in listed_once(case)))

    def search(source):
        return nk.distance.BFS(graph, source, storePaths=False).run()

    def check(source, done):
        reaches(case)(source, (np.asarray(done.getDistances(asarray=True)) < 2**31).sum())

    timed("search", case.name, "NetworKit", search, case.sources[:SLOW], check)


@on(*SUITE)
def test_igraph(timed, case):
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph(
        case.graph.n_vertices, np.column_stack(listed_once(case)), case.graph.directed
    )
    timed(
        "search", case.name, "igraph", lambda source: len(graph.bfs(source)[0]),
        case.sources[:SLOW], reaches(case),
    )  # fmt: skip


@on("torus")
@pytest.mark.parametrize("column", ["search", "two filled arrays"])
def test_a_search_that_reaches_little(timed, case, column):
    def check(source, result):
        assert result.level_sizes.sum() == 113

    def fill(_):
        return [np.full(case.graph.n_vertices, -1, np.int32) for _ in range(2)]

    search = functools.partial(bfs, case.prepared, backend="numba", threads=THREADS, max_depth=7)
    call, check = (search, check) if column == "search" else (fill, None)
    timed("small", "113 vertices of the torus", column, call, case.sources * 3, check)
