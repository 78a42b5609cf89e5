"""Many sources on the device, 64 to a batch: rows of distances, and the sums of the measures."""

from typing import Any

import numpy as np

from pbfs_xp._kit import Array, on_host
from pbfs_xp._planner import Cost, Engine, OneAtATime, Outcome, sinks
from pbfs_xp.frontier import Adjacency

from . import _resident, _tuning
from ._device import Kernels, cupy, explained, uploaded
from ._search import MOST_EDGES, check_size, rounds_after
from ._tuning import BLOCK, LOG

LANES = 64


class _Memory:
    """What the batches of one call share: about 40 bytes a vertex, and the rows."""

    def __init__(self, graph: Adjacency, n_rows: int) -> None:
        check_size(graph)
        xp = cupy()
        self._graph = graph
        self._n_rows = n_rows
        n = graph.n_vertices
        indptr, self._indices = _resident.out_edges(graph)
        self._kernels = Kernels(indptr.dtype.name)
        self.launches = 0
        self._counts = xp.empty(3, np.uint64)
        self._vertices = xp.empty(2 * n, np.int32)
        self._queue = indptr, self._vertices, xp.empty(2 * n, indptr.dtype)
        self._seen = xp.empty(n, np.uint64)
        self._fresh = xp.empty(n, np.uint64)
        self._arrived = xp.full(n, 0, np.uint64)
        self.rows = xp.empty((n_rows, n) if n_rows else (1, 1), np.int32)

    def search(self, sources: Array, last: int) -> Array:
        """Up to the depth `last`. Returns the size of each layer, in a column for each source."""
        self._seen.fill(0)
        self.rows.fill(-1)
        self._counts.fill(0)
        seeds = uploaded(sources.astype(np.int32)), len(sources)
        self._launch("seed_batch", BLOCK, *self._queue, self._counts, self._arrived, *seeds)
        found = [*self._wide_layers(range(1))]
        wide = 0  # layers, since the last that was narrow
        while len(found) <= last and found[-1].any():
            depth = len(found) - 1
            if int(self._counts.get()[depth % 2]) & MOST_EDGES <= _tuning.NARROW:
                found.extend(self._narrow_layers(depth, min(depth + LOG, last)))
                wide = 0
            else:
                count = min(rounds_after(wide), last - depth)
                found.extend(self._wide_layers(range(depth + 1, depth + 1 + count)))
                wide += count
        return np.stack(found)

    def _launch(self, name: str, items: int, *arguments: Any) -> None:
        self._kernels.launch(name, items, *arguments)
        self.launches += 1

    def _wide_layers(self, depths: range) -> Array:
        n = self._graph.n_vertices
        bits = self._counts, self._arrived, self._seen, self._fresh
        sizes = cupy().full((len(depths), LANES), 0, np.int32)
        for place, depth in enumerate(depths):
            if depth:
                before = self._indices, n, depth - 1
                self._launch("spread", self._graph.n_edges, *self._queue, *bits, *before)
            records = sizes[place], self.rows, self._n_rows
            self._launch("settle", n, self._vertices, *bits, *records, n, depth)
        return on_host(sizes)

    def _narrow_layers(self, depth: int, last: int) -> Array:
        bits = self._counts, self._arrived, self._seen, self._fresh
        sizes = cupy().full((last - depth, LANES), 0, np.int32)
        records = sizes, self.rows, self._n_rows
        bounds = self._graph.n_vertices, depth, last, _tuning.NARROW
        self._launch("narrow_layers", BLOCK, *self._queue, *bits, self._indices, *records, *bounds)
        return on_host(sizes[: int(self._counts.get()[2]) - depth])


@explained()
def distance_rows(graph: Adjacency, sources: Array) -> Array:
    memory = _Memory(graph, len(sources))
    memory.search(sources, graph.n_vertices)
    return on_host(memory.rows)


class Batches(Engine):
    name = "device batches"
    by_hops = (sinks.Rows, sinks.Sums)

    def can_answer(self) -> bool:
        return not self.question.together

    def estimate(self, places: Array, share: float) -> Cost:
        """No GPU has been measured. Until one has run, a batch is taken to cost two searches."""
        batch = 2 * OneAtATime(self.question, self.sink, self.context).estimate(places, share).each
        if launches := self.context.launches:
            batch = _tuning.LAUNCH_COST * launches + _tuning.BATCH_COST * self.size
        return Cost(batch * -(-len(places) // LANES) / len(places))

    @explained()
    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        """The first batch shows how many launches the others will take."""
        count = len(places) if self.context.launches else min(len(places), LANES)
        sink = self.sink
        columns = self.question.columns
        columns = None if columns is None else uploaded(columns)
        memory = _Memory(self.graph, min(count, LANES) * isinstance(sink, sinks.Rows))
        for first in range(0, count, LANES):
            some = places[first : first + LANES]
            sizes = memory.search(self.question.sources[some], self.question.depth)
            self.context.launches = self.context.launches or memory.launches
            rows = memory.rows if columns is None else memory.rows.take(columns, axis=1)
            for lane, place in enumerate(some.tolist()):
                if isinstance(sink, sinks.Sums):
                    sink.add_layers(place, np.trim_zeros(sizes[:, lane]))
                elif isinstance(sink, sinks.Rows):
                    sink.distances[place] = sink.fitted(on_host(rows[lane]))
            self.context.tick(len(some))
        return Outcome(places[count:])
