"""The top-down step of PBFS: workers take pieces of the frontier's bag and fill their own views.

The benign race: two workers may both see a vertex unvisited, and both insert it. Either parent is
valid. Each also writes its number as the vertex's mark and as
the copy's tag. One mark survives the layer, so exactly one copy matches it: the others are counted
and skipped, and sizes stay exact without an atomic instruction.

A vertex gets its distance when it is expanded, where the write can be prefetched.
"""

from pbfs_xp._native.compiler import kernel, spliced
from pbfs_xp._native.intrinsics import compare_and_swap, fetch_add, peek, poke, prefetch
from pbfs_xp._native.rows import AHEAD, degree, head_of, prefetch_first_rows, prefetch_rows
from pbfs_xp._native.span import Span

from ._bag import insert, recycle
from ._shares import next_chunk, open_piece
from ._state import State, batch_of, spare_batch_of
from ._tuning import BATCH, EXACT_DEGREES, HUB, SAMPLE_STRIDE

#: How a chunk is expanded. Each wins by 10 to 40% on the graphs for which it is chosen.
_PLAIN, _FETCHING, _SIFTING = range(3)


@kernel
def _claim(s: State, u: int, v: int, tag: int) -> bool:
    """Make u the parent of v, if v is unvisited."""
    if peek(s.marks, v):
        return False
    if not s.options.cas:
        poke(s.marks, v, tag)
    elif not compare_and_swap(s.marks, v, 0, tag):
        return False
    if len(s.parents):
        poke(s.parents, v, u)
    return True


@kernel
def claim_row(s: State, u: int, start: int, stop: int, tag: int, found: Span, held: int) -> int:
    """Append the unvisited heads of u's edges `start` to `stop - 1`. Returns the new count."""
    for edge in range(start, stop):
        v = head_of(s.rows, edge)
        if _claim(s, u, v, tag):
            found[held] = v
            held += 1
    return held


@kernel
def _sift_row(s: State, u: int, start: int, stop: int, tails: Span, heads: Span, held: int) -> int:
    """Append the edges whose heads look unvisited, without a branch: store, then count 0 or 1."""
    for edge in range(start, stop):
        v = head_of(s.rows, edge)
        tails[held], heads[held] = u, v
        held += peek(s.marks, v) == 0
    return held


@kernel
def _claim_sifted(s: State, tag: int, tails: Span, heads: Span, count: int) -> int:
    held = 0
    for i in range(count):
        prefetch(s.parents, heads[min(i + AHEAD, count - 1)])
        v = heads[held] = heads[i]
        held += _claim(s, tails[i], v, tag)
    return held


@kernel
def flush(s: State, me: int, held: int) -> None:
    """Move a worker's batch into its view, and reckon the edges that the next layer will have."""
    found, tally = batch_of(s, me)[0:held], s.tallies[me]
    stride, edges = 1 if tally.found < EXACT_DEGREES else SAMPLE_STRIDE, 0
    for i in range(stride // 2, held, stride):
        edges += degree(s.rows, found[i])
    tally.found += held
    tally.edges += edges * stride
    insert(s.shares.pool, s.shares.views[me], found, me + 1)


@kernel
def _expand_long_row(s: State, me: int, u: int, start: int, stop: int) -> None:
    for low in range(start, stop, BATCH):
        flush(s, me, claim_row(s, u, low, min(low + BATCH, stop), me + 1, batch_of(s, me), 0))


@kernel
def _shared_as_hub(s: State, u: int) -> bool:
    slot = fetch_add(s.hub_count, 0, 1)
    if slot < len(s.hubs):
        s.hubs[slot] = u
    return slot < len(s.hubs)


@kernel
def is_orderly(vertices: Span) -> bool:
    """Whether a chunk lies so close together that the hardware prefetches it."""
    return abs(vertices[len(vertices) - 1] - vertices[0]) < 2 * len(vertices)


@kernel
def _is_irregular(s: State, vertices: Span) -> bool:
    """Whether the degrees vary and the neighbours are near, as on a road map.

    In a mesh a predictor learns the branches. In a random graph the marks miss the cache, and a
    branch at least lets the core run ahead of them.
    """
    rows, changes, far = s.rows, 0, 0
    for i in range(1, min(AHEAD, len(vertices))):
        u = vertices[i]
        changes += degree(rows, u) != degree(rows, vertices[i - 1])
        if degree(rows, u):
            far += 16 * abs(rows.indices[rows.indptr[u]] - u) > len(s.marks)
    return 3 * changes > AHEAD and 4 * far < AHEAD


@spliced
def _expand_short_rows(s: State, me: int, vertices: Span, tags: Span, first: int, how: int) -> int:
    """Expand from `vertices[first]` on, up to one whose row does not fit. Returns its place."""
    found, tails, c = batch_of(s, me), spare_batch_of(s, me), s.control[0]
    i, held, depth, racy = first, 0, c.depth, c.racy
    while i < len(vertices):
        if how != _PLAIN:
            prefetch_rows(s.rows, vertices, i)
            if i + AHEAD < len(vertices):
                prefetch(s.distances, vertices[i + AHEAD])
                prefetch(s.marks, vertices[i + AHEAD])
        u = vertices[i]
        start, stop = s.rows.indptr[u], s.rows.indptr[u + 1]
        if racy and peek(s.marks, u) != tags[i]:
            s.tallies[me].duplicates += 1
        elif held + stop - start > BATCH:
            break
        elif how == _SIFTING:
            s.distances[u], held = depth, _sift_row(s, u, start, stop, tails, found, held)
        else:
            s.distances[u], held = depth, claim_row(s, u, start, stop, me + 1, found, held)
        i += 1
    flush(s, me, _claim_sifted(s, me + 1, tails, found, held) if how == _SIFTING else held)
    return i


@kernel
def _expand_chunk(s: State, me: int, vertices: Span, tags: Span) -> None:
    prefetch_first_rows(s.rows, vertices)
    irregular, orderly, i = _is_irregular(s, vertices), is_orderly(vertices), -1
    while True:
        if irregular:  # three calls, so that each gets a loop of its own
            i = _expand_short_rows(s, me, vertices, tags, i + 1, _SIFTING)
        elif orderly:
            i = _expand_short_rows(s, me, vertices, tags, i + 1, _PLAIN)
        else:
            i = _expand_short_rows(s, me, vertices, tags, i + 1, _FETCHING)
        if i == len(vertices):
            return
        u = vertices[i]
        s.distances[u] = s.control[0].depth
        if degree(s.rows, u) <= HUB or not _shared_as_hub(s, u):
            _expand_long_row(s, me, u, s.rows.indptr[u], s.rows.indptr[u + 1])


@kernel
def expand_piece(s: State, me: int, task: int) -> None:
    open_piece(s.shares, me, task)
    while s.shares.hands[me].nodes:
        node, vertices, tags = next_chunk(s.shares, me, task)
        _expand_chunk(s, me, vertices, tags)
        recycle(s.shares.pool, s.shares.views[me], node)


@kernel
def expand_hubs(s: State, me: int, task: int) -> None:
    """Take one share of the hubs' edges, as if their rows were laid end to end."""
    low, high = hub_edges(s) * task, hub_edges(s) * (task + 1)
    low, high = low // s.control[0].tasks, high // s.control[0].tasks
    for slot in range(min(s.hub_count[0], len(s.hubs))):
        u = s.hubs[slot]
        start, count = s.rows.indptr[u], degree(s.rows, u)
        _expand_long_row(s, me, u, start + max(low, 0), start + min(high, count))
        low, high = low - count, high - count


@kernel
def hub_edges(s: State) -> int:
    edges = 0
    for slot in range(min(s.hub_count[0], len(s.hubs))):
        edges += degree(s.rows, s.hubs[slot])
    return edges
