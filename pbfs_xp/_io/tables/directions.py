"""Columns that say which way each row of a table runs.

One whose meaning a specification fixes is honoured. Any other that could change the graph is
warned of.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.patterns import Array
from ..refusal import quoted
from .cells import SAMPLE_ROWS
from .edges import Edges
from .names import words_of
from .numbers import checked, numbers_in

_YES = r"true|t|yes|y|1(\.0)?"
_NO = r"false|f|no|n|0(\.0)?"
_OTHER_WAY = r"b|both.*|two.?way|bi.?directional|undirected|<->|2|-1(\.0)?|reversed?|backwards?|tf"


class _Rule(NamedTuple):
    #: The column's name, as lower-case words with a space between them.
    name: str
    #: A cell that makes its row run against the order of its ends too.
    cell: str
    #: The specification that says so, and another column of its tables.
    specification: str = ""
    beside: str = ""


#: Its column holds a cost for the way back, and no mark.
_REVERSE_COST = _Rule("reverse cost", "", "pgRouting", "cost")
_RULES = [
    _REVERSE_COST,
    _Rule("directed", _NO, "GMNS", "from node id"),
    _Rule("is bidirectional", _YES, "GTFS", "from stop id"),
    _Rule("(edge )?type", "undirected|mutual", "Gephi"),
    _Rule("(is )?(directed|directional|one ?way)", f"{_NO}|{_OTHER_WAY}"),
    _Rule(
        "(is )?(undirected|bi ?dir\\w*|two ?way|both ?ways?|symmetric|mutual|reversible)",
        _YES,
    ),
    _Rule("(\\w+ )?dir(ection|ectionality)?( flag)?", f"0(\\.0)?|{_OTHER_WAY}"),
    _Rule("(reverse|rev|backward) \\w+|\\w+ (reverse|rev|back|backward|ba)|rcost", r"[0-9].*"),
]


class Direction(NamedTuple):
    rule: _Rule
    name: str
    #: The columns to read. pgRouting has two: the cost, and the reverse cost.
    places: tuple[int, ...]
    #: Whether those hold the lengths.
    has_lengths: bool = False


def direction_columns(
    names: Sequence[str], ends: Sequence[int], weights: int | None
) -> list[Direction]:
    """At most one is honoured, and that comes first."""
    spelled = [" ".join(words_of(name)) for name in names]
    plain = ["" if i in ends else name for i, name in enumerate(spelled)]
    found: dict[int, Direction] = {}
    for rule in _RULES:
        for place, name in enumerate(plain):
            if place != weights and re.fullmatch(rule.name, name) and rule.beside in ["", *spelled]:
                found.setdefault(place, Direction(rule, names[place], (place,)))
    if not found:
        return []
    first, *_ = directions = [*found.values()]
    if first.rule is _REVERSE_COST:
        wanted = "".join(name for place, name in enumerate(plain) if place == weights)
        is_paired = f"reverse {wanted}" in plain
        cost = wanted if is_paired else "cost"
        places = spelled.index(cost), plain.index(f"reverse {cost}")
        return [Direction(first.rule, names[places[1]], places, is_paired)]
    return directions[:1] if first.rule.beside else directions


def follow(
    directions: list[Direction],
    columns: list[Any],
    edges: Edges,
    where: Callable[[int], str],
    decimal_comma: bool = False,
) -> None:
    """Set which way the edges run. `columns` has the cells for each of the directions' places."""
    if directions and directions[0].rule is _REVERSE_COST:
        there, back = (numbers_in(cells, where, edges.notes, decimal_comma) for cells in columns)
        _follow_costs(directions[0], there, back, edges, where)
        return
    for direction, cells in zip(directions, columns, strict=True):
        marked = _matching(cells, direction.rule.cell)
        name, specification = quoted(direction.name), direction.rule.specification
        if specification and marked.any():
            edges.backward = marked
            edges.reason = f"the {direction.name} column says Undirected"
            if direction.rule.beside:
                edges.reason = f"{name} makes rows run both ways, as {specification} defines it"
                edges.direction_notes.append(edges.reason)
        elif not specification and _lack_a_way_back(marked, edges):
            edges.direction_notes.append(
                f"{name} may say that some rows run both ways or backwards, but each was read from "
                "source to target only; add a row for each other way, or pass --undirected if all "
                "run both ways, or --directed if none does"
            )


def _follow_costs(
    direction: Direction, there: Array, back: Array, edges: Edges, where: Callable[[int], str]
) -> None:
    edges.forward = ~(there < 0)
    edges.backward = back >= 0
    edges.reason = (
        f"{quoted(direction.name)} gives each row's way back, and a negative cost closes a way, "
        "as pgRouting defines it"
    )
    edges.direction_notes.append(edges.reason)
    if direction.has_lengths:
        edges.weights = checked(np.where(edges.forward, there, np.inf), where)
        edges.backward_weights = back


def _matching(cells: Any, pattern: str) -> Array:
    import pyarrow as pa
    from pyarrow import compute

    if "binary" not in str(cells.type):
        try:
            cells = cells.cast(pa.large_string())
        except pa.ArrowException:  # lists, for example
            return np.zeros(len(cells), np.bool_)
    matches = compute.match_substring_regex(cells, rf"(?i)^\s*({pattern})\s*$")
    return np.asarray(matches.fill_null(False))


def _lack_a_way_back(marked: Array, edges: Edges) -> bool:
    """Whether some of these rows have no row the other way. OSMnx, for one, lists both."""
    rows = np.flatnonzero(marked)[:SAMPLE_ROWS]
    if not len(rows):
        return False
    is_head = np.zeros(len(edges.labels.values), np.bool_)
    is_head[edges.heads[rows]] = True
    near = is_head[edges.tails]
    listed = edges.tails[near].astype(np.int64) << 32 | edges.heads[near]
    return not np.isin(edges.heads[rows].astype(np.int64) << 32 | edges.tails[rows], listed).all()
