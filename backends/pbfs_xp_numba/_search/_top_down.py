"""The top-down step of PBFS: workers take pieces of the frontier's bag and fill their own views.

A vertex gets its distance when it is expanded, where the write can be prefetched.
"""

from pbfs_xp._native.intrinsics import keep_rolled, prefetch, relaxed_load, relaxed_store
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import AHEAD, degree, degrees_vary, prefetch_first_rows, prefetch_rows
from pbfs_xp._native.span import Span
from pbfs_xp._native.words import EXACT_DEGREES, SAMPLE_STRIDE

from .._bag._pennants import insert, recycle
from .._bag._shares import next_chunk, open_piece, open_view, tag_of
from .._tuning import BATCH, LONG_ROW
from ._claims import Claimant, claim, claim_long_row, claim_row
from ._state import State, batch_of, shared_as_hub

#: How a chunk is expanded. Each wins by 10 to 40% on the graphs for which it is chosen. The last
#: has every branch that the others leave out, which long rows can afford.
_PLAIN, _FETCHING, _SIFTING, _MODELLED, _GENERAL = range(5)


@kernel
def _model_of(s: State, u: int) -> int:
    """A vertex whose row has the shape of u's."""
    return s.stencils.models[s.stencils.shapes[u]] if len(s.stencils.shapes) else u


@kernel
def flush(s: State, me: int, held: int) -> None:
    """Move a worker's batch into its view, and reckon the edges that the next layer will have."""
    found = batch_of(s, me, 0)[0:held]
    tally = s.tallies[me]
    stride = 1 if tally.found < EXACT_DEGREES else SAMPLE_STRIDE
    edges = 0
    for i in range(stride // 2, held, stride):
        edges += degree(s.rows, _model_of(s, found[i]))
    tally.found += held
    tally.edges += edges * stride
    insert(s.shares.pool, s.shares.views[me], found, tag_of(me))


@kernel
def _claimant(s: State, me: int, cas: bool) -> Claimant:
    return Claimant(s.marks, s.parents, batch_of(s, me, 0), tag_of(me), cas)


@kernel
def expand_edges(s: State, me: int, u: int, start: int, stop: int) -> None:
    """Expand any stretch of u's row, a batch at a time."""
    c = _claimant(s, me, s.options.cas != 0)
    for low in range(start, stop, BATCH):
        flush(s, me, claim_long_row(c, u, s.rows.indices[low : min(low + BATCH, stop)], 0, 0))


@inlined
def _sift_row(c: Claimant, u: int, row: Span, tails: Span, held: int) -> int:
    """Append the edges whose heads look unvisited, without a branch: store, then count 0 or 1."""
    for k in range(len(row)):
        keep_rolled()
        v = row[k]
        tails[held] = u
        c.found[held] = v
        held += relaxed_load(c.marks, v) == 0
    return held


@inlined
def _claim_sifted(c: Claimant, tails: Span, count: int) -> int:
    held = 0
    for i in range(count):
        prefetch(c.parents, c.found[min(i + AHEAD, count - 1)])
        v = c.found[held] = c.found[i]
        held += claim(c, tails[i], v)
    return held


@inlined
def _expand_rows(s: State, me: int, vertices: Span, first: int, how: int) -> int:
    """Expand from `vertices[first]` on, up to one whose row does not fit. Returns its place."""
    c = _claimant(s, me, how == _GENERAL and s.options.cas != 0)
    tails = batch_of(s, me, 1)
    modelled = how == _MODELLED or (how == _GENERAL and len(s.stencils.shapes) > 0)
    i = first
    held = 0
    shapes = s.stencils.shapes
    while i < len(vertices):
        if how != _PLAIN and not modelled:
            prefetch_rows(s.rows, vertices, i)
        if how != _PLAIN and i + AHEAD < len(vertices):
            prefetch(s.distances, vertices[i + AHEAD])
            prefetch(s.marks, vertices[i + AHEAD])
            if modelled:
                prefetch(shapes, vertices[i + AHEAD])
        u = vertices[i]
        model = s.stencils.models[shapes[u]] if modelled else u
        row = s.rows.indices[s.rows.indptr[model] : s.rows.indptr[model + 1]]
        if held + len(row) > BATCH:
            break
        if how == _SIFTING:
            held = _sift_row(c, u, row, tails, held)
        elif how == _GENERAL:
            held = claim_long_row(c, u, row, u - model, held)
        else:
            held = claim_row(c, u, row, u - model, held)
        i += 1
    flush(s, me, _claim_sifted(c, tails, held) if how == _SIFTING else held)
    return i


@kernel
def _is_orderly(vertices: Span) -> bool:
    """Whether a chunk lies so close together that the hardware prefetches it."""
    return abs(vertices[len(vertices) - 1] - vertices[0]) < 2 * len(vertices)


@kernel
def _survey(s: State, vertices: Span) -> tuple[bool, bool]:
    """Whether a chunk's first rows have their neighbours near, and whether they are long."""
    rows = s.rows
    count = min(AHEAD, len(vertices))
    far = 0
    edges = 0
    for i in range(1, count):
        u = vertices[i]
        edges += degree(rows, u)
        if degree(rows, u):
            first, last = rows.indices[rows.indptr[u]], rows.indices[rows.indptr[u + 1] - 1]
            far += 16 * max(abs(first - u), abs(last - u)) > len(s.marks)
    return 4 * far < count, edges >= LONG_ROW * count


@kernel
def is_scattered(s: State, vertices: Span) -> bool:
    """Whether a chunk and its neighbours both lie all over the graph."""
    return not (_is_orderly(vertices) or _survey(s, vertices)[0])


@kernel
def _style(s: State, vertices: Span) -> int:
    """Sifting is for road maps. In a mesh a predictor learns the branches; in a random graph the
    marks miss the cache, and a branch at least lets the core run ahead of them."""
    if len(s.stencils.shapes):
        long = degree(s.rows, _model_of(s, vertices[0])) >= LONG_ROW
        return _GENERAL if long or s.options.cas else _MODELLED
    prefetch_first_rows(s.rows, vertices)
    near, long = _survey(s, vertices)
    if s.options.cas or (near and long):
        return _GENERAL
    if near and degrees_vary(s.rows, vertices):
        return _SIFTING
    return _PLAIN if _is_orderly(vertices) else _FETCHING


@kernel
def _expand_chunk(s: State, me: int, vertices: Span, tags: Span) -> None:
    how = _style(s, vertices)
    i = 0
    depth = s.control[0].depth
    racy = s.control[0].racy
    duplicates = 0
    while i < len(vertices):
        if how == _PLAIN:  # a call for each, so that each gets a loop of its own
            i = _expand_rows(s, me, vertices, i, _PLAIN)
        elif how == _FETCHING:
            i = _expand_rows(s, me, vertices, i, _FETCHING)
        elif how == _SIFTING:
            i = _expand_rows(s, me, vertices, i, _SIFTING)
        elif how == _MODELLED:
            i = _expand_rows(s, me, vertices, i, _MODELLED)
        else:
            i = _expand_rows(s, me, vertices, i, _GENERAL)
        if i < len(vertices) and degree(s.rows, vertices[i]) > BATCH:
            u = vertices[i]
            if not (racy and relaxed_load(s.marks, u) != tags[i]) and not shared_as_hub(s, u):
                expand_edges(s, me, u, s.rows.indptr[u], s.rows.indptr[u + 1])
            i += 1
    for i in range(len(vertices)):  # copies of one vertex all write the same distance
        u = vertices[i]
        relaxed_store(s.distances, u, depth)
        duplicates += relaxed_load(s.marks, u) != tags[i]
    s.tallies[me].duplicates += duplicates * racy


@kernel
def expand(s: State, me: int, task: int, whole_view: bool) -> None:
    """Expand a piece of the bag; or what worker `task` found in the last layer, left in its view.

    No view is filled before it is taken: each worker takes its own first, and only the leader may
    take another's last task.
    """
    if whole_view:
        open_view(s.shares, me, task)
    else:
        open_piece(s.shares, me, task)
    while True:
        node, vertices, tags = next_chunk(s.shares, me)
        if not len(vertices):
            return
        _expand_chunk(s, me, vertices, tags)
        recycle(s.shares.pool, s.shares.views[me], node)
