"""The top-down step of PBFS: workers take pieces of the frontier's bag and fill their own views.

The benign race: two workers may both see a vertex unvisited, and both insert it. Either parent is
valid. Each also writes its number as the vertex's mark and as
the copy's tag. One mark survives the layer, so exactly one copy matches it: the others are counted
and skipped, and sizes stay exact without an atomic instruction.

A vertex gets its distance when it is expanded, where the write can be prefetched.
"""

from pbfs_xp._native.compiler import kernel
from pbfs_xp._native.intrinsics import compare_and_swap, fetch_add, peek, poke, prefetch
from pbfs_xp._native.rows import AHEAD, degree, prefetch_first_rows, prefetch_rows
from pbfs_xp._native.span import Span

from ._bag import insert, recycle
from ._shares import next_chunk, open_piece
from ._state import State, batch_of
from ._tuning import BATCH, EXACT_DEGREES, HUB, SAMPLE_STRIDE


@kernel
def claim_row(s: State, u: int, start: int, stop: int, tag: int, found: Span, held: int) -> int:
    """Append the unvisited heads of u's edges `start` to `stop - 1`. Returns the new count."""
    for edge in range(start, stop):
        v = s.rows.indices[edge]
        if peek(s.marks, v):
            continue
        if not s.options.cas:
            poke(s.marks, v, tag)
        elif not compare_and_swap(s.marks, v, 0, tag):
            continue
        if len(s.parents):
            poke(s.parents, v, u)
        found[held] = v
        held += 1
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
def _expand_short_rows(s: State, me: int, vertices: Span, tags: Span, first: int) -> int:
    """Expand from `vertices[first]` on, up to one whose row does not fit. Returns its place."""
    found, depth, racy = batch_of(s, me), s.control[0].depth, s.control[0].racy
    i, held = first, 0
    while i < len(vertices):
        prefetch_rows(s.rows, vertices, i)
        if i + AHEAD < len(vertices):
            prefetch(s.distances, vertices[i + AHEAD])
        u = vertices[i]
        start, stop = s.rows.indptr[u], s.rows.indptr[u + 1]
        if racy and peek(s.marks, u) != tags[i]:
            s.tallies[me].duplicates += 1
        elif held + stop - start <= BATCH:
            s.distances[u] = depth
            held = claim_row(s, u, start, stop, me + 1, found, held)
        else:
            break
        i += 1
    flush(s, me, held)
    return i


@kernel
def _expand_chunk(s: State, me: int, vertices: Span, tags: Span) -> None:
    prefetch_first_rows(s.rows, vertices)
    i = _expand_short_rows(s, me, vertices, tags, 0)
    while i < len(vertices):
        u = vertices[i]
        s.distances[u] = s.control[0].depth
        if degree(s.rows, u) <= HUB or not _shared_as_hub(s, u):
            _expand_long_row(s, me, u, s.rows.indptr[u], s.rows.indptr[u + 1])
        i = _expand_short_rows(s, me, vertices, tags, i + 1)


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
