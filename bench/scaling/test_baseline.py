"""This checkout beside an earlier release, whose Python the variable BENCH_BASELINE names."""

import compileall
import os
import subprocess
import time
from pathlib import Path

import pytest
from scipy import sparse

from pbfs_xp import generators

from ..conftest import self_timed
from ..everyday.test_first_call import CALLS, LOAD
from ..suite import LARGE, SUITE
from .processes import BASELINE, best_times

pytestmark = [self_timed, pytest.mark.skipif(not BASELINE, reason="BENCH_BASELINE is not set")]
SMALL = ["as20graph.txt", "hep-th.graph", "rome99.gr"]
WORK = {
    "prepared `bfs`": (["searches"], [*SUITE, *LARGE]),
    "the drop-in": (["order", "undirected_order", "components"], SUITE),
    "measures": (["closeness", "eccentricity", "diameter", "betweenness"], SMALL),
    "small graphs": (["searches", "order"], [*SMALL, "luxembourg.mtx", "wiki-Vote.txt.gz"]),
}


@pytest.mark.parametrize(
    ("kind", "graph", "name"),
    [(kind, graph, x) for kind, (names, graphs) in WORK.items() for graph in graphs for x in names],
)
def test_step(record, timers, stored, kind, graph, name):
    pair = {who: timers[f"{who} 2"] for who in ("ours", "baseline")}
    record(f"baseline, {kind}", f"{name}, {graph}", **best_times(pair, name, stored(graph), 5))


@pytest.mark.parametrize("n", [20_000, 200_000])
@pytest.mark.parametrize("name", CALLS)
def test_first_call(record, tmp_path, name, n):
    """Both run in the baseline's environment, since other packages can slow Python's start."""
    root = Path(__file__).parents[2]
    for folder in ("pbfs_xp", "backends"):
        compileall.compile_dir(root / folder, quiet=2)  # as pip has done for the baseline
    paths = {"ours": f"{root}{os.pathsep}{root / 'backends'}", "baseline": ""}
    sparse.save_npz(path := tmp_path / "matrix.npz", generators.uniform(n, 8).to_scipy(), False)
    arguments, times, answers = ["-c", LOAD + CALLS[name].format("pbfs_xp"), path], {}, set()
    for _ in range(9):
        for who, folders in paths.items():
            settings = os.environ | {"PYTHONPATH": folders}
            start = time.perf_counter()
            answers.add(subprocess.check_output([BASELINE, *arguments], cwd=tmp_path, env=settings))
            times[who] = min(times.get(who, 9), time.perf_counter() - start)
    assert len(answers) == 1
    record("baseline, a first call", f"{name}, {n:,}", **times)
