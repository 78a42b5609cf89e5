"""What the two ways of scheduling speculative activities share: their state, and running one."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._native.intrinsics import attempt
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.span import Records, Span

from .._operators._priorities import Heap
from .._operators._rounds import Rounds
from .._operators._worklist import Worklist
from .._threads._crew import Crew
from .._threads._memory import record
from ._log import FORGET, RUNNING, Log

BOOKS = record(
    lack=int,  # the fate of an activity that needs more room; or 0
    committed=int,  # activities before the open round, or in a profile before the open step
    logged=int,  # steps of a profile
    window=int,  # if ordered: activities in the open round
    next_window=int,
)
#: An ordered activity that is running ahead. Its notes are `start` to `stop - 1`.
SLOT = np.dtype([("v", "i8"), ("start", "i8"), ("stop", "i8"), ("ready", "i8")])


class State(NamedTuple):
    log: Log
    work: Worklist
    seeds: Span
    seed_priorities: Records
    books: Records  # one
    steps: Span  # empty but for a profile: each step's activities
    heap: Heap  # these three are empty if unordered
    slots: Records
    born: Span  # in a profile: the step that activated each vertex
    rounds: Rounds
    crew: Crew


@kernel
def speculate(s: State, me: int, v: int, owner: int) -> int:
    """Run the operator. Returns the user's exception, if it has one and was not abandoned."""
    hand = s.log.hands[me]
    hand.owner = owner
    hand.fate = RUNNING
    hand.wanted = 0
    hand.serial += len(s.log.hands)
    fault = attempt(s.rounds.code, s.rounds.operands, me << 32 | v)
    if fault and hand.fate != RUNNING:
        forget(s, fault)
        return 0
    return fault


@kernel
def forget(s: State, fault: int) -> None:
    if fault < 0:  # it came from Python
        attempt(s.rounds.code, s.rounds.operands, FORGET)


@kernel
def clear_notes(log: Log, worker: int) -> None:
    size = len(log.notes) // len(log.hands)
    log.hands[worker].top = worker * size
    log.hands[worker].limit = (worker + 1) * size


@kernel
def close_step(s: State) -> bool:
    """In a profile: count the step, and free what it touched. False if Python must read first."""
    books = s.books[0]
    hand = s.log.hands[0]
    if books.logged == len(s.steps):
        return False
    s.steps[books.logged] = hand.activities - books.committed
    books.logged = books.logged + 1
    books.committed = hand.activities
    hand.step = hand.step + 1
    return True


@kernel
def mark_of(s: State) -> int:
    """What a commit leaves in its locks. In a profile they stay taken until the step ends."""
    return -s.log.hands[0].step if len(s.steps) else 0
