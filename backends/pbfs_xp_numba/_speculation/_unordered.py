"""Unordered activities commit as they finish. One that meets a lock is undone, and runs next round.

Two may undo each other. So after a round in which none has committed, one worker runs alone.
"""

from pbfs_xp._native.intrinsics import reraise, swap
from pbfs_xp._native.kernels import entry, kernel

from .._bag._shares import drain, unite
from .._operators._rounds import begin_round, leader
from .._operators._worklist import IDLE, activate, enlist
from ._log import ACTIVATED, CONFLICT, RUNNING, STOPPED, undo, unlock
from ._state import State, clear_notes, close_step, mark_of, speculate


@kernel
def _commit(s: State, me: int, v: int, start: int, stop: int) -> None:
    """The locks go last: whoever sees this activity's writes comes after its activations too."""
    swap(s.work.status, v, IDLE)
    for place in range(start, stop):
        wish = s.log.notes[place]
        if wish.kind == ACTIVATED:
            activate(s.work, me, wish.at, 0.0, 0)
        elif wish.kind == STOPPED:
            s.rounds.control[0].finished = 1
    unlock(s.log, start, stop, mark_of(s))


@kernel
def _act(s: State, me: int, v: int) -> bool:
    clear_notes(s.log, me)
    hand = s.log.hands[me]
    start = hand.top
    fault = speculate(s, me, v, me + 1)
    if hand.fate == RUNNING and not fault:
        _commit(s, me, v, start, hand.top)
        hand.activities += 1
        return True
    undo(s.log, start, hand.top)
    reraise(fault)
    if hand.fate != CONFLICT:
        s.books[0].lack = hand.fate  # of two workers' lacks, the other will be met again
        return False
    hand.conflicts += 1
    enlist(s.work, me, v)
    return True


@kernel
def _turn(s: State) -> bool:
    books = s.books[0]
    control = s.rounds.control[0]
    committed = 0
    for worker in range(len(s.log.hands)):
        committed += s.log.hands[worker].activities
    stuck = control.number > 0 and committed == books.committed
    if not control.number:
        for i in range(len(s.seeds)):
            activate(s.work, 0, s.seeds[i], 0.0, 0)
    elif len(s.steps) and not close_step(s):
        return False
    books.committed = committed
    unite(s.work.shares, max(control.threads, 1))
    begin_round(s.rounds, 0, len(drain(s.work.shares, s.rounds.vertices)), stuck)
    return True


_lead = leader(_act, _turn)


@entry
def advance(s: State, _: int) -> None:
    _lead(s)
