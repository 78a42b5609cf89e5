"""Compiling kernels before anybody waits for them: for the wheel, and for `pbfs-xp compile`.

Each exercise makes calls on small graphs, which compile exactly what a user's calls would need.
Run as a program, this is one of the worker processes.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from . import csgraph, generators, measures
from ._backends import _registry
from ._backends._capabilities import PROFILE
from ._base import _host
from ._base._csr import CSR
from ._explore import explore
from ._graph import Graph, adjacency_of, graph_of
from ._graph._kronecker import Kronecker
from ._native import store
from ._native.waiting import NotCompiled, caller
from ._search._driver import bfs, layers
from ._search._many import distance_matrix, k_hop
from ._search._pairs import find_path
from ._traversals import for_each, spanning_forest
from .frontier import Request

_NUMBA: dict[str, Any] = {"backend": "numba", "threads": 1}
#: The types of offsets and of indices. The last pair is that of graphs beyond 2^31 edges.
_WIDTHS = {"32-bit": ("i4", "i4"), "64-bit": ("i8", "i8"), "mixed": ("i8", "i4")}
#: These import numba even when their kernels are ready.
_NEED_THE_COMPILER = ("speculation", "operators", "parallel region")


def _engine() -> Any:
    return _registry.load("numba")


def _search(graph: Graph) -> None:
    bfs(graph.prepare(**_NUMBA), 0, **_NUMBA)
    list(layers(graph, range(99), grain_size=8, **_NUMBA))
    _engine().Renumbered(adjacency_of(graph), 1).search(Request(sources=np.zeros(1, np.int32)))


def _order(graph: Graph) -> None:
    _engine().large_order(adjacency_of(graph).csr, 0, None)
    csgraph.breadth_first_order(graph, 0, False, **_NUMBA)


def _components(graph: Graph) -> None:
    csgraph.connected_components(graph, **_NUMBA)


def _many_sources(graph: Graph) -> None:
    for sources in ([0, 1], None):
        for dtype in (np.int32, np.int16, np.int8):
            distance_matrix(graph, sources, dtype=dtype, **_NUMBA)
        csgraph.dijkstra(graph, indices=sources, return_predecessors=True, **_NUMBA)
    k_hop(graph, [0, 1], 2, **_NUMBA)


def _measures(graph: Graph) -> None:
    measures.closeness(graph, **_NUMBA)
    next(
        _engine().profiles(
            adjacency_of(graph),
            np.zeros(1, np.int32),
            np.zeros(1, PROFILE),
            np.zeros(0, np.int64),
            1,
        )
    )  # one by one
    measures.betweenness(graph, samples=1, **_NUMBA)
    find_path(graph, 0, 0, **_NUMBA)


def _checks(graph: Graph) -> None:
    _engine().edges_agree(adjacency_of(graph).csr, np.zeros(graph.n_vertices, np.int32), None, 1)


def _forests(graph: Graph) -> None:
    offsets, indices = adjacency_of(graph).csr
    # Vertex 1 has no lesser neighbour, so the sweep leaves work for the stacks.
    fork = CSR(np.array([0, 1, 2, 4], offsets.dtype), np.array([2, 2, 0, 1], indices.dtype))
    spanning_forest(graph_of(fork, directed=False), **_NUMBA)
    spanning_forest(graph, **_NUMBA)


def _building() -> None:
    tails, heads = _engine().kronecker_block(Kronecker(4), 0)
    _engine().from_edges(tails, heads, 16, True, True)
    csgraph.connected_components(sparse.coo_array(np.eye(2)), **_NUMBA)


def _nothing(v: int, work: Any, state: Any) -> None:
    pass


def _operators() -> None:
    for_each([[1]], [], _nothing, **_NUMBA)
    explore(0, _nothing, **_NUMBA)
    bfs([[1]], 0, task=lambda v, parent, distance, state: None, **_NUMBA)


def _speculation() -> None:
    for priorities in (None, 0):
        for_each([[1]], [], _nothing, priorities=priorities, speculative=True, **_NUMBA)


def _parallel_region() -> None:
    bfs(generators.tree(9), 0, backend="numba", threads=2, adaptive=False)


def _on(exercise: Callable[[Graph], None], width: str) -> None:
    csr = adjacency_of(generators.rmat(8, 40)).csr
    exercise(graph_of(CSR(*map(np.asarray, csr, _WIDTHS[width])), directed=True))


def _exercises(everything: bool) -> dict[str, Callable[[], None]]:
    """The slowest come first, so that workers that take them in turn finish together."""
    kinds = {
        "search": _search,
        "many sources": _many_sources,
        "measures and pairs": _measures,
        "SciPy's order": _order,
        "components": _components,
        "verify": _checks,
        "forests": _forests,
    }
    widths = list(_WIDTHS)[: 3 if everything else 2]
    found: dict[str, Callable[[], None]] = {
        f"{kind}, {width}": partial(_on, exercise, width)
        for kind, exercise in kinds.items()
        for width in widths
    }
    found |= {"speculation": _speculation, "operators": _operators, "building graphs": _building}
    return found | ({"parallel region": _parallel_region} if everything else {})


def readiness() -> dict[str, bool]:
    """For each kind of work, whether it would start without compiling."""
    ready = {}
    before = caller.waits
    caller.waits = False
    try:
        for name, exercise in _exercises(everything=True).items():
            if name not in _NEED_THE_COMPILER:
                ready[name] = False
                with suppress(NotCompiled):
                    exercise()
                    ready[name] = True
    finally:
        caller.waits = before
    return ready


def compile_all(folder: Path | None = None) -> None:
    """Fill `folder` with the common kernels; or by default the cache with all the rest."""
    _engine()
    workers = min(_host.usable_cores(), 2 if folder else 3)
    python = [sys.executable, *["-S"] * sys.flags.no_site]
    command = [*python, "-m", __name__, str(folder or ""), str(workers)]
    environment = {name: value for name, value in os.environ.items() if name != _registry.VARIABLE}
    options: dict[str, Any] = {"env": environment, "capture_output": True, "text": True}
    runs = _host.in_threads(
        [partial(subprocess.run, [*command, str(k)], **options) for k in range(workers)]
    )
    for run in runs:
        if run.returncode:
            cause = " ".join(run.stderr.split())[-300:] or f"exit status {run.returncode}"
            raise RuntimeError(f"compiling the kernels failed: {cause}")
    used = {name for run in runs for name in run.stdout.splitlines()}
    for path in folder.iterdir() if folder else ():
        if path.name not in used:  # from other source, or for another CPU
            path.unlink()


def _work(folder: str, workers: int, me: int) -> None:
    sys.excepthook = lambda kind, error, _: print(
        f"{kind.__name__}: {error}"[:290], file=sys.stderr
    )
    gc.disable()  # a fifth of numba's time, and this process is short-lived
    store.building = Path(folder) if folder else None
    for exercise in list(_exercises(everything=not folder).values())[me::workers]:
        exercise()
    print(*(path.name for path in store.used), sep="\n", flush=True)
    os._exit(0)  # freeing the compiler's objects would take seconds


if __name__ == "__main__":
    _work(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
