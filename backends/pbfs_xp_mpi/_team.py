"""The command line's ranks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pbfs_xp import generators
from pbfs_xp._cli import _input
from pbfs_xp._cli._teams import Team
from pbfs_xp._readers import Reading
from pbfs_xp._readers._base import Hints

from . import _reading
from ._comm import Comm
from ._graph import PartitionedGraph


class Ranks(Team):
    def __init__(self) -> None:
        self._comm = Comm()

    @contextmanager
    def leading(self) -> Iterator[bool]:
        with self._comm.together():
            yield self._comm.rank == 0

    def load(self, **options: Any) -> Reading:
        name, directed = options.pop("graph"), options.pop("directed")
        if _input.is_generator(name):
            with self.leading() as leader:
                family, arguments = _input.parse_generator(name)
                drawn = family is generators.kronecker
                whole = _input.generated(name, directed) if leader and not drawn else None
            if drawn:
                return Reading(
                    PartitionedGraph.kronecker(**arguments), "generator", "generated so", []
                )
            found = _reading.from_rank_0(self._comm, whole)
        else:
            format, encoding = options.pop("format"), options.pop("encoding")
            found = _reading.read(self._comm, name, format, directed, Hints(**options), encoding)
        graph = PartitionedGraph.__new__(PartitionedGraph)
        graph._adopt(found.partition, found.directed, found.labels)
        return Reading(graph, found.format, found.reason, found.notes)

    def gather(self, result: Any) -> Any:
        return result.gather(0)
