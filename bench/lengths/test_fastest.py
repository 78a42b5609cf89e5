"""One search by length beside GAP's, and the diameter beside F-Diam's."""

import functools
import os
import re
import subprocess

import numpy as np
import pytest
from scipy.sparse import csgraph

from pbfs_xp import Graph, bfs, measures, read_graph, shortest_paths

from .. import gap
from ..conftest import self_timed
from ..planner.cases import fresh
from ..suite import THREADS, build, large_file
from .graphs import drawn

pytestmark = self_timed
#: Each graph, and the deltas among which GAP's best lies.
DELTAS = {
    "kronecker": (1, 2, 4),
    "uniform": (2, 4, 8),
    "small-world": (32, 128, 512),
    "citations": (8, 32, 128),
    "north-east": (256, 1024, 4096),
    "web": (32, 128, 512),
}


def with_whole_lengths(name):
    graph = build(name)
    matrix = drawn(graph, lambda rng, m: rng.integers(1, 256, m))
    return Graph(matrix, directed=graph.directed, weights=True)


def far_reaching(graph):
    """The last vertex of a fixed sample that reaches at least half as much as any of it."""
    sample = np.sort(np.random.default_rng(0).integers(graph.n_vertices, size=12))
    reached = np.array([bfs(graph, v).level_sizes.sum() for v in sample])
    return int(sample[2 * reached >= reached.max()][-1])


@pytest.mark.parametrize("name", DELTAS)
def test_against_gap(race, tmp_path, name):
    graph = with_whole_lengths(name)
    source = far_reaching(graph)
    expected = csgraph.dijkstra(graph.to_scipy(), indices=source)
    facts = {}
    if gap.BINARY:
        gap.write_lengths(graph, path := tmp_path / "graph.wsg")
        runs = [gap.by_length(path, source, THREADS, delta) for delta in DELTAS[name]]
        assert {reached for _, reached in runs} == {np.isfinite(expected).sum()}
        facts["GAP"] = min(runs)[0]
        path.unlink()

    def check(found):
        np.testing.assert_array_equal(found.distances, expected)

    search = functools.partial(shortest_paths, sources=source, threads=THREADS)
    contenders = {
        "ours": (lambda: search(graph, predecessors=False), check),
        "with predecessors": (lambda: search(graph), check),
    }
    race("lengths, gap", name, contenders, seconds=3, **facts)


def by_f_diam(graph, path):
    """Its own best time of five, and the diameter. The variable F_DIAM names its binary."""
    matrix = graph.to_scipy()
    arrays = [matrix.shape[0], matrix.nnz], matrix.indptr, matrix.indices
    np.concatenate(arrays).astype(np.int32).tofile(path)
    settings = {"OMP_NUM_THREADS": str(THREADS), "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
    command = [os.environ["F_DIAM"], path]
    reports = "".join(
        subprocess.check_output(command, env=os.environ | settings, text=True) for _ in range(5)
    )
    seconds = min(map(float, re.findall(r"runtime: ([\d.]+)", reports)))
    return seconds, int(re.search(r"final diameter: (\d+)", reports)[1])


@pytest.mark.skipif("F_DIAM" not in os.environ, reason="F_DIAM does not name its binary")
@pytest.mark.parametrize("file", ["world_highways.npz", "moscow.npz", "NE.gr.xz"])
def test_diameter(race, tmp_path, file):
    graph = read_graph(large_file(file), directed=False)
    seconds, expected = by_f_diam(graph, tmp_path / "graph.egr")

    def check(found):
        assert found == expected

    contenders = {"ours": (lambda: measures.diameter(fresh(graph), threads=THREADS), check)}
    race("lengths, diameter", file.split(".")[0], contenders, **{"F-Diam": seconds})
