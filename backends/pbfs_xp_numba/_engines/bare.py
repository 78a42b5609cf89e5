"""SciPy's `dijkstra` on a bare matrix, in one call: the checks, the transpose, and short searches.

SciPy answers a local question on a small matrix in less time than it takes Python to plan. So this
comes before the planner, and gives up once its searches are long enough to repay planning.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import NO_PREDECESSOR, Array, BareQuestion
from pbfs_xp._native.entries import Job, entry
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import Rows, part
from pbfs_xp._native.span import Floats, Int32s, Span
from pbfs_xp._planner import ENDLESS

from .. import _tuning
from .._bfs.small import are_sound
from .._blocks.arrays import NO_LENGTHS
from .._blocks.doubles import INFINITY, bits_of, bound_of, double_of
from .._blocks.heap import heap_size
from .._blocks.queue import Fifo, choose_parents, clear, enqueue, expand, new_fifos
from .._blocks.tables import scatter
from .._passes.checks import has_reverses, imbalance, new_key
from .._passes.edges import Turning, new_tails, turn
from .dijkstra import Labels, forget, labels_of, new_labels, settle, start_at

_NOT_WANTED = np.empty(0, np.int32)


class _State(NamedTuple):
    rows: Rows
    lengths: Floats
    mirrored: Rows  # room for the edges both ways, if they are followed so
    mirrored_lengths: Floats
    sources: Int32s
    distances: Floats  # a row for each search
    parents: Int32s  # likewise, or empty
    roots: Int32s  # of a single search, or empty
    bound: int  # the bits of the least distance that is of no interest
    budget: int  # of work, for all searches
    must_ascend: bool
    checks_later: bool  # whether to check only the rows that are read, and then the lengths
    key: int  # of the test for symmetry
    labels: Labels
    fifo: Fifo
    tails: Int32s


@kernel
def _extremes(lengths: Floats) -> tuple[int, int]:
    """As bits, which are negative for a negative length."""
    least = INFINITY
    greatest = 0
    for edge in range(len(lengths)):
        least = min(least, bits_of(lengths[edge]))
        greatest = max(greatest, bits_of(lengths[edge]))
    return least, greatest


@inlined
def _search(
    s: _State, rows: Rows, lengths: Floats, i: int, budget: int, is_checked: bool
) -> tuple[Span, int]:
    """Write the ith rows. Returns the vertices in order, and the work: endless after a tie."""
    n = len(rows.indptr) - 1
    searches = len(s.distances) // n
    sources = s.sources[i : i + 1] if searches > 1 else s.sources
    parents = part(s.parents, i, searches)
    for v in range(len(parents)):
        parents[v] = NO_PREDECESSOR
    if len(lengths):
        d = labels_of(s.labels, 0, 1, s.bound, parents)
        count, work = start_at(d, sources)
        goes_on = True
        while goes_on:
            count, work = settle(rows, lengths, d, (count, 0), -1, budget, is_checked)
            # One narrow search has nothing for threads to share, so it gets its budget again.
            is_narrow = len(s.sources) == 1 and heap_size(d.heap) <= _tuning.NARROW
            goes_on = is_narrow and budget < work < ENDLESS and not d.ties[0]
        forget(d, count)
        if work <= budget:
            scatter(s.distances, i * n, n, np.inf, d.order[0:count], d.distances)
        return d.order[0:count], ENDLESS if d.ties[0] else work
    depth = int(min(double_of(s.bound - 1), n))
    end = expand(rows, s.fifo, enqueue(s.fifo, sources), depth, -1, budget)
    clear(s.fifo, end)
    vertices = s.fifo.vertices[0 : end.tail]
    if end.work <= budget:
        scatter(s.distances, i * n, n, np.inf, vertices, s.fifo.hops)
        choose_parents(rows, vertices, part(s.distances, i, searches), parents)
    return vertices, end.work


@inlined
def _search_all(s: _State, rows: Rows, lengths: Floats, is_checked: bool) -> bool:
    budget = s.budget
    for i in range(len(s.distances) // (len(rows.indptr) - 1)):
        vertices, work = _search(s, rows, lengths, i, budget, is_checked)
        budget -= work
        if budget < 0:
            return False
        for v in range(len(s.roots)):
            s.roots[v] = NO_PREDECESSOR
        for k in range(len(vertices) if len(s.roots) else 0):
            v = vertices[k]
            s.roots[v] = s.roots[s.parents[v]] if s.parents[v] >= 0 else v
    return True


@entry
def _answer(s: _State) -> int:
    """Returns whether it has."""
    rows = s.rows
    lengths = s.lengths
    n = len(rows.indptr) - 1
    if s.checks_later and not _search_all(s, rows, lengths, False):
        return False
    least, greatest = _extremes(lengths)
    if least < 0 or greatest >= INFINITY:
        return False
    if s.checks_later:
        return True
    if not are_sound(rows, s.must_ascend):
        return False
    if least == greatest == bits_of(1.0):
        lengths = lengths[0:0]
    if len(s.mirrored.indptr) and (
        not has_reverses(rows) or imbalance(rows, lengths, s.key, 0, n, s.tails)
    ):
        both = s.mirrored_lengths[0 : 2 * len(lengths)]
        turn(Turning(rows, lengths, 1, s.mirrored, both, s.tails))
        rows = s.mirrored
        lengths = both
    return _search_all(s, rows, lengths, True)


class _Searcher(NamedTuple):
    room: int
    labels: Labels
    fifo: Fifo
    #: The kernel, bound to those for each pair of index types.
    jobs: dict[tuple[int, int], Job]


#: At most one. Popping it is atomic.
_spare: list[_Searcher] = []


def _borrow(n: int) -> _Searcher:
    with suppress(IndexError):
        if (searcher := _spare.pop()).room >= n:
            return searcher
    return _Searcher(n, new_labels(1, n), new_fifos(1, n), {})


def _budget(question: BareQuestion, searches: int, checks_later: bool) -> int:
    """0 if it should not even try. A search without a limit is seldom local."""
    size = len(question.indptr) + len(question.indices)
    if searches * len(question.indptr) > _tuning.BARE_SIZE:
        return 0
    if searches * size <= _tuning.BARE_WORK:
        return _tuning.BARE_WORK
    if not checks_later and size > _tuning.BARE_SIZE:
        return 0
    if question.limit < np.inf:
        return _tuning.BARE_WORK
    return 0 if question.both_ways else _tuning.BARE_WORK // 4 + size // _tuning.BARE_PARTS


def bare_paths(question: BareQuestion) -> tuple[Array, Array, Array] | None:
    indptr, indices, values, sources, limit, both_ways, together, with_parents = question
    n = len(indptr) - 1
    searches = 1 if together else len(sources)
    are_doubles = values is not None and values.dtype == np.float64
    checks_later = are_doubles and not both_ways and n + len(indices) >= _tuning.QUICK_CHECK
    if not (budget := _budget(question, searches, checks_later)):
        return None
    lengths = NO_LENGTHS if values is None else np.require(values, np.float64, ["C", "A"])
    room = 2 * len(indices) * both_ways
    mirrored = np.empty((n + 1) * both_ways, indptr.dtype), np.empty(room, indices.dtype)
    distances = np.empty(searches * n)
    parents = np.empty(searches * n, np.int32) if with_parents else _NOT_WANTED
    roots = np.empty(n, np.int32) if with_parents and together else _NOT_WANTED
    more = np.empty(2 * len(lengths) * both_ways), sources, distances, parents, roots
    must_ascend = values is not None and not are_doubles
    integers = bound_of(limit), budget, must_ascend, checks_later, new_key() if both_ways else 0
    searcher = _borrow(n)
    if (job := searcher.jobs.get(types := (indptr.itemsize, indices.itemsize))) is None:
        rows = Rows(np.empty(0, indptr.dtype), np.empty(0, indices.dtype))
        nothing = NO_LENGTHS, _NOT_WANTED, NO_LENGTHS, _NOT_WANTED, _NOT_WANTED
        blank = _State(rows, NO_LENGTHS, rows, *nothing, *integers, *searcher[1:3], new_tails())
        job = searcher.jobs[types] = _answer.bind(blank)
    has_answered = job.run_on((indptr, indices, lengths, *mirrored, *more), integers)
    _spare[:] = [searcher]
    return (distances, parents, roots) if has_answered else None
