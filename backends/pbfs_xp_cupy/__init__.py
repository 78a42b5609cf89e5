"""The cupy back end: CUDA kernels, in the `.cu` files. Importing it imports no CuPy."""

from types import ModuleType

from pbfs_xp.frontier import Adjacency, Request, Search

from . import _bit_parallel, _device, _order, _resident, _search

__all__ = ["backend"]


class _CupyBackend:
    honours_masks = True

    def unavailable(self) -> str | None:
        return _device.obstacle()

    def description(self) -> str:
        return _device.description()

    def prepare(self, graph: Adjacency, threads: int | None) -> None:
        _resident.prepare(graph)

    def start(self, graph: Adjacency, request: Request) -> Search:
        return _search.DeviceSearch(graph, request)

    def capability(self, name: str) -> ModuleType | None:
        return {"order": _order, "devices": _resident, "bit_parallel": _bit_parallel}.get(name)


backend = _CupyBackend()
