"""The states that have been found, and one shared hash table over them, with linear probing.

A state of one word is its own entry, so that a lookup costs one miss of the cache. The state 0
would look like an empty slot, and has the last slot to itself. A wider state's entry is part of
its hash, and the place where it is stored.
"""

from typing import NamedTuple

import numpy as np

from pbfs_xp._native.intrinsics import acquire, compare_and_swap, prefetch
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import AHEAD
from pbfs_xp._native.span import Int32s, Int64s, Span

from .._team import parallel_for

#: A parent is stored as its place plus `FIRST_PARENT`. Memory that is still zero holds no state.
NO_STATE, NO_PARENT, FIRST_PARENT = range(3)
#: Odd constants with well-mixed bits: the golden ratio's, and one of SplitMix64's.
_GOLDEN = 0x9E3779B97F4A7C15
_MIXER = 0xBF58476D1CE4E5B9
#: The slots that are prefetched: a cache line's worth.
_NEAR = 8


class Visited(NamedTuple):
    width: int  # words of a state
    words: Int64s
    parents: Int32s
    table: Int64s


@kernel
def hash_of(words: Span, at: int, width: int) -> int:
    mixed = np.uint64(0)
    for i in range(at, at + width):
        mixed = (mixed ^ np.uint64(words[i])) * np.uint64(_GOLDEN)
        mixed ^= mixed >> np.uint64(32)
    return int(np.int64(mixed * np.uint64(_MIXER)))


@kernel
def home_of(table: Span, code: int) -> int:
    """The hash's upper half, scaled to the table, which so may have any size."""
    upper = np.uint64(code) >> np.uint64(32)
    return int(np.int64(upper * np.uint64(len(table) - 1) >> np.uint64(32)))


@kernel
def fetch_home(table: Span, code: int) -> None:
    home = home_of(table, code)
    prefetch(table, home)
    prefetch(table, min(home + _NEAR, len(table)) - 1)


@kernel
def is_near_home(table: Span, code: int, state: int) -> bool:
    """A test without branches that knows most old states of one word. An entry never changes."""
    first = min(home_of(table, code), len(table) - 1 - _NEAR)
    found = False
    for i in range(_NEAR):
        found |= table[first + i] == state
    return found & (state != 0)


@kernel
def claim_word(table: Span, code: int, state: int) -> bool:
    """Whether a state of one word is new. Of all who find it, one wins the compare-and-swap."""
    if state == 0:
        return bool(compare_and_swap(table, len(table) - 1, 0, 1))
    at = home_of(table, code)
    while True:
        there = acquire(table, at)
        if there == state:
            return False
        if there:
            at = at + 1 if at < len(table) - 2 else 0
        elif compare_and_swap(table, at, 0, state):
            return True


@kernel
def claim_stored(v: Visited, code: int, place: int) -> bool:
    """The same for a wider state, which is stored first: the swap releases its words to others."""
    table = v.table
    at = home_of(v.table, code)
    tag = code & 0x7FFFFFFF
    while True:
        there = acquire(table, at)
        if there and there >> 32 == tag and _equal(v, place, (there & 0xFFFFFFFF) - 1):
            return False
        if there:
            at = at + 1 if at < len(table) - 2 else 0
        elif compare_and_swap(table, at, 0, tag << 32 | place + 1):
            return True


@kernel
def _equal(v: Visited, a: int, b: int) -> bool:
    differences = 0
    for i in range(v.width):
        differences |= v.words[a * v.width + i] ^ v.words[b * v.width + i]
    return not differences


@parallel_for
def rehash(v: Visited, worker: int, start: int, stop: int) -> None:
    """Enter the stored states into a new table."""
    for place in range(start, stop):
        coming = min(place + 2 * AHEAD, stop - 1)
        fetch_home(v.table, hash_of(v.words, coming * v.width, v.width))
        if v.parents[place] != NO_STATE:
            code = hash_of(v.words, place * v.width, v.width)
            if v.width == 1:
                claim_word(v.table, code, v.words[place])
            else:
                claim_stored(v, code, place)
