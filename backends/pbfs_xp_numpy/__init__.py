"""The numpy back end: NumPy's and SciPy's own routines, with no kernels. Read `_search` first."""

from types import ModuleType

from pbfs_xp.frontier import Adjacency, Request, Search

from . import _many, _order, _search, _whole

__all__ = ["backend"]

_CAPABILITIES = {
    "whole_searches": _whole,
    "order": _order,
    "components": _order,
    "many_sources": _many,
}


class _NumpyBackend:
    honours_masks = True

    def unavailable(self) -> None:
        return None

    def prepare(self, graph: Adjacency, threads: int | None) -> None:
        _search.in_edges(graph)

    def start(self, graph: Adjacency, request: Request) -> Search:
        return _search.LayerSearch(graph, request)

    def capability(self, name: str) -> ModuleType | None:
        return _CAPABILITIES.get(name)


backend = _NumpyBackend()
