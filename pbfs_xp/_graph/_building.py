"""From edges to a pattern, by compiled kernels where they are at hand."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from .._backends import _auto
from .._backends._capabilities import Building
from .._base import _csr, _host
from .._base._csr import CSR, Array
from ._kronecker import Kronecker

T = TypeVar("T")

#: With fewer edges, SciPy has finished before a process would have loaded its first kernel.
MANY_EDGES = 1 << 18


def _either(edges: int, compiled: Callable[[Building], T], fallback: Callable[[], T]) -> T:
    return fallback() if edges < MANY_EDGES else _auto.compiled_or(compiled, fallback, 10 * edges)


def from_edges(
    tails: Array, heads: Array, n: int, *, mirrored: bool = False, loops: bool = True
) -> CSR:
    """The pattern of these checked edges: rows sorted, repeats merged."""
    if not mirrored and loops and (csr := _csr.from_sorted_edges(tails, heads, n)):
        return csr

    def by_scipy() -> CSR:
        proper = slice(None) if loops else tails != heads
        u, v = tails[proper], heads[proper]
        if mirrored:
            u, v = np.concatenate([u, v]), np.concatenate([v, u])
        return _csr.from_edges(u, v, n)

    fallback = partial(_host.interruptible, len(tails), by_scipy)
    if n > 4 * len(tails):  # the kernels need more for each vertex
        return fallback()
    return _either(
        len(tails), lambda engine: engine.from_edges(tails, heads, n, mirrored, loops), fallback
    )


def drawn_edges(family: Kronecker) -> Array:
    """The tails, and the heads."""
    edges = np.empty((2, family.n_edges), np.int32)

    def draw(block: Callable[[int], tuple[Array, Array]], indices: range) -> None:
        for index in indices:
            place = slice(index * family.BLOCK, (index + 1) * family.BLOCK)
            edges[0, place], edges[1, place] = block(index)

    def compiled(engine: Building) -> None:
        block = partial(engine.kronecker_block, family)
        threads = _host.usable_cores()
        draw(block, range(1))  # by this thread, which knows whether to wait for the compiler
        for first in range(1, family.n_blocks, 64 * threads):
            wave = range(first, min(first + 64 * threads, family.n_blocks))
            _host.in_threads([partial(draw, block, wave[k::threads]) for k in range(threads)])

    _either(family.n_edges, compiled, partial(draw, family.block, range(family.n_blocks)))
    return edges
