"""Claiming the unvisited neighbours of one vertex.

The benign race: two workers may both see a vertex unvisited, and both insert it. Either parent is
valid. Each also writes its tag as the vertex's mark, and beside the copy. One mark survives the
layer, so exactly one copy matches it: the others are counted when they are expanded, and
sizes stay exact without an atomic instruction.
"""

from typing import NamedTuple

from pbfs_xp._native.intrinsics import (
    compare_and_swap,
    keep_rolled,
    likely,
    relaxed_load,
    relaxed_store,
)
from pbfs_xp._native.kernels import inlined
from pbfs_xp._native.span import Span


class Claimant(NamedTuple):
    marks: Span
    parents: Span
    found: Span  # where it appends its claims
    tag: int
    cas: bool


@inlined
def claim(c: Claimant, u: int, v: int) -> bool:
    """Make u the parent of v, if v is unvisited."""
    if likely(relaxed_load(c.marks, v)):
        return False
    if not c.cas:
        relaxed_store(c.marks, v, c.tag)
    elif not compare_and_swap(c.marks, v, 0, c.tag):
        return False
    if len(c.parents):
        relaxed_store(c.parents, v, u)
    return True


@inlined
def claim_row(c: Claimant, u: int, row: Span, shift: int, held: int) -> int:
    """Append the unvisited among u's neighbours, `row + shift`. Returns the new count."""
    for k in range(len(row)):
        keep_rolled()
        v = row[k] + shift
        if claim(c, u, v):
            c.found[held] = v
            held += 1
    return held


@inlined
def _both_claimed(c: Claimant, u: int, v: int) -> int:
    """Tags are odd, so this is not 0 if both have one."""
    return relaxed_load(c.marks, u) & relaxed_load(c.marks, v)


@inlined
def claim_long_row(c: Claimant, u: int, row: Span, shift: int, held: int) -> int:
    """The same where nearly all are visited. One test passes four neighbours."""
    whole = len(row) & ~3
    for k in range(0, whole, 4):
        first_two = _both_claimed(c, row[k] + shift, row[k + 1] + shift)
        if not first_two & _both_claimed(c, row[k + 2] + shift, row[k + 3] + shift):
            held = claim_row(c, u, row[k : k + 4], shift, held)
    return claim_row(c, u, row[whole : len(row)], shift, held)
