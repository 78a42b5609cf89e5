"""A contraction hierarchy, for many searches of a map or a mesh.

Vertices of low degree are removed one after another, and shortcuts keep the distances among the
rest (Geisberger and others, 2008). Some shortest path then only rises in that order, and then
falls. So a pair takes two small upward searches. One source to all takes an upward search and one
sweep down over all vertices, which is the same for every source (PHAST: Delling and others, 2011).
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import Array
from pbfs_xp._native.min_plus import LANES, UNREACHED
from pbfs_xp._planner import UNAFFORDABLE, Cost, Engine, Outcome, log, sinks, spread
from pbfs_xp.frontier import Adjacency

from ... import _tuning
from ..._sinks import sink_of
from ..costs import row_cost, shape_of, threads_of

if TYPE_CHECKING:  # a call that only asks for an estimate does not load the kernels
    from .sweeps import Shortcuts

_KEY = "numba hierarchy"
_HALVES = "numba halves of shortcuts"
#: Kinds of graph, as places in the tuples of `_tuning`.
_CHAIN, _MAP, _MESH = range(3)


@dataclass
class _Kept:
    shortcuts: "Shortcuts | None" = None
    #: The least work that a call must save, as far as is known, to repay building them.
    price: float = 0


def _build_shortcuts(graph: Adjacency, kept: _Kept, saving: float, threads: int | None) -> None:
    """Unless that would cost more than a call can save. The graph then keeps what it has learnt."""
    from .contraction import contract
    from .sweeps import Shortcuts
    from .tree import arcs_of, elimination_tree

    whole, removed, price = contract(graph, saving, threads)
    kept.price = max(kept.price, price)
    if removed is None:
        log.debug("contraction gave up: it would cost more than this call can save")
        return
    log.debug("contraction has built a hierarchy, which the graph keeps")
    tree = elimination_tree(whole, np.asarray(removed.names), threads)
    dtype = np.int32 if _kit.summary_of(graph, threads).whole_total < UNREACHED else np.float64
    upward = downward = arcs_of(removed, removed.outward, tree, dtype, threads)
    if not graph.symmetric:
        downward = arcs_of(removed, removed.inward, tree, dtype, threads)
    depths = np.asarray(tree.depths)
    roots = np.append(np.flatnonzero(depths == 0), len(depths)).astype(np.int64)
    height = int(depths.max()) + 1
    kept.shortcuts = Shortcuts(tree, upward, downward, roots, height, graph.lengths is None)


def _fits(graph: Adjacency) -> bool:
    return 0 < graph.n_vertices < UNREACHED and graph.n_edges < 2**30


def _halves(graph: Adjacency, shortcuts: "Shortcuts", threads: int | None) -> Array:
    from .routes import find_halves

    return graph.aid(_HALVES, lambda: find_halves(graph, shortcuts, threads))


def prepare_routes(graph: Adjacency, threads: int | None) -> None:
    if _kit.common_length(graph, threads):
        graph = graph.pattern  # which is what the planner will search
    if not _fits(graph):
        return
    work = _tuning.ROUTES_CONTRACTION * (graph.n_vertices + graph.n_edges + _tuning.ROUTES_SIZE)
    if shortcuts := _built(graph, work, threads).shortcuts:
        _halves(graph, shortcuts, threads)


def _built(graph: Adjacency, work: float, threads: int | None) -> _Kept:
    """With shortcuts, if the graph has them already, or if so much work can build them."""
    kept = graph.aid(_KEY, _Kept)
    with _kit.lock_of(graph, f"building {_KEY}"):
        if not kept.shortcuts and kept.price <= work:
            _build_shortcuts(graph, kept, work, threads)
    return kept


class Hierarchy(Engine):
    name = "hierarchy"
    by_hops = by_length = (sinks.Rows, sinks.Sums, sinks.Pairs)
    #: The share of the graph in a source's weak component, once this call has found it out.
    _component_share: float | None = None

    def can_answer(self) -> bool:
        """Where sums round, a sum of distances must not depend on which fall within a limit."""
        question = self.question
        if question.together or not _fits(question.graph):
            return False
        is_cut = isinstance(self.sink, sinks.Sums) and question.limit < math.inf
        must_be_exact = question.exact or is_cut
        return not must_be_exact or _kit.sums_are_exact(question.graph, self.context.threads)

    def is_obvious(self, places: Array) -> bool:
        is_few = 0 < len(self.question.targets) <= _tuning.FEW_ROUTES
        return is_few and self.question.graph.has(_KEY) and self._known().shortcuts is not None

    def _known(self) -> _Kept:
        """What a plan may go by."""
        return _Kept() if self.context.is_repeatable else self.question.graph.aid(_KEY, _Kept)

    def estimate(self, places: Array, share: float) -> Cost:
        known = self._known()
        if known.shortcuts:
            return self._cost_of_use(places, share, known.shortcuts)
        kind = self._kind(places, share)
        if kind is None:
            return UNAFFORDABLE
        work = _tuning.USUAL_CONTRACTION[kind] * self.size + _tuning.LEAST_CONTRACTION
        # After a failure the stake must double, so that all failures cost no more than the last.
        price = max(work, 2 * known.price) * self._time_of_work()
        return self._cost_of_use(places, share, None)._replace(price=price)

    def _kind(self, places: Array, share: float) -> int | None:
        """None for a small world, whose degrees would only grow. A few searches do not look."""
        graph = self.question.graph
        degree = graph.n_edges / graph.n_vertices
        if degree <= (_tuning.TREE_LIKE if graph.symmetric else _tuning.TREE_LIKE / 2):
            return _CHAIN
        kind = _MESH if degree > _tuning.MESH_DEGREE else _MAP
        if len(places) >= _tuning.FEW_SOURCES or "shape" in self.context.notes:
            shape = shape_of(self, places, share)
            if shape.is_small_world:  # a tree whose arcs go both ways looks like one
                return _CHAIN if degree <= _tuning.TREE_LIKE else None
            if shape.dimension < _tuning.CHAIN_DIMENSION:
                return _MAP if kind == _MESH else _CHAIN
        return kind

    def _time_of_work(self) -> float:
        """Its late rounds are small, so it gains only the root of the threads."""
        threads = threads_of(self, _tuning.MAX_WORKERS, self.size)
        return _tuning.CONTRACTION_TIME * math.sqrt(2 / threads)

    def _cost_of_use(self, places: Array, share: float, shortcuts: "Shortcuts | None") -> Cost:
        graph = self.question.graph
        n = graph.n_vertices
        total = _kit.summary_of(graph, self.context.threads).whole_total
        lanes = 2 * LANES if total < UNREACHED else LANES
        if shortcuts:
            height: float = shortcuts.height
            arcs: float = len(shortcuts.downward.depths)
        else:
            kind = self._kind(places, share) or _CHAIN
            height = _tuning.USUAL_HEIGHT[kind] * math.sqrt(n)
            arcs = _tuning.USUAL_ARCS[kind] * n
        climb = _tuning.CLIMB_COST * height
        count = len(places)
        if isinstance(self.sink, sinks.Pairs):
            count = len(self.question.targets) * len(places) // self.question.n_searches
            if self._goes_singly(count):
                each = _tuning.ROUTE_COST * height
                return Cost(each * count / threads_of(self, count, each) / len(places))
            batch = 2 * climb
        else:
            batch = _tuning.SWEEP_VERTEX * n + _tuning.SWEEP_ARC * arcs + climb
        setup = _tuning.BATCH_SETUP + climb
        if self.question.columns is not None:  # their ancestors grow as the root of their number
            batch = min(batch, climb * (1 + math.sqrt(self.question.width / LANES)))
            batch += min(count, lanes) * row_cost(self)
        elif isinstance(self.sink, sinks.Rows):
            batch += min(count, lanes) * row_cost(self) + _tuning.VECTOR_STORE * n
        elif isinstance(self.sink, sinks.Sums):
            if shortcuts and self._component_share is None:
                self._component_share = self._share_of_components(places, shortcuts)
            setup += batch * (1 - (self._component_share or share))  # the trees in between
            batch *= self._component_share or share
            if self.sink.with_inverses or self.sink.with_counts:
                batch *= _tuning.INVERSES_FACTOR
        batches = -(-count // lanes)
        return Cost(batch * batches / threads_of(self, batches, batch) / len(places), setup)

    def _goes_singly(self, pairs: int) -> bool:
        return isinstance(self.sink, sinks.Paths) or pairs <= _tuning.FEW_ROUTES

    def _share_of_components(self, places: Array, shortcuts: "Shortcuts | None") -> float:
        """A sweep covers a whole weak component, however little of it a search would reach."""
        graph = self.question.graph
        sources = self.question.sources[places[spread(len(places), _tuning.SAMPLES)]]
        if shortcuts:
            ends = shortcuts.roots.searchsorted(np.asarray(shortcuts.tree.nodes)[sources], "right")
            sizes = shortcuts.roots[ends] - shortcuts.roots[ends - 1]
        else:
            from ..._components import components

            labels = components(graph, self.context.threads)[1]
            sizes = np.bincount(labels)[labels[sources]]
        return float(sizes.mean()) / graph.n_vertices

    def _shortcuts(self, saving: float) -> "Shortcuts | None":
        """The graph's, if a call that can save so many nanoseconds could have built them."""
        work = saving / self._time_of_work()
        kept = _built(self.question.graph, work, self.context.threads)
        is_paid = kept.price <= work or not self.context.is_repeatable
        return kept.shortcuts if is_paid else None

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        question, sink = self.question, self.sink
        threads, tick = self.context.threads, self.context.tick
        is_unsure = self._component_share is None and share < _tuning.PARTIAL_REACH
        if isinstance(sink, sinks.Sums) and is_unsure:
            self._component_share = self._share_of_components(places, None)
            if self.estimate(places, share).total(len(places)) > rival.total(len(places)):
                return Outcome(places)
        shortcuts = self._known().shortcuts
        if shortcuts is None:
            use = self._cost_of_use(places, share, None).total(len(places))
            shortcuts = self._shortcuts(rival.total(len(places)) - use)
        if shortcuts is None:
            return Outcome(places)
        if question.direction == "inward":
            shortcuts = shortcuts.reversed()
        sources = question.sources[places]
        if isinstance(sink, sinks.Sums):
            sink.values[:, places] = shortcuts.add_up(sources, question.limit, sink, threads, tick)
        elif isinstance(sink, sinks.Pairs):
            self._search_pairs(shortcuts, sink, places)
        elif question.columns is not None:
            shortcuts.write_columns(sources, places, question.limit, sink_of(self), threads, tick)
        elif isinstance(sink, sinks.Rows):
            shortcuts.write_rows(sources, places, question.limit, sink.distances, threads, tick)
        return Outcome()

    def _search_pairs(self, shortcuts: "Shortcuts", sink: sinks.Pairs, places: Array) -> None:
        from .routes import find_routes

        graph = self.question.graph
        threads = self.context.threads
        pairs = self.question.pairs_of(places)
        sources = self.question.sources[places]
        if len(pairs) > len(places):
            sources = sources.repeat(self.question.target_counts(places))
        tick = _kit.scaled(self.context.tick, len(pairs), len(places))
        if self._goes_singly(len(pairs)):
            is_paths = isinstance(sink, sinks.Paths)
            halves = _halves(graph, shortcuts, threads) if is_paths else sources[:0]
            find_routes(graph, shortcuts, halves, (pairs, sources), sink_of(self), threads, tick)
        else:
            targets = self.question.targets[pairs]
            sink.distances[pairs] = shortcuts.pair_distances(sources, targets, threads, tick)
