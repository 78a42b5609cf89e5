"""Eccentricities, most of which need no search of their own (Takes and Kosters, 2013).

A search from v, and one towards it, bound each w that v reaches and that reaches v:

    max(d(w, v), e(v) - d(v, w))  <=  e(w)  <=  d(w, v) + e(v)

Central vertices give the upper bounds, and the vertices farthest from them the lower. The passes
that keep the bounds are compiled, whichever back end searches.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from .. import _tuning
from .._backends import auto
from .._backends.offers import EccentricityBounds, offers
from .._base.patterns import Array
from .._graph.views import is_symmetric, reverse, reverse_price
from .._graph.weighing import sums_are_exact
from . import sinks
from .engine import Cost, Engine, Outcome, Scout
from .one_at_a_time import OneAtATime, share_reached
from .question import Found, Question


class Bounds(Engine):
    name = "bounds"
    is_hopeful = True
    sink: sinks.Eccentricities

    def __init__(self, engines: list[Engine]) -> None:
        searcher = next(x for x in engines if isinstance(x, OneAtATime))
        super().__init__(searcher.question, searcher.sink, searcher.context)
        self._searcher = searcher
        self._scout = next((x for x in engines if isinstance(x, Scout)), None)
        self._is_diameter = isinstance(self.sink, sinks.Diameter)
        self._bounds: EccentricityBounds | None = None
        self._can_run = True
        self._searches = 0
        self._is_symmetric = self.question.graph.symmetric
        #: How many vertices each of the last searches has settled, and its source's eccentricity.
        self._settled: deque[int] = deque(maxlen=_tuning.RECENT_SEARCHES)
        self._eccentricities: set[float] = set()
        #: The distances to the last source, and a vertex at its far end that is worth a search.
        self._last: Array | None = None
        self._far_end: int | None = None

    def can_answer(self) -> bool:
        """Where sums round, bounds can drop a vertex, but cannot give its very eccentricity."""
        return self._is_diameter or sums_are_exact(self.question.graph, self.context.threads)

    def _step_cost(self, places: Array, share: float) -> float:
        search = self._searcher.estimate(places, share).each
        passes = _tuning.BOUNDS_SETUP + _tuning.BOUNDS_COST * self.question.graph.n_vertices
        return (1 if self._is_symmetric else 2) * search + passes

    def _steps_due(self, count: int) -> float:
        """At the recent rate; but bounds often settle nearly all at once, so we are patient."""
        if not self._can_run:
            return math.inf
        settled = sum(self._settled)
        at_this_rate = count * len(self._settled) / settled if settled else math.inf
        if self._searches >= _tuning.RECENT_SEARCHES and len(self._eccentricities) == 1:
            return at_this_rate  # all vertices look alike, as on a torus
        return min(at_this_rate, max(self._searches - _tuning.FIRST_SEARCHES, 1) / _tuning.PATIENCE)

    def estimate(self, places: Array, share: float) -> Cost:
        total = self._step_cost(places, share) * self._steps_due(len(places))
        setup = 0 if self._searches else reverse_price(self.question.graph)
        return Cost(total / len(places), setup)

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        bounds = self._bounds = self._bounds or self._new_bounds()
        if bounds is None:
            self._can_run = False
            return Outcome(places)
        sources = self.question.sources
        is_everything = len(sources) == self.question.graph.n_vertices
        vertices = places if is_everything else sources[places]
        if self._is_diameter and not self._searches:
            self._start_everywhere(bounds)
        if self._is_diameter and len(places) < len(sources):
            bounds.longest = max(bounds.longest, float(self.sink.farthest.max()))
        left = bounds.restrict_to(vertices)
        self.context.tick(len(places) - left)
        is_surprised = False
        in_pairs = self._goes_in_pairs(places, share)
        while left:
            reached, count = self._step(bounds, left, in_pairs)
            self.context.tick(left - count)
            left = count
            is_surprised = _tuning.HEADROOM * reached < share  # the rest may reach as little
            if is_surprised:
                break
            if self._step_cost(places, share) * self._steps_due(left) > rival.total(left):
                break
        unsettled = bounds.unsettled()
        left_places = (
            unsettled if is_everything else sources.searchsorted(unsettled).astype(np.int32)
        )
        if not self._is_diameter:
            self.sink.farthest[places] = bounds.lower[vertices]
        elif len(left_places) < len(places):
            self.sink.farthest[self._a_settled_place(places, left_places)] = bounds.longest
        return Outcome(left_places, needs_a_trial=is_surprised)

    @staticmethod
    def _a_settled_place(places: Array, left: Array) -> int:
        differs = np.append(places[: len(left)] != left, True)
        return int(places[differs.argmax()])

    def _new_bounds(self) -> EccentricityBounds | None:
        graph = self.question.graph
        rounds = not sums_are_exact(graph, self.context.threads)

        def compiled(backend: object) -> EccentricityBounds | None:
            new = offers(backend).bounds()
            return new and new(graph, rounds, self._is_diameter, self.context.threads)

        if offers(self.context.backend).bounds():
            return compiled(self.context.backend)
        return auto.compiled_or(compiled, lambda: None, self.question.n_searches * self.size)

    def _start_everywhere(self, bounds: EccentricityBounds) -> None:
        """One search so settles all the small components, each of which would need its own."""
        graph = self.question.graph
        if is_symmetric(graph, self.context.threads, self.context.backend):
            bounds.start_everywhere(graph, lambda x: self._searcher.search(graph, x).distances)
            self._searches = 1

    def _goes_in_pairs(self, places: Array, share: float) -> bool:
        """Whether two workers should make a search each, since one search cannot use them both."""
        if not (self._is_diameter and self._scout and len(places) > 1):
            return False
        both = self._scout.estimate(places[:2], share)
        if both.each >= self._scout.estimate(places[:1], share).each:  # too short to wake a second
            return False
        alone = self._searcher.estimate(places[:1], share).each
        return both.total(2) < _tuning.PAIRED_SEARCHES * alone

    def _two_searches(self, sources: list[int]) -> Array:
        assert self._scout
        question = Question(self.question.graph, np.array(sources, np.int32))
        rows = sinks.Rows(np.float64 if self.has_lengths else np.int32)
        rows.open(question)
        scout = type(self._scout)(question, rows, replace(self.context, tick=lambda _: None))
        scout.run_within(np.arange(2, dtype=np.int32), 1)
        return rows.distances

    def _next_source(self, bounds: EccentricityBounds, left: int) -> int:
        """For a diameter, two peripheral vertices come first, and then both kinds by turns."""
        if self._is_diameter:
            is_central = self._searches > 0 and self._searches % 2 == 0
        elif (
            self._far_end is not None and bounds.lower[self._far_end] < bounds.upper[self._far_end]
        ):
            return self._far_end
        else:
            is_central = True
        last = self._last if self._is_diameter else None
        v = bounds.central(last) if is_central and left >= 3 else None
        return bounds.peripheral() if v is None else v

    def _step(self, bounds: EccentricityBounds, left: int, in_pairs: bool) -> tuple[float, int]:
        """Tighten the bounds by a vertex or two. Returns the share reached, and what is left."""
        graph = self.question.graph
        turned = reverse(graph, self.context.threads, self.context.backend)
        self._is_symmetric = turned is graph
        if in_pairs and self._is_symmetric and self._searches >= _tuning.FIRST_SEARCHES:
            central = bounds.central(self._last)
            peripheral = bounds.peripheral()
            if central is not None and central != peripheral:
                sources = [central, peripheral]
                for v, distances in zip(sources, self._two_searches(sources), strict=True):
                    left = self._tighten(bounds, v, distances, distances, left)
                return share_reached(Found(distances)), left
        v = self._next_source(bounds, left)
        source = np.array([v], np.int32)
        outward = self._searcher.search(graph, source)
        inward = outward if turned is graph else self._searcher.search(turned, source)
        left = self._tighten(bounds, v, outward.distances, inward.distances, left)
        return share_reached(outward), left

    def _tighten(
        self, bounds: EccentricityBounds, v: int, outward: Array, inward: Array, left: int
    ) -> int:
        known = bounds.lower[v]
        farthest, far_end = bounds.tighten(v, outward, inward)
        # A lower bound that was too low shows that this search has found a new far end.
        self._far_end = far_end if known < farthest else None
        self._last = inward
        count = bounds.drop_settled(inward if self._is_symmetric else None)
        self._searches += 1
        self._settled.append(left - count)
        self._eccentricities.add(farthest)
        return count
