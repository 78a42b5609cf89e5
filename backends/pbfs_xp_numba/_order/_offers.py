"""Scanning consecutive blocks of a queue at once, with exactly the result of scanning it in order.

Block b offers each neighbour that its own bitmap has not seen. That only filters: a bit says that
an earlier place in the queue made the offer already. Block 0's bitmap holds all that the queue
does, and offers are accepted against it in block order. Their parents can wait, so each block
writes its own when it next has a worker.
"""

from typing import NamedTuple

from pbfs_xp._native.intrinsics import likely, prefetch
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import (
    AHEAD,
    Rows,
    bit,
    degrees_vary,
    head_of,
    part,
    prefetch_first_rows,
    prefetch_rows,
    set_bit,
)
from pbfs_xp._native.span import Records, Span

from .._threads._crew import Crew
from .._threads._memory import record
from .._tuning import LONG_ROW

#: Block 0's bitmap holds the first `known` vertices. A block should take `stretch` of them next,
#: and the last ones had about `degree` edges each.
QUEUE = record(head=int, tail=int, known=int, stretch=int, degree=int)
#: The queue places `at` to `stop - 1` are still to scan, from the edge `edge` of the first on.
BLOCK = record(at=int, stop=int, edge=int, offers=int, edges=int)

#: How a block is scanned: plainly; without a branch, where short rows vary; or fetching whole rows.
_BRANCHING, _SIFTING, _LONG = range(3)


class State(NamedTuple):
    rows: Rows
    order: Span
    parents: Span
    queue: Records  # one
    blocks: Records
    seen: Span  # a bitmap for each block
    heads: Span  # and room for its offers
    tails: Span
    crew: Crew


@kernel
def _of_block(s: State, b: int) -> tuple[Span, Span, Span]:
    blocks = len(s.blocks)
    return part(s.seen, b, blocks), part(s.heads, b, blocks), part(s.tails, b, blocks)


@inlined
def _scan_rows(s: State, b: int, how: int) -> None:
    block = s.blocks[b]
    indptr = s.rows.indptr
    (seen, heads, tails) = _of_block(s, b)
    vertices = s.order[block.at : block.stop]
    skip = block.edge
    i = offers = edges = 0
    while i < len(vertices):
        prefetch_rows(s.rows, vertices, i)
        if how == _LONG and i + AHEAD // 2 < len(vertices):
            w = vertices[i + AHEAD // 2]
            for edge in range(indptr[w] + 16, min(indptr[w + 1] - 16, indptr[w] + 512), 16):
                prefetch(s.rows.indices, edge)
        u = vertices[i]
        start = indptr[u] + skip
        stop = min(indptr[u + 1], start + len(heads) - offers)
        for edge in range(start, stop):
            v = head_of(s.rows, edge)
            if how == _SIFTING or not likely(bit(seen, v)):
                heads[offers] = v
                tails[offers] = u
                fresh = set_bit(seen, v)
                offers += fresh if how == _SIFTING else 1
        edges += stop - start
        if stop == indptr[u + 1]:
            i = i + 1
            skip = 0
        else:
            skip += stop - start
            if 8 * offers > 7 * len(heads):
                break
    block.at = block.at + i
    block.edge = skip
    block.offers = offers
    block.edges += edges


@kernel
def scan(s: State, b: int) -> None:
    """Go on with a block until it ends or has no room for more offers."""
    adopt(s, b)
    vertices = s.order[s.blocks[b].at : s.blocks[b].stop]
    prefetch_first_rows(s.rows, vertices)
    if s.queue[0].degree >= 4 * LONG_ROW:  # three calls, so that each gets a loop of its own
        _scan_rows(s, b, _LONG)
    elif s.queue[0].degree < LONG_ROW and degrees_vary(s.rows, vertices):
        _scan_rows(s, b, _SIFTING)
    else:
        _scan_rows(s, b, _BRANCHING)


@kernel
def accept(s: State, b: int) -> None:
    """Append a block's offers that are new to the queue, and drop the others."""
    (_, heads, tails) = _of_block(s, b)
    known = _of_block(s, 0)[0]
    count = s.blocks[b].offers
    if b:
        count = 0
        for i in range(s.blocks[b].offers):
            v = heads[i]
            heads[count] = v
            tails[count] = tails[i]
            count += set_bit(known, v)
    q = s.queue[0]
    for i in range(count):
        s.order[q.tail + i] = heads[i]
    s.blocks[b].offers, q.tail, q.known = count, q.tail + count, q.tail + count


@kernel
def adopt(s: State, b: int) -> None:
    """Give a block's accepted offers their parents, which frees its room."""
    (_, heads, tails) = _of_block(s, b)
    offers = s.blocks[b].offers
    for i in range(offers):
        prefetch(s.parents, heads[min(i + 2 * AHEAD, offers - 1)])
        s.parents[heads[i]] = tails[i]
    s.blocks[b].offers = 0
