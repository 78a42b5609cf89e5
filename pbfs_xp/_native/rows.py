"""Reading the rows of a pattern."""

from typing import NamedTuple

from .intrinsics import keep_rolled, prefetch
from .kernels import kernel
from .span import Span

#: How many items ahead a loop prefetches: about the misses that a core keeps in flight.
AHEAD = 16


class Rows(NamedTuple):
    """A `CSR`, as kernels see it."""

    indptr: Span
    indices: Span


@kernel
def degree(rows: Rows, v: int) -> int:
    return rows.indptr[v + 1] - rows.indptr[v]


@kernel
def head_of(rows: Rows, edge: int) -> int:
    """For loops over a row. Most rows are short, and unrolled they would mispredict three exits."""
    keep_rolled()
    return rows.indices[edge]


@kernel
def prefetch_row(rows: Rows, v: int) -> None:
    """Its two ends: a short row often straddles two lines, and a long one streams by itself."""
    prefetch(rows.indices, rows.indptr[v])
    prefetch(rows.indices, rows.indptr[v + 1] - 1)


@kernel
def prefetch_rows(rows: Rows, vertices: Span, i: int) -> None:
    """Call it before taking `vertices[i]`: offsets are fetched far ahead, and rows half as far."""
    if i + 2 * AHEAD < len(vertices):
        prefetch(rows.indptr, vertices[i + 2 * AHEAD])
    if i + AHEAD < len(vertices):
        prefetch_row(rows, vertices[i + AHEAD])


@kernel
def prefetch_first_rows(rows: Rows, vertices: Span) -> None:
    """Those that `prefetch_rows` does not reach."""
    for i in range(min(AHEAD, len(vertices))):
        prefetch_row(rows, vertices[i])


@kernel
def part(span: Span, index: int, parts: int) -> Span:
    """One of several equal parts of a span: a worker's own, say."""
    size = len(span) // parts
    return span[index * size : (index + 1) * size]


@kernel
def bit(bitmap: Span, v: int) -> int:
    return bitmap[v >> 6] >> (v & 63) & 1


@kernel
def set_bit(bitmap: Span, v: int) -> int:
    """Returns 1 if it was not set yet."""
    word = bitmap[v >> 6]
    bitmap[v >> 6] = word | 1 << (v & 63)
    return ~word >> (v & 63) & 1


@kernel
def degrees_vary(rows: Rows, vertices: Span) -> bool:
    """Whether the first rows differ in length so often that a loop over each would mispredict."""
    changes = 0
    for i in range(1, min(AHEAD, len(vertices))):
        changes += degree(rows, vertices[i]) != degree(rows, vertices[i - 1])
    return 3 * changes > AHEAD


@kernel
def heaviest_neighbour(rows: Rows, v: int, weights: Span, shunned: int) -> int:
    """The entry of row v with the greatest weight; `shunned` only if there is no other."""
    best = 0
    last = len(rows.indices) - 1
    for edge in range(rows.indptr[v], rows.indptr[v + 1]):
        prefetch(weights, rows.indices[min(edge + 2 * AHEAD, last)])
        u = head_of(rows, edge)
        best = max(best, (weights[u] + 1) * (u != shunned) << 32 | u)
    return best & 0xFFFFFFFF
