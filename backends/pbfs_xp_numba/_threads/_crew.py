"""The scheduler: many phases of tasks inside one parallel region.

The first worker to arrive leads. It opens a phase by dealing tasks to the queues of as many workers
as the phase can use, and closes it when the tasks are done, whoever did them. So the leader can
always finish alone, and no wait depends on a worker that the system has not started. A worker takes
its own tasks from the front, and then steals from the back of the others', so that each tends to
keep its part of the graph. Workers that a phase does not use see no traffic at all.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.intrinsics import (
    acquire,
    compare_and_swap,
    fetch_add,
    pause,
    relaxed_load,
    relaxed_store,
    release,
    sleep,
    yield_cpu,
)
from pbfs_xp._native.kernels import Job, kernel
from pbfs_xp._native.span import Records, Span

from .. import _tuning
from .._tuning import PATIENCE, SLEEP_MICROSECONDS, SPINS, YIELDS
from . import _launch
from ._memory import LINE, aligned, record

STRIDE = LINE // 8
DISMISSED = -1
#: A queue is one word, `epoch << 32 | front << 16 | back`, so that one CAS takes a task.
MAX_TASKS = 0xFFFF

#: The leader's accounts: the work left to this call, the cost of a launch, whether the next call
#: should bring the crew, by how much work that choice has lately been wrong, and whether it is now.
_LEDGER = record(budget=int, launch=int, wanted=int, regret=int, wrong=int)


class Crew(NamedTuple):
    """`queues` and `firsts` have their items `STRIDE` apart; the counters have only one."""

    queues: Span
    firsts: Span  # the number of each queue's task 0, on its queue's line
    arrived: Span
    size: Span  # workers in this region
    epoch: Span  # phases opened so far
    active: Span  # workers that the open phase uses
    done: Span  # its finished tasks
    alarm: Array  # set if a worker has raised
    table: Span
    ledger: Records


def new_crew(workers: int, adaptive: bool = True) -> Crew:
    lines = aligned((workers + 3) * STRIDE, np.int64, zeroed=True)
    board, done, alarm = lines[-3 * STRIDE :].reshape(3, STRIDE)
    table = _tuning.THREAD_TABLE if adaptive else np.zeros_like(_tuning.THREAD_TABLE)
    queues = lines[: workers * STRIDE]
    arrived, size, epoch, active = board[:4].reshape(4, 1)
    ledger = aligned(1, _LEDGER, zeroed=True)
    return Crew(
        queues, queues[1:], arrived, size, epoch, active, done[:1], alarm[:1], table, ledger
    )


def begin(crew: Crew, wanted: bool) -> None:
    """Clear the accounts for a new job, and say whether its first call should bring the crew."""
    crew.ledger[0] = 0, 0, wanted, 0, 0


def muster(
    crew: Crew, job: Job, launch: Callable[[Job, int, Array], None] = _launch.together
) -> None:
    """Run a job that uses `scheduler` for one call's work: alone, unless it asked for the crew."""
    _, _, wanted, regret, _ = crew.ledger.item(0)
    crew.ledger[0] = _tuning.WORK_PER_CALL, _tuning.WORK_PER_LAUNCH, wanted, regret, 0
    workers = len(crew.queues) // STRIDE if wanted else 1
    crew.queues[:] = crew.arrived[0] = crew.epoch[0] = 0
    crew.size[0] = workers
    launch(job, workers, crew.alarm)


@kernel
def threads_for(crew: Crew, work: int, workers: int) -> int:
    threads = 1
    for row in range(len(crew.table)):
        if threads >= workers or work < crew.table[row]:
            break
        threads *= 2
    return min(threads, workers)


@kernel
def weigh_crew(crew: Crew, done: int, wanted: bool, coming: int) -> bool:
    """Book the work just `done`, and say whether this call should go on with what is `coming`.

    It should not if its budget is spent; nor if being without the crew, or keeping it idle, would
    by then have cost as much as a launch. The next call then brings it or leaves it.
    """
    ledger = crew.ledger[0]
    ledger.budget -= done
    # Work that suited the choice only offsets the regret, so that a tiny layer cannot wipe it out.
    ledger.regret = max(ledger.regret + (done if ledger.wrong else -done), 0)
    ledger.wrong = wanted != ledger.wanted
    if ledger.wrong and ledger.regret + coming > ledger.launch:
        ledger.wanted = wanted
        ledger.regret = 0
        return False
    return bool(ledger.budget > 0)


@kernel
def back_off(crew: Crew, waited: int) -> int:
    """Wait a moment, the more humbly the longer it has been. Returns `waited + 1`."""
    if waited < SPINS:
        pause()
    elif relaxed_load(crew.alarm, 0):
        raise RuntimeError  # leave; the launcher reports the first exception, not this one
    elif waited < SPINS + YIELDS:
        yield_cpu()
    else:
        sleep(SLEEP_MICROSECONDS)
    return waited + 1


@kernel
def deal(crew: Crew, worker: int, first: int, count: int) -> None:
    """Give a worker the tasks `first` to `first + count - 1` of the phase that is opening."""
    crew.firsts[worker * STRIDE] = first
    # Releases all that the leader has written to whoever takes one of these tasks.
    release(crew.queues, worker * STRIDE, crew.epoch[0] << 32 | count)


@kernel
def open_phase(crew: Crew, threads: int) -> None:
    crew.epoch[0] += 1
    crew.done[0] = 0
    relaxed_store(crew.active, 0, threads)


@kernel
def deal_evenly(crew: Crew, tasks: int, threads: int) -> None:
    """Open a phase with the tasks 0 to `tasks - 1`."""
    open_phase(crew, threads)
    for worker in range(threads):
        first = tasks * worker // threads
        deal(crew, worker, first, tasks * (worker + 1) // threads - first)


@kernel
def _take(crew: Crew, me: int, epoch: int, patient: bool) -> int:
    """A task of phase `epoch`, or -1. A latecomer finds a newer epoch, and takes nothing."""
    active = relaxed_load(crew.active, 0)  # if it is stale, so is `epoch`
    for turn in range(active):
        at = (me + turn) % active * STRIDE
        while True:
            queue = acquire(crew.queues, at)
            front = queue >> 16 & MAX_TASKS
            back = queue & MAX_TASKS
            if queue >> 32 != epoch or back - front <= (turn > 0 and patient):
                break
            if compare_and_swap(crew.queues, at, queue, queue - 1 if turn else queue + (1 << 16)):
                # The phase cannot close while we hold a task, so its description is now stable.
                return crew.firsts[at] + (back - 1 if turn else front)
    return -1


def scheduler(perform: Callable[[Any, int, int], None]) -> tuple[Any, Any]:
    """The kernels that run phases of `perform(state, worker, task)`. `state.crew` is the crew.

    `close_phase(state, tasks)` is the leader's part in a phase that it has dealt.
    `assist(state)` begins an entry: it returns False at once to the leader, which must `dismiss`
    the crew in the end, and True to the others when it has.
    """

    @kernel
    def work(state: Any, me: int, epoch: int, tasks: int) -> None:
        crew = state.crew
        finished = 0
        waited = 0
        while True:
            task = _take(crew, me, epoch, waited < PATIENCE)
            if task >= 0:
                perform(state, me, task)
                finished += 1
            elif me or acquire(crew.done, 0) + finished == tasks:
                break
            else:
                waited = back_off(crew, waited)
                while waited % PATIENCE and acquire(crew.done, 0) + finished < tasks:
                    waited = back_off(crew, waited)
        if me and finished:
            fetch_add(crew.done, 0, finished)  # releases our work to the leader

    @kernel
    def close_phase(state: Any, tasks: int) -> None:
        work(state, 0, state.crew.epoch[0], tasks)

    @kernel
    def assist(state: Any) -> bool:
        me = fetch_add(state.crew.arrived, 0, 1)
        epoch = 0
        while me:
            epoch = _next_phase(state.crew, me, epoch)
            if epoch == DISMISSED:
                break
            work(state, me, epoch, 0)
        return bool(me)

    return close_phase, assist


@kernel
def _next_phase(crew: Crew, me: int, last: int) -> int:
    waited = 0
    while acquire(crew.queues, me * STRIDE) >> 32 == last:
        waited = back_off(crew, waited)
    return acquire(crew.queues, me * STRIDE) >> 32


@kernel
def dismiss(crew: Crew) -> None:
    for worker in range(1, crew.size[0]):
        release(crew.queues, worker * STRIDE, DISMISSED << 32)
