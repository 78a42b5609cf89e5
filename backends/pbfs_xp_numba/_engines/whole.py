"""Engines that give each search all the threads. Each has a pass over all vertices to pay for."""

import math

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import Array, cached_property
from pbfs_xp._native.span import Floats, Int32s, Int64s
from pbfs_xp._planner import Cost, Engine, Found, OneAtATime, Outcome, sinks, spread
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._bfs.prepared import HINTS, build_properties
from .._bfs.whole import is_small, small_search
from .._blocks.arrays import copy_into, filled
from .._blocks.tables import Table, copy_hops, table_of
from .._sinks import FARTHEST, INVERSES, REACHED, TOTAL, Sink, keep_path, sink_of
from .._team import parallel_for
from .buckets import nearest
from .costs import Shape, plain_share, row_cost, shape_of, threads_of

#: The distances that are added up as one block. Blocks do not depend on the threads.
_BLOCK = 1 << 14


@parallel_for
def _copy_row(state: tuple[Table, int, Int32s], worker: int, start: int, stop: int) -> None:
    table, at, hops = state
    copy_hops(table, at + start, hops[start:stop], 0)


@parallel_for
def _add_blocks(state: tuple[Floats, bool, Floats], worker: int, start: int, stop: int) -> None:
    distances, with_inverses, sums = state
    for block in range(start, stop):
        reached = 0
        total = inverses = farthest = 0.0
        for v in range(block * _BLOCK, min((block + 1) * _BLOCK, len(distances))):
            finite = distances[v] if distances[v] < np.inf else 0.0
            reached += distances[v] < np.inf
            total += finite
            farthest = max(farthest, finite)
            if with_inverses:
                inverses += 1 / (finite if finite else np.inf)
        sums[4 * block + REACHED] = reached
        sums[4 * block + TOTAL] = total
        sums[4 * block + INVERSES] = inverses
        sums[4 * block + FARTHEST] = farthest


def _speed_up(engine: Engine, shape: Shape, layer_cost: float) -> float:
    """Of one search by threads, which meet after each layer."""
    threads = threads_of(
        engine, _tuning.MAX_WORKERS, layer_cost * shape.depth / _tuning.MAX_WORKERS
    )
    return max(layer_cost / (layer_cost / threads + _tuning.BARRIER_COST * math.log2(threads)), 1)


@parallel_for
def _keep_paths(
    state: tuple[Sink, Int64s, Int32s, Int32s, int, bool], worker: int, start: int, stop: int
) -> None:
    sink, pairs, ends, parents, root, is_inward = state
    for i in range(start, stop):
        keep_path(sink, pairs[i], parents, root, ends[i], is_inward)


class _OnTheTeam(OneAtATime):
    def keep(self, place: int, found: Found) -> None:
        if not isinstance(self.sink, sinks.Paths):
            super().keep(place, found)
            return
        question = self.question
        pairs = np.arange(question.offsets[place], question.offsets[place + 1], dtype=np.int64)
        self.keep_pairs(pairs, int(question.sources[place]), question.targets[pairs], found, False)

    def _filtering_cost(self, share: float) -> float:
        """Of finding the reached vertices, for a sink that needs their list."""
        if not isinstance(self.sink, sinks.Neighbourhoods | sinks.Reach):
            return 0
        return (_tuning.FILTERING_COST + _tuning.LISTING_COST * share) * self.question.width

    def keep_pairs(
        self, pairs: Array, root: int, ends: Array, found: Found, is_inward: bool
    ) -> None:
        """Of a search from the end that they share."""
        assert isinstance(self.sink, sinks.Pairs)
        self.sink.distances[pairs] = found.floats(ends)
        if isinstance(self.sink, sinks.Paths):
            state = sink_of(self), pairs, ends, found.parents, root, is_inward
            work = len(pairs) * math.isqrt(len(found.distances))
            _keep_paths(state, len(pairs), self.context.threads, work=work)  # type: ignore[arg-type]


class Frontier(_OnTheTeam):
    def _is_prepared(self, count: float) -> bool:
        return count >= _tuning.SEARCHES_TO_PREPARE or self.question.graph.has(HINTS)

    def estimate(self, places: Array, share: float) -> Cost:
        graph = self.question.graph
        n = graph.n_vertices
        share = plain_share(self, share)
        cost = _tuning.FRONTIER_VERTEX * n + _tuning.FRONTIER_EDGE * graph.n_edges
        setup = _tuning.FRONTIER_SETUP
        threads = 1.0
        if is_small(n, graph.n_edges):
            setup = _tuning.SMALL_SETUP
        else:
            shape = shape_of(self, places, share)
            threads = threads_of(self, _tuning.MAX_WORKERS, cost / _tuning.MAX_WORKERS)
            cost /= _speed_up(self, shape, cost / shape.depth)
            if shape.is_small_world and self._is_prepared(len(places) * share):
                cost = min(cost, _tuning.BOTTOM_UP_VERTEX * n / threads)
            elif shape.is_small_world:
                cost *= _tuning.SCATTERED_FACTOR
        passes = (_tuning.CLEARING_COST * n + row_cost(self)) / threads
        return Cost(setup + passes + self._filtering_cost(share) + share * cost)

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        graph = self.graph
        if self._is_prepared(len(places) * share) and not is_small(graph.n_vertices, graph.n_edges):
            build_properties(graph, self.context.threads)
        return super().run(places, share, rival)

    def search(self, graph: Adjacency, sources: Array, target: int | None = None) -> Found:
        is_plain = len(sources) == 1 and target is None and self.question.limit == math.inf
        found = small_search(*graph.csr, int(sources[0]), graph) if is_plain else None
        return Found(*found) if found else super().search(graph, sources, target)

    def keep(self, place: int, found: Found) -> None:
        sink = self.sink
        is_only = self.question.n_searches == 1
        is_whole_row = self.question.columns is None
        if not (isinstance(sink, sinks.Rows) and is_whole_row) or (
            is_only and sink.dtype == np.int32
        ):
            super().keep(place, found)
            return
        table = table_of(sink.distances)
        if found.sizes is not None and len(found.sizes) - 1 > table.largest:
            raise OverflowError
        n = len(found.distances)
        _copy_row((table, place * n, found.distances), n, self.context.threads)


class DeltaStepping(_OnTheTeam):
    name = "delta-stepping"
    by_hops = ()
    by_length = sinks.OF_ONE_SEARCH

    def estimate(self, places: Array, share: float) -> Cost:
        graph = self.question.graph
        n = graph.n_vertices
        share = plain_share(self, share)
        shape = shape_of(self, places, share)
        cost = _tuning.BUCKET_VERTEX * n + _tuning.BUCKET_EDGE * graph.n_edges
        threads = threads_of(self, _tuning.MAX_WORKERS, cost / _tuning.MAX_WORKERS)
        alone = min(share * cost, _tuning.UNSHARED_COST)
        cost = alone + (share * cost - alone) / _speed_up(self, shape, cost / shape.depth)
        cost += _tuning.BUCKET_LAYER * shape.depth * share
        if self.needs_parents or getattr(self.sink, "with_predecessors", False):
            cost *= _tuning.PARENTS_FACTOR
        passes = _tuning.DOUBLES_COST * n + (row_cost(self) if self.question.n_searches > 1 else 0)
        return Cost(_tuning.BUCKET_SETUP + passes / threads + self._filtering_cost(share) + cost)

    def search(self, graph: Adjacency, sources: Array, target: int | None = None) -> Found:
        threads = self.context.threads
        are_scipys = type(self.sink) is sinks.Rows and self.sink.with_predecessors
        none = sinks.Rows.NONE if are_scipys else -1
        parents = filled(graph.n_vertices * (self.needs_parents or are_scipys), none, threads)
        limit = self.question.limit
        distances, is_open = nearest(graph, sources, limit, target, parents, are_scipys, threads)
        return Found(distances, parents if len(parents) and not is_open else None)

    def keep(self, place: int, found: Found) -> None:
        sink = self.sink
        threads = self.context.threads
        if type(sink) is sinks.Rows and found.parents is not None:
            sink.add_predecessors(place, found.parents)
        if isinstance(sink, sinks.Sums):
            sums = np.empty((-(-len(found.distances) // _BLOCK), 4))
            state = (found.distances, sink.with_inverses, sums)
            _add_blocks(state, len(sums), threads, work=len(found.distances))
            sink.values[:, place] = sums.sum(axis=0, dtype=np.float64)
            sink.reached[place] -= 1
            sink.farthest[place] = sums[:, FARTHEST].max()
        elif (
            isinstance(sink, sinks.Rows)
            and sink.dtype == np.float64
            and self.question.n_searches > 1
            and self.question.columns is None
        ):
            copy_into(sink.distances[place], found.distances, threads)
        else:
            super().keep(place, found)


class FromTargets(Engine):
    """Pairs that have few targets among them: a search towards each of those."""

    name = "from the targets"
    by_hops = by_length = (sinks.Pairs,)
    sink: sinks.Pairs

    def can_answer(self) -> bool:
        """Fractions would be added in the other order, which only paths allow."""
        graph = self.question.graph
        return self.question.n_searches > 1 and (
            isinstance(self.sink, sinks.Paths) or _kit.sums_are_exact(graph, self.context.threads)
        )

    @cached_property
    def _searcher(self) -> _OnTheTeam:
        kind = DeltaStepping if self.has_lengths else Frontier
        return kind(self.question, self.sink, self.context)

    def estimate(self, places: Array, share: float) -> Cost:
        """If a sample of the pairs repeats few targets, nearly each has its own."""
        sample = self.question.targets[
            self.question.offsets[places[spread(len(places), _tuning.SAMPLES)]]
        ]
        distinct = len(set(sample.tolist()))
        pairs = len(self.question.targets) * len(places) / self.question.n_searches
        searches = distinct if 2 * distinct <= len(sample) else pairs
        each = self._searcher.estimate(places[:1], 1).each * searches / len(places)
        graph = self.question.graph
        return Cost(
            each + _tuning.GROUPING_COST,
            _tuning.BATCH_SETUP,
            price=0 if _kit.has_reverse(graph) else _kit.reverse_price(graph),
        )

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        question = self.question
        pairs = question.pairs_of(places)
        targets, groups, counts = np.unique(
            question.targets[pairs], return_inverse=True, return_counts=True
        )
        if len(targets) * self._searcher.estimate(places[:1], 1).each > rival.total(len(places)):
            return Outcome(places)
        sources = question.sources[places].repeat(question.target_counts(places))
        turned = _kit.reverse(question.graph, self.context.threads, self.context.backend)
        tick = _kit.scaled(self.context.tick, len(targets), len(places))
        for i, some in enumerate(np.split(groups.argsort(), counts.cumsum(dtype=np.int64)[:-1])):
            found = self._searcher.search(turned, targets[i : i + 1])
            self._searcher.keep_pairs(pairs[some], int(targets[i]), sources[some], found, True)
            tick(1)
        return Outcome()
