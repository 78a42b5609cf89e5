"""Removing all vertices in rounds, or giving up once that has become too dear."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR, Array, memory_limit
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.span import Int64s

from .. import _tuning
from .._blocks._filter import new_bitmap
from .._graphs._transpose import mixed
from .._team import parallel_for
from ._remaining import ENTRY_BYTES, Remaining, contracted, prune, whole_graph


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


def contract(
    csr: CSR, weights: Array, symmetric: bool, saving: float, threads: int | None
) -> Contraction:
    """For a call that would otherwise take this much work."""
    whole, entries = whole_graph(csr, weights, symmetric, threads)
    g = whole
    size = len(g.names) + entries
    most_entries = min(_tuning.HIERARCHY_GROWTH * size, memory_limit() / (16 * ENTRY_BYTES))
    fewest = entries
    stored = 0
    spent = 0
    price = 0.0
    most_degree = _tuning.UNPRUNED_DEGREE
    rounds = []
    while n := len(g.names):
        removed = new_bitmap(n)
        degree = entries / n
        squares = _select(
            (g, int(degree) + 1, removed),
            len(removed),
            threads,
            work=2 * (n + entries),
        )
        prunes = degree > most_degree
        spent += (
            2 * squares
            if prunes
            else _tuning.CONTRACTION_COST * (n + entries) + _tuning.CONTRACTION_ROUND
        )
        # A graph that keeps shrinking is a map or a mesh, and will come to an end.
        is_shrinking = entries <= 1.25 * fewest + size / 16 and (degree < 4 or 4 * entries < size)
        price = max(price, spent / (_tuning.SURE_SHARE if is_shrinking else _tuning.TRIAL_SHARE))
        if stored + entries > most_entries:
            price = np.inf
        if price > saving:
            return Contraction(whole, None, price)
        if prunes:
            entries = prune(g, 2 * squares, threads)
            most_degree = max(_tuning.PRUNING_GROWTH * entries / n, _tuning.UNPRUNED_DEGREE)
        else:
            g, entries, rows = contracted(g, removed, entries, threads)
            rounds.append(rows)
            stored += len(rows.neighbours)
        fewest = min(fewest, entries)
    return Contraction(
        whole, Remaining._make(map(np.concatenate, zip(*rounds, strict=True))), price
    )
