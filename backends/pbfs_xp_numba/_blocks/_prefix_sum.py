"""Prefix sums: add up each block, scan those sums, and then scan each block from its offset."""

from typing import Annotated, NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.span import Int64s, OneOf, Span

from .._team import parallel_for, workers_for
from .._tuning import TASKS_PER_THREAD


class _State(NamedTuple):
    items: Annotated[Span, OneOf(np.int32, np.int64)]
    offsets: Int64s  # for each block: first its sum, then the sum of those before it
    summing: bool


@kernel
def scan(items: Span, total: int) -> int:
    """Replace each item by `total` plus those before it. Returns `total` plus them all."""
    for i in range(len(items)):
        item = items[i]
        items[i] = total
        total += item
    return total


@parallel_for
def _scan_blocks(s: _State, worker: int, start: int, stop: int) -> None:
    size = len(s.items)
    for block in range(start, stop):
        items = s.items[size * block // len(s.offsets) : size * (block + 1) // len(s.offsets)]
        if s.summing:
            total = 0
            for i in range(len(items)):
                total += items[i]
            s.offsets[block] = total
        else:
            scan(items, s.offsets[block])


def prefix_sum(items: Array, threads: int | None) -> None:
    """Replace each item by the sum of those before it. So the last item's own value is unused."""
    workers = workers_for(len(items), threads)
    offsets = np.zeros(TASKS_PER_THREAD * workers if workers > 1 else 1, np.int64)
    if workers > 1:
        _scan_blocks(_State(items, offsets, True), len(offsets), workers, work=len(items))
        offsets = offsets.cumsum(dtype=np.int64) - offsets
    _scan_blocks(_State(items, offsets, False), len(offsets), workers, work=len(items))
