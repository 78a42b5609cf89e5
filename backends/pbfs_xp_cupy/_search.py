"""A search on the device: several rounds are launched for each look at the result."""

from typing import Any

import numpy as np

from pbfs_xp._kit import Array, ChunkList, sorted_vertices
from pbfs_xp.frontier import STEP, Adjacency, Request

from . import _resident
from ._device import BLOCK, LOG, Kernels, cupy, explained, uploaded

#: `Control` and `Step` in bfs.cu.
_SETTINGS = ["n", "n_edges", "wanted", "target", "with_parents", "narrow"]
_PROGRESS = ["head", "tail", "first_edge", "end_edge", "depth", "step", "done", "queued"]
CONTROL = np.dtype([*((name, "i8") for name in _SETTINGS + _PROGRESS), ("log", "i8", LOG)])
STEPS = {"auto": 0, "top-down": 1, "bottom-up": 2, "narrow": 3}
#: A layer of at most so many edges is left to one block. No GPU has been measured: the guess is
#: that its eight turns cost about as much as a round's launches.
NARROW = 8 * BLOCK
#: Rounds launched blind. One after the last layer is wasted, so their number starts small and
#: doubles: a shallow graph wastes few, and a deep one seldom waits for the host.
FEWEST_ROUNDS = 2
MOST_ROUNDS = 256
#: The queue numbers its edges in `EDGE_BITS` bits.
MOST_EDGES = 2**33 - 1
GRAIN = 1 << 20


class DeviceSearch:
    @explained()
    def __init__(self, graph: Adjacency, request: Request) -> None:
        xp = cupy()
        n = graph.n_vertices
        sources = request.sources
        if graph.n_edges > MOST_EDGES:
            raise MemoryError(f"a GPU takes at most {MOST_EDGES:,} edges; use backend='numba'")
        self._graph = graph
        self._request = request
        self._rounds = FEWEST_ROUNDS
        indptr, self.indices = _resident.out_edges(graph)
        prepared = request.direction == "auto" and _resident.has_in_edges(graph)
        either = prepared or request.direction == "bottom-up"
        self._in_edges = _resident.in_edges(graph) if either else None
        self.kernels = Kernels(indptr.dtype.name)
        self.vertices = xp.empty(n, np.int32)
        self.starts = xp.empty(n, indptr.dtype)
        self.queue = indptr, self.vertices, self.starts
        if request.mask is None:
            self.distances = xp.full(n, -1, np.int32)
        else:  # the kernels enter only a vertex at -1
            self.distances = uploaded(request.mask).astype(np.int32) - 2
        self._parents = xp.full(n if request.predecessors else 1, -1, np.int32)
        self._bitmap = xp.empty(-(-n // 32), np.uint32)
        start = np.zeros(1, CONTROL)
        start["n"] = n
        start["n_edges"] = graph.n_edges
        start["narrow"] = NARROW
        start["wanted"] = STEPS[request.direction if either else "top-down"]
        start["target"] = -1 if request.target is None else request.target
        start["with_parents"] = request.predecessors
        start["depth"] = -1
        self._control = uploaded(start.view(np.int64))
        seeds = uploaded(sources), len(sources)
        self.kernels.launch(
            "seed", len(sources), *self.queue, *seeds, self.distances, self._control
        )
        self._close_layers(0)
        self._look()

    @property
    def frontier(self) -> ChunkList:
        bag = ChunkList(self._request.grain_size or GRAIN)
        head, tail = int(self._seen["head"]), int(self._seen["tail"])
        if head < tail:
            bag.insert(self.returned(self.vertices[head:tail]))
        return bag

    def layer(self) -> Array | None:
        with self.vertices.device:  # the caller may have made another current since the last
            return sorted_vertices(self.frontier)

    @property
    def done(self) -> bool:
        return bool(self._seen["done"])

    def advance(self, limit: int) -> Array:
        graph = self._graph
        first = int(self._seen["depth"])
        last = min(first + min(limit, LOG), graph.n_vertices)
        with self.vertices.device:  # `layers` may be resumed when another is current
            for _ in range(min(limit, self._rounds)):
                self._expand_layer(last)
                self._close_layers(last)
            self._look()
            threads = [
                0,
                self.kernels.blocks("top_down", graph.n_edges) * BLOCK,
                self.kernels.blocks("bottom_up", graph.n_vertices) * BLOCK,
                BLOCK,
            ]
        ran_out = self._seen["depth"] < last
        self._rounds = min(2 * self._rounds, MOST_ROUNDS) if ran_out else self._rounds
        sizes, kinds = np.divmod(
            self._seen["log"][np.arange(first, self._seen["depth"], dtype=np.int64) % LOG], 4
        )
        steps = np.zeros(len(sizes), STEP)
        steps["size"] = sizes
        steps["bottom_up"] = kinds == STEPS["bottom-up"]
        steps["threads"] = np.take(threads, kinds)
        return steps

    @explained()
    def finish(self) -> tuple[Array, Array | None]:
        masked = self._request.mask is not None
        distances = cupy().maximum(self.distances, -1) if masked else self.distances
        parents = self.returned(self._parents) if self._request.predecessors else None
        return self.returned(distances), parents

    def returned(self, array: Any) -> Any:
        """Results go where the graph came from."""
        return array if isinstance(self._graph, _resident.DeviceAdjacency) else array.get()

    def _expand_layer(self, last: int) -> None:
        n = self._graph.n_vertices
        launch = self.kernels.launch
        state = self.distances, self._parents, self._control, last
        if self._request.direction != "bottom-up":
            launch("top_down", self._graph.n_edges, *self.queue, self.indices, *state)
        if self._in_edges is not None:
            launch("mark_frontier", n, self._bitmap, self.distances, self._control, last)
            launch("bottom_up", n, *self.queue, *self._in_edges, self._bitmap, *state)

    def _close_layers(self, last: int) -> None:
        state = self.distances, self._parents, self._control, last
        self.kernels.launch("close_layers", BLOCK, *self.queue, self.indices, *state)

    def _look(self) -> None:
        """Wait for the device."""
        self._seen = self._control.get().view(CONTROL)[0]
