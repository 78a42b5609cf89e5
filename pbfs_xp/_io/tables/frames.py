"""Tables in memory: pandas, polars, Arrow, or a dict of columns. None of them is imported."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from ..._base.checks import is_wanted
from ..._base.devices import fetched
from ..._base.patterns import Array
from ..._labels import Labels, labels_from
from ..refusal import Refusal, in_keywords
from .arrow import edges_in, table_of
from .cells import FEW
from .edges import Choices, Edges
from .names import PLAIN_PAIRS, are_named_ends, named_columns

_NEIGHBOURS = "if it lists each vertex's neighbours, pass Graph(networkx.DiGraph(it))"
_USE_FROM_TABLE = "if each row is an edge, use Graph.from_table"


def _opened(table: Any) -> tuple[list[Any], Callable[[int], Any]]:
    """The names of the columns, and a way to get one by its place."""
    if isinstance(table, Mapping):
        return list(table), [*map(fetched, table.values())].__getitem__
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


def _length(cells: Any, name: Any) -> int:
    if isinstance(cells, str | bytes | Mapping | set) or not hasattr(cells, "__len__"):
        raise TypeError(f"the column {name!r} must be a sequence, not {type(cells).__name__}")
    return len(cells)


def _as_arrow(cells: Any, name: Any) -> Any:
    """One array. Text is trimmed, and is missing if it is empty, as in a file."""
    import pyarrow as pa
    from pyarrow import compute

    _length(cells, name)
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
        raise Refusal(f"the column {name!r} holds a {type(cell).__name__}, not a label or a length")
    missing = cell is None or (not isinstance(cell, str) and str(cell) in ("nan", "<NA>", "NaT"))
    return None if missing else str(cell)


def edges_of(table: Any, columns: Any, weights: Any, as_text: bool, bipartite: bool) -> Edges:
    """As `edges_in_frame`, with advice that names keywords and not flags."""
    table = _with_index(table, columns)

    def reworded(text: str) -> str:
        def keyword(advice: re.Match[str]) -> str:
            return f"columns={tuple(_opened(table)[0][int(i) - 1] for i in advice.groups())}"

        return in_keywords(re.sub(r"--columns (\d+),(\d+)", keyword, text))

    try:
        if isinstance(table, Mapping) and columns is None:
            _check_not_neighbours(table)
        edges = edges_in_frame(table, Choices(columns, weights, as_text, bipartite))
    except Refusal as refusal:
        raise ValueError(reworded(str(refusal))) from None
    edges.notes = [reworded(note) for note in edges.notes]
    edges.direction_notes = [reworded(note) for note in edges.direction_notes]
    return edges


def _with_index(table: Any, wanted: Any) -> Any:
    """A pandas table whose ends are in its index gets that as its last columns."""
    if not hasattr(table, "iloc"):
        return table
    table = table if hasattr(table, "columns") else table.to_frame()
    keys = list(table.columns)
    index = table.index.to_frame(index=False) if any(table.index.names) else None
    levels = {} if index is None else {key: index[key] for key in index if key not in keys}
    if wanted is not None:
        pair = wanted.split(",") if isinstance(wanted, str) else wanted
        is_needed = any(isinstance(key, str) and key in levels for key in pair)
    elif are_named_ends([*map(str, keys)]):
        is_needed = False
    else:
        is_needed = named_columns([*map(str, [*keys, *levels])]) is not None
        if not is_needed and table.index.nlevels > 1:
            raise ValueError(
                "the table's index has several levels, which may be the ends; "
                "call reset_index() on it, and name the source and the target with columns="
            )
    return {key: table.iloc[:, i] for i, key in enumerate(keys)} | levels if is_needed else table


def _check_not_neighbours(table: Mapping[Any, Any]) -> None:
    if named_columns([*map(str, table)], PLAIN_PAIRS):
        return
    lists = [x for x in table.values() if isinstance(x, list | tuple | set | dict | np.ndarray)]
    if max(map(len, lists), default=0) > max(FEW, len(table)):
        return
    keys = {*map(str, table)}
    if any(str(cell) in keys for cells in lists for cell in cells):
        cause = "some keys of this dict are among its values"
        raise Refusal(f"{cause}; {_NEIGHBOURS}, and if they name columns, set --columns")


def edges_in_frame(table: Any, choices: Choices) -> Edges:
    keys, get = _opened(table)
    column = cache(lambda place: _as_arrow(get(place), keys[place]))
    wanted, weights = choices.columns, choices.weights
    if wanted is not None:
        pair = wanted.split(",") if isinstance(wanted, str) else list(wanted)
        if len(pair) != 2:
            raise ValueError(f"columns must name the source and the target, not {wanted!r}")
        wanted = [keys.index(key) + 1 if key in keys else key for key in pair]
    if (
        len(
            sizes := {
                _length(get(i), key) for i, key in enumerate(keys) if isinstance(table, Mapping)
            }
        )
        > 1
    ):
        raise Refusal(f"the columns differ in length, from {min(sizes)} to {max(sizes)}")
    if type(weights).__hash__ is None:
        raise TypeError("weights must name a column of the table; add them to it as one")
    if is_wanted(weights) and weights is not True and weights in keys:
        weights = keys.index(weights) + 1

    def to_look_at(place: int) -> Any:
        """A column of lists or shapes is no fault, unless it is used."""
        import pyarrow as pa

        try:
            return column(place)
        except Refusal:
            return pa.array([str(cell) for cell in get(place)], pa.large_string())

    opened = table_of([str(key) for key in keys], len(get(0)) if keys else 0, column)
    opened = opened._replace(start_of=to_look_at)
    return edges_in(opened, choices._replace(columns=wanted, weights=weights))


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
        return _numbers([get(place_of[str(row)]) for row in rows]), labels_from(rows)
    n = len(keys)
    unnamed = [*range(n)]
    if named_columns([str(key) for key in keys], PLAIN_PAIRS):
        raise ValueError(f"the table lists sources and targets; {_USE_FROM_TABLE}")
    if any(np.shape(get(place)) != (n,) for place in unnamed):
        advice = _USE_FROM_TABLE
        if isinstance(table, Mapping):
            advice += f", and {_NEIGHBOURS}"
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
