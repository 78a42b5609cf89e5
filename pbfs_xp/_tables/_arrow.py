"""Typed columns, as Parquet files and DataFrames have them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base._refusal import Refusal
from ._names import choose_columns, direction_column
from ._values import SAMPLE_COLUMNS, check_ends, sampled


def places_to_read(
    names: Sequence[str],
    wanted: Sequence[str | int] | None,
    column: Callable[[int], Any],
    whole: bool = True,
) -> list[int]:
    """The column indices of the source, the target, and Gephi's Type if it is there."""
    if len(names) < 2:
        raise Refusal("an edge table needs two columns")
    places = choose_columns(names, len(names), wanted)
    if len(places) > 2:
        check_ends({i: sample_of(column(i)) for i in places[:SAMPLE_COLUMNS]}, whole=whole)
    return [*places[:2], *(i for i in direction_column(names) if i not in places[:2])]


def sample_of(cells: Any) -> list[str]:
    rows = np.array(sampled(len(cells)), np.int64)
    return ["" if cell is None else str(cell) for cell in cells.take(rows).to_pylist()]


def labels_in(cells: Any, name: str, rows_before: int) -> Any:
    """A column's chunk as `_vertices.number` takes it."""
    import pyarrow as pa

    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if (missing := np.asarray(cells.is_null(nan_is_null=True))).any():
        raise Refusal(f"row {rows_before + missing.argmax() + 1} has no value for {name!r}")
    if pa.types.is_floating(cells.type) and len(cells):
        values = np.abs(cells.to_numpy())
        if values.max() >= 2.0 ** (np.finfo(values.dtype).nmant + 1):
            raise Refusal(
                f"the column {name!r} holds floats as large as {values.max():g}, which may have "
                "been rounded and so merge vertices; keep such ids as integers or as text"
            )
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        try:
            return cells.cast(pa.int64()).to_numpy()
        except pa.ArrowInvalid:  # beyond 63 bits, or a fraction
            pass
    try:
        binary = "binary" in str(cells.type)
        return (cells if binary else cells.cast(pa.large_string())).cast(pa.large_binary())
    except pa.ArrowException:
        raise Refusal(
            f"the column {name!r} holds {cells.type}, not labels; set --columns"
        ) from None
