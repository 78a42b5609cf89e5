"""Numbering the vertices in clusters, and telling from a sample whether that would pay.

A cluster is a ball, grown breadth first. Large ones keep a frontier within few pages of memory, and
each is cut into small ones, which keep it within few lines.
"""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.rows import Rows, degree, head_of, prefetch_row
from pbfs_xp._native.span import Records, Span

from .. import _tuning
from .._tuning import LARGE_CLUSTER, SMALL_CLUSTER

#: In place of a vertex's new number.
_FREE = -1
_IN_BALL = -2
_PROGRESS = np.dtype([(name, "i8") for name in ("seed", "numbered", "expanded", "size")])
#: The int32 items in a line of the cache, and in a page.
_LINE = 16
_PAGE = 1024


class _State(NamedTuple):
    rows: Rows
    numbers: Span  # of each vertex, in the copy
    names: Span  # the vertex that has each number
    ball: Span  # the large one
    progress: Records  # one; `expanded` and `size` are those of the last large ball


@kernel
def _grow(s: _State, seed: int, among: int, ball: Span) -> tuple[int, int]:
    """Fill `ball` from the vertices that have this state. Returns how many it expanded, and has."""
    taken = _IN_BALL if among == _FREE else 0
    ball[0] = seed
    s.numbers[seed] = taken
    head = 0
    tail = 1
    while head < tail < len(ball):
        u = ball[head]
        head = head + 1
        for edge in range(s.rows.indptr[u], s.rows.indptr[u + 1]):
            v = head_of(s.rows, edge)
            if s.numbers[v] == among and tail < len(ball):
                ball[tail] = v
                s.numbers[v] = taken
                tail = tail + 1
                prefetch_row(s.rows, v)
    return head, tail


@entry
def _number(s: _State, work: int) -> None:
    """Number the balls of the next free vertices, until about so much work is done."""
    p = s.progress[0]
    n = len(s.numbers)
    while p.seed < n and work > 0:
        if s.numbers[p.seed] == _FREE:
            p.expanded, p.size = _grow(s, p.seed, _FREE, s.ball)
            for i in range(p.size):
                work -= 1 + degree(s.rows, s.ball[i])
                if s.numbers[s.ball[i]] == _IN_BALL:
                    small = s.names[p.numbered : min(p.numbered + SMALL_CLUSTER, n)]
                    for k in range(_grow(s, s.ball[i], _IN_BALL, small)[1]):
                        s.numbers[small[k]] = p.numbered
                        p.numbered = p.numbered + 1
        p.seed += 1


def _blank(csr: CSR) -> _State:
    n = csr.n_vertices
    ball = np.empty(LARGE_CLUSTER, np.int32)
    numbers = np.full(n, _FREE, np.int32)
    names = np.empty(n, np.int32)
    return _State(Rows(*csr), numbers, names, ball, np.zeros(1, _PROGRESS))


def numbering(csr: CSR) -> tuple[Array, Array]:
    """Each vertex's new number, and each number's vertex."""
    state = _blank(csr)
    job = _number.bind(state)
    while state.progress["seed"][0] < csr.n_vertices:
        job(_tuning.WORK_PER_CALL // 8)
    return np.asarray(state.numbers), np.asarray(state.names)


def would_pay(csr: CSR) -> bool:
    """Whether most balls grow slowly, as in a mesh or a map, and yet are scattered in memory."""
    state = _blank(csr)
    votes = 0
    job = _number.bind(state)
    progress = state.progress[0]
    ball = np.asarray(state.ball)
    for seed in np.random.default_rng(0).integers(csr.n_vertices, size=_tuning.BALLS):
        progress["seed"] = seed
        progress["size"] = 0
        job(1)
        rim = ball[progress["expanded"] :]
        if progress["size"] == len(ball) and 2 * len(rim) < len(ball):
            own_lines = len(np.unique(rim // _LINE)) > _tuning.SCATTERED * len(rim)
            votes += own_lines and len(np.unique(ball // _PAGE)) > 8 * len(ball) // _PAGE
    return 4 * votes >= 3 * _tuning.BALLS
