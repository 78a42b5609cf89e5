"""Parallel loops: over a range, over a graph's rows, and many phases in one launch."""

import struct
from collections.abc import Callable
from typing import Any

from pbfs_xp import _kit
from pbfs_xp._native.entries import Entry, Job, S
from pbfs_xp._native.kernels import Deferred, kernel
from pbfs_xp._native.layout import LaidOut, lay_out, spans
from pbfs_xp._native.rows import Rows

from .. import _tuning
from . import thread_count
from .lessons import new_lessons
from .scheduler import AGAIN, Team
from .thread_count import workers_for
from .threads import borrow, new_team

_write_settings = struct.Struct("8q").pack_into


def run_loop(
    job: Job, count: int, workers: int, grain: int, tick: Callable[[int], object] | None = None
) -> int:
    threads = borrow(workers)
    budget = _tuning.LAUNCH_TIME
    simulated = thread_count.profile is not None
    _write_settings(
        threads.settings, 0, job.code, job.state, workers, budget, simulated, count, grain, 0
    )
    reported = 0
    while True:
        total = threads.launch(workers)
        if tick:
            finished = threads.team.status["finished"].item()
            tick(finished - reported)
            reported = finished
        if total != AGAIN:
            threads.hand_back()
            return total


class parallel_for(Entry[S]):
    """Decorates `body(state, worker, start, stop)`, to be called on pieces of a range.

    No two calls that run at once have the same `worker`. The body may return a count that is not
    negative; the loop returns their sum, modulo 2^63.
    """

    def __call__(
        self,
        state: S,
        count: int,
        threads: int | None,
        *,
        work: int | None = None,
        grain: int | None = None,
        tick: Callable[[int], object] | None = None,
    ) -> int:
        """Run the body on `range(count)`.

        Args:
            threads: every `worker` is less than this.
            work: the whole loop's, in edges scanned; by default `count`.
            grain: the items in a piece; by default as many as suit that work.
            tick: is told the number of items just finished.
        """
        if not count:
            return 0
        work = count if work is None else work
        job = self.bind(state)
        workers = min(workers_for(work, threads), count)
        if grain is None:
            pieces = 1 + work // _tuning.WORK_PER_TASK
            if workers > 1:
                pieces = max(pieces, _tuning.TASKS_PER_THREAD * workers)
            grain = -(-count // pieces)
        if work // count < 16 * _tuning.WORK_PER_TASK:
            return self._run(job, count, workers, grain, tick)
        # One item may take seconds. It cannot be cut short, but Ctrl-C need not wait for it.
        return _kit.in_background(lambda check: self._run(job, count, workers, grain, check), tick)

    @staticmethod
    def _run(job: Job, count: int, workers: int, grain: int, tick: Any) -> int:
        if workers > 1 or grain < count:
            return run_loop(job, count, workers, grain, tick)
        while (total := job(0, 0, count)) == AGAIN:
            if tick:
                tick(0)
        if tick:
            tick(count)
        return total


@kernel
def row_at(rows: Rows, position: int) -> int:
    """The first row from `position` on, in a list of each vertex followed by its edges."""
    low, high = 0, len(rows.indptr) - 1
    while low < high:
        middle = (low + high) // 2
        if rows.indptr[middle] + middle < position:
            low = middle + 1
        else:
            high = middle
    return low


class parallel_for_rows(parallel_for[Any]):
    """Decorates `body(state, worker, first, last)`, to be called on stretches of `state.rows`.

    The stretches have about equal numbers of vertices plus edges. The body returns a count.
    """

    def __init__(self, function: Callable[..., int]) -> None:
        super().__init__(function)
        body: Any = self.body

        def on_rows(state: Any, worker: int, start: int, stop: int) -> Any:
            return body(state, worker, row_at(state.rows, start), row_at(state.rows, stop))

        self.body = Deferred(on_rows, "kernel")

    def over_rows(self, state: Any, threads: int | None, *, cost: int = 1) -> int:
        """`cost` is the work for each vertex or edge."""
        count = len(state.rows.indptr) - 1 + len(state.rows.indices)
        return self(state, count, threads, work=cost * count)


_write_phase_settings = struct.Struct("12q").pack_into
#: Stands for the field `team` of a state, which must be its first. Each launch fills it in.
NO_TEAM: Any = LaidOut(new_team(1))
#: Each of its fields is a span, which takes two words.
_LESSONS = 2 * Team._fields.index("lessons")


class Phases:
    """Two entries on one state.

    `leader(state)` runs on one thread. Before each step it asks `keep_going`, and it calls
    `run_phase`. The team then calls `body(state, worker, start, stop)` on pieces of that phase.
    With `adaptive` false, every phase gets all the workers. The thread count goes on from
    `lessons`, which nothing else may use meanwhile.
    """

    def __init__(
        self,
        leader: Entry[Any],
        body: Entry[Any],
        state: Any,
        workers: int,
        *,
        adaptive: bool = True,
        users_code: bool = False,
        lessons: _kit.Array | None = None,
    ) -> None:
        words: list[int] = []
        shape = lay_out(state, words)
        self.lessons = new_lessons() if lessons is None else lessons
        words[_LESSONS : _LESSONS + 2] = spans((self.lessons,))
        self._job = Job(body.address(shape), words, (state, self.lessons))
        self._leader = leader.address(shape)
        self._workers = workers
        self._users_code = users_code
        self._work_for_two = _tuning.WORK_FOR_TWO_THREADS if adaptive else 0
        self._wake_cost = _tuning.WORK_PER_WAKE // 4 if adaptive else 0
        self._missed = 0

    def launch(self) -> None:
        """Run the leader until it has finished, or its time is up."""
        job = self._job
        wanted = 1
        while wanted:
            threads = borrow(wanted, self._users_code)
            job.words[: len(threads.words)] = threads.words
            _write_phase_settings(
                threads.settings, 0, job.code, job.state, self._workers, _tuning.LAUNCH_TIME,
                thread_count.profile is not None, 0, 0, self._leader, self._work_for_two, wanted,
                self._wake_cost, self._missed,
            )  # fmt: skip
            wanted = threads.launch(wanted)
            if self._workers > 1:
                self._missed = min(threads.team.launch["missed"].item(), self._wake_cost)
            threads.hand_back()
