"""Check an installed wheel from outside its checkout: right answers, and nothing to compile.

With --portable, it also checks the kernels for the oldest CPU. With --large, it searches 2^27
edges, where a 32-bit integer would overflow; that takes some gigabytes.
"""

import os
import subprocess
import sys
import tempfile
import warnings

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph as scipys

from pbfs_xp import Graph, _precompile, bfs, csgraph, generators, measures, shortest_paths, verify
from pbfs_xp._native import cpu

TWO = {"backend": "numba", "threads": 2}


def check_same(name: str, *arguments: object) -> None:
    ours = getattr(csgraph, name)(*arguments, **TWO)
    for found, expected in zip(ours, getattr(scipys, name)(*arguments), strict=True):
        np.testing.assert_array_equal(found, expected, name)


def check_answers() -> None:
    graph = generators.kronecker(17)
    source = int(np.diff(graph.to_scipy().indptr).argmax())
    found = bfs(graph, source, trace=True, adaptive=False, **TWO)
    verify(graph, source, found)
    assert max(layer.threads for layer in found.trace) == 2
    check_same("breadth_first_order", graph.to_scipy(), source)
    check_same("connected_components", graph.to_scipy())
    matrix = generators.road(10_000).to_scipy()
    matrix.data = np.random.default_rng(0).random(matrix.nnz)
    lengths = scipys.dijkstra(matrix, indices=range(9))
    np.testing.assert_array_equal(shortest_paths(matrix, 0, **TWO).distances, lengths[0])
    farthest = measures.eccentricity(Graph(matrix, weights=True), **TWO)
    np.testing.assert_allclose(farthest[:9], lengths.max(1, initial=0, where=lengths < np.inf))


def check_large() -> None:
    rows = np.arange(2**17 + 1, dtype=np.int32)
    band = np.ones(2**27), (rows[1:, None] + rows[:1024]).ravel() % 2**17, rows * 1024
    check_same("breadth_first_order", sparse.csr_array(band), 0, False)


warnings.simplefilter("error")
with tempfile.TemporaryDirectory() as cache:
    os.environ["NUMBA_CACHE_DIR"] = cache
    check_answers()
    if "--large" in sys.argv:
        check_large()
    assert "numba" not in sys.modules, "something was compiled"
    missing = [x for x, ready in _precompile.readiness().items() if not ready and "," not in x]
    assert not missing, f"not prebuilt: {missing}"
print(f"right: Python {sys.version.split()[0]}, NumPy {np.__version__}, {cpu.triple()}", end=", ")
print(cpu.levels()[0], flush=True)
if "--portable" in sys.argv:
    oldest = {cpu.VARIABLE: cpu.levels()[-1]}
    subprocess.run([sys.executable, __file__], env=os.environ | oldest, check=True)
