"""The numpy back end: vectorised, with no compile time. Read `_search` first."""

from pbfs_xp.frontier import Adjacency, Request, Search

from . import _search

__all__ = ["backend"]


class _NumpyBackend:
    def unavailable(self) -> None:
        return None

    def prepare(self, graph: Adjacency, threads: int | None) -> None:
        _search.in_edges(graph)

    def start(self, graph: Adjacency, request: Request) -> Search:
        return _search.LayerSearch(graph, request)


backend = _NumpyBackend()
