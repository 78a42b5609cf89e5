"""Scanning consecutive blocks of a queue at once, with exactly the result of scanning it in order.

Each block lists as candidates the neighbours that its own bitmap has not seen. That only filters: a
bit says that an earlier place in the queue has listed the vertex already. Block 0's bitmap holds
all that the queue does, and the leader accepts candidates against it in block order. Their parents
can wait, so each block writes its own when it next has a worker.
"""

from typing import Annotated, NamedTuple

from pbfs_xp._native.bitmap import bit, set_bit
from pbfs_xp._native.intrinsics import likely, prefetch
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import (
    AHEAD,
    Rows,
    degrees_vary,
    head_of,
    part,
    prefetch_first_rows,
    prefetch_rows,
)
from pbfs_xp._native.span import Int32s, Int64s, Records, Span

from .._team import Team, record
from .._tuning import LONG_ROW

#: Block 0's bitmap holds the first `known` vertices. A block should take `stretch` of them next,
#: and the last ones had about `degree` edges each.
QUEUE = record(head=int, tail=int, known=int, stretch=int, degree=int)
#: The queue places `at` to `stop - 1` are still to scan, from the edge `edge` of the first on.
#: Its bitmap holds the first `known` vertices of the queue.
BLOCK = record(at=int, stop=int, edge=int, candidates=int, edges=int, known=int)

#: How a block is scanned: plainly; without a branch, where short rows vary; or fetching whole rows.
_BRANCHING, _FILTERING, _LONG = range(3)


class State(NamedTuple):
    team: Team
    rows: Rows
    order: Int32s
    parents: Int32s
    queue: Annotated[Records, QUEUE]  # one
    blocks: Annotated[Records, BLOCK]
    seen: Int64s  # a bitmap for each block
    heads: Int32s  # and room for its candidates
    tails: Int32s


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
    i = candidates = edges = 0
    while i < len(vertices):
        prefetch_rows(s.rows, vertices, i)
        if how == _LONG and i + AHEAD // 2 < len(vertices):
            w = vertices[i + AHEAD // 2]
            for edge in range(indptr[w] + 16, min(indptr[w + 1] - 16, indptr[w] + 512), 16):
                prefetch(s.rows.indices, edge)
        u = vertices[i]
        start = indptr[u] + skip
        stop = min(indptr[u + 1], start + len(heads) - candidates)
        for edge in range(start, stop):
            v = head_of(s.rows, edge)
            if how == _FILTERING or not likely(bit(seen, v)):
                heads[candidates] = v
                tails[candidates] = u
                fresh = set_bit(seen, v)
                candidates += fresh if how == _FILTERING else 1
        edges += stop - start
        if stop == indptr[u + 1]:
            i += 1
            skip = 0
        else:
            skip += stop - start
            if 8 * candidates > 7 * len(heads):
                break
    block.at += i
    block.edge = skip
    block.candidates = candidates
    block.edges += edges


@kernel
def catch_up(s: State, b: int) -> None:
    """Copy block 0's bitmap if many vertices are missing here, or each would be listed again.

    Block 0 may be setting bits meanwhile. Those too belong to earlier places in the queue.
    """
    seen = _of_block(s, b)[0]
    if b and s.queue[0].known - s.blocks[b].known > len(seen):
        s.blocks[b].known = s.queue[0].known
        for word in range(len(seen)):
            seen[word] = s.seen[word]


@kernel
def scan(s: State, b: int) -> None:
    """Go on with a block until it ends or has no room for more candidates."""
    write_parents(s, b)
    vertices = s.order[s.blocks[b].at : s.blocks[b].stop]
    prefetch_first_rows(s.rows, vertices)
    if s.queue[0].degree >= 4 * LONG_ROW:  # three calls, so that each gets a loop of its own
        _scan_rows(s, b, _LONG)
    elif s.queue[0].degree < LONG_ROW and degrees_vary(s.rows, vertices):
        _scan_rows(s, b, _FILTERING)
    else:
        _scan_rows(s, b, _BRANCHING)


@kernel
def accept(s: State, b: int) -> None:
    """Append a block's candidates that are new to the queue, and drop the others."""
    (_, heads, tails) = _of_block(s, b)
    known = _of_block(s, 0)[0]
    count = s.blocks[b].candidates
    if b:
        count = 0
        for i in range(s.blocks[b].candidates):
            v = heads[i]
            heads[count] = v
            tails[count] = tails[i]
            count += set_bit(known, v)
    q = s.queue[0]
    for i in range(count):
        s.order[q.tail + i] = heads[i]
    s.blocks[b].candidates, q.tail, q.known = count, q.tail + count, q.tail + count


@kernel
def write_parents(s: State, b: int) -> None:
    """Give a block's accepted candidates their parents, which frees its room."""
    (_, heads, tails) = _of_block(s, b)
    candidates = s.blocks[b].candidates
    for i in range(candidates):
        prefetch(s.parents, heads[min(i + 2 * AHEAD, candidates - 1)])
        s.parents[heads[i]] = tails[i]
    s.blocks[b].candidates = 0
