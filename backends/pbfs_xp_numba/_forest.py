"""Spanning forests by depth-limited parallel depth-first search.

A worker claims a vertex's neighbours by compare-and-swap on their entries, goes on with the one
nearest in memory, and stacks the others. What the depth limit keeps off its stack goes into its
bag, and the next stage divides those among the workers, until none is left. The leader starts each
tree at its least vertex, and finishes a small one without waking anybody.

A sweep comes first. As long as each vertex has a lesser neighbour, that can be its parent. Grids,
trees, and graphs that grew a vertex at a time are numbered so throughout, and need no search.
"""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.intrinsics import compare_and_swap, keep_rolled, relaxed_load
from pbfs_xp._native.kernels import entry, inlined, kernel
from pbfs_xp._native.rows import Rows, degree, head_of, part, prefetch_first_rows, prefetch_rows
from pbfs_xp._native.span import Records, Span
from pbfs_xp.frontier import Adjacency

from . import _tuning
from ._bag import _pennants
from ._bag._shares import (
    Shares,
    deal_bag,
    make_room,
    new_shares,
    next_chunk,
    open_piece,
    tag_of,
    unite,
)
from ._threads import _launch
from ._threads._blocks import row_blocks
from ._threads._crew import Crew, dismiss, muster, new_crew, scheduler, threads_for, weigh_crew
from ._threads._fill import filled
from ._threads._memory import aligned, record
from ._tuning import BATCH, DESCENT, FAR, ROW_COST

UNCLAIMED = -2

_CONTROL = record(root=int, swept=int, shared=int)
_TALLY = record(held=int, work=int)


class _State(NamedTuple):
    rows: Rows
    parents: Span
    depth_limit: int
    stack_room: int  # the same, in whole lines
    control: Records  # one
    tallies: Records
    stacks: Span  # for each worker: claimed vertices that it will come back to
    batches: Span  # for each worker: what it is about to put in its bag
    scratch: Span
    shares: Shares
    crew: Crew


@kernel
def _flush(s: _State, me: int) -> None:
    held = part(s.batches, me, len(s.tallies))[0 : s.tallies[me].held]
    _pennants.insert(s.shares.pool, s.shares.views[me], held, tag_of(me))
    s.tallies[me].held = 0


@inlined
def _put_off(s: _State, me: int, v: int) -> None:
    tally = s.tallies[me]
    s.batches[me * BATCH + tally.held] = v
    tally.held += 1
    if tally.held == BATCH:
        _flush(s, me)


@inlined
def _descend(s: _State, me: int, u: int, shared: bool, far: int) -> None:
    """Go depth first from a claimed vertex. Plain stores could form a cycle unless it is alone."""
    (indptr, indices) = s.rows
    parents = s.parents
    stack = s.stacks[me * s.stack_room : me * s.stack_room + s.depth_limit]
    depth = 0
    work = 0
    while True:
        start = indptr[u]
        stop = indptr[u + 1]
        nearest = -1
        least = far
        for edge in range(start, stop):
            keep_rolled()
            v = indices[edge]
            if relaxed_load(parents, v) != UNCLAIMED:
                continue
            if not shared:
                parents[v] = u
            elif not compare_and_swap(parents, v, UNCLAIMED, u):
                continue
            if stop - start > BATCH and indptr[v + 1] - indptr[v] == 1:  # a hub's leaf
                continue
            gap = abs(v - u)
            if gap < least:
                v, nearest, least = nearest, v, gap
                if v < 0:
                    continue
            if depth < len(stack) and gap < far:
                stack[depth] = v
                depth = depth + 1
            else:
                _put_off(s, me, v)
        work += ROW_COST + stop - start
        if nearest < 0:
            if not depth:
                break
            nearest = stack[depth - 1]
            depth = depth - 1
        u = nearest
        if work > DESCENT:  # a shallow tree could hold the whole graph within the depth limit
            _put_off(s, me, u)
            for i in range(depth):
                _put_off(s, me, stack[i])
            break
    s.tallies[me].work += work


@inlined
def _descend_all(s: _State, me: int, vertices: Span, shared: bool) -> None:
    far = FAR if len(vertices) == s.shares.pool.grain else len(s.parents)
    for i in range(len(vertices)):
        prefetch_rows(s.rows, vertices, i)
        _descend(s, me, vertices[i], shared, far)


@kernel
def _perform(s: _State, me: int, task: int) -> None:
    open_piece(s.shares, me, task)
    while True:
        node, vertices, _ = next_chunk(s.shares, me)
        if not len(vertices):
            break
        prefetch_first_rows(s.rows, vertices)
        if s.control[0].shared:  # two calls, so that each gets a loop of its own
            _descend_all(s, me, vertices, True)
        else:
            _descend_all(s, me, vertices, False)
        _pennants.recycle(s.shares.pool, s.shares.views[me], node)
    _flush(s, me)


_close_phase, _assist = scheduler(_perform)


@kernel
def _plant(s: _State) -> None:
    """Start trees at the next unclaimed vertices, until one outgrows the limit."""
    c = s.control[0]
    tally = s.tallies[0]
    n = len(s.parents)
    root = c.root
    stop = min(c.root + 16 * BATCH, n)
    while root < min(stop, c.swept):  # these may have neighbours beyond the sweep
        _put_off(s, 0, root)
        root += 1
    while c.swept <= c.root and root < stop and tally.work < DESCENT:
        root += 1
        if s.parents[root - 1] == UNCLAIMED:
            s.parents[root - 1] = -1
            _descend(s, 0, root - 1, False, n)
            if tally.held or _pennants.size(s.shares.pool, s.shares.views[0]):
                break
    c.root, tally.work = root, tally.work + root - c.root
    _flush(s, 0)


@entry
def _advance(s: _State, _: int) -> None:
    if _assist(s):
        return
    crew = s.crew
    work = 0
    while True:
        waiting = _pennants.size(s.shares.pool, s.shares.frontier[0])
        ahead = waiting * ROW_COST * min(s.depth_limit, 8)  # each leads to a few more
        if not waiting and s.control[0].root == len(s.parents):
            break
        if not weigh_crew(crew, work, threads_for(crew, ahead, len(s.tallies)) > 1, ahead):
            break
        threads = threads_for(crew, ahead, crew.size[0])
        s.control[0].shared = threads > 1
        if waiting:
            _close_phase(s, deal_bag(s.shares, crew, threads))
        else:
            _plant(s)
        unite(s.shares, threads)
        make_room(s.shares, s.scratch)
        work = 0
        for worker in range(threads):
            work = work + s.tallies[worker].work
            s.tallies[worker].work = 0
    dismiss(crew)


@entry
def _sweep(state: tuple[Rows, Span, Span, Span], block: int) -> None:
    """Give the vertices of a block lesser parents, up to the first that has edges but none."""
    rows, parents, bounds, ends = state
    for v in range(bounds[block], bounds[block + 1]):
        parent = -1
        for edge in range(rows.indptr[v], rows.indptr[v + 1]):
            if head_of(rows, edge) < v:
                parent = rows.indices[edge]
                break
        if parent < 0 < v and degree(rows, v):
            ends[block] = v
            return
        parents[v] = parent


def _swept(graph: Adjacency, threads: int | None) -> tuple[Array, int]:
    """Parents, of which so many are set."""
    n = graph.n_vertices
    (bounds, workers) = row_blocks(graph.csr, threads)
    parents = filled(n, UNCLAIMED, threads)
    ends = np.full(len(bounds) - 1, n)
    job = _sweep.bind((Rows(*graph.csr), parents, bounds, ends))
    for first in range(0, len(ends), workers):
        _launch.together(job, workers, first=first)
        if (end := int(ends.min())) < n:
            last = first + workers - 1
            parents[end : min(ends[last], bounds[last + 1])] = UNCLAIMED  # later blocks ran in vain
            return parents, end
    return parents, n


def forest(graph: Adjacency, depth_limit: int, threads: int | None) -> Array:
    """The parents in a forest of a symmetric graph."""
    n = graph.n_vertices
    csr = graph.csr
    parents, swept = _swept(graph, threads)
    if swept == n:
        return parents
    workers = _launch.workers_for(n + len(csr.indices), threads)
    depth_limit = min(depth_limit, n)
    control = aligned(1, _CONTROL, zeroed=True)
    tallies = aligned(workers, _TALLY, zeroed=True)
    control["swept"] = swept
    room = depth_limit + -depth_limit % 32
    stacks = aligned(workers * room, np.int32)
    batches = aligned(workers * BATCH, np.int32)
    crew = new_crew(workers)
    shares = new_shares(3 * n, _tuning.FOREST_GRAIN, workers)
    job = _advance.bind(
        _State(Rows(*csr), parents, depth_limit, room, control, tallies, stacks, batches,
               np.empty(n, np.int32), shares, crew)
    )  # fmt: skip
    while control["root"][0] < n or not shares.is_empty():
        muster(crew, job)
    return parents
