"""Typed columns, as Parquet files and DataFrames have them."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._base import machine
from ..._base.checks import is_wanted
from ..._base.patterns import Array
from ..refusal import Refusal, check_size
from .cells import PLACEHOLDER, SAMPLE_COLUMNS, check_ends, is_lying_down, sampled
from .directions import direction_columns, follow
from .edges import ONE_A_ROW, Choices, Edges, LoneEnds, check_labels, numbered
from .ends import check_evidence, find_ends, settled
from .names import are_named_ends, described, vertex_column
from .numbers import lengths_in
from .weights import weights_column, without_weights


class Table(NamedTuple):
    names: list[str]
    rows: int
    #: The first cells of a column, or all of them.
    start_of: Callable[[int], Any]
    #: For some columns, all their cells in batches of rows.
    batches: Callable[[list[int]], Iterable[list[Any]]]


def table_of(names: list[str], rows: int, column: Callable[[int], Any]) -> Table:
    """Of columns in memory."""
    return Table(names, rows, column, lambda places: [[*map(column, places)]])


def _ends_of(
    table: Table, choices: Choices, sample: Callable[[int], list[str]], notes: list[str]
) -> list[int]:
    if len(table.names) < 2:
        raise Refusal("an edge table needs two columns")
    if choices.columns is not None:
        return find_ends(table.names, len(table.names), choices.columns, sample).places
    names = without_weights(table.names, choices.weights)
    is_array = table.rows == 2 and len(names) > 3 and all(map(str.isdigit, names))
    if is_array or (is_lying_down(table.rows, len(names)) and not are_named_ends(names)):
        raise Refusal(
            f"it has {table.rows} rows of {len(table.names):,} columns, so each column may be an "
            "edge; transpose it, or set --columns if each row is one"
        )
    ends = find_ends(names, len(table.names), None, sample)
    places = ends.places
    if len(places) > 2:
        whole = len(table.start_of(places[0])) == table.rows
        check_ends({i: sample(i) for i in places[:SAMPLE_COLUMNS]}, whole=whole)
    if not ends.are_named:
        check_evidence(names, len(table.names), places[:2], sample)
    return settled(ends, [] if all(map(str.isdigit, names)) else names, sample, notes)


def edges_in(table: Table, choices: Choices) -> Edges:
    import pyarrow as pa

    check_size(0, table.rows)
    sample = cache(lambda place: sample_of(table.start_of(place)))
    notes: list[str] = []
    places = _ends_of(table, choices, sample, notes)
    ends = described(table.names, places)
    weights = None
    if is_wanted(choices.weights):
        width = len(table.names)
        weights = weights_column(choices.weights, table.names, width, places, sample, notes)
    directions = direction_columns(table.names, places, weights)
    signs = [place for direction in directions for place in direction.places]
    vertex = vertex_column(table.names)
    more = [place for place in dict.fromkeys([vertex, weights, *signs]) if place is not None]
    rows = _Rows(ends)
    chunks: dict[int | None, list[Any]] = {place: [] for place in more}
    size = 0
    for tails, heads, *rest in table.batches([*places, *more]):
        cells: dict[int | None, Any] = dict(zip(more, rest, strict=True))
        is_edge = rows.add(tails, heads, cells.get(vertex))
        for place in more:
            chunks[place].append(_decoded(cells[place]).filter(is_edge))
        size += tails.nbytes + heads.nbytes
        machine.require_memory(2 * size, "its labels", "Give the vertices shorter names.")
    edges = numbered([rows.tails, rows.heads], rows.lone, ends, choices)
    edges.notes += notes
    edges.is_edge = rows.is_edge()

    def column(place: int) -> Any:
        return pa.chunked_array(chunks[place] or [pa.array([], pa.float64())])

    def where(edge: int) -> str:
        return f"the edge in row {rows.row_of(edge)}"

    follow(directions, [*map(column, signs)], edges, where)
    if weights is not None:
        edges.weights_column = described(table.names, [weights])[0]
        if edges.weights is None:
            edges.weights = lengths_in(column(weights), where, edges.notes)
    found = re.finditer(PLACEHOLDER, "\n".join(x for x in edges.words if len(x) < 10), re.MULTILINE)
    check_labels(edges, choices, dict.fromkeys(x[0] for x in found), ONE_A_ROW)
    return edges


class _Rows:
    """The ends of a table's rows, gathered a batch at a time."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.tails: list[Any] = []
        self.heads: list[Any] = []
        self.lone = LoneEnds()
        self._is_edge: list[Array] = []

    def add(self, tails: Any, heads: Any, vertices: Any) -> Array:
        """Returns which of these rows are edges. `vertices` names those that have neither end."""
        tails = _decoded(tails)
        heads = _decoded(heads)
        no_tail = _is_missing(tails)
        no_head = _is_missing(heads)
        is_edge: Array = ~(no_tail | no_head)
        if not is_edge.all():
            self._add_lone(tails, heads, no_tail, no_head, vertices)
            tails = tails.filter(is_edge)
            heads = heads.filter(is_edge)
        self.tails.append(labels_in(tails, self.names[0]))
        self.heads.append(labels_in(heads, self.names[1]))
        self._is_edge.append(is_edge)
        return is_edge

    def _add_lone(
        self, tails: Any, heads: Any, no_tail: Array, no_head: Array, vertices: Any
    ) -> None:
        source, target = self.names
        first_row = sum(map(len, self._is_edge)) + 1
        if not self.lone.first:
            place = int((no_tail | no_head).argmax())
            missing = source if no_tail[place] else target
            self.lone.first = f"row {first_row + place} has no value for {missing!r}"
        self.lone.sources.append(labels_in(tails.filter(no_head & ~no_tail), source))
        self.lone.targets.append(labels_in(heads.filter(no_tail & ~no_head), target))
        if (neither := no_tail & no_head).any():
            if vertices is None or vertices.filter(neither).null_count:
                raise Refusal(f"row {first_row + neither.argmax()} has neither end; delete it")
            self.lone.sources.append(labels_in(_decoded(vertices).filter(neither), "_id"))

    def is_edge(self) -> Array:
        return np.concatenate(self._is_edge or [np.empty(0, np.bool_)])

    def row_of(self, edge: int) -> int:
        """Counted from 1."""
        return int(np.flatnonzero(self.is_edge())[edge]) + 1


def _is_missing(cells: Any) -> Array:
    return np.asarray(cells.is_null(nan_is_null=True))


def _decoded(cells: Any) -> Any:
    import pyarrow as pa

    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    return cells.cast(pa.large_string()) if str(cells.type) == "string_view" else cells


def sample_of(cells: Any) -> list[str]:
    rows = np.array(sampled(len(cells)), np.int64)
    return ["" if cell is None else str(cell) for cell in cells.take(rows).to_pylist()]


def labels_in(cells: Any, name: str) -> Any:
    """A column's chunk as `_vertices.number` takes it."""
    import pyarrow as pa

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
        advice = ONE_A_ROW if "list" in str(cells.type) else "set --columns"
        raise Refusal(f"the column {name!r} holds {cells.type}, not labels; {advice}") from None
