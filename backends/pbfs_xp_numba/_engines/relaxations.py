"""The workers' side of delta-stepping: expanding the pending vertices of a round.

Parents are written with the distances. Only a shorter path replaces one, so they form no cycle even
over lengths of 0.
"""

from typing import NamedTuple

from pbfs_xp._native.entries import entry
from pbfs_xp._native.intrinsics import (
    compare_and_swap,
    fetch_add,
    lowest_bit,
    pause,
    prefetch,
    relaxed_load,
    release,
    swap,
    without_lowest_bit,
)
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import AHEAD, Rows, degree, head_of, part
from pbfs_xp._native.span import Floats, Int32s, Int64s, Record, Records, Span

from .._blocks import radix_heap
from .._blocks.doubles import INFINITY, bits_of, double_of
from .._blocks.radix_heap import RadixHeap, bucket_of
from .._blocks.reducer import next_chunk, open_piece
from .._team import Team
from .._tuning import BATCH, BUCKET_GRAIN, FUSED_WORK, HUB, ROW_COST

#: A vertex's word is its distance, whose sign bit says that it is pending.
PENDING = -(2**63)
DISTANCE = 2**63 - 1
#: A worker relaxes so many edges at a time, and applies the sums once it has so many.
_STRETCH = BATCH // 8
#: The most hubs that wait for all workers to share their edges. Any more are expanded by one.
MOST_HUBS = 1024
_HEAD = 0xFFFFFFFF
#: In place of a parent, while a worker changes it and its distance.
_LOCKED = -2


class Control(Record):
    delta: float
    nearest: int  # about the least pending distance
    threshold: int  # this round expands up to here
    bound: int  # the least distance that is of no interest
    size: int  # of the last round's frontier
    work: int  # of the last round
    excess: int  # of repeated work over overhead. No bucket widens until that is made up
    hub: int  # whose edges this phase relaxes; or -1
    shared: int  # whether several workers take part in this phase
    workers: int  # that have taken part in any
    has_met_ties: int  # an edge that adds nothing, over which SciPy's parent has no rule
    done: int


class Tally(Record):
    farthest: int
    kept: int  # vertices that were put into buckets
    work: int
    repeated: int


class Buffers(NamedTuple):
    """A worker's own memory; or that of all workers, end to end."""

    near: Int32s
    found: Int32s
    edges: Int64s  # those that may shorten a distance, as `tail << 32 | head`
    sums: Int64s  # and what they would shorten it to
    tallies: Records[Tally]  # one


class State(NamedTuple):
    team: Team
    rows: Rows
    lengths: Floats
    sources: Int32s
    target: int  # or -1
    words: Int64s
    parents: Int32s  # empty if they are not wanted
    breaks_ties: bool  # whether they are to be SciPy's
    control: Records[Control]  # one
    buffers: Buffers
    hubs: Int32s  # item 0 is their number, which may pass the room
    heap: RadixHeap


@kernel
def _buffers_of(s: State, me: int) -> Buffers:
    return part(s.buffers, me, len(s.heap.owners))


@inlined
def _take_near(s: State, b: Buffers, me: int, vertices: Span, reach: int, taken: int) -> int:
    """Add the pending ones up to a distance to those in `near`, and put the others in buckets."""
    threshold = s.control[0].threshold
    for i in range(len(vertices)):
        prefetch(s.words, vertices[i])
    for first in range(0, len(vertices), 64):
        near = 0
        pending = 0
        for i in range(min(first + 64, len(vertices)) - 1, first - 1, -1):
            word = relaxed_load(s.words, vertices[i])
            near = near << 1 | (word <= reach + PENDING if reach >= 0 else False)
            pending = pending << 1 | (word < 0)
        far = pending & ~near
        while near:
            v = vertices[first + lowest_bit(near)]
            b.near[taken] = v
            prefetch(s.rows.indptr, v)
            taken += 1
            near = without_lowest_bit(near)
        while far:
            v = vertices[first + lowest_bit(far)]
            radix_heap.put(s.heap, me, v, relaxed_load(s.words, v) & DISTANCE, threshold)
            b.tallies[0].kept += 1
            far = without_lowest_bit(far)
    return taken


@inlined
def _lower(s: State, v: int, new: int) -> int:
    """Give v this distance, unless it has one as short. Returns the word that it had."""
    old = relaxed_load(s.words, v)
    if not s.control[0].shared:
        s.words[v] = new | PENDING if new < old & DISTANCE else old
        return old
    while new < old & DISTANCE and not compare_and_swap(s.words, v, old, new | PENDING):
        old = relaxed_load(s.words, v)
    return old


@inlined
def _is_scipys_choice(s: State, u: int, parent: int, new: int) -> bool:
    """The nearer, and then the higher-numbered. One that comes nearer later is offered again."""
    ours = relaxed_load(s.words, u) & DISTANCE
    theirs = relaxed_load(s.words, max(parent, 0)) & DISTANCE
    return parent >= 0 and ours < new and (ours, parent) < (theirs, u)


@inlined
def _lower_with_parent(s: State, u: int, v: int, new: int) -> int:
    """Under a lock, so that the last to write the distance is also the last to write the parent."""
    parent = swap(s.parents, v, _LOCKED) if s.control[0].shared else s.parents[v]
    while parent == _LOCKED:
        pause()
        parent = swap(s.parents, v, _LOCKED)
    old = _lower(s, v, new)
    is_better = new < old & DISTANCE
    if s.breaks_ties and new <= old & DISTANCE:
        is_better = is_better or _is_scipys_choice(s, u, parent, new)
        if u != v and new == relaxed_load(s.words, u) & DISTANCE:
            s.control[0].has_met_ties = True  # all who race on it write the same
    release(s.parents, v, u if is_better else parent)
    return old


@inlined
def _keep_useful(s: State, b: Buffers, count: int) -> int:
    """Drop the sums that shorten nothing. A mask lets their tests overlap, and needs no branch."""
    bound = s.control[0].bound
    useful = 0
    for first in range(0, count, 64):
        mask = 0
        for i in range(min(first + 64, count) - 1, first - 1, -1):
            known = relaxed_load(s.words, b.edges[i] & _HEAD) & DISTANCE
            mask = mask << 1 | (b.sums[i] < min(known + s.breaks_ties, bound))
        while mask:
            i = first + lowest_bit(mask)
            b.edges[useful] = b.edges[i]
            b.sums[useful] = b.sums[i]
            useful += 1
            mask = without_lowest_bit(mask)
    return useful


@inlined
def _shorten(s: State, b: Buffers, me: int, count: int, held: int) -> int:
    """Apply the worker's sums. Vertices that need a new bucket go to `found`, from `held` on."""
    threshold = s.control[0].threshold
    if held + count > len(b.found):
        for i in range(held):
            v = b.found[i]
            radix_heap.put(s.heap, me, v, relaxed_load(s.words, v) & DISTANCE, threshold)
        held = 0
    useful = _keep_useful(s, b, count)
    for i in range(useful if len(s.parents) else 0):
        prefetch(s.parents, b.edges[i] & _HEAD)
    for i in range(useful):
        v = b.edges[i] & _HEAD
        new = b.sums[i]
        old = (
            _lower_with_parent(s, b.edges[i] >> 32, v, new) if len(s.parents) else _lower(s, v, new)
        )
        is_moved = bucket_of(new, threshold) < bucket_of(old & DISTANCE, threshold)
        b.found[held] = v
        held += (new < old) | is_moved
        prefetch(s.rows.indptr, v)
        if (new < old) & (old < INFINITY):
            b.tallies[0].repeated += ROW_COST + degree(s.rows, v)
    return held


@inlined
def _relax(
    s: State,
    b: Buffers,
    me: int,
    u: int,
    bits: int,
    edges: tuple[int, int],
    counts: tuple[int, int],
) -> tuple[int, int]:
    """Relax some edges of a vertex at this distance. The counts are of the sums, and the found.

    It only lists the sums and prefetches their heads, so that many cache misses overlap.
    """
    start, stop = edges
    count, held = counts
    distance = double_of(bits)
    while start < stop:
        end = min(stop, start + _STRETCH)
        for edge in range(start, end):
            v = head_of(s.rows, edge)
            prefetch(s.words, v)
            b.edges[count] = u << 32 | v
            b.sums[count] = bits_of(distance + s.lengths[edge])
            count += 1
        start = end
        if count >= _STRETCH:
            held = _shorten(s, b, me, count, held)
            count = 0
    return count, held


@inlined
def _claim(s: State, u: int) -> int:
    """Returns u's word, and leaves it not pending. Whoever lowers it next will queue it again."""
    word = relaxed_load(s.words, u)
    if not s.control[0].shared:
        s.words[u] = word & DISTANCE
        return word
    while word < 0 and not compare_and_swap(s.words, u, word, word & DISTANCE):
        word = relaxed_load(s.words, u)
    return word


@inlined
def _prefetch_edges(s: State, u: int) -> None:
    """The first few lines of a row and its lengths. A long one then streams by itself."""
    start = s.rows.indptr[u]
    last = min(s.rows.indptr[u + 1], start + 64) - 1
    prefetch(s.rows.indices, last)
    prefetch(s.lengths, last)
    while True:
        prefetch(s.rows.indices, start)
        prefetch(s.lengths, start)
        start += 8
        if start >= last:
            return


@kernel
def _leave_to_all(s: State, u: int) -> bool:
    if len(s.heap.owners) == 1 or relaxed_load(s.hubs, 0) >= MOST_HUBS:
        return False
    place = 1 + fetch_add(s.hubs, 0, 1)
    if place <= MOST_HUBS:
        s.hubs[place] = u
    return place <= MOST_HUBS


@inlined
def _expand(s: State, b: Buffers, me: int, vertices: Span) -> Span:
    """Relax these vertices' edges. Returns those that need a new bucket, and have none yet."""
    indptr = s.rows.indptr
    tally = b.tallies[0]
    farthest = tally.farthest
    counts = (0, 0)
    work = 0
    for i in range(min(AHEAD // 2, len(vertices))):
        _prefetch_edges(s, vertices[i])
    for i in range(len(vertices)):
        _prefetch_edges(s, vertices[min(i + AHEAD // 2, len(vertices) - 1)])
        u = vertices[i]
        word = _claim(s, u)
        if word >= 0 or (degree(s.rows, u) > HUB and _leave_to_all(s, u)):
            continue
        farthest = max(farthest, word & DISTANCE)
        work += ROW_COST + degree(s.rows, u)
        counts = _relax(s, b, me, u, word & DISTANCE, (indptr[u], indptr[u + 1]), counts)
    tally.work += work
    tally.farthest = farthest
    return b.found[0 : _shorten(s, b, me, *counts)]


@kernel
def _go_on(s: State, me: int, vertices: Span, waiting: int, few: int) -> int:
    """Expand the near ones of these vertices, and of those that they lead to, for a while.

    `waiting` vertices are in `near` already. It leaves up to `few` there, and returns their number.
    They join the next vertices, since a short batch cannot overlap its cache misses.
    """
    b = _buffers_of(s, me)
    enough = b.tallies[0].work + FUSED_WORK
    while True:
        reach = s.control[0].threshold if b.tallies[0].work <= enough else -1  # take none
        waiting = _take_near(s, b, me, vertices, reach, waiting)
        if waiting <= few:
            return waiting
        vertices = _expand(s, b, me, b.near[0:waiting])
        waiting = 0


@entry
def perform(s: State, me: int, first: int, last: int) -> None:
    hub = s.control[0].hub
    if hub >= 0:
        b = _buffers_of(s, me)
        start = s.rows.indptr[hub]
        bits = relaxed_load(s.words, hub) & DISTANCE
        counts = _relax(s, b, me, hub, bits, (start + first, start + last), (0, 0))
        b.tallies[0].work += last - first
        _go_on(s, me, b.found[0 : _shorten(s, b, me, *counts)], 0, 0)
        return
    waiting = 0
    for piece in range(first, last):
        open_piece(s.heap.reducer, me, piece)
        while True:
            node, vertices, _ = next_chunk(s.heap.reducer, me)
            if not len(vertices):
                break
            waiting = _go_on(s, me, vertices, waiting, BUCKET_GRAIN)
            radix_heap.recycle(s.heap, me, node)
    _go_on(s, me, s.sources[0:0], waiting, 0)
