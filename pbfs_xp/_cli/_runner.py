"""Who runs a command: this process alone, or the ranks of a back end that spans several."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from .. import generators
from .._backends._capabilities import Ranks, offered
from .._readers import Reading
from .._readers._contents import Hints
from .._result import BFSResult
from . import _input


class Runner:
    """This process, and its back end's other ranks if it has any."""

    def __init__(self, backend: object) -> None:
        self._ranks = offered(backend, Ranks)

    def leading(self) -> AbstractContextManager[bool]:
        return self._ranks.leading() if self._ranks else nullcontext(True)

    def gather(self, result: BFSResult) -> BFSResult | None:
        return self._ranks.gather(result) if self._ranks else result

    def load(
        self,
        graph: str,
        directed: bool | None,
        format: str | None,
        encoding: str | None,
        **hints: Any,
    ) -> Reading:
        reading: Reading
        if not self._ranks:
            reading = _input.load(graph, directed, format, encoding, **hints)
        elif not _input.is_generator(graph):
            reading = self._ranks.read(graph, format, directed, Hints(**hints), encoding)
        else:
            with self.leading() as leader:
                family, arguments = _input.parse_generator(graph)
                drawn = family is generators.kronecker  # each rank draws its own share
                whole = _input.generated(graph, directed) if leader and not drawn else None
            if drawn:
                return Reading(self._ranks.kronecker(**arguments), "generator", "generated so", [])
            reading = self._ranks.scatter(whole)
        return reading
