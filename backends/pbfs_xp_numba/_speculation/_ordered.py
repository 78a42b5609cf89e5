"""Ordered activities run ahead, but commit in order: by priority, and then by vertex.

A round runs a window of the earliest at once, and each keeps its locks. The leader then commits
them one by one, until it comes to one that was abandoned, or that new work precedes. The rest are
undone. The next window is twice as large if all have committed, and otherwise shrinks to fit; a
window of one always commits.
"""

from pbfs_xp._native.intrinsics import reraise
from pbfs_xp._native.kernels import entry, kernel

from .._operators._priorities import offer, pop, precedes
from .._operators._rounds import begin_round, leader
from .._operators._worklist import IDLE, WAITING
from ._log import ACTIVATED, CONFLICT, RUNNING, STOPPED, undo, unlock
from ._state import State, clear_notes, close_step, forget, mark_of, speculate


@kernel
def _activate(s: State, v: int, key: float, rest: int) -> None:
    given = s.work.priorities[v]
    rest = rest << 32 | v  # the vertex breaks ties
    if s.work.status[v] == IDLE or precedes(key, rest, given):
        s.work.status[v] = WAITING
        given.key = key
        given.rest = rest
        offer(s.heap, v, key, rest)
        if len(s.born):
            s.born[v] = s.log.hands[0].step * (s.rounds.control[0].number > 0)


@kernel
def _act(s: State, me: int, rank: int) -> bool:
    slot = s.slots[rank]
    hand = s.log.hands[me]
    slot.start = hand.top
    fault = speculate(s, me, slot.v, rank + 1)
    slot.stop = hand.top
    slot.ready = hand.fate == RUNNING and not fault
    if slot.ready:
        return True
    undo(s.log, slot.start, slot.stop)
    hand.top = slot.start
    if not rank:  # only the first is sure to have seen what a serial run would
        reraise(fault)
    forget(s, fault)
    if hand.fate > CONFLICT:
        s.books[0].lack = hand.fate
    return True


@kernel
def _commit(s: State, rank: int) -> None:
    slot = s.slots[rank]
    slot.ready = 0
    s.work.status[slot.v] = IDLE
    s.log.hands[0].activities += 1
    for place in range(slot.start, slot.stop):
        wish = s.log.notes[place]
        if wish.kind == ACTIVATED:
            _activate(s, wish.at, wish.real, wish.old)
        elif wish.kind == STOPPED:
            s.rounds.control[0].finished = 1
    unlock(s.log, slot.start, slot.stop, mark_of(s))


@kernel
def _is_next(s: State, rank: int) -> bool:
    """Whether nothing that waits precedes it. It waits itself if its priority has been lowered."""
    slot = s.slots[rank]
    first = s.heap.priorities[0]
    if not slot.ready or s.heap.places[slot.v] or s.rounds.control[0].finished:
        return False
    return not (s.heap.size[0] and precedes(first.key, first.rest, s.work.priorities[slot.v]))


@kernel
def _put_back(s: State) -> None:
    """Undo all of the window that has not committed."""
    for rank in range(s.books[0].window - 1, -1, -1):
        slot = s.slots[rank]
        if slot.ready:
            undo(s.log, slot.start, slot.stop)
        if s.work.status[slot.v] == WAITING:
            given = s.work.priorities[slot.v]
            offer(s.heap, slot.v, given.key, given.rest)
    s.books[0].window = 0


@kernel
def _close_window(s: State) -> int:
    """Returns how many activities were undone."""
    books = s.books[0]
    window = s.books[0].window
    done = 0
    while done < window and _is_next(s, done):
        _commit(s, done)
        done += 1
    books.next_window = min(2 * done if done == window else done + 1, len(s.slots))
    _put_back(s)
    return int(window - done)


@kernel
def _turn(s: State) -> bool:
    books = s.books[0]
    control = s.rounds.control[0]
    hand = s.log.hands[0]
    if len(s.steps) and books.logged == len(s.steps):
        return False
    if not control.number:
        for i in range(len(s.seeds)):
            given = s.seed_priorities[min(i, len(s.seed_priorities) - 1)]
            _activate(s, s.seeds[i], given.key, given.rest)
    undone = _close_window(s) if books.window else 0
    if control.finished or books.lack:
        control.stalled = books.lack
        return False
    hand.conflicts += undone
    # A profile runs them one by one. Its step ends at the first that could not have run ahead.
    if len(s.steps) and s.heap.size[0] and (undone or s.born[s.heap.vertices[0]] == hand.step):
        close_step(s)
    for worker in range(len(s.log.hands)):
        clear_notes(s.log, worker)
    books.window = min(max(books.next_window, 1), s.heap.size[0])
    for rank in range(books.window):
        s.slots[rank].v = pop(s.heap)
        s.slots[rank].ready = 0
        s.rounds.vertices[rank] = rank
    begin_round(s.rounds, 0, books.window, False)
    return True


_lead = leader(_act, _turn)
#: For `advance`, in place of a worker: after an exception, undo all that has run ahead.
GIVE_UP = -1


@entry
def advance(s: State, worker: int) -> None:
    if worker == GIVE_UP:
        _put_back(s)
    else:
        _lead(s)
