"""Choosing among the engines: rent before you buy.

An estimate from a few samples can be wrong by a hundred times, so no plan rests on one alone.

1. The scout, whose cost follows what it touches, tries a sample of the searches on a small budget.
2. Each engine estimates its cost for all that are left, by what has been seen so far. The cheapest
   runs. It is told what the next cheapest would cost, and gives back what it cannot do for that.
3. Before a price is paid, a small share of it goes into more searches, which may show that it is
   not needed. What a graph's earlier calls would have saved counts towards that price.

A mistake so costs a small factor. Work is counted and never timed, so a plan can be repeated.
"""

import logging
import math

import numpy as np

from .. import _tuning
from .._backends.placement import history_of
from .._base.cache import cached_property
from .._base.patterns import Array
from .engine import UNAFFORDABLE, Cost, Engine, Scout, scout_of, spread, without
from .one_at_a_time import OneAtATime

log = logging.getLogger("pbfs_xp")


class Plan:
    """Makes some searches of a question, by the engines that can answer it."""

    def __init__(self, engines: list[Engine], places: Array) -> None:
        self._engines = engines
        self._question = engines[0].question
        self._size = engines[0].size
        #: The places of the searches that are still to do.
        self._left = places
        self._forget(0)
        #: A budget within which most of the last sample has finished.
        self._usual = math.inf
        #: What searches have cost that were made to test a price.
        self._rent = 0.0
        #: For an engine that has given everything back: the least that it can cost for each.
        self._refusals: dict[Engine, float] = {}
        #: What each engine that has a price would have saved this call.
        self._savings: dict[str, float] = {}

    def run(self) -> None:
        if len(self._engines) == 1:
            while len(self._left):
                self._run(self._engines[0], UNAFFORDABLE, "it is the only engine")
        elif obvious := next((x for x in self._engines if x.is_obvious(self._left)), None):
            self._run(obvious, UNAFFORDABLE, "it is quicker than planning")
        else:
            self._glance()
        while len(self._left):
            self._step()
        for name, saving in self._savings.items():
            self._forgone[name] = self._forgone.get(name, 0) + saving

    @cached_property
    def _forgone(self) -> dict[str, float]:
        """The same for the graph's earlier calls, if this one may go by those."""
        graph = self._question.graph
        may_count = graph.kept and not self._engines[0].context.is_repeatable
        return history_of(graph).forgone if may_count else {}

    def _forget(self, exceeded: float) -> None:
        """Of the searches that are left, we know only that they exceed this share of the graph."""
        self._exceeded = exceeded
        #: The share that one of them is expected to touch, and how many were measured for that.
        self._share = self._guess(exceeded)
        self._measured = 0

    def _guess(self, exceeded: float) -> float:
        question = self._question
        has_many_targets = len(question.targets) > 2 * question.n_searches
        if not question.is_bounded or has_many_targets:
            return 1.0
        share = _tuning.BOUNDED_SHARE
        if question.enough:  # we take the columns to be spread evenly
            needed = question.enough / question.width
            share = needed if question.limit == math.inf else min(needed, share)
        return min(max(share, 2 * exceeded), 1.0)

    def _glance(self) -> None:
        """A small question is answered in less time than it would take to plan."""
        scout = scout_of(self._engines)
        if scout is None:
            return
        count = len(self._left)
        if scout.is_too_small_to_plan(count):
            self._try(scout, count, math.inf, "the call is too small to plan")
            return
        sample = count if count <= 2 * _tuning.SAMPLE else _tuning.SAMPLE
        budget = _tuning.PLANNING_WORK / min(sample, _tuning.SAMPLE) / self._size
        if not self._question.is_bounded:  # it will seldom finish
            budget = min(budget, max(_tuning.FIRST_LOOK, _tuning.TINY_SEARCH / self._size))
        self._try(scout, sample, budget, "a trial")
        work = self._share * self._size
        is_tiny = work <= _tuning.TINY_SEARCH and not self._question.has_fewer_columns
        is_small = is_tiny or work * count <= _tuning.UNPLANNED_WORK
        if len(self._left) and self._measured and is_small:
            self._try(scout, count, _tuning.HEADROOM * budget, "the searches are too short to plan")

    def _step(self) -> None:
        count = len(self._left)
        costs = {engine: self._cost(engine) for engine in self._engines}
        best, *others = sorted(costs, key=lambda engine: costs[engine].total(count))
        if log.isEnabledFor(logging.DEBUG):
            totals = ", ".join(f"{x.name} {costs[x].total(count) / 1e6:.3g} ms" for x in costs)
            log.debug("%d searches, each of %.2g of the graph: %s", count, self._share, totals)
        rival = next((costs[x] for x in others if not x.is_hopeful), UNAFFORDABLE)
        if costs[best].price:
            rival = rival._replace(setup=rival.setup + self._forgone.get(best.name, 0))
        scout = scout_of(self._engines)
        if best is scout:
            has_looked = self._measure_more(scout, costs[scout], rival)
        else:
            has_looked = scout is not None and self._look_for_short_searches(scout, best, costs)
        if not (has_looked or self._test_price(costs[best], costs)):
            before = self._left
            shares = self._run(best, rival, "it is estimated to be the quickest")
            self._note_savings(best, before, shares, costs)

    def _cost(self, engine: Engine) -> Cost:
        count = len(self._left)
        cost = engine.estimate(self._left, self._share)
        if cost.price:  # a little of it stays, so that it is still known to be one
            cost = cost._replace(price=max(cost.price - self._forgone.get(engine.name, 0), 1))
        if engine in self._refusals and cost.total(count) < self._refusals[engine] * count:
            return Cost(self._refusals[engine], price=min(cost.price, 1))
        return cost

    def _measure_more(self, scout: Scout, cost: Cost, rival: Cost) -> bool:
        """Before a long call, or one whose share is a guess. Returns whether it has searched."""
        count = len(self._left)
        is_guessed = not self._measured and self._share < 1
        sample = _tuning.SAMPLE if is_guessed else 0
        is_long = cost.total(count) > _tuning.LONG_CALL
        if is_long and count > _tuning.HEADROOM * _tuning.LARGE_SAMPLE:
            sample = _tuning.LARGE_SAMPLE
        if self._measured >= sample or count <= _tuning.HEADROOM * sample:
            return False
        self._try(scout, sample, scout.budget(self._left, self._share, rival), "a larger trial")
        self._measured = sample
        return True

    def _look_for_short_searches(
        self, scout: Scout, best: Engine, costs: dict[Engine, Cost]
    ) -> bool:
        """Before all goes to another engine. Returns whether the scout has searched."""
        count = len(self._left)
        stake = costs[best].total(count)
        sample = min(count, _tuning.SAMPLE)
        usual, self._usual = self._usual, math.inf
        if count > sample and usual < 1:
            is_cheap = (
                scout.estimate(self._left, usual).total(count) <= _tuning.FILTER_SHARE * stake
            )
            if is_cheap:
                self._try(scout, count, usual, "most searches are short")
                return True
        if self._measured:
            return False
        # The scout wastes what it does not finish, so it stops where a whole search starts to pay.
        first = self._left[:1]
        allowance = _tuning.TRIAL_SHARE * stake / sample
        whole = self._whole_searches()
        if whole and not (self._question.is_bounded and costs[scout].each < costs[whole].each):
            allowance = min(
                allowance, whole.estimate(first, 0).each - scout.estimate(first, 0).each
            )
        budget = allowance / scout.estimate(first, 1).each
        if allowance * sample < _tuning.LEAST_TRIAL or budget <= _tuning.HEADROOM * self._exceeded:
            return False
        self._try(scout, sample, budget, "a trial")
        return True

    def _whole_searches(self) -> Engine | None:
        return next((x for x in self._engines if isinstance(x, OneAtATime)), None)

    def _test_price(self, best: Cost, costs: dict[Engine, Cost]) -> bool:
        """Rent whole searches for a small share of a price. Returns whether any were made."""
        whole = self._whole_searches()
        if whole is None or self._measured >= _tuning.HEADROOM:
            return False
        if self._rent + costs[whole].each > _tuning.TRIAL_SHARE * best.price:
            return False
        shares = self._run(whole, best, "a trial, before a price is paid")
        self._rent += costs[whole].each * len(shares)
        return True

    def _try(self, scout: Scout, count: int, budget: float, why: str) -> None:
        """Give so many of the searches a budget each."""
        if count >= len(self._left):
            count = len(self._left)
            self._left, shares, _ = scout.run_within(self._left, budget)
            log.debug("%s finished %d of %d searches: %s", scout.name, len(shares), count, why)
            self._forget(budget)
            return
        indices = spread(len(self._left), count)
        sample = self._left[indices]
        left, shares, _ = scout.run_within(sample, budget)
        log.debug("%s finished %d of %d searches: %s", scout.name, len(shares), len(sample), why)
        if len(shares):
            self._left = without(self._left, without(indices, sample.searchsorted(left)))
        guess = self._guess(budget)
        if 2 * len(shares) > len(sample):
            self._usual = _tuning.HEADROOM * sorted(shares.tolist())[len(sample) // 2]
            # A few that are long count for little: the scout's budgets will find them out.
            guess = min(guess, _tuning.HEADROOM * budget)
        self._share = (float(shares.sum(dtype=np.float64)) + len(left) * guess) / len(sample)
        self._measured = 0 if len(left) else len(sample)
        self._exceeded = budget if len(left) else 0

    def _run(self, engine: Engine, rival: Cost, why: str) -> Array:
        """Returns the shares that it has measured."""
        count = len(self._left)
        self._left, shares, needs_a_trial = engine.run(self._left, self._share, rival)
        finished = count - len(self._left)
        log.debug("%s finished %d of %d searches: %s", engine.name, finished, count, why)
        if not finished and not needs_a_trial:
            self._refusals[engine] = 2 * rival.total(count) / count
        if needs_a_trial or (not len(shares) and _tuning.HEADROOM * len(self._left) <= count):
            self._forget(0)
        elif len(shares):
            weight = max(self._measured, 1)  # a guess counts as one search
            total = weight * self._share + float(shares.sum(dtype=np.float64))
            self._share = total / (weight + len(shares))
            self._measured += len(shares)
        return shares

    def _note_savings(
        self, engine: Engine, places: Array, shares: Array, costs: dict[Engine, Cost]
    ) -> None:
        """Count what other engines would have saved on these searches, were their prices paid."""
        for other in (x for x in costs if costs[x].price and x is not engine and len(shares)):
            share = float(shares.sum(dtype=np.float64)) / len(shares)
            ours, theirs = (x.estimate(places, share)._replace(price=0) for x in (engine, other))
            saving = ours.total(len(shares)) - theirs.total(len(shares))
            self._savings[other.name] = self._savings.get(other.name, 0) + max(saving, 0)
