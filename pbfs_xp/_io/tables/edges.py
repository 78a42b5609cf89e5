"""From the chosen columns of a table to numbered edges, and checks for suspicious labels."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._base import machine
from ..._base.checks import Wanted
from ..._base.patterns import Array
from ..._labels import Labels
from ..refusal import Refusal, quoted
from . import id_spaces, vertices
from .cells import GROUPED, SAMPLE_ROWS, is_number, list_among
from .names import PLAIN_PAIRS, SURE_PAIRS, id_space, named_columns

ONE_A_ROW = "give each of its items a row of its own"
_OR_A_LABEL = "If it is one label, pass --text-labels"


class Choices(NamedTuple):
    """What the user has said about a table. `read_graph` describes each."""

    columns: Sequence[str | int] | None
    weights: Wanted
    text_labels: bool
    bipartite: bool


@dataclass
class LoneEnds:
    """The rows that have only one end. Each stands for a vertex."""

    #: Chunks of labels: of the rows without a target, and of those without a source.
    sources: list[Any] = field(default_factory=list)
    targets: list[Any] = field(default_factory=list)
    #: Says what the first of them lacks, as in "row 3 has no target".
    first: str = ""


@dataclass
class Edges:
    tails: Array
    heads: Array
    labels: Labels
    notes: list[str]
    weights: Array | None = None
    #: If the table says so: which rows run from tail to head, which run back, and how long that is.
    forward: Array | None = None
    backward: Array | None = None
    backward_weights: Array | None = None
    #: Which column says so; and the warnings that are needless if the user gives the direction.
    reason: str = ""
    direction_notes: list[str] = field(default_factory=list)
    #: The names of the source and the target column, and of the weights'.
    ends: list[str] = field(default_factory=list)
    weights_column: str = ""
    #: Which of the table's rows are edges, if its reader keeps count.
    is_edge: Array | None = None

    @property
    def words(self) -> list[str]:
        """The labels, if they are text."""
        values = self.labels.values
        if isinstance(values, range) or not len(values) or not isinstance(values[0], str):
            return []
        return list(values.tolist())

    def rows(self) -> tuple[Array, int]:
        """The row of each edge that `listed` gives, and the number of rows."""
        assert self.is_edge is not None
        rows = np.flatnonzero(self.is_edge)
        return self._each_way(rows, rows), len(self.is_edge)

    def listed(self) -> tuple[Array, Array, Array | None]:
        """Tails, heads and weights, with an edge for each way in which a row runs."""
        weights = self.weights
        if weights is not None:
            back = weights if self.backward_weights is None else self.backward_weights
            weights = self._each_way(weights, back)
        return (
            self._each_way(self.tails, self.heads),
            self._each_way(self.heads, self.tails),
            weights,
        )

    def _each_way(self, there: Array, back: Array) -> Array:
        if self.backward is None:
            return there
        return np.append(
            there if self.forward is None else there[self.forward], back[self.backward]
        )


def numbered(columns: list[list[Any]], lone: LoneEnds, ends: list[str], choices: Choices) -> Edges:
    """`columns` starts with the chunks of the two `ends`."""
    notes: list[str] = []
    rows = sum(map(len, columns[0]))
    lone_sources = sum(map(len, lone.sources))
    _check_lone_kinds(columns, lone, choices.text_labels)
    for column in columns[:2]:  # numbered as self-loops, which are then cut off
        column += [*lone.sources, *lone.targets]
    tails, heads, labels = machine.interruptible(
        rows, lambda: vertices.number(columns[:2], choices.text_labels, notes)
    )
    if len(tails) > rows:
        notes.append(_note_on_lone_ends(tails, heads, rows, lone.first, ends))
    if choices.bipartite or id_space(ends[0]) != id_space(ends[1]):
        sources = tails[: rows + lone_sources]
        targets = np.append(heads[:rows], heads[rows + lone_sources :])
        tails, heads, labels = id_spaces.kept_apart(ends[1], sources, targets, labels, notes)
    else:
        are_chosen = choices.columns is not None
        notes += id_spaces.doubt_about(ends, tails[:rows], heads[:rows], labels, are_chosen)
    edges = Edges(tails[:rows], heads[:rows], labels, notes, ends=ends)
    _merge_lookalikes(edges, choices.text_labels)
    return edges


def _check_lone_kinds(columns: list[list[Any]], lone: LoneEnds, as_text: bool) -> None:
    """A word by itself among numbers is a total or a footnote."""

    def are_integers(chunks: list[Any]) -> bool:
        return all(vertices.integers(chunk) is not None for chunk in chunks)

    if as_text or are_integers(lone.sources + lone.targets):
        return
    if any(map(len, columns[0])) and are_integers(columns[0] + columns[1]):
        cause = f"{lone.first}, and such a row has text where the vertices are numbers"
        raise Refusal(f"{cause}; delete it, or pass --text-labels if it names a vertex")


def _note_on_lone_ends(tails: Array, heads: Array, rows: int, first: str, ends: list[str]) -> str:
    """The first `rows` are edges, and the rest are lone ends."""
    count = len(tails) - rows
    if count > 1:
        return f"{count:,} rows have one end only, and were read as vertices without that edge"
    is_known = tails[-1] in tails[:rows] or tails[-1] in heads[:rows]
    if is_known and named_columns(ends, SURE_PAIRS):
        # It would add nothing to a list of edges, so its other end has more likely been lost.
        raise Refusal(f"{first}; its label is empty, so fill it in or delete the row")
    return f"1 row was read as a vertex without an edge: {first}"


def _merge_lookalikes(edges: Edges, as_text: bool) -> None:
    words = edges.words
    pairs = vertices.lookalikes(words)
    same = [(i, j) for i, j in pairs if len({vertices.cleaned(words[k]) for k in (i, j)}) == 1]
    merged = [] if as_text else same
    for i, j in sorted({*pairs} - {*merged})[:1] + merged[:1]:
        edges.notes.append(vertices.note_on(words[i], words[j], (i, j) in merged[:1]))
    if merged:
        odd, plain = np.transpose(merged)
        kept = np.ones(len(words), np.bool_)
        kept[odd] = False
        numbers = kept.cumsum(dtype=np.int32) - 1
        numbers[odd] = numbers[plain]
        edges.tails = numbers[edges.tails]
        edges.heads = numbers[edges.heads]
        edges.labels = Labels(edges.labels.array[kept])


def check_labels(
    edges: Edges, choices: Choices, placeholders: dict[str, int | None], list_advice: str
) -> None:
    """Refuse labels that are more likely something else. `list_advice` is for cells with lists."""
    if not choices.text_labels:
        _check_placeholders(edges, placeholders)
        _check_spellings(edges)
        _check_lists(edges, list_advice)
        _note_non_numbers(edges)
    if choices.columns is None and not named_columns(edges.ends, PLAIN_PAIRS):
        _check_weights(edges)


def _check_lists(edges: Edges, advice: str) -> None:
    words = edges.words
    if not words:
        return
    tails, heads = ([words[v] for v in ends[:SAMPLE_ROWS]] for ends in (edges.tails, edges.heads))
    if cell := list_among(heads, tails, lambda: set(words)):
        raise Refusal(f"the cell {quoted(cell)} holds a list; {advice}. {_OR_A_LABEL}")
    if cell := list_among(tails, heads, lambda: set(words)):
        raise Refusal(f"the cell {quoted(cell)} holds a list; {ONE_A_ROW}. {_OR_A_LABEL}")


def _check_placeholders(edges: Edges, placeholders: dict[str, int | None]) -> None:
    """`placeholders` has the labels such as N/A, each with a line that has it."""
    others = [word for word in edges.words if word not in placeholders] if placeholders else []
    if not others:
        return
    word, line = min(placeholders.items(), key=lambda pair: pair[1] or 0)
    if all(map(is_number, others)):
        advice = "empty the cell if the end is missing, or pass --text-labels if it is a label"
        raise Refusal(f"{quoted(word)} stands among numbered vertices; {advice}", line)
    missing = [x for x in placeholders if x in ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "\\N")]
    if missing and not any(len(x) < 4 and x.isupper() for x in others):  # NA is Namibia's code
        edges.notes.append(f"{quoted(missing[0])} was read as a vertex, but may be a missing end")


def _check_spellings(edges: Edges) -> None:
    words = edges.words
    grouped = {word.replace(",", ""): word for word in words if GROUPED.fullmatch(word)}
    if grouped and (twice := grouped.keys() & words):
        number = min(twice)
        raise Refusal(
            f"{quoted(grouped[number])} and {quoted(number)} would be two vertices; if they are "
            "one, write the numbers without commas"
        )


def _check_weights(edges: Edges) -> None:
    words = edges.words
    if words and all(map(is_number, words)):
        fractions = re.compile(r"[.,]0*[1-9][0-9]*($|[eE]-|[eE]\+?0)")
        fraction = np.array(
            [bool(fractions.search(w) and not GROUPED.fullmatch(w)) for w in words], np.bool_
        )
        if fraction[edges.tails].any() != fraction[edges.heads].any() and len(edges.tails) > 1:
            cause = f"one of its two columns has fractions such as {words[fraction.argmax()]}"
            raise Refusal(f"{cause}, like a weight; name the source and the target with --columns")


def _note_non_numbers(edges: Edges) -> None:
    words = edges.words
    strays = list(itertools.islice(itertools.filterfalse(is_number, words), 10))
    if 0 < len(strays) < 10 and 3 * len(strays) < len(words):
        edges.notes.append(f"{quoted(strays[0])} is a vertex, though most labels are numbers")
