"""Many phases inside one launch, for algorithms whose steps are too short to return to Python."""

import struct
from typing import Any

from pbfs_xp._native.entries import Entry, Job
from pbfs_xp._native.layout import LaidOut, lay_out

from .. import _tuning
from . import _profile
from ._threads import borrow, new_team

_write_settings = struct.Struct("12q").pack_into
#: Stands for the field `team` of a state, which must be its first. Each launch fills it in.
NO_TEAM: Any = LaidOut(new_team(1))


class Phases:
    """Two entries on one state.

    `leader(state)` runs on one thread. Before each step it asks `keep_going`, and it calls
    `run_phase`. The team then calls `body(state, worker, start, stop)` on pieces of that phase.
    With `adaptive` false, every phase gets all the workers.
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
    ) -> None:
        words: list[int] = []
        shape = lay_out(state, words)
        self._job = Job(body.address(shape), words, state)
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
            _write_settings(
                threads.settings, 0, job.code, job.state, self._workers, _tuning.LAUNCH_TIME,
                _profile.current is not None, 0, 0, self._leader, self._work_for_two, wanted,
                self._wake_cost, self._missed,
            )  # fmt: skip
            wanted = threads.launch(wanted)
            if self._workers > 1:
                self._missed = min(threads.team.launch["missed"].item(), self._wake_cost)
            threads.hand_back()
