"""The numba back end: the tuned multicore path. Read `_bag`, `_crew` and `_layers` first."""

import numba

from pbfs_xp.frontier import Adjacency, Request, Search

from . import _aids
from ._search import NativeSearch

__all__ = ["backend"]


class _NumbaBackend:
    def unavailable(self) -> str | None:
        return "NUMBA_DISABLE_JIT is set; unset it" if numba.config.DISABLE_JIT else None

    def prepare(self, graph: Adjacency, threads: int | None) -> None:
        _aids.in_edges(graph, threads)

    def start(self, graph: Adjacency, request: Request) -> Search:
        return NativeSearch(graph, request)


backend = _NumbaBackend()
