"""Removing all vertices in rounds, or giving up once that has become too dear.

A worker writes only the row that it was dealt, so nothing races, and the result does not depend on
the threads. Both ends of an edge add the same doubles, and so agree on its lengths.
"""

import math
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array, memory_limit
from pbfs_xp._native.bitmap import bit
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import Rows, part
from pbfs_xp._native.span import Bytes, Floats, Int32s, Int64s, Span
from pbfs_xp.frontier import Adjacency

from ... import _passes, _tuning
from ..._blocks.arrays import filled, lengths_of
from ..._blocks.prefix_sum import new_bitmap, prefix_sum, rank, word_ranks
from ..._passes.checks import mixed
from ..._team import parallel_for, per_worker, workers_for

#: For each entry of a row; and for each vertex, in every worker.
ENTRY_BYTES = 20
_WORKER_BYTES = 4


class Remaining(NamedTuple):
    """Row u has one entry for each neighbour, whichever way the edge goes, and then spare room."""

    names: Int32s  # the vertices' numbers in the whole graph
    starts: Int64s
    degrees: Int32s
    neighbours: Int32s
    outward: Floats  # the length from u to the neighbour; infinite if there is no such edge
    inward: Floats


class Positions(NamedTuple):
    """Where each neighbour stands in the row that a worker is at. Other items are stale."""

    places: Int32s
    workers: int


def _new_graph(names: Array, starts: Array) -> Remaining:
    degrees = np.empty(len(names), np.int32)
    outward, inward = np.empty((2, starts[-1]))
    return Remaining(names, starts, degrees, np.empty(starts[-1], np.int32), outward, inward)


def _new_positions(n: int, work: int, threads: int | None) -> Positions:
    workers = workers_for(work, threads, _WORKER_BYTES * n)
    return Positions(per_worker(workers, n, np.int32, zeroed=True), workers)


@inlined
def _add(g: Remaining, places: Span, u: int, v: int, outward: float, inward: float) -> None:
    """Give row u an entry for v; or shorten the one that it has."""
    if u == v or min(outward, inward) == np.inf:
        return
    at = g.starts[u] + places[v]
    if places[v] < g.degrees[u] and g.neighbours[at] == v:
        g.outward[at] = min(g.outward[at], outward)
        g.inward[at] = min(g.inward[at], inward)
        return
    at = g.starts[u] + g.degrees[u]
    places[v] = g.degrees[u]
    g.degrees[u] += 1
    g.neighbours[at] = v
    g.outward[at] = outward
    g.inward[at] = inward


class _Whole(NamedTuple):
    rows: Rows
    lengths: Floats
    incoming: Rows  # empty if the graph is symmetric
    in_lengths: Floats
    graph: Remaining
    positions: Positions


@parallel_for
def _copy_rows(s: _Whole, worker: int, start: int, stop: int) -> int:
    places = part(s.positions.places, worker, s.positions.workers)
    is_directed = len(s.incoming.indptr) > 0
    entries = 0
    for u in range(start, stop):
        s.graph.degrees[u] = 0
        for edge in range(s.rows.indptr[u], s.rows.indptr[u + 1]):
            length = s.lengths[edge] if len(s.lengths) else 1.0
            _add(
                s.graph, places, u, s.rows.indices[edge], length, np.inf if is_directed else length
            )
        if is_directed:
            for edge in range(s.incoming.indptr[u], s.incoming.indptr[u + 1]):
                length = s.in_lengths[edge] if len(s.lengths) else 1.0
                _add(s.graph, places, u, s.incoming.indices[edge], np.inf, length)
        entries += s.graph.degrees[u]
    return entries


def whole_graph(graph: Adjacency, threads: int | None) -> tuple[Remaining, int]:
    """And the number of its entries. It has no self-loops and no repeats."""
    n = graph.n_vertices
    starts = graph.csr.indptr.astype(np.int64)
    incoming = Rows(graph.csr.indptr[:0], graph.csr.indices[:0])
    turned = graph
    if not graph.symmetric:
        turned = _passes.transposed(graph, threads)
        incoming = Rows(*turned.csr)
        starts += turned.csr.indptr
    whole = _new_graph(filled(n, 0, threads, step=1), starts)
    work = 2 * (n + int(starts[-1]))
    positions = _new_positions(n, work, threads)
    state = _Whole(
        Rows(*graph.csr), lengths_of(graph), incoming, lengths_of(turned), whole, positions
    )
    return whole, _copy_rows(state, n, positions.workers, work=work)


class _Round(NamedTuple):
    old: Remaining
    removed: Int64s  # a bitmap
    ranks: Int32s
    numbers: Int32s  # in the new graph, where the removed come last
    new: Remaining
    positions: Positions


@parallel_for
def _number_rows(s: _Round, worker: int, start: int, stop: int) -> None:
    """Give each vertex its new number, and its row the room that it may need."""
    g = s.old
    kept = len(g.names) - s.ranks[len(s.ranks) - 1]
    for u in range(start, stop):
        before = rank(s.removed, s.ranks, u)
        number = kept + before if bit(s.removed, u) else u - before
        room = g.degrees[u]
        for edge in range(g.starts[u], g.starts[u] + g.degrees[u]):
            v = g.neighbours[edge]
            room += bit(s.removed, v) * (g.degrees[v] - 2)
        s.numbers[u] = number
        s.new.names[number] = g.names[u]
        s.new.starts[number] = room


@parallel_for
def _merge_rows(s: _Round, worker: int, start: int, stop: int) -> int:
    """Each removed neighbour gives way to shortcuts. Returns the entries of the rows that stay."""
    g = s.old
    places = part(s.positions.places, worker, s.positions.workers)
    entries = 0
    for u in range(start, stop):
        row = s.numbers[u]
        s.new.degrees[row] = 0
        for edge in range(g.starts[u], g.starts[u] + g.degrees[u]):
            v = g.neighbours[edge]
            if not bit(s.removed, v):
                _add(s.new, places, row, s.numbers[v], g.outward[edge], g.inward[edge])
                continue
            for onward in range(g.starts[v], g.starts[v] + g.degrees[v]):
                outward = g.outward[edge] + g.outward[onward]
                inward = g.inward[edge] + g.inward[onward]
                _add(s.new, places, row, s.numbers[g.neighbours[onward]], outward, inward)
        if not bit(s.removed, u):
            entries += s.new.degrees[row]
            continue
        for edge in range(s.new.starts[row], s.new.starts[row] + s.new.degrees[row]):
            s.new.neighbours[edge] = g.names[g.neighbours[edge - s.new.starts[row] + g.starts[u]]]
    return entries


def contracted(
    g: Remaining, removed: Array, entries: int, threads: int | None
) -> tuple[Remaining, int, Remaining]:
    """Remove some vertices, no two of them neighbours.

    Returns what remains, its number of entries, and the removed rows. These have no spare room,
    and hold their neighbours' names.
    """
    n = len(g.names)
    ranks = word_ranks(removed, threads)
    names, numbers = np.empty((2, n), np.int32)
    starts = np.zeros(n + 1, np.int64)
    positions = _new_positions(n, 4 * (n + entries), threads)
    state = _Round(g, removed, ranks, numbers, g._replace(names=names, starts=starts), positions)
    _number_rows(state, n, threads, work=2 * (n + entries))
    prefix_sum(starts, threads)
    new = _new_graph(names, starts)
    work = 4 * (n + int(starts[-1]))
    entries = _merge_rows(state._replace(new=new), n, positions.workers, work=work)
    kept = n - int(ranks[-1])
    rest = new._replace(names=names[:kept], degrees=new.degrees[:kept])
    rows = (np.array(x[starts[kept] :]) for x in (new.neighbours, new.outward, new.inward))
    gone = Remaining(names[kept:].copy(), starts[:0].copy(), np.array(new.degrees[kept:]), *rows)
    return rest, entries, gone


class _Pruning(NamedTuple):
    graph: Remaining
    needless: Bytes  # for each entry: 1 if its outward edge is, plus 2 if its inward one is
    positions: Positions


@kernel
def _is_no_longer(first: float, second: float, direct: float) -> bool:
    """Both parts must be shorter too, so that no two edges can stand in for each other."""
    return (first + second <= direct) & (max(first, second) < direct)


@parallel_for
def _find_witnesses(s: _Pruning, worker: int, start: int, stop: int) -> None:
    g = s.graph
    places = part(s.positions.places, worker, s.positions.workers)
    for u in range(start, stop):
        first = g.starts[u]
        for place in range(g.degrees[u]):
            places[g.neighbours[first + place]] = place
            s.needless[first + place] = 0
        for edge in range(first, first + g.degrees[u]):
            v = g.neighbours[edge]
            for onward in range(g.starts[v], g.starts[v] + g.degrees[v]):
                w = g.neighbours[onward]
                at = first + min(places[w], g.degrees[u] - 1)
                outward = _is_no_longer(g.outward[edge], g.outward[onward], g.outward[at])
                inward = _is_no_longer(g.inward[edge], g.inward[onward], g.inward[at])
                s.needless[at] |= (outward + 2 * inward) * (g.neighbours[at] == w)


@parallel_for
def _drop_needless(s: _Pruning, worker: int, start: int, stop: int) -> int:
    g = s.graph
    entries = 0
    for u in range(start, stop):
        at = g.starts[u]
        for edge in range(g.starts[u], g.starts[u] + g.degrees[u]):
            g.neighbours[at] = g.neighbours[edge]
            g.outward[at] = np.inf if s.needless[edge] & 1 else g.outward[edge]
            g.inward[at] = np.inf if s.needless[edge] & 2 else g.inward[edge]
            at += min(g.outward[at], g.inward[at]) < np.inf
        g.degrees[u] = at - g.starts[u]
        entries += g.degrees[u]
    return entries


def prune(g: Remaining, work: int, threads: int | None) -> int:
    """Drop each edge that a path of two edges can stand in for. Returns the entries left."""
    n = len(g.names)
    positions = _new_positions(n, work, threads)
    state = _Pruning(g, np.empty(len(g.neighbours), np.uint8), positions)
    _find_witnesses(state, n, positions.workers, work=work)
    return _drop_needless(state, n, threads, work=len(g.neighbours))


class Contraction(NamedTuple):
    whole: Remaining
    #: The rows of the vertices as they were removed. None if that was given up.
    removed: Remaining | None
    #: The least work that a call must save to get this far.
    price: float


@kernel
def _priority(g: Remaining, v: int) -> int:
    """A hash breaks ties, so that a third of a chain goes in each round, however it is numbered."""
    return g.degrees[v] << 32 | mixed(g.names[v] << 32 | len(g.names)) & 0xFFFFFFFF


@parallel_for
def _select(state: tuple[Remaining, int, Int64s], worker: int, start: int, stop: int) -> int:
    """Mark the vertices of low degree that come before all their neighbours.

    Returns the sum of the squares of all degrees.
    """
    g, most, removed = state
    squares = 0
    for word in range(start, stop):
        bits = 0
        for u in range(64 * word, min(64 * word + 64, len(g.names))):
            squares += g.degrees[u] ** 2
            if g.degrees[u] > most:
                continue
            own = _priority(g, u)
            is_first = True
            for edge in range(g.starts[u], g.starts[u] + g.degrees[u]):
                is_first &= own < _priority(g, g.neighbours[edge])
            bits |= is_first << (u & 63)
        removed[word] = bits
    return squares


def _shrinks_as_a_map(vertices: float, entries: float) -> bool:
    """Whether it will come to an end. The counts are shares of the whole graph's.

    A plane mesh keeps about the square root of its share of vertices in entries, and a map fewer.
    A solid mesh or a random graph keeps nearly all, or grows.
    """
    return entries <= max(math.sqrt(vertices), 1 / 4)


def contract(graph: Adjacency, saving: float, threads: int | None) -> Contraction:
    """For a call that would otherwise take this much work."""
    whole, entries = whole_graph(graph, threads)
    g = whole
    size = len(g.names) + entries
    most_entries = min(_tuning.HIERARCHY_GROWTH * size, memory_limit() / (16 * ENTRY_BYTES))
    is_map = True
    stored = 0
    spent = 0
    price = 0.0
    most_degree = _tuning.UNPRUNED_DEGREE
    rounds = []
    while n := len(g.names):
        removed = new_bitmap(n)
        degree = entries / n
        state = (g, int(degree) + 1, removed)
        squares = _select(state, len(removed), threads, work=2 * (n + entries))
        prunes = degree > most_degree
        round_work = _tuning.CONTRACTION_COST * (n + entries) + _tuning.CONTRACTION_ROUND
        work = int(_tuning.PRUNING_COST * squares) if prunes else round_work
        spent += work
        price = max(price, spent / (1 if is_map else _tuning.TRIAL_SHARE))
        if prunes and squares > _tuning.UNEVEN_DEGREES * entries * degree:  # as around hubs
            price = max(price, work / _tuning.TRIAL_SHARE)
        if stored + entries > most_entries:
            price = np.inf
        if price > saving:
            return Contraction(whole, None, price)
        if prunes:
            entries = prune(g, 2 * squares, threads)
            most_degree = max(_tuning.PRUNING_GROWTH * entries / n, _tuning.UNPRUNED_DEGREE)
            is_map = _shrinks_as_a_map(n / len(whole.names), entries / size)
        else:
            g, entries, rows = contracted(g, removed, entries, threads)
            rounds.append(rows)
            stored += len(rows.neighbours)
    joined = Remaining._make(map(np.concatenate, zip(*rounds, strict=True)))
    return Contraction(whole, joined, price)
