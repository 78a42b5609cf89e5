"""A dense frontier: the difference of two bitmaps, the visited up to its depth and before it.

Wide layers take this form. A task here owns whole 64-vertex words of every array that it writes, so
nothing races.
"""

from pbfs_xp._native.bitmap import append_bits
from pbfs_xp._native.intrinsics import popcount
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.span import Span
from pbfs_xp._native.vectors import bits_below, fill_where, nonzero_bits
from pbfs_xp._native.words import estimated_edges, prefetch_word

from .._bag._reducer import tag_of
from .._tuning import BATCH
from ._state import State, allowed_in, batch_of
from ._top_down import flush


@kernel
def visited_up_to(s: State, depth: int) -> Span:
    words = len(s.bitmaps) // 2
    return s.bitmaps[(depth & 1) * words : ((depth & 1) + 1) * words]


@kernel
def to_dense(s: State, me: int, low: int, high: int) -> None:
    """Turn marks into bits, count them, and give the frontier its distances."""
    depth = s.control[0].depth
    count = 0
    visited = visited_up_to(s, depth)
    earlier = visited_up_to(s, depth - 1)
    for word in range(low, high):
        bits = nonzero_bits(s.marks, word * 64) & allowed_in(s, word)
        visited[word] = bits
        earlier[word] = bits
        if bits:
            prefetch_word(s.distances, word)
            count += popcount(bits)
            fresh = bits & ~bits_below(s.distances, word * 64, depth)
            if fresh:
                earlier[word] ^= fresh
                fill_where(s.distances, word * 64, fresh, depth)
    s.tallies[me].found += count


@kernel
def to_bag(s: State, me: int, low: int, high: int) -> None:
    """Turn bits into marks, and put the frontier into a view."""
    depth = s.control[0].depth
    vertices = batch_of(s, me, 0)
    visited = visited_up_to(s, depth)
    earlier = visited_up_to(s, depth - 1)
    held = 0
    for word in range(low, high):
        fill_where(s.marks, word * 64, visited[word], tag_of(me))
        held = append_bits(vertices, held, word * 64, visited[word] & ~earlier[word])
        if held > BATCH - 64 or word == high - 1:
            flush(s, me, held)
            held = 0


@kernel
def settle(s: State, me: int, low: int, high: int) -> None:
    """Give the next layer its distances, count it, and estimate its edges from a sample."""
    depth = s.control[0].depth + 1
    tally = s.tallies[me]
    visited = visited_up_to(s, depth - 1)
    after = visited_up_to(s, depth)
    found = tally.found
    edges = 0
    for word in range(low, high):
        fresh = after[word] & ~visited[word]
        if not fresh:
            continue
        prefetch_word(s.distances, word)
        fill_where(s.distances, word * 64, fresh, depth)
        edges += estimated_edges(s.rows, word, word * 64, fresh, found)
        found += popcount(fresh)
    tally.found = found
    tally.edges += edges
