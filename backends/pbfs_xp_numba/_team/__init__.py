"""The thread team. It alone starts threads, deals out work, and returns for Ctrl-C.

An algorithm is a `parallel_for`, or a leader that runs many `Phases` inside one launch.
"""

from ._loops import parallel_for, parallel_for_rows, row_at
from ._memory import LINE, aligned, grown, mapped, per_worker, record
from ._phases import NO_TEAM, Phases
from ._scheduler import AGAIN, Team, back_off, keep_going, run_phase, threads_for
from ._workers import affordable, worker_count, workers_for

__all__ = [
    "AGAIN",
    "LINE",
    "NO_TEAM",
    "Phases",
    "Team",
    "affordable",
    "aligned",
    "back_off",
    "grown",
    "keep_going",
    "mapped",
    "parallel_for",
    "parallel_for_rows",
    "per_worker",
    "record",
    "row_at",
    "run_phase",
    "threads_for",
    "worker_count",
    "workers_for",
]
