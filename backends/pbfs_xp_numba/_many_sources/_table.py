"""A matrix of distances of any type, so that one compiled kernel can fill them all."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.span import Floats, Int32s, Span

_DTYPES = (np.int8, np.int16, np.int32, np.float32, np.float64)


class Table(NamedTuple):
    """One of the spans is the matrix, row after row. The others are empty."""

    int8s: Annotated[Span, np.int8]
    int16s: Annotated[Span, np.int16]
    int32s: Int32s
    singles: Annotated[Span, np.float32]  # only for lengths
    floats: Floats
    largest: int  # the greatest distance that fits


def table_of(matrix: Array) -> Table:
    spans: Any = (matrix.ravel() if matrix.dtype == x else np.empty(0, x) for x in _DTYPES)
    largest = 2**31 if matrix.dtype.kind == "f" else np.iinfo(matrix.dtype).max
    return Table._make([*spans, largest])


NO_TABLE = table_of(np.empty(0, np.int8))


@inlined
def _copy(out: Span, at: int, values: Span, bias: int) -> None:
    for i in range(len(values) if len(out) else 0):
        out[at + i] = values[i] - bias


@kernel
def copy_distances(t: Table, at: int, values: Span, bias: int) -> None:
    """Write `values - bias` from this place on. There, -1 means unreached."""
    _copy(t.int8s, at, values, bias)
    _copy(t.int16s, at, values, bias)
    _copy(t.int32s, at, values, bias)
    for i in range(len(values) if len(t.floats) else 0):
        distance = np.int32(values[i] - bias)
        t.floats[at + i] = np.inf if distance < 0 else distance


@inlined
def _scatter(out: Any, at: int, n: int, unreached: float, vertices: Span, values: Span) -> None:
    if len(out):
        for v in range(n):
            out[at + v] = unreached
        for i in range(len(vertices)):
            out[at + vertices[i]] = values[i]


@kernel
def scatter_distances(t: Table, at: int, n: int, vertices: Span, distances: Span) -> None:
    """Write a row of n items, in which only these vertices are reached."""
    _scatter(t.int8s, at, n, -1, vertices, distances)
    _scatter(t.int16s, at, n, -1, vertices, distances)
    _scatter(t.int32s, at, n, -1, vertices, distances)
    _scatter(t.floats, at, n, np.inf, vertices, distances)
