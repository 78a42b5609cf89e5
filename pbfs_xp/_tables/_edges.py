"""From the chosen columns of a table to numbered edges, and checks for suspicious labels."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import _host
from .._base._csr import Array
from .._base._refusal import Refusal, quoted
from .._labels import Labels
from . import _vertices
from ._cells import GROUPED, is_number
from ._names import id_space


@dataclass
class Edges:
    tails: Array
    heads: Array
    labels: Labels
    notes: list[str]
    #: Which of the edges run both ways, if the table says.
    both_ways: Array | None = None
    weights: Array | None = None

    @property
    def words(self) -> list[str]:
        """The labels, if they are text."""
        values = self.labels.values
        if isinstance(values, range) or not len(values) or not isinstance(values[0], str):
            return []
        return list(values)

    def mirrored(self) -> tuple[Array, Array, Array | None]:
        """Tails, heads and weights, with the edges that run both ways listed twice."""
        twice = self.both_ways
        if twice is None or not twice.any():
            return self.tails, self.heads, self.weights
        tails = np.append(self.tails, self.heads[twice])
        heads = np.append(self.heads, self.tails[twice])
        weights = None if self.weights is None else np.append(self.weights, self.weights[twice])
        return tails, heads, weights


def numbered(columns: list[list[Any]], names: Sequence[str], as_text: bool) -> Edges:
    """`columns` has the chunks of the ends, which have these `names`, and perhaps Gephi's Type."""
    notes: list[str] = []
    rows = sum(map(len, columns[0]))
    edges = Edges(
        *_host.interruptible(rows, lambda: _vertices.number(columns[:2], as_text, notes)), notes
    )
    if len(columns) > 2 and columns[2]:
        edges.both_ways = _undirected_rows(columns[2])
    if id_space(names[0]) != id_space(names[1]):
        _keep_apart(edges, id_space(names[1]) or "target")
    return edges


def _undirected_rows(types: list[Any]) -> Array:
    import pyarrow as pa
    from pyarrow import compute

    marks = compute.match_substring_regex(
        pa.chunked_array(types), r"(?i)^\s*(undirected|mutual)\s*$"
    )
    return np.asarray(marks.fill_null(False))


def _keep_apart(edges: Edges, space: str) -> None:
    """In Neo4j, Person 1 and Movie 1 are two vertices."""
    sources, tails = np.unique(edges.tails, return_inverse=True)
    targets, heads = np.unique(edges.heads, return_inverse=True)
    if len(sources) + len(targets) > len(edges.labels.values):
        right = [f"{space}:{label}" for label in edges.labels.of(targets)]
        edges.labels = Labels(np.fromiter([*map(str, edges.labels.of(sources)), *right], object))
        edges.tails, edges.heads = tails, heads + len(sources)
        edges.notes.append(f"the ends have ids of their own, so targets are named as {right[0]!r}")


def check_placeholders(edges: Edges, placeholders: dict[str, int | None], advice: str) -> None:
    """`placeholders` has the labels such as N/A, each with a line that has it."""
    others = [word for word in edges.words if word not in placeholders] if placeholders else []
    if not others:
        return
    word, line = min(placeholders.items(), key=lambda pair: pair[1] or 0)
    if all(map(is_number, others)):
        raise Refusal(f"{quoted(word)} stands among numbered vertices; {advice}", line)
    missing = [x for x in placeholders if x in ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "\\N")]
    if missing and not any(len(x) < 4 and x.isupper() for x in others):  # NA is Namibia's code
        edges.notes.append(f"{quoted(missing[0])} was read as a vertex, but may be a missing end")


def check_spellings(edges: Edges) -> None:
    words = edges.words
    grouped = {word.replace(",", ""): word for word in words if GROUPED.fullmatch(word)}
    if grouped and (twice := grouped.keys() & words):
        number = min(twice)
        raise Refusal(
            f"{quoted(grouped[number])} and {quoted(number)} would be two vertices; if they are "
            "one, write the numbers without commas"
        )


def check_weights(edges: Edges) -> None:
    words = edges.words
    if words and all(map(is_number, words)):
        fractions = re.compile(r"[.,]0*[1-9][0-9]*($|[eE]-|[eE]\+?0)")
        fraction = np.array([bool(fractions.search(w) and not GROUPED.fullmatch(w)) for w in words])
        if fraction[edges.tails].any() != fraction[edges.heads].any() and len(edges.tails) > 1:
            cause = f"one of its two columns has fractions such as {words[fraction.argmax()]}"
            raise Refusal(f"{cause}, like a weight; name the source and the target with --columns")


def note_non_numbers(edges: Edges) -> None:
    words = edges.words
    strays = list(itertools.islice(itertools.filterfalse(is_number, words), 10))
    if 0 < len(strays) < 10 and 3 * len(strays) < len(words):
        edges.notes.append(f"{quoted(strays[0])} is a vertex, though most labels are numbers")
