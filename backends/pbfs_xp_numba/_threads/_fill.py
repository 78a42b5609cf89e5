"""Filling a new array on several threads, which also share its page faults."""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.kernels import entry
from pbfs_xp._native.span import Span

from ._launch import together, workers_for


class _Fill(NamedTuple):
    items: Span
    value: int
    parts: int


@entry
def _fill(f: _Fill, part: int) -> None:
    for i in range(len(f.items) * part // f.parts, len(f.items) * (part + 1) // f.parts):
        f.items[i] = f.value


def filled(size: int, value: int, threads: int | None) -> Array:
    """`np.full(size, value, np.int32)`."""
    items = np.empty(size, np.int32)
    workers = workers_for(size // 4, threads)
    together(_fill.bind(_Fill(items, value, workers)), workers)
    return items
