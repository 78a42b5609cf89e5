"""A filter: a pass sets a bit for each vertex to keep, and this numbers or lists those."""

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.bitmap import append_bits
from pbfs_xp._native.intrinsics import popcount
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.span import Int32s, Int64s, Span

from .._team import aligned, parallel_for
from ._prefix_sum import prefix_sum


def words_for(n: int) -> int:
    return -(-n // 64)


def new_bitmap(n: int, *, zeroed: bool = False) -> Array:
    return aligned(words_for(n), np.int64, zeroed=zeroed)


@parallel_for
def _count(state: tuple[Int64s, Int32s], worker: int, start: int, stop: int) -> None:
    bitmap, counts = state
    for word in range(start, stop):
        counts[word] = popcount(bitmap[word])


def word_ranks(bitmap: Array, threads: int | None) -> Array:
    """For each word, the bits that are set before it; and then their total."""
    ranks = np.zeros(len(bitmap) + 1, np.int32)
    _count((bitmap, ranks), len(bitmap), threads)
    prefix_sum(ranks, threads)
    return ranks


@kernel
def rank(bitmap: Span, ranks: Span, v: int) -> int:
    """The bits that are set before bit v."""
    return ranks[v >> 6] + popcount(bitmap[v >> 6] & ~(-1 << (v & 63)))


@parallel_for
def _list(state: tuple[Int64s, Int32s, Int32s], worker: int, start: int, stop: int) -> None:
    bitmap, ranks, vertices = state
    held = ranks[start]
    for word in range(start, stop):
        held = append_bits(vertices, held, 64 * word, bitmap[word])


def members(bitmap: Array, threads: int | None) -> Array:
    """The vertices whose bits are set, ascending."""
    ranks = word_ranks(bitmap, threads)
    vertices = np.empty(ranks[-1], np.int32)
    _list((bitmap, ranks, vertices), len(bitmap), threads, work=4 * len(bitmap) + len(vertices))
    return vertices
