"""Edge lists: SNAP, CSV, TSV and whatever else has an edge on each row."""

import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.checks import is_wanted
from ..._base.patterns import Array
from ..._labels import Labels, whole_number
from ..contents import AS_LISTED, Contents, Hints, built
from ..delimited import BLANKS, Layout, Rows, WeightCells, is_plain_comment, read_rows
from ..refusal import Refusal, check_count, check_size, quoted
from ..sniffing.layouts import SAMPLE, Sniffed, sniff
from ..source import Source, as_bytes, as_text
from ..tables.cells import PLACEHOLDER, is_number
from ..tables.directions import follow
from ..tables.edges import ONE_A_ROW, Edges, LoneEnds, check_labels, numbered
from ..tables.id_spaces import may_be_apart
from ..tables.names import are_named_ends, is_column_word, vertex_column
from ..tables.vertices import integers

_COUNTS = re.compile(r"\bNodes:\s*([0-9]{1,18})\s+Edges:\s*([0-9]{1,18})\b", re.IGNORECASE)
_UNDIRECTED = re.compile(
    r"\W*((this|is|an?|the|graph|network|type|simple|(un)?weighted)\W+)*"
    r"(undirected\b(?!\s*[:=]\s*(false|no|0)\b)|directed\s*[:=]\s*(false|no)\b)",
    re.IGNORECASE,
)
_PERCENT_ENCODED = re.compile(r"%([2-7][0-9A-F]|(?i:[C-F][0-9A-F]%[89AB][0-9A-F]))")
_ADVICE = "pass --header or --no-header"


def read(source: Source, hints: Hints) -> Contents:
    import pyarrow as pa

    sniffed = sniff(source, hints)
    layout = replace(sniffed.layout, lone_ends=True, vertex=vertex_column(sniffed.layout.header))
    lone = LoneEnds()
    columns: list[list[Any]] = [[] for _ in layout.columns]
    placeholders: dict[str, int | None] = {}
    maybe_comments = []
    count = 0
    weights = WeightCells()
    for rows in read_rows(source.blocks(sniffed.start), layout):
        weights.taken_from(rows)
        for column, chunk in zip(columns, rows.columns, strict=True):
            column.append(chunk)
        _add_lone_ends(rows, lone)
        maybe_comments += rows.maybe_comments
        placeholders = _placeholders(rows) | placeholders
        count += len(rows.columns[0]) + len(rows.lone)
        check_size(0, count + 8 * len(maybe_comments))
    _resolve_comments(maybe_comments, columns, layout)

    weights.chunks = columns.pop() if layout.weighted else [*columns[-1]]
    edges = numbered(columns, lone, sniffed.ends, hints.choices)
    if not len(edges.tails) and not sniffed.comments:
        cause = "; no row has both ends" if count else "; the only row is a header"
        raise Refusal("it holds no edges" + cause * bool(count or layout.header))
    as_lists = "pass --format adjlist" + " --header" * bool(layout.header)
    advice = as_lists if (layout.width, layout.columns) == (2, (0, 1)) else ONE_A_ROW
    check_labels(edges, hints.choices, placeholders, advice)
    _check_skipped(sniffed, edges.words)
    edges.notes += sniffed.notes
    if sniffed.first_row and len(edges.tails):
        _check_first_row(*sniffed.first_row, edges)
    _check_counts(sniffed.comments, edges.tails, edges.heads, edges.labels)
    decimal_comma = layout.delimiter == ";"
    signs = [pa.chunked_array(chunks, pa.binary()) for chunks in columns[2:]]
    follow(sniffed.directions, signs, edges, weights.where, decimal_comma)
    edges.weights_column = sniffed.weights
    if is_wanted(hints.weights) and edges.weights is None:
        edges.weights = weights.lengths(edges.notes, decimal_comma)
    contents = build(edges)
    directed, reason = direction(sniffed.comments)
    if not directed:
        contents.directed = False
        contents.reason = reason
    return contents


def direction(comments: list[str]) -> tuple[bool, str]:
    """Whether a file with these comments is directed, and why."""
    if any(map(_UNDIRECTED.match, comments)):
        return False, "a comment says undirected"
    return True, AS_LISTED


def is_unambiguous(sniffed: Sniffed, edges: int, vertices: int) -> bool:
    """Whether these counts alone show that `read` would accept a file of integers."""
    counts = next(filter(None, map(_COUNTS.search, sniffed.comments)), None)
    if may_be_apart(sniffed.ends):
        return False
    if counts and (int(counts[2]) != edges or int(counts[1]) < vertices):
        return False
    if sniffed.first_row and str(edges - 1) in sniffed.first_row[1]:
        return False
    if sniffed.notes:
        return False
    return all(tuple(cells) == sniffed.layout.header for _, cells in sniffed.skipped)


def build(edges: Edges) -> Contents:
    """The graph of a table's edges."""
    directed = edges.backward is None or edges.forward is not None or not edges.backward.all()
    reason = edges.reason or AS_LISTED
    if directed and edges.reason and edges.forward is None:
        reason += " for some edges only"
    listed = edges.listed() if directed else (edges.tails, edges.heads, edges.weights)
    csr, weights = built(*listed, len(edges.labels.values))
    contents = Contents(
        csr, edges.labels, directed, reason, False, edges.notes, edges.direction_notes
    )
    contents.taken["columns"] = edges.ends
    return contents.weighted(weights, edges.weights_column)


def _add_lone_ends(rows: Rows, lone: LoneEnds) -> None:
    import pyarrow as pa

    if not rows.lone:
        return
    line, text, source, _ = rows.lone[0]
    missing = "target" if source else "source"
    lone.first = lone.first or f"line {line}: {quoted(text.strip())} has no {missing}"
    lone.sources.append(pa.array([as_bytes(row[2]) for row in rows.lone if row[2]], pa.binary()))
    lone.targets.append(pa.array([as_bytes(row[3]) for row in rows.lone if row[3]], pa.binary()))


def _placeholders(rows: Rows) -> dict[str, int | None]:
    """Cells such as N/A, each with a line that has it. A regular block has none."""
    from pyarrow import compute

    found: dict[str, int | None] = {}
    for column in rows.columns[:2] if rows.lines else []:
        for row in np.flatnonzero(compute.match_substring_regex(column, PLACEHOLDER))[:99][::-1]:
            found[as_text(column[row].as_py())] = rows.line(row)
    return found


def _resolve_comments(
    maybe_comments: list[tuple[int, list[str]]], columns: list[list[Any]], layout: Layout
) -> None:
    """Decide which rows that start with # or % are edges, now that the other labels are known."""
    import pyarrow as pa

    if not maybe_comments:
        return
    chunks = [chunk for column in columns[:2] for chunk in column if len(chunk)]
    if chunks and all(integers(chunk) is not None for chunk in chunks):
        # Among numbers they are comments, but for a spreadsheet's #REF! or #N/A.
        maybe_comments = [row for row in maybe_comments if re.match(PLACEHOLDER, row[1][0])]
        if maybe_comments:
            raise Refusal(
                f"{quoted(maybe_comments[0][1][0])} stands where a vertex should",
                maybe_comments[0][0],
            )
        return
    markers = tuple(layout.comments)
    marked = set()
    for chunk in (chunk for chunk in chunks if not isinstance(chunk, np.ndarray)):
        marked |= {as_text(label) for label in chunk.unique().to_pylist() if label[:1] in b"#%"}
    likely = [
        cells for _, cells in maybe_comments if not is_plain_comment(cells[-1], layout.comments)
    ]
    marked |= {cells[1] for cells in likely if cells[1].startswith(markers)}
    in_use = {label[:1] for label in marked}
    edges = []
    for line, (*cells, text) in maybe_comments:
        if is_plain_comment(text, layout.comments) and cells[0] not in marked:
            continue
        sure = _PERCENT_ENCODED.match(cells[0]) or (layout.header and layout.delimiter != BLANKS)
        if text.lstrip()[0] not in in_use and not sure:
            raise Refusal(
                f"{quoted(text.strip())} may be a comment or an edge; pass --comments "
                f"'{text.lstrip()[0]}' for a comment, or --comments '' for an edge",
                line,
            )
        edges.append(cells)
    for place, column in enumerate(columns):
        column.append(pa.array([as_bytes(cells[place]) for cells in edges], pa.binary()))


def _check_skipped(sniffed: Sniffed, words: list[str]) -> None:
    """Refuse if a row that was skipped as a title or a header may be an edge."""
    layout = sniffed.layout
    for line, cells in sniffed.skipped:
        ends = [cells[place] for place in layout.columns[:2] if place < len(cells)]
        if tuple(cells) != layout.header:
            if len(cells) == layout.width and all(map(is_number, ends)):
                raise Refusal("it looks like an edge, but is above the header; move one", line)
            ends.append(cells[-1])  # the first label may have been split
        if len(cells) > 1 and (used := set(ends).intersection(words)):
            cause = f"it looks like a header, but {quoted(min(used))} is also a vertex"
            raise Refusal(f"{cause}; {_ADVICE}", line)


def _shape(word: str) -> str:
    """A word's runs of upper case, lower case and digits: Aa0 for Room12."""
    kinds = (
        "0" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else "" for c in word
    )
    return "".join(kind for kind, _ in itertools.groupby(filter(None, kinds)))


def _check_first_row(line: int, cells: list[str], edges: Edges) -> None:
    """Refuse if the first row, which was read as an edge, may be a header or a line of counts.

    It may be a header if its labels occur in no other row and look unlike the other labels.
    """
    tails = edges.tails
    heads = edges.heads
    labels = edges.labels
    notes = edges.notes
    words = edges.words
    shown = quoted(" ".join(cells))
    rest = len(tails) - 1
    if not words:
        n = whole_number(cells[0]) or 0
        values = labels.values
        counts = str(rest) in cells[1 : 3 if rest >= 20 or cells[:1] == cells[1:2] else 2]
        if rest < 3 or not counts or n == rest - 1 or (rest < 20 and len(values) < n):
            return
        if len(values) - 2 <= n and values[max(tails[1:].max(), heads[1:].max())] <= n:
            cause = f"{shown} may count the vertices and edges, or be an edge"
            raise Refusal(f"{cause}; {_ADVICE}", line)
        return
    ends = [tails[0], heads[0]]
    named = [end for end in ends if whole_number(words[end]) is None]
    others = (word for vertex, word in enumerate(words) if vertex not in named)
    numbered = all(whole_number(word) is not None for word in others)
    alone = named if numbered else ends
    if not named or np.isin(tails[1:], alone).any() or np.isin(heads[1:], alone).any():
        return
    below = {_shape(words[end]) for end in (*tails[1:SAMPLE], *heads[1:SAMPLE])}
    unlike = rest > 1 and (numbered or not below & {_shape(words[end]) for end in ends})
    if rest and (unlike or any(is_column_word(words[end]) for end in ends)):
        raise Refusal(f"{shown} may be a header or an edge; {_ADVICE}", line)
    may_be_names = are_named_ends(cells) or all(words[end][1:].isalpha() for end in ends)
    if len(words) < 2 * len(tails) and may_be_names:
        # If this is wrong, it adds one edge that no search from another vertex can reach.
        notes.append(f"line {line}: {shown} was read as an edge; pass --header if it is a header")


def _check_counts(comments: list[str], tails: Array, heads: Array, labels: Labels) -> None:
    """Check SNAP's "Nodes: n Edges: m". It may count an edge that is listed both ways once."""
    if counts := next(filter(None, map(_COUNTS.search, comments)), None):
        vertices, edges = map(int, counts.groups())
        if len(tails) != edges:
            pairs = np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads)
            if not (edges < len(tails) <= 2 * edges and len(np.unique(pairs)) == edges):
                check_count("edges", edges, len(tails))
        if len(labels.values) > vertices:
            check_count("vertices", vertices, len(labels.values))
