"""Running a user's function on rounds of vertices, one round after another.

Calls are timed, and a round gets threads according to their cost. A round may pause, so that
Ctrl-C is heard, but it always ends before the next begins: no answer depends on the clock.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pbfs_xp._kit import Array
from pbfs_xp._native.intrinsics import attempt, nanoseconds, relaxed_load, reraise
from pbfs_xp._native.kernels import Job, kernel
from pbfs_xp._native.span import Records, Span

from .._threads._crew import Crew, deal_evenly, dismiss, muster, scheduler, threads_for, weigh_crew
from .._threads._launch import together_with_python
from .._threads._memory import aligned, record
from .._tuning import ACTIVITIES_AT_ONCE, NANOSECONDS_PER_WORK, TASKS_PER_THREAD, TRIAL

_CONTROL = record(
    number=int,  # of rounds begun
    left=int,  # vertices of the open round
    tasks=int,
    cost=int,  # of a call, in nanoseconds
    deadline=int,
    threads=int,  # the most that the open round has used
    most_threads=int,  # and any round
    finished=int,  # set by the last turn, or by any worker to stop early
    stalled=int,  # set by any worker that needs Python to make room
)
#: A task is the places `at` to `stop - 1` of the vertices.
_STRETCH = record(at=int, stop=int)


class Rounds(NamedTuple):
    vertices: Span
    stretches: Records
    control: Records  # one
    workers: int
    code: int = 0  # the addresses of the user's function, and of its state
    operands: int = 0

    def calling(self, function: Job) -> "Rounds":
        return self._replace(code=function.code, operands=function.state)


def new_rounds(vertices: Array, workers: int) -> Rounds:
    stretches = aligned(TASKS_PER_THREAD * workers if workers > 1 else 1, _STRETCH)
    control = aligned(1, _CONTROL, zeroed=True)
    return Rounds(vertices, stretches, control, workers)


def calls(job: Job, rounds: Rounds, crew: Crew) -> Iterator[None]:
    """Run until it is finished or stalled, and yield after each native call."""
    while not rounds.control["finished"][0]:
        rounds.control["stalled"] = 0
        muster(crew, job, together_with_python)
        yield
        if rounds.control["stalled"][0]:
            return


@kernel
def call(r: Rounds, me: int, v: int) -> None:
    reraise(attempt(r.code, r.operands, me << 32 | v))


@kernel
def begin_round(r: Rounds, start: int, count: int, alone: bool) -> None:
    """Of so many vertices from this place on. With none, the run is finished."""
    c = r.control[0]
    c.number = c.number + 1
    c.left = count
    c.threads = 0
    c.finished = c.finished or not count
    c.tasks = min(1 if alone else len(r.stretches), -(-count // ACTIVITIES_AT_ONCE))
    for task in range(c.tasks):
        r.stretches[task].at = start + count * task // c.tasks
        r.stretches[task].stop = start + count * (task + 1) // c.tasks


def leader(act: Callable[[Any, int, int], bool], turn: Callable[[Any], bool]) -> Any:
    """The body of an entry whose state has `rounds` and a `crew`.

    `act(state, worker, v)` takes one vertex, and `turn(state)` calls `begin_round`. Either may
    return False instead, to be called again after Python has had its turn.
    """

    @kernel
    def perform(s: Any, me: int, task: int) -> None:
        r = s.rounds
        c = r.control[0]
        at = r.stretches[task].at
        stop = r.stretches[task].stop
        look = at + ACTIVITIES_AT_ONCE
        # The flags only ever rise during a phase, so a stale one costs one more activity.
        while at < stop and not (relaxed_load(s.crew.alarm, 0) or c.finished or c.stalled):
            if not act(s, me, r.vertices[at]):
                c.stalled = 1
                break
            at += 1
            if at == look:
                look += ACTIVITIES_AT_ONCE
                if nanoseconds() > c.deadline:
                    break
        r.stretches[task].at = at

    close_phase, assist = scheduler(perform)

    @kernel
    def go_on(s: Any, threads: int, deadline: int) -> int:
        """Run the open round until its end or the deadline. Returns the work done."""
        r = s.rounds
        start = nanoseconds()
        left = 0
        c = r.control[0]
        c.deadline = min(deadline, start + TRIAL) if threads < min(r.workers, c.tasks) else deadline
        deal_evenly(s.crew, c.tasks, threads)
        close_phase(s, c.tasks)
        spent = nanoseconds() - start
        for task in range(c.tasks):
            left += r.stretches[task].stop - r.stretches[task].at
        # A running mean, since one round may have been preempted.
        c.cost += (spent * threads // max(c.left - left, 1) - c.cost) // 4
        c.left = left
        c.threads = max(c.threads, threads)
        c.most_threads = max(c.most_threads, threads)
        return int(spent // NANOSECONDS_PER_WORK)

    @kernel
    def lead(s: Any) -> None:
        if assist(s):
            return
        c = s.rounds.control[0]
        crew = s.crew
        work = 0
        deadline = nanoseconds() + crew.ledger[0].budget * NANOSECONDS_PER_WORK
        while (c.left or turn(s)) and not c.finished and not relaxed_load(crew.alarm, 0):
            ahead = c.left * c.cost // NANOSECONDS_PER_WORK
            useful = min(s.rounds.workers, c.tasks)
            if not weigh_crew(crew, work, threads_for(crew, ahead, useful) > 1, ahead):
                break
            work = go_on(s, threads_for(crew, ahead, min(useful, crew.size[0])), deadline)
            if c.stalled or c.finished or nanoseconds() > deadline:
                break
        dismiss(crew)

    return lead
