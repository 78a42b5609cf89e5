"""`Kronecker.block`, compiled. NumPy still draws the bits, so a seed gives the same graph."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array, Kronecker
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.span import Span

_RENAME = -1


class _Block(NamedTuple):
    draws: Span
    a: int
    ab: int
    abc: int
    scale: int
    keys: Span
    tails: Span
    heads: Span


@kernel
def _rename(ids: Span, key: int, scale: int) -> None:
    for i in range(len(ids)):
        v = (ids[i] * (key | 1) + (key >> 7)) & ((1 << scale) - 1)
        ids[i] = v ^ v >> (scale + 1) // 2


@entry
def _descend(b: _Block, level: int) -> None:
    if level == _RENAME:
        for k in range(len(b.keys)):
            _rename(b.tails, b.keys[k], b.scale)
            _rename(b.heads, b.keys[k], b.scale)
        return
    a = np.int32(b.a)
    ab = np.int32(b.ab)
    abc = np.int32(b.abc)  # narrow, for wider vectors
    for i in range(len(b.tails)):
        draw = np.int32(b.draws[i])
        lower = draw >= ab
        b.tails[i] = 2 * b.tails[i] + lower
        b.heads[i] = 2 * b.heads[i] + ((draw >= a) ^ lower ^ (draw >= abc))


def kronecker_block(family: Kronecker, index: int) -> tuple[Array, Array]:
    tails, heads = np.zeros((2, family.size_of(index)), np.int32)
    a, ab, abc = family.bounds
    state = _Block(np.empty(0, np.uint16), a, ab, abc, family.scale, family.keys, tails, heads)
    for level, draws in enumerate(family.draws(index)):
        _descend(state._replace(draws=draws), level)
    _descend(state, _RENAME)
    return tails, heads
