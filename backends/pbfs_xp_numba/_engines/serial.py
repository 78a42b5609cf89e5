"""What the scouts share: each worker makes whole searches by itself, which cost what they touch."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import Rows
from pbfs_xp._native.span import Floats, Int32s, Int64s, Span
from pbfs_xp._planner import ENDLESS, Cost, Scout

from .. import _tuning
from .._blocks.arrays import lengths_of
from .._blocks.workspaces import Workspaces
from .._sinks import Sink, new_scratch, sink_of
from .._team import parallel_for, workers_for
from .costs import RAN_TO_THE_END, row_cost, threads_of


class Searches(NamedTuple):
    rows: Rows
    lengths: Floats
    sources: Int32s
    together: bool
    places: Int32s  # of the searches to make
    budget: int  # of work, for each
    work: Int64s  # that each has done; more than the budget if it gave up
    has_stopped_early: Int64s  # one item: whether any has left vertices unexpanded
    sink: Sink
    scratch: Int64s
    workers: int


@kernel
def sources_of(s: Searches, place: int) -> Span:
    return s.sources if s.together else s.sources[place : place + 1]


class Serial(Scout):
    workspaces: ClassVar[Workspaces]
    #: Takes the searches, the workspace, and what `settings` gives. It counts overflows.
    loop: ClassVar[parallel_for[Any]]

    def settings(self, workers: int) -> tuple[Any, ...]:
        raise NotImplementedError

    def search_cost(self, places: Array, share: float) -> float:
        """Of one search on one thread."""
        raise NotImplementedError

    def estimate(self, places: Array, share: float) -> Cost:
        each = _tuning.SERIAL_SETUP + self.search_cost(places, share) + row_cost(self)
        return Cost(each / threads_of(self, len(places), each), _tuning.LAUNCH_COST)

    def search_within(self, places: Array, budget: int) -> Array:
        graph = self.graph
        each = min(budget, self.size) * (4 if self.has_lengths else 1) + int(row_cost(self))
        work = len(places) * each
        worker_bytes = self.workspaces.bytes_per_vertex * graph.n_vertices
        workers = min(workers_for(work, self.context.threads, worker_bytes), len(places))
        space = self.workspaces.borrow(graph, workers)
        done = np.full(len(places), ENDLESS + 1, np.int64)
        has_stopped_early = np.zeros(1, np.int64)
        question = self.question
        searches = Searches(
            Rows(*graph.csr), lengths_of(graph), question.sources, question.together, places,
            budget, done, has_stopped_early, sink_of(self), new_scratch(self, space.workers),
            space.workers,
        )  # fmt: skip
        reported = 0

        def tick(_: int) -> None:
            nonlocal reported
            finished = int(np.count_nonzero(done <= budget))
            self.context.tick(finished - reported)
            reported = finished

        state = (searches, space.arrays, *self.settings(space.workers))
        overflows = self.loop(state, len(places), workers, work=work, tick=tick)
        self.workspaces.give_back(graph, space)
        if overflows:
            raise OverflowError
        if question.enough:
            self.context.notes[RAN_TO_THE_END] = not has_stopped_early[0]
        return done
