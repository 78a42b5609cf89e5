"""We must never hang, abort or crash the program that calls us. Each test has its own process."""

import errno
import os
import subprocess
import sys

import numpy as np
import pytest

import pbfs_xp
from pbfs_xp import csgraph
from pbfs_xp._base import machine
from pbfs_xp._native import cpu

from ..cases import ROOT, case
from .processes import run

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@posix
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
@pytest.mark.slow
def test_children_and_grandchildren(method):
    run(f"everything.descend({method!r}, 2, everything.new_graph())")


@posix
@pytest.mark.slow
def test_a_forked_pool_after_the_host_used_numba_before_importing_us():
    run("""
        import multiprocessing, numba
        numba.njit(parallel=True)(lambda x: (x * x).sum())(np.ones(999))
        assert "pbfs_xp_numba" not in sys.modules
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply(everything.check_all).backend == "numba"
    """)


@pytest.mark.slow
def test_the_host_keeps_its_choices():
    run("""
        import multiprocessing
        from numba.np.ufunc import parallel
        from pbfs_xp import csgraph
        small = pbfs_xp.generators.uniform(1000, 8).prepare()
        pbfs_xp.bfs(small, 0, backend="numba")
        csgraph.breadth_first_order(small, 0, backend="numba")
        assert not parallel._is_initialized
        pbfs_xp.bfs(small, 0, backend="numba", threads=2, adaptive=False)
        assert parallel._is_initialized
        multiprocessing.set_start_method("spawn")
    """)


@pytest.mark.parametrize("layer", ["omp" if sys.platform == "linux" else "default", "workqueue"])
@pytest.mark.slow
def test_six_threads_share_a_graph_whose_properties_are_not_built(layer):
    run(
        """
        from concurrent.futures import ThreadPoolExecutor
        everything.check_all()
        for graph in (everything.new_graph(), everything.new_graph()):
            with ThreadPoolExecutor(6) as pool:
                assert len(list(pool.map(everything.check_all, [graph] * 6))) == 6
        """,
        NUMBA_THREADING_LAYER=layer,
    )


@pytest.mark.parametrize(
    "variables",
    [{"OMP_THREAD_LIMIT": "1"}, {"OMP_DYNAMIC": "true"}, {"NUMBA_NUM_THREADS": "1"}, {}],
    ids=str,
)
@pytest.mark.slow
def test_workers_that_never_run_together(variables):
    script = """
        from pbfs_xp import _kit
        _kit.usable_cores = lambda: 16
        everything.check_all(threads=16)
    """
    run(script, **{"NUMBA_NUM_THREADS": "16"} | variables)


@pytest.mark.slow
def test_numbas_lock_may_be_left_locked():
    """As it is when Ctrl-C arrives inside `numba.get_num_threads`."""
    run("""
        import threading
        from numba.np.ufunc import parallel
        everything.check_all(threads=2)
        parallel.get_num_threads()
        parallel._backend_init_thread_lock.acquire()
        done = []
        other = threading.Thread(None, lambda: done.append(everything.check_all(threads=2)))
        other.daemon = True
        other.start()
        other.join(60)
        assert done
    """)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
@pytest.mark.slow
def test_the_default_thread_count():
    run("""
        import numba
        from pbfs_xp import _kit
        from pbfs_xp._base import machine
        graph, real = everything.new_graph(), _kit.usable_cores
        def used():
            return pbfs_xp.bfs(graph, 0, adaptive=False, trace=True).trace[0].threads
        _kit.usable_cores = lambda: 64
        numba.set_num_threads(3)
        assert used() == 3
        everything.check_all(threads=2)
        assert numba.get_num_threads() == 3
        _kit.usable_cores, quota = real, machine.cpu_quota
        machine.cpu_quota = lambda: 0.5
        assert used() == 1
        machine.cpu_quota = quota
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        assert used() == 1
    """)


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "max 100000"}, 2),
        (
            "3:cpu,cpuacct:/docker/x",
            {"cpu/cpu.cfs_quota_us": "300", "cpu/cpu.cfs_period_us": "100"},
            3,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, np.inf),
    ],
)
def test_container_quotas(tmp_path, group, files, cores):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": group}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert machine.cpu_quota(tmp_path) == cores


def test_memory_is_counted_in_the_group_that_has_the_limit(tmp_path):
    files = {
        "proc/self/cgroup": "0::/job/task",
        "sys/fs/cgroup/job/memory.max": "8000",
        "sys/fs/cgroup/job/memory.stat": "anon 5000\nfile 2500\nshmem 2000",
        "sys/fs/cgroup/job/task/memory.max": "max",
        "sys/fs/cgroup/job/task/memory.stat": "anon 1000\nshmem 0",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert machine.free_memory(tmp_path) == 1000


def test_a_lack_of_address_space_is_not_blamed_on_selinux(monkeypatch):
    def fail():
        raise OSError(errno.ENOMEM, "cannot allocate executable memory")

    monkeypatch.setattr(cpu.llvm(), "check_jit_execution", fail)
    assert "address space" in cpu.execution_obstacle()


@posix
@pytest.mark.slow
def test_ctrl_c_ends_every_long_call_and_the_graph_still_works():
    """Each call would run for minutes or hours. How soon it ends is measured in bench/."""
    run("""
        import signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
        from pbfs_xp import csgraph, generators, measures
        def again(v, work, state):
            work.activate(v)
        def heavy(v, parent, distance, out):
            for turn in range(10**7):
                out[v] = np.sqrt(out[v] + turn)
        graph, path = everything.new_graph(), generators.band(3_000_000, 1)
        dense = generators.uniform(2000, 3000)
        ring = generators.grid((3_000_000,), periodic=True)  # betweenness would fold a path
        lengths = ring.to_scipy()
        lengths.data[::2] = 2
        weighted = pbfs_xp.Graph(lengths, weights=True)
        random_pairs = np.random.default_rng(0).integers(0, 60**3, (2, 10**6))
        calls = [
            lambda: measures.closeness(weighted),
            lambda: measures.betweenness(weighted),
            lambda: pbfs_xp.bfs(path, 0, backend="numpy", direction="top-down"),
            lambda: pbfs_xp.bfs(path, 0, direction="bottom-up"),
            lambda: [*pbfs_xp.layers(path, 0, direction="bottom-up")],
            lambda: csgraph.breadth_first_order(path, 0, backend="numpy"),
            lambda: pbfs_xp.k_hop(dense, np.arange(10**5) % 2000, 2),
            lambda: measures.closeness(path),
            lambda: measures.betweenness(ring),
            lambda: measures.eccentricity(generators.torus(900)),
            lambda: pbfs_xp.pair_distances(generators.grid3d(60), *random_pairs),
            lambda: pbfs_xp.for_each(graph, range(999), again),
            lambda: pbfs_xp.bfs(graph, 0, task=heavy, state=np.zeros(2**16)),
        ]
        everything.check_all(graph)
        for call in calls:
            threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                call()
            except KeyboardInterrupt:
                pbfs_xp.verify(path, 0, pbfs_xp.bfs(path, 0))
            else:
                sys.exit("the call was not long")
        everything.check_all(graph)
    """)


def corrupt_everywhere():
    calls = [
        pbfs_xp.bfs,
        pbfs_xp.distance_matrix,
        csgraph.breadth_first_order,
        csgraph.breadth_first_tree,
    ]
    calls += [lambda m, _, f=f, **k: f(m, **k) for f in (pbfs_xp.spanning_forest, csgraph.dijkstra)]
    calls += [lambda m, _, **k: csgraph.shortest_path(m, "BF", **k)]
    calls += [
        lambda m, _, c=c, **k: csgraph.connected_components(m, True, c, **k)
        for c in ("weak", "strong")
    ]
    faults = [("indices", -1, -1), ("indices", -1, 2**30), ("indptr", -2, 0), ("indptr", -1, 2**30)]
    for name in ("isolated vertices", "star"):
        for form in ("csr", "csc", "bsr", "coo"):
            for array, at, value in [*faults, ("indptr", 0, -5)]:
                matrix = case(name).to_scipy().asformat(form)
                if form == "coo":
                    array, value = ("row" if at == -2 else "col"), value or -1
                getattr(matrix, array)[at - (name != "star" and at == -2)] = value
                for call in calls:
                    for backend in ("auto", "numba"):
                        with pytest.raises(ValueError):  # noqa: PT011
                            call(matrix, 0, backend=backend)


def test_corrupt_matrices_raise():
    run("from tests.product.test_host_safety import corrupt_everywhere; corrupt_everywhere()")


@pytest.mark.slow
def test_a_short_stress_run():
    arguments = [sys.executable, "-m", "bench.stress", "--searches", "200", "--seed", "1"]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert "'searches': 200" in done.stdout, done.stderr[-3000:]


@posix
@pytest.mark.slow
@pytest.mark.parametrize("moment", [0, 0.02, 0.1, 0.3])
def test_forks_while_another_thread_makes_its_first_calls(moment):
    script = f"""
import os, signal, threading, time, warnings, pbfs_xp
warnings.simplefilter("ignore", DeprecationWarning)

def calls():
    graph = pbfs_xp.generators.torus(800)
    assert pbfs_xp.bfs(graph, 0, backend="numba").distances.max() == 800
    assert pbfs_xp.csgraph.connected_components(graph)[0] == 1
    assert pbfs_xp.explore(0, lambda s, work, _: work.add((s + 1) % 3)).complete

first = threading.Thread(target=calls)
first.start()
time.sleep({moment})
children = []
for _ in range(3):
    if not (child := os.fork()):
        signal.alarm(200)
        calls()
        os._exit(0)
    children.append(child)
    time.sleep(0.03)
assert not any(os.waitpid(child, 0)[1] for child in children)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prctl")
@pytest.mark.parametrize("before", ["", "pbfs_xp.bfs(pbfs_xp.generators.tree(9), 0)"])
@pytest.mark.slow
def test_memory_that_may_not_be_executed(before):
    outcome = run(f"""
        import ctypes, warnings
        {before}
        if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # PR_SET_MDWE, from Linux 6.3
            from llvmlite import binding
            def denied(): raise OSError(13, "denied")
            binding.check_jit_execution = denied
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            graph = pbfs_xp.generators.torus(800)
            assert pbfs_xp.bfs(graph, 0).distances.max() == 800
            assert pbfs_xp.csgraph.connected_components(graph)[0] == 1
        print(*(warning.message for warning in caught), sep="\\n")
        try:
            pbfs_xp.explore(0, lambda s, work, _: None)
        except RuntimeError as error:
            print(error)
    """)
    assert ["denies executable memory" in line for line in outcome.splitlines()] == [True, True]


@pytest.mark.slow
def test_one_thread_means_one_in_every_step():
    run(
        """
        from scipy import sparse
        from pbfs_xp import _cli, csgraph, measures
        from pbfs_xp_numba._team import threads
        ends = np.random.default_rng(0).integers(300_000, size=(2, 3_000_000))
        coo = sparse.coo_array((np.ones(ends.shape[1]), ends), shape=(300_000, 300_000))
        woken = []
        threads._PythonThreads._wake = lambda *_: woken.append(1)
        for matrix in (coo, coo.tocsc()):
            pbfs_xp.bfs(matrix, 0, direction="bottom-up", threads=1)
            pbfs_xp.pair_distances(matrix, [0], [1], threads=1)
            pbfs_xp.distance_matrix(matrix, range(9), threads=1)
            pbfs_xp.spanning_forest(matrix, threads=1)
            csgraph.breadth_first_order(matrix, 0, directed=False, threads=1)
            csgraph.connected_components(matrix, threads=1)
            measures.closeness(matrix, [0, 1], threads=1)
        assert _cli.main(["bfs", "kronecker:17", "--threads", "1", "--verify"]) == 0
        assert not woken
        pbfs_xp.bfs(coo, 0)
        assert woken or pbfs_xp._base.machine.usable_cores() == 1
    """,
        PBFS_XP_BACKEND="numba",
    )
