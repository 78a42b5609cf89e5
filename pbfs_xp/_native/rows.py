"""Reading the rows of a pattern."""

from typing import NamedTuple, TypeVar

from .intrinsics import keep_rolled, prefetch
from .kernels import generic, inlined, kernel
from .span import Indices, Offsets, Span
from .vectors import bits_below, copy_four

T = TypeVar("T")

#: How many items ahead a loop prefetches: about the misses that a core keeps in flight.
AHEAD = 16


class Rows(NamedTuple):
    """A `CSR`, as kernels see it."""

    indptr: Offsets
    indices: Indices


@kernel
def degree(rows: Rows, v: int) -> int:
    return rows.indptr[v + 1] - rows.indptr[v]


@kernel
def head_of(rows: Rows, edge: int) -> int:
    """For loops over a row, which it keeps from being unrolled: most rows are too short."""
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


@generic
def part(memory: T, index: int, parts: int) -> T:
    """One of so many equal parts of a span, such as a worker's own; or of each span in a tuple."""
    raise NotImplementedError


@inlined
def append_row(rows: Rows, edges: Span, held: int, u: int) -> None:
    """Write u's edges from `held` on, each as `u << 32 | head`. It may write four items too many.

    They go four at a time, so the usual row takes one turn of the loop, and no branch mispredicts.
    """
    start, stop = rows.indptr[u], rows.indptr[u + 1]
    if stop + 4 > len(rows.indices):  # a vector would read past the end
        for edge in range(start, stop):
            edges[held + edge - start] = u << 32 | head_of(rows, edge)
        return
    edge = start
    while True:
        keep_rolled()
        copy_four(edges, held + edge - start, rows.indices, edge, u)
        edge += 4
        if edge >= stop:
            return


@kernel
def degrees_vary(rows: Rows, vertices: Span) -> bool:
    """Whether the first rows differ in length so often that a loop over each would mispredict."""
    changes = 0
    for i in range(1, min(AHEAD, len(vertices))):
        changes += degree(rows, vertices[i]) != degree(rows, vertices[i - 1])
    return 3 * changes > AHEAD


@kernel
def heaviest_neighbour(rows: Rows, v: int, weights: Span, avoided: int) -> int:
    """The entry of row v with the greatest weight; `avoided` only if there is no other."""
    best = 0
    last = len(rows.indices) - 1
    for edge in range(rows.indptr[v], rows.indptr[v + 1]):
        prefetch(weights, rows.indices[min(edge + 2 * AHEAD, last)])
        u = head_of(rows, edge)
        best = max(best, (weights[u] + 1) * (u != avoided) << 32 | u)
    return best & 0xFFFFFFFF


@kernel
def list_tails(rows: Rows, low: int, tails: Span, row: int) -> int:
    """Of the edges from `low` on, so that one flat loop can take them, whatever their rows.

    `row` is the first that starts at `low` or later. It returns the same for the next stretch.
    """
    u = row - 1
    for i in range(len(tails)):
        tails[i] = 0
    while rows.indptr[row] < low + len(tails):
        tails[rows.indptr[row] - low] += 1
        row += 1
    for i in range(len(tails)):
        u += tails[i]  # LLVM would turn a running maximum into a branch
        tails[i] = u
    return row


@kernel
def is_sound_row(rows: Rows, u: int) -> bool:
    """Whether its offsets are."""
    return 0 <= rows.indptr[u] <= rows.indptr[u + 1] <= len(rows.indices)


@kernel
def has_bad_offset(rows: Rows, first: int, last: int) -> bool:
    """Whether one of these rows ends before it starts."""
    bad = False
    for u in range(first, last):
        bad |= rows.indptr[u] > rows.indptr[u + 1]
    return bad


@kernel
def has_bad_index(indices: Span, n: int) -> bool:
    bad = False
    whole = len(indices) & ~63
    for edge in range(0, whole, 64):
        bad |= bits_below(indices, edge, n) != -1
    for edge in range(whole, len(indices)):
        bad |= (indices[edge] < 0) | (indices[edge] >= n)
    return bad


@kernel
def unsorted_entries(rows: Rows, first: int, last: int) -> int:
    """How many entries of these rows are no greater than the one before them in their row."""
    indptr, indices = rows
    drops = 0
    for edge in range(indptr[first] + 1, indptr[last]):
        drops += indices[edge] <= indices[edge - 1]
    for u in range(first, last):  # a drop at the start of a row does not count
        if indptr[first] < indptr[u] < indptr[u + 1]:
            drops -= indices[indptr[u]] <= indices[indptr[u] - 1]
    return drops
