"""The serial search, layer by layer. Unless it goes bottom-up, its queue is in SciPy's order."""

from typing import NamedTuple

from pbfs_xp._kit import NO_PREDECESSOR
from pbfs_xp._native.entries import entry
from pbfs_xp._native.intrinsics import keep_rolled
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import (
    AHEAD,
    Rows,
    degree,
    has_bad_index,
    has_bad_offset,
    unsorted_entries,
)
from pbfs_xp._native.span import Bytes, Int32s, Int64s, Span

from .._tuning import FILTERED_LAYER, LONG_ROW, ROW_COST
from ._steps import Queue, bottom_up, filter_edges, visit, visit_row

#: What is known of the rows: that they are sound, and perhaps symmetric too; or nothing, so that
#: they are checked, and perhaps for their order too.
TRUSTED, SYMMETRIC, CHECK, CHECK_SORTED = range(4)
#: In place of the number of vertices reached.
REFUSED = -1


class Workspace(NamedTuple):
    """At least as large as a search needs, and in no particular state."""

    queue: Int32s
    sizes: Int32s
    unvisited: Bytes
    batch: Int64s
    outcome: Int64s  # the vertices reached, and the layers


class Search(NamedTuple):
    """The order, the distances and the mask may be empty."""

    rows: Rows
    order: Int32s
    distances: Int32s
    parents: Int32s
    mask: Bytes
    trust: int
    source: int  # or -1, if the sources are at the front of the queue already
    source_count: int
    limit: int
    target: int  # or -1
    space: Workspace


@kernel
def _is_sound(rows: Rows, must_ascend: int) -> bool:
    n = len(rows.indptr) - 1
    if rows.indptr[0] != 0 or rows.indptr[n] != len(rows.indices):
        return False
    if has_bad_offset(rows, 0, n) or has_bad_index(rows.indices, n):
        return False
    return not (must_ascend and unsorted_entries(rows, 0, n))


@kernel
def _is_regular(rows: Rows, vertices: Span) -> bool:
    """Whether the first rows are all of one length, as a mesh's are, which a predictor learns."""
    i = 1
    count = min(AHEAD, len(vertices))
    while i < count and degree(rows, vertices[i]) == degree(rows, vertices[0]):
        i += 1
    return i == count


@kernel
def _prefers_bottom_up(rows: Rows, layer: Span, unvisited: int) -> bool:
    """An unvisited vertex reads its row until it meets the layer, and mispredicts at the end."""
    n = len(rows.indptr) - 1
    edges = 1
    if 32 * len(layer) < n:
        return False
    for place in range(0, len(layer), 4):
        edges += 4 * degree(rows, layer[place])
    reads = min(len(rows.indices) // n, len(rows.indices) // edges)
    return n // 2 + unvisited * (2 * ROW_COST + 2 * reads) < edges + ROW_COST * len(layer)


@kernel
def _expand_layer(s: Search, q: Queue, head: int, tail: int, depth: int) -> int:
    layer = q.vertices[head:tail]
    unvisited = len(q.parents) - tail
    if not unvisited:
        return tail
    if s.trust == SYMMETRIC and _prefers_bottom_up(s.rows, layer, unvisited):
        return bottom_up(q, s.distances, depth, tail)
    if _is_regular(s.rows, layer[len(layer) // 2 : len(layer)]):
        return visit(q, head, tail, tail)
    return filter_edges(q, head, tail, tail)


@kernel
def _suits_textbook_loop(rows: Rows, layer: Span) -> bool:
    """Whether a layer has but a few vertices, or is a slice of a mesh with short rows."""
    if len(layer) < FILTERED_LAYER:
        return True
    half = layer[len(layer) // 2 : len(layer)]
    thin = 32 * len(layer) < len(rows.indptr)
    return thin and degree(rows, half[0]) < LONG_ROW and _is_regular(rows, half)


@kernel
def _expand_tiny_layers(
    s: Search, q: Queue, head: int, tail: int, depth: int
) -> tuple[int, int, int]:
    """One layer, and any tiny ones after it, in one tight loop. Returns head, tail and depth."""
    first = head
    stop = tail
    while True:
        u = q.vertices[head]
        head += 1
        s.distances[u] = depth
        tail, _ = visit_row(q, u, tail)
        if head == stop:
            s.space.sizes[depth] = stop - first
            first = stop
            stop = tail
            depth += 1
            if not 1 < tail - head < FILTERED_LAYER:
                return head, tail, depth


@inlined
def _expand_layers(s: Search, q: Queue, tail: int, measured: bool) -> None:
    head = 0
    depth = 0
    sizes = s.space.sizes
    unlimited = measured and s.target < 0 and s.limit >= len(s.distances)
    while head < tail:
        stop = tail
        if unlimited and tail - head > 1 and _suits_textbook_loop(s.rows, q.vertices[head:tail]):
            head, tail, depth = _expand_tiny_layers(s, q, head, tail, depth)
            continue
        if measured:
            sizes[depth] = stop - head
            for place in range(head, stop):
                keep_rolled()
                s.distances[q.vertices[place]] = depth
        depth += 1
        if depth > s.limit or (s.target >= 0 and s.distances[s.target] >= 0):
            break
        if stop - head >= FILTERED_LAYER:
            tail = _expand_layer(s, q, head, tail, depth - 1)
            head = stop
            continue
        while head < stop:
            tail, u = visit_row(q, q.vertices[head], tail)
            head += 1
        # Along a chain, the next vertex need not make its way through the queue.
        while tail - head == 1 and depth < s.limit and u != s.target and q.vertices[head] == u:
            if measured:
                sizes[depth] = 1
                s.distances[u] = depth
            tail, u = visit_row(q, u, tail)
            head += 1
            depth += 1
    s.space.outcome[0] = tail
    s.space.outcome[1] = depth


@entry
def search(s: Search) -> None:
    n = len(s.rows.indptr) - 1
    space = s.space
    if s.trust >= CHECK and not _is_sound(s.rows, s.trust == CHECK_SORTED):
        space.outcome[0] = REFUSED
        return
    vertices = s.order if len(s.order) else space.queue
    q = Queue(s.rows, vertices, s.parents, space.unvisited, space.batch)
    for v in range(n):
        q.unvisited[v] = 1
    for v in range(len(s.mask)):
        q.unvisited[v] = s.mask[v]
    for v in range(len(s.parents)):
        s.parents[v] = NO_PREDECESSOR if len(s.order) else -1
    for v in range(len(s.distances)):
        s.distances[v] = -1
    if s.source >= 0:
        vertices[0] = s.source
    for place in range(s.source_count):
        q.unvisited[vertices[place]] = 0
    if len(s.distances):  # two calls, so that each gets a loop of its own
        _expand_layers(s, q, s.source_count, True)
    else:
        _expand_layers(s, q, s.source_count, False)
