"""Tests of a graph's edges, and the pass of `verify` over them. They share no search."""

import os
from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array
from pbfs_xp._native.entries import entry
from pbfs_xp._native.intrinsics import prefetch
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.rows import (
    AHEAD,
    Rows,
    degree,
    has_bad_index,
    has_bad_offset,
    head_of,
    list_tails,
    part,
    unsorted_entries,
)
from pbfs_xp._native.span import Bytes, Floats, Int32s, Span
from pbfs_xp.frontier import Adjacency

from .._blocks.arrays import lengths_of
from .._blocks.doubles import bits_of
from .._team import parallel_for, parallel_for_rows, per_worker, row_at, workers_for
from .._tuning import BATCH, SMALL_TABLE


class _Graph(NamedTuple):
    rows: Rows


@parallel_for
def _check_arrays(g: _Graph, worker: int, start: int, stop: int) -> int:
    """The range covers the rows, and then the entries."""
    n = len(g.rows.indptr) - 1
    entries = g.rows.indices[max(start - n, 0) : max(stop - n, 0)]
    return has_bad_offset(g.rows, min(start, n), min(stop, n)) or has_bad_index(entries, n)


def is_sound(csr: CSR, threads: int | None) -> bool:
    count = csr.n_vertices + len(csr.indices)
    return not _check_arrays(_Graph(Rows(*csr)), count, threads, work=count // 2)


@parallel_for_rows
def _count_unsorted(g: _Graph, worker: int, first: int, last: int) -> int:
    return unsorted_entries(g.rows, first, last)


def is_canonical(csr: CSR, threads: int | None) -> bool:
    return not _count_unsorted.over_rows(_Graph(Rows(*csr)), threads)


class _Stamping(NamedTuple):
    rows: Rows
    stamps: Int32s  # for each worker and vertex: 1 + the last row that held it
    small: Int32s  # the same, by the low bits of the vertex
    workers: int


@inlined
def _stamp_row(rows: Rows, stamps: Span, u: int, mask: int) -> int:
    """Returns how many of its entries, under this mask, repeat an earlier one."""
    repeats = 0
    for edge in range(rows.indptr[u], rows.indptr[u + 1]):
        if mask < 0:
            prefetch(stamps, rows.indices[min(edge + 4 * AHEAD, len(rows.indices) - 1)])
        place = head_of(rows, edge) & mask
        repeats += stamps[place] == u + 1
        stamps[place] = u + 1
    return repeats


@parallel_for_rows
def _count_repeats(s: _Stamping, worker: int, first: int, last: int) -> int:
    """A table that stays in the cache shows for most short rows that they have no repeats."""
    small = part(s.small, worker, s.workers)
    stamps = part(s.stamps, worker, s.workers)
    repeats = 0
    for u in range(first, last):
        if degree(s.rows, u) ** 2 > SMALL_TABLE or _stamp_row(s.rows, small, u, SMALL_TABLE - 1):
            repeats += _stamp_row(s.rows, stamps, u, -1)
    return repeats


def has_repeats(csr: CSR, threads: int | None) -> bool:
    if is_canonical(csr, threads):
        return False
    workers = workers_for(csr.n_vertices + len(csr.indices), threads, 4 * csr.n_vertices)
    stamps = per_worker(workers, csr.n_vertices, np.int32, zeroed=True)
    small = per_worker(workers, SMALL_TABLE, np.int32, zeroed=True)
    return _count_repeats.over_rows(_Stamping(Rows(*csr), stamps, small, workers), workers) > 0


class _Hashing(NamedTuple):
    rows: Rows
    lengths: Floats
    key: int
    tails: Int32s  # for each worker
    workers: int


@kernel
def mixed(word: int) -> int:
    """The finaliser of SplitMix64 (Steele, Lea and Flood)."""
    x = np.uint64(word)
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(x ^ x >> np.uint64(31)))


@kernel
def imbalance(rows: Rows, lengths: Floats, key: int, first: int, last: int, tails: Span) -> int:
    """Of these rows. Each edge adds a 63-bit hash that its reverse subtracts."""
    total = np.uint64(0)
    row = first
    for low in range(rows.indptr[first], rows.indptr[last], len(tails)):
        count = min(len(tails), rows.indptr[last] - low)
        row = list_tails(rows, low, tails[0:count], row)
        for i in range(count):
            u = tails[i]
            v = rows.indices[low + i]
            pair = mixed((min(u, v) << 32 | max(u, v)) ^ key)
            if len(lengths):
                pair = mixed(pair ^ bits_of(lengths[low + i]))
            total += np.uint64(pair if u < v else -pair if u > v else 0)
    return int(np.int64(total) & 0x7FFFFFFFFFFFFFFF)


def new_key() -> int:
    return int.from_bytes(os.urandom(8)) >> 1


@kernel
def has_reverses(rows: Rows) -> bool:
    """Whether each of a few edges has one. That settles most directed graphs without a pass."""
    for sample in range(1, 8 if len(rows.indices) else 0):
        u = max(row_at(rows, (len(rows.indptr) - 1 + len(rows.indices)) * sample // 8) - 1, 0)
        if degree(rows, u):
            v = rows.indices[rows.indptr[u]]
            is_found = False
            for edge in range(rows.indptr[v], rows.indptr[v + 1]):
                is_found |= rows.indices[edge] == u
            if not is_found:
                return False
    return True


@entry
def _has_reverses(s: _Hashing) -> int:
    return has_reverses(s.rows)


@parallel_for_rows
def _hash_edges(s: _Hashing, worker: int, first: int, last: int) -> int:
    return imbalance(s.rows, s.lengths, s.key, first, last, part(s.tails, worker, s.workers))


def is_symmetric(graph: Adjacency, threads: int | None) -> bool:
    """Whether each edge is stored as often as its reverse.

    The pass streams, where an exact test would miss the cache at every edge. The key is new each
    time, so no graph is unlucky: a false yes takes a 63-bit coincidence.
    """
    workers = workers_for(graph.n_vertices + graph.n_edges, threads)
    tails = np.empty(workers * BATCH, np.int32)
    state = _Hashing(Rows(*graph.csr), lengths_of(graph), new_key(), tails, workers)
    return bool(_has_reverses(state)) and not _hash_edges.over_rows(state, workers)


class _Result(NamedTuple):
    rows: Rows
    distances: Int32s
    parents: Int32s  # may be empty
    limit: int
    supported: Bytes  # all who race on an item write the same


@parallel_for_rows
def _count_skips(r: _Result, worker: int, first: int, last: int) -> int:
    """The edges that miss a vertex or skip a layer."""
    skips = 0
    for u in range(first, last):
        near = r.distances[u]
        if not 0 <= near < r.limit:
            continue
        for edge in range(r.rows.indptr[u], r.rows.indptr[u + 1]):
            v = r.rows.indices[edge]
            far = r.distances[v]
            skips += (far < 0) | (far > near + 1)
            if (not len(r.parents) or r.parents[v] == u) and far == near + 1:
                r.supported[v] = 1
    return skips


def edges_agree(csr: CSR, distances: Array, parents: Array | None, limit: int) -> bool:
    parents = np.empty(0, np.int32) if parents is None else parents
    supported = (distances <= 0).view(np.uint8)
    state = _Result(Rows(*csr), distances, parents, limit, supported)
    return not _count_skips.over_rows(state, None, cost=4) and bool(supported.all())
