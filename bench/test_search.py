"""One search: our back ends beside the peers."""

import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pbfs_xp import available_backends, bfs
from pbfs_xp._bench import contenders

from . import gap
from .conftest import CLOCK, self_timed, twice
from .suite import AWKWARD, FILES, LARGE, SUITE, THREADS, on, peak_bytes

EVERY = on(*SUITE, *AWKWARD, *FILES, *LARGE)
SLOW = 1  # timings for a contender that takes seconds


@EVERY
@twice
def test_scipy(timed, case):
    call, check = contenders.scipy("bfs", case, THREADS)
    timed("search", case.name, "SciPy", call, case.sources, check, edges=case.graph.n_edges)


@on(*SUITE)
@pytest.mark.parametrize("name", ["python-graphblas", "NetworKit", "igraph"])
def test_peer(timed, case, name):
    peer = contenders.PEERS[name][0]
    pytest.importorskip(peer.__name__)
    call, check = peer("bfs, prepared", case, THREADS)
    timed("search", case.name, name, call, case.sources[:SLOW], check)


@on(*SUITE)
@pytest.mark.parametrize(
    ("column", "row", "backend", "searches"),
    [
        ("bare matrix", "bfs", "numba", 5),
        ("numpy", "bfs", "numpy", SLOW),
        ("cupy", "bfs, prepared", "cupy", None),
    ],
)
def test_back_end(timed, case, column, row, backend, searches):
    if backend not in available_backends():
        pytest.skip(f"{backend} cannot run here")
    call, check = contenders.ours(row, backend, case, THREADS)
    timed("search", case.name, column, call, case.sources[:searches], check)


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
    timed(
        "search", case.name, "GAP", search, case.sources, case.check_reach
    )  # the better one counts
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
