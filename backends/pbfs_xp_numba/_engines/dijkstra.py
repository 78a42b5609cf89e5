"""Dijkstra's algorithm, one search for each worker.

Lengths are added from the source outward. A rounded sum is monotone, so every method that adds them
so, in any order of relaxations, ends at these very doubles.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import Rows, degree, head_of, is_sound_row, part
from pbfs_xp._native.span import Floats, Int32s, Int64s, Span
from pbfs_xp._planner import ENDLESS, sinks
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._blocks.doubles import INFINITY, bits_of, bound_of, double_of
from .._blocks.heap import HEAP_BYTES, Heap, heap_size, new_heaps, pop, push
from .._blocks.workspaces import Workspaces
from .._sinks import PATHS, blank_parents, count_columns, has_pairs, keep, keep_parents, keep_path
from .._team import parallel_for, per_worker
from .costs import shape_of
from .serial import Searches, Serial, sources_of

DIJKSTRA_BYTES = HEAP_BYTES + 24  # for each vertex


class Labels(NamedTuple):
    """A worker's own memory; or that of all workers, end to end."""

    bound: int  # the bits of the least distance that is of no interest
    margins: Int64s  # by which each distance's bits are below the bound; so 0 where unreached
    order: Int32s  # the settled vertices
    distances: Floats  # of each of those
    heap: Heap
    ties: Int64s  # item 0 counts the edges on shortest paths that add nothing, if there are parents
    parents: Int32s  # of one search, by vertex; empty if they are not wanted


def new_labels(workers: int, n: int) -> Labels:
    """With room for parents, which a search uses only if `labels_of` is given them."""
    margins = per_worker(workers, n, np.int64, zeroed=True)
    order = per_worker(workers, n, np.int32)
    distances = per_worker(workers, n, np.float64)
    ties = per_worker(workers, 1, np.int64)
    parents = per_worker(workers, n, np.int32)
    return Labels(INFINITY, margins, order, distances, new_heaps(workers, n), ties, parents)


@kernel
def labels_of(labels: Labels, me: int, workers: int, bound: int, parents: Span) -> Labels:
    d = part(labels, me, workers)
    return Labels(bound, d.margins, d.order, d.distances, d.heap, d.ties, parents)


@kernel
def distance_of(d: Labels, v: int) -> float:
    return double_of(d.bound - d.margins[v]) if d.margins[v] else np.inf


@kernel
def start_at(d: Labels, sources: Span) -> tuple[int, int]:
    """Returns the vertices settled so far, and the work."""
    d.ties[0] = 0
    for i in range(len(sources)):
        d.margins[sources[i]] = d.bound
        push(d.heap, 0, sources[i])
    return 0, 0


@inlined
def _offer_parent(d: Labels, u: int, v: int, is_shorter: bool) -> None:
    """SciPy's is the highest-numbered of the nearest. Over an edge that adds nothing, the first."""
    if d.margins[v] == d.margins[u]:
        d.ties[0] += u != v
    elif not is_shorter:
        is_shorter = d.parents[v] < u and d.margins[d.parents[v]] == d.margins[u]
    if is_shorter:
        d.parents[v] = u


@inlined
def settle(
    rows: Rows,
    lengths: Floats,
    d: Labels,
    done: tuple[int, int],
    target: int,
    budget: int,
    is_checked: bool,
) -> tuple[int, int]:
    """Go on until none is nearer than the target, or to the end if that is -1; or over budget.

    Unless the graph is checked, each row is as it is read. A corrupt one uses up any budget.
    """
    settled, work = done
    while heap_size(d.heap) and work <= budget:
        if target >= 0 and d.bound - d.margins[target] <= d.heap.keys[1]:
            break
        distance = double_of(d.heap.keys[1])
        u = pop(d.heap)
        d.order[settled] = u
        d.distances[settled] = distance
        settled += 1
        if not (is_checked or is_sound_row(rows, u)):
            return settled, ENDLESS
        work += 1 + degree(rows, u)
        for edge in range(rows.indptr[u], rows.indptr[u + 1]):
            v = head_of(rows, edge)
            if not (is_checked or (0 <= v < len(rows.indptr) - 1 and lengths[edge] >= 0)):
                return settled, ENDLESS
            total = bits_of(distance + lengths[edge])
            if d.bound - total > d.margins[v]:
                d.margins[v] = d.bound - total
                push(d.heap, total, v)
                if len(d.parents):
                    _offer_parent(d, u, v, True)
            elif len(d.parents) and d.bound - total == d.margins[v] > 0:
                _offer_parent(d, u, v, False)
    return settled, work


@kernel
def forget(d: Labels, settled: int) -> None:
    """A vertex that is still in the heap also loses its parent."""
    for i in range(settled):
        d.margins[d.order[i]] = 0
    for place in range(1, heap_size(d.heap) + 1):
        v = d.heap.vertices[place]
        d.margins[v] = 0
        d.heap.places[v] = 0
        if len(d.parents):
            d.parents[v] = -1
    d.heap.keys[0] = 0


@kernel
def _search_pairs(s: Searches, d: Labels, place: int) -> tuple[int, int]:
    done = start_at(d, sources_of(s, place))
    for pair in range(s.sink.offsets[place], s.sink.offsets[place + 1]):
        target = s.sink.targets[pair]
        done = settle(s.rows, s.lengths, d, done, target, s.budget, True)
        if done[1] > s.budget:
            break
        s.sink.distances[pair] = distance_of(d, target)
        if s.sink.kind == PATHS:
            keep_path(s.sink, pair, d.parents, s.sources[place], target, False)
    return done


@kernel
def _explore(s: Searches, d: Labels, place: int) -> tuple[int, int]:
    """It also settles all that are just as far as the target, or as the last of enough columns."""
    done = start_at(d, sources_of(s, place))
    farthest = d.bound
    if not s.sink.enough:
        target = s.sink.targets[0] if len(s.sink.targets) else -1
        done = settle(s.rows, s.lengths, d, done, target, s.budget, True)
        farthest = d.bound - d.margins[max(target, 0)]
    columns = 0
    while heap_size(d.heap) and d.heap.keys[1] <= farthest and done[1] <= s.budget:
        distance = d.heap.keys[1]
        done = settle(s.rows, s.lengths, d, done, -1, done[1], True)  # a single vertex
        columns += count_columns(s.sink, d.order[done[0] - 1 : done[0]])
        if 0 < s.sink.enough <= columns:
            farthest = distance
    return done


@parallel_for
def _search(state: tuple[Searches, Labels, int], worker: int, start: int, stop: int) -> None:
    s, labels, bound = state
    scratch = part(s.scratch, worker, s.workers)
    own_parents = part(labels.parents, worker, s.workers)
    n = len(s.rows.indptr) - 1
    for i in range(start, stop):
        place = s.places[i]
        parents = own_parents if s.sink.kind == PATHS else blank_parents(s.sink, place)
        d = labels_of(labels, worker, s.workers, bound, parents)
        settled, work = _search_pairs(s, d, place) if has_pairs(s.sink) else _explore(s, d, place)
        if work <= s.budget and not has_pairs(s.sink):
            keep(s.sink, place, n, d.order[0:settled], d.distances[0:settled], scratch)
            keep_parents(s.sink, place, d.ties[0])
        if heap_size(d.heap):
            s.has_stopped_early[0] = True  # all who race on it write the same
        forget(d, settled)
        s.work[i] = work


def dijkstra_cost(graph: Adjacency, width: float) -> float:
    """Of a search of the whole graph, whose heap holds about so many vertices."""
    each = _tuning.HEAP_LEVEL * math.log2(2 + width) + _tuning.DIJKSTRA_VERTEX
    return each * graph.n_vertices + _tuning.DIJKSTRA_EDGE * graph.n_edges


class Dijkstra(Serial):
    name = "dijkstra"
    by_length = sinks.OF_ONE_SEARCH
    workspaces = Workspaces("numba labels", DIJKSTRA_BYTES, new_labels)
    loop = _search

    def search_cost(self, places: Array, share: float) -> float:
        shape = shape_of(self, places, share)
        width = shape.width * min(share, 1) ** (1 - 1 / shape.dimension)
        graph = self.question.graph
        misses_cache = shape.is_small_world and share * graph.n_vertices > _tuning.CACHED_WORDS
        return share * dijkstra_cost(graph, width) * (_tuning.MISSES_FACTOR if misses_cache else 1)

    def settings(self, workers: int) -> tuple[Any, ...]:
        return (bound_of(self.question.limit),)
