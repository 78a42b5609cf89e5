"""The bottom-up step (Beamer, Asanovic and Patterson, SC 2012), and the choice of direction.

Each unvisited vertex looks for a visited in-neighbour, which can only lie in the frontier. It tries
its hint first, from a flat array and without a branch, and only the misses read their rows. A task
owns whole 64-vertex words of every array that it writes, so nothing here races.
"""

from pbfs_xp._native.compiler import kernel
from pbfs_xp._native.intrinsics import (
    bits_below,
    copy_where,
    fill_where,
    lowest_bit,
    nonzero_bits,
    popcount,
    without_lowest_bit,
)
from pbfs_xp._native.rows import bit, degree, head_of, prefetch_first_rows, prefetch_rows
from pbfs_xp._native.span import Span

from ._state import State, batch_of
from ._top_down import flush
from ._tuning import BATCH, CLAIM_COST, ROW_COST, SAMPLES, WORD_COST


@kernel
def visited_up_to(s: State, depth: int) -> Span:
    words = len(s.bitmaps) // 2
    return s.bitmaps[(depth & 1) * words : ((depth & 1) + 1) * words]


@kernel
def pack(s: State, me: int, low: int, high: int) -> None:
    """Turn marks into bits, count them, and give the frontier its distances."""
    depth, count = s.control[0].depth, 0
    visited, earlier = visited_up_to(s, depth), visited_up_to(s, depth - 1)
    for word in range(low, high):
        bits = visited[word] = earlier[word] = nonzero_bits(s.marks, word * 64)
        if bits:
            count += popcount(bits)
            fresh = bits & ~bits_below(s.distances, word * 64, depth)
            if fresh:
                earlier[word] ^= fresh
                fill_where(s.distances, word * 64, fresh, depth)
    s.tallies[me].found += count


@kernel
def unpack(s: State, me: int, low: int, high: int) -> None:
    """Turn bits into marks, and put the frontier into a view."""
    depth, vertices = s.control[0].depth, batch_of(s, me)
    visited, earlier = visited_up_to(s, depth), visited_up_to(s, depth - 1)
    held = 0
    for word in range(low, high):
        fill_where(s.marks, word * 64, visited[word], me + 1)
        bits = visited[word] & ~earlier[word]
        while bits:
            vertices[held] = word * 64 + lowest_bit(bits)
            held, bits = held + 1, without_lowest_bit(bits)
        if held > BATCH - 64 or word == high - 1:
            flush(s, me, held)
            held = 0


@kernel
def _read_rows(s: State, misses: Span, visited: Span, after: Span, depth: int) -> int:
    """Look through the rows of vertices whose hints missed. Returns how many found a parent."""
    rows, found = s.incoming.rows, 0
    prefetch_first_rows(rows, misses)
    for i in range(len(misses)):
        prefetch_rows(rows, misses, i)
        v = misses[i]
        for edge in range(rows.indptr[v], rows.indptr[v + 1]):
            u = head_of(rows, edge)
            if bit(visited, u):
                after[v >> 6] |= 1 << (v & 63)
                s.distances[v] = depth
                if len(s.parents):
                    s.parents[v] = u
                found += 1
                break
    return found


@kernel
def scan(s: State, me: int, low: int, high: int) -> None:
    depth, misses, hints = s.control[0].depth + 1, batch_of(s, me), s.incoming.hints
    visited, after = visited_up_to(s, depth - 1), visited_up_to(s, depth)
    held = found = 0
    for word in range(low, high):
        base, bits, hits = word * 64, s.incoming.some[word] & ~visited[word], 0
        unvisited = bits
        while bits:
            lane = lowest_bit(bits)
            hits |= bit(visited, hints[base + lane]) << lane
            bits = without_lowest_bit(bits)
        after[word] = visited[word] | hits
        if hits:
            found += popcount(hits)
            fill_where(s.distances, base, hits, depth)
            if len(s.parents):
                copy_where(s.parents, base, hits, hints)
        bits = unvisited & ~hits & s.incoming.several[word]
        while bits:
            misses[held] = base + lowest_bit(bits)
            held, bits = held + 1, without_lowest_bit(bits)
        if held > BATCH - 64 or word == high - 1:
            found += _read_rows(s, misses[0:held], visited, after, depth)
            held = 0
    s.tallies[me].found += found


@kernel
def _is_visited(s: State, v: int) -> int:
    c = s.control[0]
    return bit(visited_up_to(s, c.depth), v) if c.packed else s.marks[v]


@kernel
def _sample(k: int, n: int) -> int:
    """The kth of a sequence that spreads evenly over 0 to n - 1 (steps of the golden ratio)."""
    return (k * 0x9E3779B9 & 0xFFFFFFFF) * n >> 32


@kernel
def estimate_frontier_edges(s: State) -> int:
    """The edges that leave a packed frontier, from the first of its vertices in some words."""
    c = s.control[0]
    visited, earlier = visited_up_to(s, c.depth), visited_up_to(s, c.depth - 1)
    vertices = edges = 0
    for k in range(min(SAMPLES, len(visited))):
        word = _sample(k, len(visited))
        bits = visited[word] & ~earlier[word]
        if bits:
            vertices += popcount(bits)
            edges += popcount(bits) * degree(s.rows, word * 64 + lowest_bit(bits))
    return int(c.size * (edges / vertices)) if vertices else int(c.size)


@kernel
def prefers_bottom_up(s: State) -> bool:
    """Try the bottom-up step on a sample of the vertices, and compare the costs.

    Beamer's rule assumes that most unvisited vertices soon meet the frontier. On a mesh or a
    hypercube they do not, and only a look can tell.
    """
    c, n, incoming = s.control[0], len(s.rows.indptr) - 1, s.incoming
    top_down = c.edges + ROW_COST * c.size
    bottom_up = WORD_COST * len(incoming.some) * (1 if c.packed else 2)
    if not len(incoming.some) or top_down + CLAIM_COST * c.edges < bottom_up + (n - c.reached) // 2:
        return False
    samples = min(SAMPLES, n)
    saving = (top_down - bottom_up) * samples // n
    for k in range(samples):
        v = _sample(k + c.depth * SAMPLES, n)
        if _is_visited(s, v) or not bit(incoming.some, v):
            continue
        saving -= 1
        if _is_visited(s, incoming.hints[v]):
            saving += CLAIM_COST
        elif bit(incoming.several, v):
            saving -= ROW_COST
            for edge in range(incoming.rows.indptr[v], incoming.rows.indptr[v + 1]):
                saving -= 1
                if _is_visited(s, incoming.rows.indices[edge]):
                    saving += CLAIM_COST
                    break
        if saving + CLAIM_COST * (samples - k) < 0:
            break
    return bool(saving > 0)
