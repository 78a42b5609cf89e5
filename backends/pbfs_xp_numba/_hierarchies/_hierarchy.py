"""The questions that a hierarchy answers: sums of distances, rows of them, and pairs."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pbfs_xp._kit import Array, Tick
from pbfs_xp._native.intrinsics import fetch_add
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.min_plus import TILE, UNREACHED, VECTOR_BYTES, add_up, lanes_of
from pbfs_xp._native.rows import part
from pbfs_xp._native.span import Floats, Int32s, Int64s

from .._many_sources._table import Table, table_of
from .._team import parallel_for, per_worker, workers_for
from ._layout import Arcs, Distances, Tree, infinity_of
from ._searches import Climb, climb, climb_bytes, climb_of, new_climbs, sweep

#: The rows of `_Sums.out`.
_REACHED, _TOTAL, _FARTHEST, _INVERSES = range(4)


class _Batches(NamedTuple):
    tree: Tree
    upward: Arcs
    downward: Arcs
    sources: Int32s  # nodes
    places: Int64s  # of each in the result
    climbs: Climb
    workers: int


class _Sums(NamedTuple):
    batches: _Batches
    ends: Int64s  # for each batch: the node after its last source's tree
    tiles: Distances  # for each worker: a tile of vectors, and three for their sums
    sizes: Int32s  # for each worker, distance and lane: that layer's size. Empty if not wanted
    divides: bool  # whether to add up the inverses one at a time
    counts: Int64s
    out: Floats


@kernel
def _result(s: _Sums, row: int, first: int, last: int) -> Floats:
    return part(s.out, row, 4)[first:last]


@inlined
def _add_tile(s: _Sums, worker: int, tile: Distances, count: int, first: int, last: int) -> None:
    lanes = lanes_of(tile)
    sums = tile[TILE * lanes : (TILE + 3) * lanes]
    add_up(sums, tile, count)
    reached = _result(s, _REACHED, first, last)
    total = _result(s, _TOTAL, first, last)
    farthest = _result(s, _FARTHEST, first, last)
    for lane in range(last - first):
        reached[lane] += np.int32(sums[lane])
        total[lane] += sums[lanes + lane]
        farthest[lane] = max(farthest[lane], sums[2 * lanes + lane])
    sizes = part(s.sizes, worker, s.batches.workers)
    for i in range(count if len(sizes) else 0):
        for lane in range(lanes):
            sizes[int(tile[i * lanes + lane]) % UNREACHED * lanes + lane] += 1
    inverses = _result(s, _INVERSES, first, last)
    for i in range(count if s.divides else 0):
        for lane in range(last - first):
            distance = tile[i * lanes + lane]
            inverses[lane] += 1 / (distance if 0 < distance < infinity_of(tile) else np.inf)


@inlined
def _add_layers(s: _Sums, worker: int, lanes: int, first: int, last: int) -> None:
    """The inverses are added layer by layer, to the very doubles of a search."""
    sizes = part(s.sizes, worker, s.batches.workers)
    farthest = 0
    for i in range(first, last):
        farthest = max(farthest, int(part(s.out, _FARTHEST, 4)[i]))
    inverses = _result(s, _INVERSES, first, last)
    for depth in range(1, farthest + 1):
        pairs = 0
        for lane in range(last - first):
            inverses[lane] += sizes[depth * lanes + lane] / depth
            pairs += sizes[depth * lanes + lane]
            sizes[depth * lanes + lane] = 0
        if len(s.counts):
            fetch_add(s.counts, depth, pairs)


@parallel_for
def _add_distances(s: _Sums, worker: int, start: int, stop: int) -> None:
    """It sweeps only from the tree of the batch's first source to that of its last."""
    b = s.batches
    c = climb_of(b.climbs, worker, b.workers)
    tile = part(s.tiles, worker, b.workers)
    for first in range(start, stop, lanes_of(tile)):
        last = min(first + lanes_of(tile), stop)
        left = climb(b.tree, b.upward, c, b.sources[first:last])
        end = s.ends[(last - 1) // lanes_of(tile)]
        for low in range(c.nodes[left], end, TILE):
            high = min(low + TILE, end)
            left = sweep(b.tree, b.downward, c, left, low, high, tile, False)
            _add_tile(s, worker, tile, high - low, first, last)
        if len(s.sizes):
            _add_layers(s, worker, lanes_of(tile), first, last)


class _Rows(NamedTuple):
    batches: _Batches
    vectors: Distances  # for each worker and vertex
    table: Table


@inlined
def _copy_lane(out: Any, at: int, tile: Distances, lane: int, unreached: float) -> None:
    for i in range(len(tile) // lanes_of(tile) if len(out) else 0):
        distance = tile[i * lanes_of(tile) + lane]
        out[at + i] = distance if distance < infinity_of(tile) else unreached


@kernel
def _write_tile(s: _Rows, tile: Distances, places: Int64s, low: int) -> int:
    """Returns the number of distances that are too great for the table."""
    t = s.table
    for lane in range(len(places)):
        at = places[lane] * len(s.batches.tree.depths) + low
        _copy_lane(t.int8s, at, tile, lane, -1)
        _copy_lane(t.int16s, at, tile, lane, -1)
        _copy_lane(t.int32s, at, tile, lane, -1)
        _copy_lane(t.singles, at, tile, lane, np.inf)
        _copy_lane(t.floats, at, tile, lane, np.inf)
    overflows = 0
    for i in range(len(tile) if t.largest < UNREACHED else 0):
        overflows += (t.largest < tile[i]) & (tile[i] < UNREACHED)
    return overflows


@parallel_for
def _write_rows(s: _Rows, worker: int, start: int, stop: int) -> int:
    b = s.batches
    c = climb_of(b.climbs, worker, b.workers)
    vectors = part(s.vectors, worker, b.workers)
    n = len(b.tree.depths)
    overflows = 0
    for first in range(start, stop, lanes_of(vectors)):
        last = min(first + lanes_of(vectors), stop)
        left = climb(b.tree, b.upward, c, b.sources[first:last])
        sweep(b.tree, b.downward, c, left, 0, n, vectors, True)
        for low in range(0, n, TILE):
            tile = vectors[low * lanes_of(vectors) : min(low + TILE, n) * lanes_of(vectors)]
            overflows += _write_tile(s, tile, b.places[first:last], low)
    return overflows


@parallel_for
def _meet(state: tuple[_Batches, Int32s, Floats], worker: int, start: int, stop: int) -> None:
    """A pair's distance is the least sum of its two searches at a common ancestor."""
    b, targets, out = state
    forward = climb_of(b.climbs, 2 * worker, 2 * b.workers)
    backward = climb_of(b.climbs, 2 * worker + 1, 2 * b.workers)
    lanes = lanes_of(forward.path)
    for first in range(start, stop, lanes):
        last = min(first + lanes, stop)
        i = climb(b.tree, b.upward, forward, b.sources[first:last])
        j = climb(b.tree, b.downward, backward, targets[first:last])
        least = forward.vectors[0:lanes]
        while i and j:
            gap = forward.nodes[i] - backward.nodes[j]
            for lane in range(0 if gap else lanes):
                through = forward.vectors[i * lanes + lane] + backward.vectors[j * lanes + lane]
                least[lane] = min(least[lane], through)
            i -= gap <= 0
            j -= gap >= 0
        for lane in range(last - first):
            distance = least[lane]
            out[b.places[first + lane]] = distance if distance < infinity_of(least) else np.inf


@dataclass(frozen=True)
class Hierarchy:
    tree: Tree
    upward: Arcs
    downward: Arcs
    roots: Array  # and then the number of nodes
    height: int
    counts_hops: bool

    @property
    def lanes(self) -> int:
        return VECTOR_BYTES // int(self._dtype.itemsize)

    @property
    def _dtype(self) -> Any:
        return self.upward.lengths.dtype

    def sweep_work(self, sources: int) -> int:
        """An arc costs a whole vector about as much as an edge costs a search."""
        return -(-sources // self.lanes) * (4 * len(self.tree.depths) + len(self.downward.depths))

    def _nodes(self, vertices: Array) -> Array:
        return np.asarray(self.tree.nodes)[vertices]

    def _batches(
        self,
        nodes: Array,
        order: Array,
        work: int,
        more_bytes: int,
        climbs: int,
        threads: int | None,
    ) -> _Batches:
        n = len(self.tree.depths)
        workers = workers_for(work, threads, climbs * climb_bytes(n, self.height) + more_bytes)
        workers = min(workers, -(-len(nodes) // self.lanes))
        spaces = new_climbs(climbs * workers, n, self.height, self._dtype)
        places = order.astype(np.int64)
        return _Batches(
            self.tree, self.upward, self.downward, nodes[order], places, spaces, workers
        )

    def profiles(
        self,
        sources: Array,
        inward: bool,
        with_inverses: bool,
        out: Array,
        counts: Array,
        threads: int | None,
        tick: Tick,
    ) -> None:
        nodes = self._nodes(sources)
        by_layers = self.counts_hops and (with_inverses or len(counts) > 0)
        sizes = len(self.tree.depths) * self.lanes * by_layers  # only the first pages are touched
        work = self.sweep_work(len(nodes))
        b = self._batches(nodes, nodes.argsort(), work, 4 * sizes, 1, threads)
        if inward:
            b = b._replace(upward=self.downward, downward=self.upward)
        tiles = per_worker(b.workers, (TILE + 3) * self.lanes, self._dtype)
        layers = per_worker(b.workers * by_layers, sizes, np.int32, zeroed=True)
        sums = np.zeros((4, len(nodes)))
        lasts = np.maximum.reduceat(
            np.asarray(b.sources), np.arange(0, len(nodes), self.lanes, dtype=np.int64)
        )
        ends = self.roots[self.roots.searchsorted(lasts, "right")]
        state = _Sums(b, ends, tiles, layers, with_inverses and not by_layers, counts, sums)
        _add_distances(state, len(nodes), b.workers, work=work, grain=self.lanes, tick=tick)
        sums[_REACHED] -= 1
        for field, values in zip(["reached", "total", "farthest", "inverses"], sums, strict=True):
            out[field][np.asarray(b.places)] = values

    def distance_rows(self, sources: Array, out: Array, threads: int | None, tick: Tick) -> None:
        nodes = self._nodes(sources)
        n = len(self.tree.depths)
        work = self.sweep_work(len(nodes)) + out.size // 2
        b = self._batches(nodes, nodes.argsort(), work, n * VECTOR_BYTES, 1, threads)
        state = _Rows(b, per_worker(b.workers, n * self.lanes, self._dtype), table_of(out))
        if _write_rows(state, len(nodes), b.workers, work=work, grain=self.lanes, tick=tick):
            raise OverflowError

    def pair_distances(
        self, sources: Array, targets: Array, threads: int | None, tick: Tick
    ) -> Array:
        starts = self._nodes(sources)
        ends = self._nodes(targets)
        # A batch shares most of both its searches if its sources lie together, and its targets too.
        strips = 1 + math.isqrt(len(starts) // self.lanes)
        strip = starts.astype(np.int64) * strips // len(self.tree.depths)
        order = (strip << 32 | ends).argsort()
        work = len(starts) * 16 * self.height
        b = self._batches(starts, order, work, 0, 2, threads)
        out = np.empty(len(starts))
        _meet((b, ends[order], out), len(out), b.workers, work=work, grain=self.lanes, tick=tick)
        return out
