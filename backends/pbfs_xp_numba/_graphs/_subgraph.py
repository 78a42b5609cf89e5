"""The graph on some of the vertices: count each row's edges that stay, and then copy them."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array
from pbfs_xp._native.rows import Rows, head_of
from pbfs_xp._native.span import Int32s, Int64s

from .._blocks._arrays import filled
from .._blocks._prefix_sum import prefix_sum
from .._team import parallel_for
from ._build import narrowed


class _State(NamedTuple):
    rows: Rows
    vertices: Int32s
    numbers: Int32s  # of each vertex in the subgraph, or -1
    indptr: Int64s
    indices: Int32s  # empty while counting
    places: Int64s  # empty if not wanted


@parallel_for
def _number(state: tuple[Int32s, Int32s], worker: int, start: int, stop: int) -> None:
    vertices, numbers = state
    for i in range(start, stop):
        numbers[vertices[i]] = i


@parallel_for
def _copy_rows(s: _State, worker: int, start: int, stop: int) -> None:
    for i in range(start, stop):
        at = s.indptr[i]
        for edge in range(s.rows.indptr[s.vertices[i]], s.rows.indptr[s.vertices[i] + 1]):
            head = s.numbers[head_of(s.rows, edge)]
            if len(s.indices) and head >= 0:
                s.indices[at] = head
                if len(s.places):
                    s.places[at] = edge
            at += head >= 0
        if not len(s.indices):
            s.indptr[i] = at


def subgraph(
    csr: CSR, vertices: Array, with_places: bool, threads: int | None
) -> tuple[CSR, Array]:
    count = len(vertices)
    numbers = filled(csr.n_vertices, -1, threads)
    _number((vertices, numbers), count, threads)
    work = count * (2 + 2 * len(csr.indices) // max(csr.n_vertices, 1))
    indptr = np.zeros(count + 1, np.int64)
    state = _State(Rows(*csr), vertices, numbers, indptr, numbers[:0], indptr[:0])
    _copy_rows(state, count, threads, work=work)
    prefix_sum(indptr, threads)
    indices = np.empty(indptr[-1], np.int32)
    places = np.empty(len(indices) * with_places, np.int64)
    if len(indices):
        _copy_rows(state._replace(indices=indices, places=places), count, threads, work=work)
    return narrowed(CSR(indptr, indices), False, threads), places
