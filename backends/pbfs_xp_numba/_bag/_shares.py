"""A bag as a reducer: dealt out to the crew in pieces, refilled through one view a worker."""

from typing import Any, NamedTuple

import numpy as np

from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.span import Records, Span

from .._threads._crew import Crew, deal, open_phase
from .._threads._memory import aligned
from .._tuning import TASKS_PER_THREAD
from ._pennants import BAG, NIL, RANKS, Pool, add_pennant, insert, lop, new_pool, peel, union

#: A task: a pennant whose nodes hold `count` vertices each.
PIECE = np.dtype([("pennant", "i4"), ("rank", "i4"), ("count", "i4")], align=True)


class Shares(NamedTuple):
    pool: Pool
    frontier: Records  # one bag
    views: Records  # each worker's bag for the next layer
    hands: Records  # each worker's bag for the pennant that it is walking
    taken: Records  # and for the rest of what it has taken
    pieces: Records  # an equal stretch for each worker
    dealt: Span  # how much of its stretch is in use

    def is_empty(self) -> bool:
        return not (self.frontier["nodes"][0] or self.frontier["fill"][0])


def new_shares(capacity: int, grain: int, workers: int, dtype: Any = np.int32) -> Shares:
    bags = aligned(3 * workers + 1, BAG, zeroed=True)
    return Shares(
        new_pool(capacity, max(1, min(grain, capacity)), 2 * workers + 2, dtype),
        bags[:1],
        bags[1 : workers + 1],
        bags[workers + 1 : 2 * workers + 1],
        bags[2 * workers + 1 :],
        np.empty(workers * (TASKS_PER_THREAD * workers + RANKS), PIECE),
        aligned(workers, np.int64, zeroed=True),
    )


def grown_shares(s: Shares, capacity: int) -> Shares:
    """The same bags, in a pool with room for more."""
    old = s.pool
    pool = new_pool(capacity, old.grain, 2 * len(s.views) + 2, np.asarray(old.vertices).dtype)
    for items, kept in zip(pool[1:], old[1:], strict=True):
        items[: len(kept)] = kept
    return s._replace(pool=pool)


@kernel
def tag_of(worker: int) -> int:
    return 2 * worker + 1


@kernel
def _offer(s: Shares, threads: int, pennant: int, rank: int, count: int) -> None:
    """Put a piece in the stretch of the worker that filled its first chunk, and has it cached."""
    worker = s.pool.tags[pennant * s.pool.grain] // 2 % threads
    piece = s.pieces[worker * (len(s.pieces) // len(s.dealt)) + s.dealt[worker]]
    piece.pennant = pennant
    piece.rank = rank
    piece.count = count
    s.dealt[worker] += 1


@kernel
def deal_bag(s: Shares, crew: Crew, threads: int) -> int:
    """Open a phase on the frontier: lop its pennants, split them to size, and count the pieces."""
    pool = s.pool
    bag = s.frontier[0]
    hand = s.hands[0]
    largest = 0
    while bag.nodes >> largest > TASKS_PER_THREAD * threads:
        largest += 1
    while bag.nodes:
        pennant, rank = lop(bag)
        add_pennant(pool, hand, pennant, rank)
        while hand.nodes:
            pennant, rank = peel(pool, hand, largest)
            _offer(s, threads, pennant, rank, pool.grain)
    if bag.fill:
        _offer(s, threads, bag.hopper, 0, bag.fill)
        bag.hopper = NIL
        bag.fill = 0
    open_phase(crew, threads)
    tasks = 0
    for worker in range(threads):
        tasks += s.dealt[worker]
        deal(crew, worker, worker * (len(s.pieces) // len(s.dealt)), s.dealt[worker])
        s.dealt[worker] = 0
    return tasks


@kernel
def open_piece(s: Shares, me: int, task: int) -> None:
    """Take a piece in hand, for `next_chunk`."""
    piece = s.pieces[task]
    if piece.count == s.pool.grain:
        add_pennant(s.pool, s.hands[me], piece.pennant, piece.rank)
    else:
        s.taken[me].hopper = piece.pennant
        s.taken[me].fill = piece.count


@kernel
def open_view(s: Shares, me: int, owner: int) -> None:
    """Take a whole view in hand, for `next_chunk`."""
    union(s.pool, s.taken[me], s.views[owner])


@kernel
def next_chunk(s: Shares, me: int) -> tuple[int, Span, Span]:
    """A node to recycle after use, its vertices, and their tags; or no vertices, at the end."""
    bag = s.taken[me]
    hand = s.hands[me]
    if bag.nodes and not hand.nodes:
        pennant, rank = lop(bag)
        add_pennant(s.pool, hand, pennant, rank)
    if hand.nodes:
        node = peel(s.pool, hand, 0)[0]
        count = s.pool.grain
    else:
        node = bag.hopper
        count = bag.fill
        bag.hopper = NIL
        bag.fill = 0
    low, high = node * s.pool.grain, node * s.pool.grain + count
    return node, s.pool.vertices[low:high], s.pool.tags[low:high]


@kernel
def unite(s: Shares, threads: int) -> None:
    """Close a layer: the views become the frontier."""
    for worker in range(threads):
        union(s.pool, s.frontier[0], s.views[worker])


@kernel
def empty(s: Shares) -> None:
    s.pool.used[0] = 0
    for worker in range(-1, len(s.views)):
        bag = s.views[worker] if worker >= 0 else s.frontier[0]
        bag.nodes = bag.hopper = bag.fill = bag.spare = 0


@kernel
def drain(s: Shares, out: Span) -> Span:
    """Move the frontier into `out`, and take back every node. The views must be empty."""
    bag = s.frontier[0]
    count = 0
    while bag.nodes or bag.fill:
        node, size = (
            (peel(s.pool, bag, 0)[0], s.pool.grain) if bag.nodes else (bag.hopper, bag.fill)
        )
        bag.fill *= size == s.pool.grain
        for i in range(size):
            out[count + i] = s.pool.vertices[node * s.pool.grain + i]
        count += size
    empty(s)
    return out[0:count]


@kernel
def make_room(s: Shares, scratch: Span) -> None:
    """Call it between rounds of at most `len(scratch)` vertices, on a pool of thrice that.

    A worker that takes more than it finds hoards spare nodes, and in the end would starve the rest.
    """
    if s.pool.used[0] * s.pool.grain > 2 * len(scratch):
        insert(s.pool, s.frontier[0], drain(s, scratch), 1)
