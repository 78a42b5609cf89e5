"""The leader's loop: many layers in one native call.

For each layer it picks a direction and a number of threads, runs the phases of that step, and
unites the workers' views into the next frontier.
"""

from pbfs_xp._native.intrinsics import highest_bit
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.rows import degree

from .._bag import _pennants
from .._bag._shares import empty, unite
from .._threads._crew import dismiss, threads_for, weigh_crew
from .._tuning import ROW_COST, STEADY_LAYERS, VERTICES_PER_WIDE_EDGE
from ._bottom_up import prefers_bottom_up
from ._hubs import hub_edges
from ._narrow import expand_narrow_layers, is_narrow
from ._phases import assist, collect, run, run_on_views
from ._state import (
    AUTO,
    BOTTOM_UP,
    CLEAR,
    EXPAND,
    EXPAND_HUBS,
    MERGE,
    PACK,
    SCAN,
    SPREAD,
    UNPACK,
    State,
)
from ._top_down import is_scattered


@kernel
def _refill(s: State, candidates: int, listed: bool) -> None:
    """Start the pool anew, with each marked vertex that has no distance: of the sources, or all."""
    c = s.control[0]
    one = s.batches[0:1]
    empty(s.shares)
    c.size = c.edges = c.racy = c.packed = 0
    for i in range(candidates):
        v = one[0] = s.sources[i] if listed else i
        if s.marks[v] & 1 and s.distances[v] < 0:
            s.marks[v] = 1
            _pennants.insert(s.shares.pool, s.shares.frontier[0], one, 1)
            c.size = c.size + 1
            c.edges = c.edges + degree(s.rows, v)


@kernel
def _unite_views(s: State, threads: int) -> None:
    c = s.control[0]
    unite(s.shares, threads)
    c.size = _pennants.size(s.shares.pool, s.shares.frontier[0])
    if _pennants.exhausted(
        s.shares.pool
    ):  # duplicates overran the pool, but the marks are all there
        _refill(s, len(s.rows.indptr) - 1, False)


@kernel
def _log(s: State, threads: int, bottom_up: int) -> None:
    """Close the frontier's layer."""
    c = s.control[0]
    step = s.log[c.logged]
    step.size = c.size
    step.threads = threads
    step.bottom_up = bottom_up
    step.duplicates = c.duplicates
    c.duplicates = 0
    c.logged = c.logged + 1
    c.depth = c.depth + 1
    c.reached = c.reached + step.size


@kernel
def _start(s: State) -> None:
    run(s, CLEAR, len(s.marks))
    s.control[0].depth = 0
    for i in range(len(s.sources)):
        s.marks[s.sources[i]] = 1
    _refill(s, len(s.sources), True)


@kernel
def _to_bitmap(s: State) -> None:
    """Drop the bag, whose vertices are all marked. Counting the marks shows its duplicates."""
    c = s.control[0]
    visited, _, _ = collect(s, run(s, PACK, len(s.marks) // 16))
    empty(s.shares)
    c.packed = 1
    c.racy = 0
    c.size, c.duplicates = visited - c.reached, c.duplicates + c.size - (visited - c.reached)


@kernel
def _to_bag(s: State) -> None:
    c = s.control[0]
    threads = run(s, UNPACK, len(s.marks) // 16 + c.size)
    c.packed = 0
    c.edges = collect(s, threads)[1]
    _unite_views(s, threads)


@kernel
def _share_hubs(s: State) -> int:
    threads = run(s, EXPAND_HUBS, hub_edges(s)) if s.hub_count[0] else 1
    s.hub_count[0] = 0
    return threads


@kernel
def _is_steady(s: State, threads: int) -> bool:
    """Whether the next layer is like the last, and no worker found a chunk more than its share."""
    c = s.control[0]
    most = 0
    found = 0
    for worker in range(threads):
        most = max(most, s.tallies[worker].found)
        found = found + s.tallies[worker].found
    even = most <= found // threads + s.shares.pool.grain and 8 * abs(found - c.size) < c.size
    return bool(even and threads > 1 and not _pennants.exhausted(s.shares.pool))


@kernel
def _top_down(s: State, work: int) -> int:
    """Expand the bag, and then further layers while they are steady. Returns the work done.

    Those are neither united nor dealt, so that the workers of a mesh exchange only their tallies.
    """
    c = s.control[0]
    threads = run(s, EXPAND, work)
    done = 0
    for turn in range(STEADY_LAYERS, -1, -1):
        threads = max(threads, _share_hubs(s))
        steady = _is_steady(s, threads)
        found, c.edges, duplicates = collect(s, threads)
        c.size = c.size - duplicates
        c.duplicates = c.duplicates + duplicates
        _log(s, threads, 0)
        c.size = found
        c.racy = threads > 1 and not s.options.cas
        done = done + work
        work = c.edges + ROW_COST * found
        if not (turn and steady) or threads_for(s.crew, work, s.crew.size[0]) != threads:
            break
        if _is_wide(s) or _is_done(s) or c.logged == c.limit or done > s.crew.ledger[0].budget:
            break
        run_on_views(s, threads)
    _unite_views(s, threads)
    return done


@kernel
def _packed_step(s: State, bottom_up: bool, work: int) -> None:
    c = s.control[0]
    if bottom_up:
        threads = run(s, SCAN, work)
        c.vain = 0
    else:
        threads = max(run(s, SPREAD, work), _share_hubs(s))
        threads = max(threads, run(s, MERGE, len(s.marks) // 16))
    _log(s, threads, bottom_up)
    c.size, c.edges, _ = collect(s, threads)


@kernel
def _is_wide(s: State) -> bool:
    return bool(s.control[0].edges * VERTICES_PER_WIDE_EDGE > len(s.marks))


@kernel
def _prefers_own_bitmaps(s: State) -> bool:
    pool = s.shares.pool
    bag = s.shares.frontier[0]
    if s.options.direction != AUTO or s.options.cas or not len(s.seen) or not _is_wide(s):
        return False
    if s.control[0].packed or not bag.nodes:
        return True
    # Three chunks vote: those that start the later quarters of the largest pennant.
    root = bag.backbone[highest_bit(bag.nodes)]
    votes = 0
    middle = pool.nodes[root].left if bag.nodes >= 4 else root
    for node in (middle, pool.nodes[middle].right, pool.nodes[middle].left):
        low = (node if bag.nodes >= 4 else root) * pool.grain
        votes += is_scattered(s, pool.vertices[low : low + pool.grain])
    return votes >= 2


@kernel
def _expand_layer(s: State, work: int) -> int:
    """Expand the frontier, whose top-down step is this much work. Returns the work done."""
    c = s.control[0]
    n = len(s.rows.indptr) - 1
    direction = s.options.direction
    bottom_up = direction == BOTTOM_UP or (direction == AUTO and prefers_bottom_up(s))
    last = direction == AUTO and c.reached + c.size >= n and work > n // 16
    packed = bottom_up or _prefers_own_bitmaps(s)
    if not c.packed and (packed or last):
        _to_bitmap(s)
    if last and c.reached + c.size == n:  # nothing is left to find
        _log(s, 1, bottom_up)
        c.size = 0
    elif packed:
        work = n // 16 + (ROW_COST * (n - c.reached) if bottom_up else work)
        _packed_step(s, bottom_up, work)
    else:
        if c.packed:
            _to_bag(s)
        work = _top_down(s, work)
    return work


@kernel
def _is_done(s: State) -> bool:
    target = s.options.target
    found = target >= 0 and (s.marks[target] != 0 or s.distances[target] >= 0)
    return found or not s.control[0].size


@kernel
def _lead(s: State) -> None:
    c = s.control[0]
    options = s.options
    if c.depth < 0:
        _start(s)
    if not c.limit and c.packed:  # a call for no layers asks to see the frontier
        _to_bag(s)
    done = 0
    while not _is_done(s):
        work = c.edges + ROW_COST * c.size
        if not weigh_crew(s.crew, done, threads_for(s.crew, work, options.workers) > 1, work):
            return
        if c.logged == c.limit:
            return
        done = 0
        if options.adaptive and options.direction != BOTTOM_UP and is_narrow(s):
            done = expand_narrow_layers(s)
        done = done or _expand_layer(s, c.edges + ROW_COST * c.size)


@entry
def advance(s: State, _: int) -> None:
    if not assist(s):
        _lead(s)
        dismiss(s.crew)
