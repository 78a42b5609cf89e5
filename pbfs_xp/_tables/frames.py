"""Tables in memory: pandas, polars, Arrow, or a dict of columns. None of them is imported."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from .._base._csr import Array
from .._base._refusal import Refusal, check_size
from .._labels import Labels
from . import _edges
from ._arrow import labels_in, places_to_read, sample_of
from ._cells import PLACEHOLDER
from ._names import PLAIN_PAIRS, named_columns
from ._weights import is_wanted, lengths_in, weights_column, without_weights

_USE_FROM_TABLE = "if each row is an edge, use Graph.from_table"


def _opened(table: Any) -> tuple[list[Any], Callable[[int], Any]]:
    """The names of the columns, and a way to get one by its place."""
    if isinstance(table, Mapping):
        return list(table), list(table.values()).__getitem__
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return list(table.columns), lambda place: table.iloc[:, place]
    if hasattr(table, "to_series"):
        return list(table.columns), lambda place: table.to_series(place).to_arrow()
    if hasattr(table, "__arrow_c_stream__"):
        import pyarrow as pa

        arrow = pa.table(table)
        return arrow.column_names, arrow.column
    raise TypeError(
        "table must be a pandas or polars DataFrame, an Arrow table or a dict of columns, "
        f"not {type(table).__name__}"
    )


def _as_arrow(cells: Any, name: Any) -> Any:
    """One array. Text is trimmed, and is missing if it is empty, as in a file."""
    import pyarrow as pa
    from pyarrow import compute

    if isinstance(cells, str | bytes | Mapping | set) or not hasattr(cells, "__len__"):
        raise TypeError(f"the column {name!r} must be a sequence, not {type(cells).__name__}")
    if not isinstance(cells, pa.Array | pa.ChunkedArray):
        try:
            cells = pa.array(cells, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # text among numbers, or very large integers
            cells = pa.array([_spelled(cell, name) for cell in cells], pa.large_string())
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary.cast(_plain(cells.type.value_type)).take(cells.indices)
    if _plain(cells.type) == pa.large_string():
        cells = compute.utf8_trim_whitespace(cells.cast(pa.large_string()))
        cells = compute.if_else(compute.equal(cells, ""), None, cells)
    return cells


def _plain(kind: Any) -> Any:
    import pyarrow as pa

    return pa.large_string() if str(kind) in ("string", "string_view") else kind


def _spelled(cell: Any, name: Any) -> str | None:
    if isinstance(cell, list | dict | set | np.ndarray):
        raise Refusal(f"the column {name!r} holds a {type(cell).__name__}, not a label")
    missing = cell is None or (not isinstance(cell, str) and str(cell) in ("nan", "<NA>", "NaT"))
    return None if missing else str(cell)


def edges_of(table: Any, columns: Any, weights: Any) -> _edges.Edges:
    try:
        return _edges_of(table, columns, weights)
    except Refusal as refusal:  # the advice was worded for the command line
        cause = re.sub(r"--columns (\d+),(\d+)", _as_keyword(table), str(refusal))
        raise ValueError(
            cause.replace("--columns", "columns=").replace("--weights", "weights=")
        ) from None


def _as_keyword(table: Any) -> Callable[[re.Match[str]], str]:
    return lambda advice: f"columns={tuple(_opened(table)[0][int(i) - 1] for i in advice.groups())}"


def _edges_of(table: Any, wanted: Any, weights: Any) -> _edges.Edges:
    import pyarrow as pa

    keys, get = _opened(table)
    names = [str(key) for key in keys]
    column = cache(lambda place: _as_arrow(get(place), keys[place]))
    if wanted is not None:
        pair = wanted.split(",") if isinstance(wanted, str) else list(wanted)
        if len(pair) != 2:
            raise ValueError(f"columns must name the source and the target, not {wanted!r}")
        wanted = [keys.index(key) + 1 if key in keys else key for key in pair]
    if isinstance(table, Mapping) and len(sizes := {len(column(i)) for i in range(len(keys))}) > 1:
        raise ValueError(f"the columns differ in length, from {min(sizes)} to {max(sizes)}")
    if type(weights).__hash__ is None:
        raise TypeError("weights must name a column of the table; add them to it as one")
    if is_wanted(weights) and weights is not True and weights in keys:
        weights = keys.index(weights) + 1
    places = places_to_read(names if wanted else without_weights(names, weights), wanted, column)
    check_size(0, len(column(places[0])))
    chunks = [[labels_in(column(place), names[place], 0)] for place in places[:2]]
    chunks += [[column(i)] for i in places[2:] if column(i).type == pa.large_string()]
    edges = _edges.numbered(chunks, [names[place] for place in places], False)
    if is_wanted(weights):
        place = weights_column(
            weights, names, len(names), places[:2], lambda i: sample_of(column(i))
        )
        edges.weights = lengths_in(column(place), lambda row: f"the edge in row {row + 1}")
    placeholders = dict.fromkeys(filter(re.compile(PLACEHOLDER).match, edges.words))
    _edges.check_placeholders(edges, placeholders, "drop the rows that lack an end")
    _edges.check_spellings(edges)
    if wanted is None and not named_columns(names, PLAIN_PAIRS):
        _edges.check_weights(edges)
    return edges


def as_matrix(table: Any) -> tuple[Array, Labels | None]:
    """A table's values, with its columns in the order of its rows; and their names, if any."""
    keys, get = _opened(table)
    rows = None
    first = 0
    if hasattr(table, "iloc"):
        rows = table.index.tolist()
    may_name_rows = keys and (isinstance(keys[0], str) or not isinstance(table, Mapping))
    if may_name_rows and not (rows and _same(rows, keys)) and len(keys) - 1 == len(get(0)):
        names = _as_arrow(get(0), keys[0]).to_pylist()  # the first column may name the rows
        if _same(names, keys[1:]):
            rows = names
            first = 1
    if rows and _same(rows, keys[first:]):
        place_of = {str(key): place for place, key in enumerate(keys)}
        if len(set(map(str, rows))) < len(rows):
            raise ValueError("the table's rows and columns repeat a name, so cannot be aligned")
        return _numbers([get(place_of[str(row)]) for row in rows]), _labels(rows)
    n = len(keys)
    unnamed = [*range(n)]
    if named_columns([str(key) for key in keys], PLAIN_PAIRS):
        raise ValueError(f"the table lists sources and targets; {_USE_FROM_TABLE}")
    if any(np.shape(get(place)) != (n,) for place in unnamed):
        advice = _USE_FROM_TABLE
        if isinstance(table, Mapping):
            advice += ", and if it lists each vertex's neighbours, pass Graph(networkx.DiGraph(it))"
        raise ValueError(f"the table is not square, so it is no matrix; {advice}")
    if rows not in (None, unnamed) and keys != unnamed:
        raise ValueError(
            f"the table's rows and columns have different names; {_USE_FROM_TABLE}, and if "
            "only their order counts, pass its to_numpy()"
        )
    return _numbers([get(place) for place in unnamed]), None


def _same(rows: Sequence[Any], columns: Sequence[Any]) -> bool:
    """A matrix that has been through a CSV file has the row 7 and the column "7"."""
    return sorted(map(str, rows)) == sorted(map(str, columns))


def _numbers(columns: list[Any]) -> Array:
    """Missing values become NaN, which is no edge."""
    arrays = [np.asarray(column) for column in columns]
    for place, array in enumerate(arrays):
        if array.dtype.kind not in "biufc":
            values = np.asarray(_as_arrow(columns[place], place).to_pylist())
            if any(isinstance(value, str) for value in values):
                raise ValueError(f"the table holds text, so it is no matrix; {_USE_FROM_TABLE}")
            arrays[place] = values.astype(np.float64)
    return np.array(arrays).reshape(len(arrays), len(arrays)).T


def _labels(names: list[Any]) -> Labels:
    if all(type(name) is int and -(2**63) <= name < 2**63 for name in names):
        return Labels(np.array(names, np.int64))
    return Labels(np.fromiter(names, object, len(names)))
