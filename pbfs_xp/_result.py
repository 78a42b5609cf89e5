"""What a search returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._base import _arguments
from ._base._csr import Array, Int32Array, on_host


class Layer(NamedTuple):
    """One layer of a trace, and how the next was found from it."""

    size: int
    #: The edges that leave its vertices.
    edges: int
    #: "top-down" or "bottom-up"; "none" where the search stopped at this layer.
    direction: str
    #: The workers that were offered its work.
    threads: int
    #: Extra copies of its vertices that a race put in the bag.
    duplicates: int


@dataclass(frozen=True, eq=False)
class BFSResult:
    """The result of `bfs`."""

    #: int32 edges from the nearest source; -1 where unreached.
    distances: Int32Array
    #: int32 parents in a BFS tree; -1 at a source and where unreached. None if not requested.
    predecessors: Int32Array | None
    #: The exact number of vertices at each distance.
    level_sizes: Int32Array
    backend: str
    #: One record a layer, if requested.
    trace: list[Layer] | None = None
    #: The limits that the search was given.
    max_depth: int | None = None
    target: int | None = None
    mask: NDArray[np.bool_] | None = None

    def path_to(self, v: int) -> Int32Array:
        """The vertices of a shortest path from a source to `v`, both included."""
        v = _arguments.vertex(v, len(self.distances), "vertex")
        distance = int(on_host(self.distances[v]))
        path = [v]
        parents = parents_towards(self, v, distance)
        for _ in range(distance):
            path.append(int(parents[path[-1]]))
        return np.array(path[::-1], np.int32)


def parents_towards(result: BFSResult, v: int, distance: int) -> Array:
    """The predecessors, if they lead to v."""
    if result.predecessors is None:
        raise ValueError("a path needs predecessors: search with predecessors=True")
    if distance < 0:
        raise ValueError(f"vertex {v} was not reached, so there is no path to it")
    return on_host(result.predecessors)
