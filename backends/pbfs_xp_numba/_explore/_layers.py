"""Breadth-first search of a state space, a layer to a round.

Each worker stores the new states that it finds in a chunk of its own. A layer is a bag of runs of
states, none of which crosses a chunk. If there is a goal, a layer is tested before it is expanded.
"""

from typing import NamedTuple

from pbfs_xp._native.intrinsics import attempt, fetch_add, reraise
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.span import Records, Span

from .._bag import _pennants
from .._bag._shares import Shares, drain, tag_of, unite
from .._operators._rounds import Rounds, begin_round, call, leader
from .._threads._crew import Crew
from .._threads._memory import record
from .._tuning import STATE_BATCH, STATE_CHUNK
from ._visited import FIRST_PARENT, Visited, claim_stored, claim_word, is_near_home

HAND = record(
    top=int,  # words in its batch; or that there would have been, had they fitted
    run=int,  # the place where its open run starts
    at=int,  # and where its next state goes
    end=int,  # of its chunk
    found=int,  # new states in this layer
    is_goal=int,  # the goal's last answer
    goal=int,  # 1 + the place of the least state that met it
)
#: Why a search has ended.
UNFINISHED, COMPLETE, AT_A_LIMIT = range(3)
BOOKS = record(testing=int, runs=int, depth=int, total=int, logged=int, outcome=int)
#: A run is its first place, times this, plus its length.
_RUN = 2 * STATE_CHUNK


class State(NamedTuple):
    visited: Visited
    used: Span  # one: the places of all chunks that were handed out
    #: An equal part for each worker. A successor is its hash, its parent's place, and its words.
    batches: Span
    hands: Records
    shares: Shares
    ones: Span  # room for one run a worker, a line apart
    books: Records  # one
    sizes: Span  # of the layers that Python has not yet read
    max_depth: int
    max_states: int
    goal_code: int  # 0 if there is no goal
    goal_operands: int
    rounds: Rounds
    crew: Crew


@kernel
def _close_run(s: State, me: int) -> None:
    hand = s.hands[me]
    one = s.ones[16 * me : 16 * me + 1]
    while hand.at > hand.run:  # the initial states may fill several chunks
        length = min(hand.at - hand.run, STATE_CHUNK)
        one[0] = hand.run * _RUN + length
        hand.run = hand.run + length
        _pennants.insert(s.shares.pool, s.shares.views[me], one, tag_of(me))


@kernel
def _next_chunk(s: State, me: int) -> bool:
    _close_run(s, me)
    hand = s.hands[me]
    start = fetch_add(s.used, 0, STATE_CHUNK)
    if start + STATE_CHUNK > len(s.visited.parents):
        return False
    hand.run = start
    hand.at = start
    hand.end = start + STATE_CHUNK
    return True


@kernel
def _sifted(table: Span, batch: Span) -> Span:
    """A batch of one-word states, without most of the old ones."""
    kept = 0
    for i in range(0, len(batch), 3):
        code = batch[i]
        parent = batch[i + 1]
        state = batch[i + 2]
        batch[kept] = code
        batch[kept + 1] = parent
        batch[kept + 2] = state
        kept += 3 * (not is_near_home(table, code, state))
    return batch[:kept]


@kernel
def _keep_new(s: State, me: int, batch: Span) -> bool:
    """Store those of a batch's successors that are new. False if there is no room."""
    v = s.visited
    hand = s.hands[me]
    width = s.visited.width
    batch = _sifted(v.table, batch) if width == 1 else batch
    for i in range(0, len(batch), width + 2):
        if hand.at == hand.end and not _next_chunk(s, me):
            return False
        place = hand.at
        if width == 1:
            new = claim_word(v.table, batch[i], batch[i + 2])
            v.words[place] = batch[i + 2]
        else:
            for word in range(width):
                v.words[place * width + word] = batch[i + 2 + word]
            new = claim_stored(v, batch[i], place)
        v.parents[place] = (batch[i + 1] + FIRST_PARENT) * new
        hand.at = place + new
        hand.found = hand.found + new
    return True


@kernel
def _expand(s: State, me: int, start: int, stop: int) -> bool:
    """If it lacks room, the run is expanded again later. What it has stored is then not new."""
    hand = s.hands[me]
    size = len(s.batches) // len(s.hands)
    for first in range(start, stop, STATE_BATCH):
        hand.top = 0
        for place in range(first, min(first + STATE_BATCH, stop)):
            call(s.rounds, me, place)
        if hand.top > size or not _keep_new(s, me, s.batches[me * size : me * size + hand.top]):
            return False
    return True


@kernel
def _precedes(v: Visited, a: int, b: int) -> bool:
    for i in range(v.width):
        if v.words[a * v.width + i] != v.words[b * v.width + i]:
            return v.words[a * v.width + i] < v.words[b * v.width + i]
    return False


@kernel
def _test(s: State, me: int, start: int, stop: int) -> None:
    hand = s.hands[me]
    for place in range(start, stop):
        reraise(attempt(s.goal_code, s.goal_operands, me << 32 | place))
        if hand.is_goal and (not hand.goal or _precedes(s.visited, place, hand.goal - 1)):
            hand.goal = place + 1


@kernel
def _act(s: State, me: int, run: int) -> bool:
    start, stop = run // _RUN, run // _RUN + run % _RUN
    if not s.books[0].testing:
        return _expand(s, me, start, stop)
    _test(s, me, start, stop)
    return True


@kernel
def _close_layer(s: State) -> int:
    """Make the states just found the frontier. Returns the outcome, if that ends the search."""
    books = s.books[0]
    size = 0
    for worker in range(len(s.hands)):
        _close_run(s, worker)
        size = size + s.hands[worker].found
        s.hands[worker].found = 0
    if not size:
        return COMPLETE
    if books.total and books.total + size > s.max_states:
        return AT_A_LIMIT
    s.sizes[books.logged] = size
    books.logged = books.logged + 1
    books.depth = books.depth + (books.total > 0)
    books.total = books.total + size
    unite(s.shares, len(s.hands))
    books.runs = len(drain(s.shares, s.rounds.vertices))
    return UNFINISHED


@kernel
def _turn(s: State) -> bool:
    books = s.books[0]
    if books.testing:
        books.testing = 0
        for worker in range(len(s.hands)):
            books.outcome = AT_A_LIMIT if s.hands[worker].goal else books.outcome
    elif books.logged == len(s.sizes):
        return False
    else:
        books.outcome = _close_layer(s)
        books.testing = s.goal_code != 0
    if not (books.outcome or books.testing) and books.depth == s.max_depth:
        books.outcome = AT_A_LIMIT
    begin_round(s.rounds, 0, 0 if books.outcome else books.runs, False)
    return True


_lead = leader(_act, _turn)


@entry
def advance(s: State, _: int) -> None:
    _lead(s)
