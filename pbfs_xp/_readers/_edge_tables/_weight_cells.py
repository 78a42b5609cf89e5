"""Gathering the column of weights, so that it can be judged as a whole."""

from typing import Any

from ..._base._csr import Array
from ..._tables._weights import lengths_in
from ._rows import Rows


class WeightCells:
    """The last column of a table's `Rows`."""

    def __init__(self) -> None:
        self.chunks: list[Any] = []
        self._parts: list[Rows] = []

    def taken_from(self, rows: Rows) -> Rows:
        self.chunks.append(rows.columns[-1])
        self._parts.append(Rows([], rows.lines, rows.start))
        return rows

    def _where(self, row: int) -> str:
        for part, chunk in zip(self._parts, self.chunks, strict=False):
            if row < len(chunk):
                return f"line {part.line(row)}: the edge"
            row -= len(chunk)
        return "an edge whose row starts like a comment"

    def lengths(self, decimal_comma: bool = False) -> Array:
        import pyarrow as pa

        return lengths_in(pa.chunked_array(self.chunks, pa.binary()), self._where, decimal_comma)
