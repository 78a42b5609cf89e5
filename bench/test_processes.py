"""What needs a process of its own: reading files, starting up, Ctrl-C, and MPI ranks."""

import json
import os
import signal
import subprocess
import sys
import textwrap
import time

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv
from scipy.io import mmread, mmwrite

import pbfs_xp
from pbfs_xp import csgraph, generators, read_graph
from tests.everything import check_all, note, relax
from tests.mpi.test_ranks import launch

from .conftest import CLOCK, self_timed, twice
from .suite import SHRINK, THREADS, on, scaled

PEAK = 'int(next(x for x in open("/proc/self/status") if "VmHWM" in x).split()[1]) * 1024'
linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def python(script, **variables):
    """Run a script that prints JSON."""
    command = [sys.executable, "-c", textwrap.dedent(script)]
    return json.loads(subprocess.check_output(command, env=os.environ | variables) or "null")


@pytest.fixture(scope="module", params=[1, 10], ids="{}x".format)
def files(request, tmp_path_factory):
    matrix = generators.uniform(scaled(100_000) * request.param).to_scipy().tocoo()
    folder = tmp_path_factory.mktemp("files")
    mmwrite(folder / "g.mtx", matrix, field="pattern", symmetry="general")
    options = csv.WriteOptions(include_header=False, delimiter=" ")
    csv.write_csv(pa.table({"u": matrix.row, "v": matrix.col}), folder / "g.txt", options)
    yield folder, matrix.nnz
    for path in folder.iterdir():
        path.unlink()


@linux
@pytest.mark.parametrize("who", ["library", "ours"])
@pytest.mark.parametrize("kind", ["Matrix Market", "edge list"])
@twice
def test_reading(timed, files, kind, who):
    folder, edges = files
    path = folder / ("g.txt" if kind == "edge list" else "g.mtx")
    bare = csv.ReadOptions(column_names=["u", "v"]), csv.ParseOptions(delimiter=" ")

    def read(_):
        if who == "ours":
            return read_graph(path).n_edges
        return len(csv.read_csv(path, *bare)) if kind == "edge list" else mmread(path).tocsr().nnz

    def check(_, found):
        assert found == edges

    facts = timed("reading", f"{kind}, {edges / 1e6:.2g} M edges", who, read, (None,) * 3, check)
    if who == "ours":
        facts["bytes_an_edge"] = python(f"""
            import pyarrow.csv, pyarrow.compute, scipy.io
            from pbfs_xp import read_graph
            before = {PEAK}
            read_graph({str(path)!r})
            print(({PEAK} - before) / {edges})
        """)


FIRST = "import pbfs_xp as p; g = p.generators.tree(10**5); p.bfs(g, 0, threads=2, adaptive=False)"


@self_timed
@pytest.mark.parametrize(
    ("row", "before", "script"),
    [
        ("import pbfs_xp, after scipy.sparse", "import scipy.sparse", "import pbfs_xp"),
        (
            "the same, and load bfs and Graph",
            "import scipy.sparse",
            "from pbfs_xp import bfs, Graph",
        ),
        ("imports and a first search, small graph", "", "import pbfs_xp; pbfs_xp.bfs([[1]], 0)"),
        ("imports and a first search, warm cache", "", FIRST),
        ("imports and a first search, cold cache", "", FIRST),
        (
            "pbfs-xp --help",
            "from subprocess import DEVNULL, run",
            "run([sys.executable, '-m', 'pbfs_xp', '-h'], stdout=DEVNULL, check=True)",
        ),
    ],
    ids=["import", "names", "small", "warm", "cold", "help"],
)
def test_start_up(timed, tmp_path_factory, row, before, script):
    if "cold" in row and SHRINK:
        pytest.skip("compiling takes as long at any size")

    def start(_):
        cache = {"NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("cold"))} if "cold" in row else {}
        program = f"import sys, time\n{before}\nt = time.perf_counter()\n{script}\n"
        CLOCK.now += python(program + "print(time.perf_counter() - t)", **cache)

    timed(
        "waits", row, "time", start, (None,) * (1 if "cold" in row else 3), warm="cold" not in row
    )


@self_timed
@on("kronecker", "rmat")
def test_ctrl_c(timed, case):
    """The longest that a signal waits for its handler, over a call of each entry point."""

    matrix, source, n = case.matrix, case.sources[0], case.graph.n_vertices
    depths = np.where(np.arange(n) == source, 0, n)
    calls = [
        lambda: pbfs_xp.verify(matrix, source, pbfs_xp.bfs(matrix, source, backend="numba")),
        lambda: pbfs_xp.Graph(matrix).prepare(backend="numba"),
        lambda: csgraph.breadth_first_order(matrix, source, False),
        lambda: csgraph.connected_components(matrix),
        lambda: csgraph.dijkstra(matrix, True, source, True),
        lambda: pbfs_xp.distance_matrix(matrix, range(64), dtype=np.int8),
        lambda: pbfs_xp.k_hop(matrix, [source], 99),
        lambda: pbfs_xp.spanning_forest(matrix),
        lambda: pbfs_xp.bfs(matrix, source, task=note, state=np.empty(n)),
        lambda: pbfs_xp.for_each(matrix, source, relax, depths.copy()),
    ]

    check_all()  # compiles every kernel, and checks its answers

    def longest_wait(_):
        heard = [time.perf_counter()]
        previous = signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
        signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
        try:
            for call in calls:
                call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)
        CLOCK.now += np.diff([*heard, time.perf_counter()]).max()

    timed(
        "waits",
        f"longest deafness to Ctrl-C, {case.name}",
        "time",
        longest_wait,
        (None,),
        warm=False,
    )


RANKS = f"""
import json, time, numpy as np, pbfs_xp
from mpi4py import MPI
from pbfs_xp_mpi import PartitionedGraph, _search
def peak(): return {PEAK}
pbfs_xp.bfs(PartitionedGraph.kronecker(8), 0, backend="mpi")
before, world = peak(), MPI.COMM_WORLD
graph = PartitionedGraph.kronecker({22 - SHRINK}).prepare()
comm, times, sent = graph._adjacency.comm, [], []
for source in np.random.default_rng(0).permutation(graph.n_vertices)[:99].tolist():
    world.Barrier()
    start = time.perf_counter()
    result = pbfs_xp.bfs(graph, source, backend="mpi")
    if result.level_sizes.sum() > graph.n_vertices / 10:
        times.append((source, time.perf_counter() - start))
    if len(times) == 7: break
most = world.allreduce(peak() - before, MPI.MAX)
advance = _search.RankSearch.advance
def counted(search, limit):
    start, step = comm.bytes_sent, advance(search, limit)
    total = world.allreduce(comm.bytes_sent - start)
    sent.append([int(step["size"][0]), int(step["bottom_up"][0]), total])
    return step
_search.RankSearch.advance = counted
pbfs_xp.verify(graph, times[0][0], pbfs_xp.bfs(graph, times[0][0], backend="mpi"))
if world.rank == 0: print(json.dumps([times, most, sent]))
"""


@linux
@self_timed
@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_mpi(timed, ranks):
    done = launch(ranks, "-c", RANKS)
    assert done.returncode == 0, done.stderr
    times, most, sent = json.loads(done.stdout)

    def report(search):
        CLOCK.now += search[1]

    timed("mpi", f"kronecker:{22 - SHRINK}", f"{ranks} ranks", report, times, bytes=most, sent=sent)


def test_mpi_baseline(timed):

    graph = generators.kronecker(22 - SHRINK).prepare(backend="numba", threads=THREADS)
    order = np.random.default_rng(0).permutation(graph.n_vertices)[:30].tolist()

    def search(source):
        return pbfs_xp.bfs(graph, source, backend="numba", threads=1)

    sources = [s for s in order if search(s).level_sizes.sum() > graph.n_vertices / 10][:7]
    timed(
        "mpi", f"kronecker:{22 - SHRINK}", "numba, 1 thread", search, sources,
        lambda source, result: pbfs_xp.verify(graph, source, result),
    )  # fmt: skip
