"""Work and span, measured as Cilkview does (He, Leiserson and Leiserson, SPAA 2010).

The team plans each step for more workers than the machine has. One thread then runs and times
every task, and gives it to the worker that a greedy schedule would.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pbfs_xp._native.span import Records


@dataclass
class Profile:
    workers: int
    #: Seconds spent in phases that would be shared.
    task_time: float = 0
    #: The seconds that those phases would take on the workers, without their barriers.
    schedule_time: float = 0
    #: A phase of 2^k workers counts as k barriers of two.
    barriers: int = 0

    def time_on_workers(self, elapsed: float, barrier: float) -> float:
        """Of a call that took `elapsed` seconds here. All time outside phases stays serial."""
        return elapsed - self.task_time + self.schedule_time + self.barriers * barrier


current: Profile | None = None


@contextmanager
def simulating(workers: int) -> Iterator[Profile]:
    """Profile all the launches of this process. Users' functions must not call Python meanwhile."""
    global current
    current = Profile(workers)
    try:
        yield current
    finally:
        current = None


def collect(status: Records) -> None:
    """Move a launch's figures into the current profile."""
    assert current is not None
    current.task_time += status["task_time"].item() / 1e9
    current.schedule_time += status["schedule_time"].item() / 1e9
    current.barriers += status["barriers"].item()
    status[["task_time", "schedule_time", "barriers"]] = 0
