"""An engine is one method: what it can answer, what that would cost, and running it."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from .. import _tuning
from .._base.bars import Tick
from .._base.patterns import Array
from .._graph.views import reverse
from ..frontier import Adjacency, Backend
from .question import Question
from .sinks import Sink

Kinds: TypeAlias = tuple[type[Sink], ...]
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


@dataclass
class Context:
    """What the engines of one call share."""

    name: str
    backend: Backend
    threads: int | None
    #: Takes the number of searches just finished.
    tick: Tick
    #: Whether estimates must ignore the threads, and all that earlier calls have left behind.
    is_repeatable: bool
    #: Whether searches that have to be made again show a progress bar.
    progress: bool = False
    #: Whether "auto" has chosen a GPU, and so may go on without it.
    may_leave: bool = False
    #: The launches that a GPU's first batch has taken; or 0.
    launches: int = 0
    #: What one engine has found out about the graph, for the others.
    notes: dict[str, Any] = field(default_factory=dict)


class Cost(NamedTuple):
    """Estimated nanoseconds."""

    #: For each search.
    each: float
    #: For each call.
    setup: float = 0
    #: Once, for something that the graph then keeps.
    price: float = 0

    def total(self, count: int) -> float:
        return self.price + self.setup + self.each * count


UNAFFORDABLE = Cost(math.inf)
#: A budget of work that no search can exceed.
ENDLESS = 2**62


class Outcome(NamedTuple):
    #: The places of the searches that are still to do, ascending.
    left: Array = np.empty(0, np.int32)
    #: If they were measured: the shares of the graph that the finished searches touched.
    shares: Array = np.empty(0)
    #: Whether those that are left seem to be unlike what the planner expects.
    needs_a_trial: bool = False


class Engine:
    """One serves one question, so it may learn as it runs."""

    #: For the log, and for `only`.
    name: ClassVar[str]
    #: The kinds of sink that it fills by hops, and by length.
    by_hops: ClassVar[Kinds] = ()
    by_length: ClassVar[Kinds] = ()
    #: Whether its estimate is only a hope, by which no other engine should be held to a budget.
    is_hopeful: ClassVar[bool] = False

    def __init__(self, question: Question, sink: Sink, context: Context) -> None:
        self.question = question
        self.sink = sink
        self.context = context
        #: The work of a search of the whole graph.
        self.size = question.graph.n_vertices + question.graph.n_edges

    @property
    def graph(self) -> Adjacency:
        """With its edges as the searches follow them."""
        if self.question.direction == "inward":
            return reverse(self.question.graph, self.context.threads, self.context.backend)
        return self.question.graph

    @property
    def has_lengths(self) -> bool:
        return self.question.graph.lengths is not None

    def can_answer(self) -> bool:
        """Given that the sink is of a kind that it fills."""
        return True

    def is_obvious(self, places: Array) -> bool:
        """Whether it would finish these searches in less time than it takes to plan."""
        return False

    def estimate(self, places: Array, share: float) -> Cost:
        """Of these searches, if a plain one would touch this share of the graph."""
        raise NotImplementedError

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        """Finish some of these searches. It may stop where it sees that the rival costs less."""
        raise NotImplementedError


class Scout(Engine):
    """An engine whose cost follows what it touches, and which can give each search a budget."""

    #: Whether its last searches have all finished.
    has_measured = False
    _largest_share = 0.0

    @property
    def is_free(self) -> bool:
        """Whether it has no price."""
        return True

    def is_too_small_to_plan(self, count: int) -> bool:
        """Whether so many searches are its own, with no estimate."""
        return count * self.size <= _tuning.UNPLANNED_WORK

    def search_within(self, places: Array, budget: int) -> Array:
        """Returns the work of each search, which is over the budget if it gave up."""
        raise NotImplementedError

    def run_within(self, places: Array, budget: float) -> Outcome:
        """The budget is a share of the graph. From 1 on, it is endless."""
        most = int(budget * self.size) if budget < 1 else ENDLESS
        work = self.search_within(places, most)
        largest = work.item(work.argmax())
        self._largest_share = max(self._largest_share, min(largest, most) / self.size)
        self.has_measured = largest <= most
        if self.has_measured:
            return Outcome(shares=work / self.size)
        return Outcome(places[work > most], work[work <= most] / self.size)

    def budget(self, places: Array, share: float, rival: Cost) -> float:
        """A search may cost what the rival would, and a few times what any has been seen to."""
        rivals_share = rival.total(len(places)) / len(places) / self.estimate(places, 1).each
        expected = max(share, self._largest_share)
        return max(rivals_share, _tuning.HEADROOM * expected)

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        left, shares, _ = self.run_within(places, self.budget(places, share, rival))
        return Outcome(left, shares, needs_a_trial=True)


def scout_of(engines: list[Engine]) -> Scout | None:
    """The one that makes the trials."""
    return next((x for x in engines if isinstance(x, Scout) and x.is_free), None)


def spread(length: int, count: int) -> Array:
    """Up to so many distinct indices below a length, ascending. They keep to no stride."""
    if length <= count:
        return np.arange(length, dtype=np.int64)
    steps = {int(length * (turn * _GOLDEN_RATIO % 1)) for turn in range(1, count + 1)}
    return np.array(sorted(steps), np.int64)


def without(places: Array, indices: Array) -> Array:
    """`np.delete`, in a fraction of its time."""
    is_kept = np.ones(len(places), np.bool_)
    is_kept[indices] = False
    kept: Array = places[is_kept]
    return kept
