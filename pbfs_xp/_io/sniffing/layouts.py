"""Working out an edge list's layout from its first lines."""

import itertools
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from ..._base.checks import is_wanted
from ..._labels import whole_number
from ..contents import Hints
from ..delimited import (
    BLANKS,
    Layout,
    attributes_of,
    ends_in_quotes,
    is_plain_comment,
    may_be_split,
    split,
    split_number,
)
from ..refusal import Refusal, quoted
from ..source import Source, as_bytes
from ..tables.cells import PLACEHOLDER, is_number, sampled
from ..tables.directions import Direction, direction_columns
from ..tables.ends import check_evidence, find_ends, settled
from ..tables.names import (
    PLAIN_PAIRS,
    SURE_PAIRS,
    are_all_names,
    described,
    heads_its_columns,
    named_columns,
    names_a_triple,
    parent_columns,
)
from ..tables.weights import chosen, weights_column, without_weights
from . import shapes
from .delimiters import PREAMBLE, delimiter_of, doubts_about_delimiter, usual_width

SAMPLE = 200
_LONGEST = 1 << 16
_MOST_BREAKS = 20


@dataclass
class Sniffed:
    layout: Layout
    #: The line at which edges may start.
    start: int
    #: The comments above them.
    comments: list[str]
    #: The source and the target column, by name or by number.
    ends: list[str] = field(default_factory=lambda: ["1", "2"])
    #: (line, cells) of the rows that were guessed to be a title or a header.
    skipped: list[tuple[int, list[str]]] = field(default_factory=list)
    #: The first row, if nothing has shown yet whether it is a header.
    first_row: tuple[int, list[str]] | None = None
    #: The column or attribute that has the weights, as `ends` would name it.
    weights: str = ""
    #: The columns that say which way a row runs. They follow the ends in the layout.
    directions: list[Direction] = field(default_factory=list)
    #: A warning for each guess.
    notes: list[str] = field(default_factory=list)


def sniff(source: Source, hints: Hints) -> Sniffed:
    markers = "#%" if hints.comments is None else hints.comments
    comments, sample, delimiter = _sample(source, markers, hints.comments is not None)
    unmarked = [(n, line) for n, line in sample if not line.lstrip().startswith(tuple(markers))]
    texts = [line for _, line in unmarked or sample]
    given = hints.delimiter or delimiter
    delimiter = given or delimiter_of(texts)
    notes = [] if given else doubts_about_delimiter(texts, delimiter)
    rows = [(n, cells) for n, line in sample if any(cells := split(line, delimiter))]
    lines = dict(unmarked)
    data = [(n, cells) for n, cells in rows if n in lines] or rows
    if not data:
        layout = Layout(BLANKS, 2, (0, 1), markers, hints.comments is not None)
        return Sniffed(layout, 1, comments)
    width = max(2, usual_width([cells for _, cells in data]))
    top, names, doubt = _Preamble(0, []) if hints.header is False else _preamble(data, width, hints)
    notes += filter(None, [doubt])
    above = data[top - 1][0] if top else 0
    start = above + 1 + lines.get(above, "").count("\n")
    if not names and hints.header is not False:  # SNAP puts its header in a comment
        earlier = [pair for pair in sample if pair[0] < data[min(top, len(data) - 1)][0]]
        for n, line in [*((0, comment) for comment in comments[-1:]), *earlier[-1:]]:
            cells = split(line.lstrip(markers + " \t"), delimiter)
            if len(cells) == width and _is_marked_header(cells, line, delimiter, data):
                names = cells
                start = max(start, n + 1)
    body = [cells for _, cells in data[top:] if len(cells) == width]
    if top and len(data[top - 1][1]) == width - 1 > 1 and body:
        first = lines.get(data[top][0], "")
        if _has_row_names(body, first.lstrip().startswith('"'), hints):
            names = ["", *data[top - 1][1]]
    if top == len(data) or len(names) > width:
        width = max(2, len(names))
        body = [cells + [""] * (width - len(cells)) for cells in body]
    shown = [_readable(name) for name in names]
    if hints.columns is None:
        shapes.check_shape(shown, data[:top], data[top:], lines if delimiter == "," else {})
        shapes.check_count_line(data[0], width, delimiter, hints.header)
    sample_rows = cache(lambda: _sample_rows(source, start, delimiter, markers, width))

    def cells_of(place: int) -> list[str]:
        return [cells[place] for cells in sample_rows()[0] or body]

    telling = shown if hints.columns else without_weights(shown, hints.weights)
    ends = find_ends(telling, width, hints.columns, cells_of)
    places = ends.places
    if not names and hints.columns is None and width > 2:
        places = [place for place in places if str(place + 1) != str(hints.weights)]
    if not names and hints.columns is None:  # a spreadsheet's first columns may be empty
        used = [i for i in places if any(any(cells[i : i + 1]) for _, cells in data[top:])]
        places = used if len(used) > 1 and delimiter != "\t" else places
    columns = places[:2]
    if hints.columns is None and body:
        if not names:
            shapes.check_brackets(body, columns[0])
        if len(places) > 2:
            some, whole = sample_rows()
            shapes.check_columns(body, some or body, places, whole, bool(names))
        if not ends.are_named:
            check_evidence(telling, width, columns, cells_of)
        columns = settled(ends._replace(places=places), telling, cells_of, notes)
    layout = Layout(
        delimiter,
        max(width, max(columns) + 1),
        tuple(columns),
        markers,
        sure_of_comments=hints.comments is not None,
        sure_of_columns=hints.columns is not None,
        header=tuple(names),
        text_labels=hints.text_labels,
        quotes_names=not hints.text_labels and _quotes_names(data[top:], lines, columns),
    )
    comments += [line for n, line in sample if n < min(lines, default=0)]  # as in "#Undirected"
    sniffed = Sniffed(layout, start, comments, described(shown, columns), notes=notes)
    if is_wanted(hints.weights) and data[top:]:
        _add_weights(
            sniffed, hints, shown, [(n, dict(sample)[n], cells) for n, cells in data[top:]]
        )
    _add_directions(sniffed, shown)
    if hints.header is None:
        sniffed.skipped = data[:top]
        sniffed.first_row = data[top] if not names and top < len(data) else None
    return sniffed


def _add_weights(
    sniffed: Sniffed, hints: Hints, names: list[str], rows: list[tuple[int, str, list[str]]]
) -> None:
    """`rows` has the number, the text and the cells of the first lines of edges."""
    layout = sniffed.layout
    braces = [attributes_of(line) for _, line, _ in rows]
    if keys := list(dict.fromkeys(itertools.chain.from_iterable(braces))):

        def values_of(key: str) -> list[str | None]:
            return [attributes.get(key) for attributes in braces]

        name = chosen(hints.weights, keys, values_of, "edge attributes", sniffed.notes)
        sniffed.layout = replace(
            layout, columns=(*layout.columns, 0), weighted=True, attribute=name
        )
        sniffed.weights = name
        return
    for number, line, cells in rows if names else ():
        if may_be_split(cells[len(names) :], layout):
            raise split_number(line, number)

    def sample(place: int) -> list[str]:
        return [cells[place] for _, _, cells in rows if place < len(cells)]

    place = weights_column(
        hints.weights, names, layout.width, layout.columns, sample, sniffed.notes
    )
    sniffed.layout = replace(layout, columns=(*layout.columns, place), weighted=True)
    sniffed.weights = described(names, [place])[0]


def _add_directions(sniffed: Sniffed, names: list[str]) -> None:
    ends, weights = sniffed.layout.columns[:2], sniffed.layout.columns[2:]
    sniffed.directions = direction_columns(names, ends, weights[0] if weights else None)
    signs = [place for direction in sniffed.directions for place in direction.places]
    sniffed.layout = replace(sniffed.layout, columns=(*ends, *signs, *weights))


def _is_marked_header(
    cells: list[str], line: str, delimiter: str, data: list[tuple[int, list[str]]]
) -> bool:
    """Whether a comment with a cell for each column is a header, and not prose or an edge."""
    if named_columns(cells) or names_a_triple(cells):
        return True
    if delimiter == BLANKS and "\t" not in line:
        return len(cells) > 2 and are_all_names(cells)
    below = {cell for _, row in data for cell in row}
    unlike = not any(is_number(cell) or cell in below for cell in [*cells, *split(line, delimiter)])
    spaced = any(" " in cell for cell in cells) and delimiter == "\t"
    return unlike and (any(are_all_names([cell]) for cell in cells) or spaced)


def _readable(name: str) -> str:
    """A header that is not UTF-8 is most often Windows-1252."""
    name = name.replace("\n", " ")
    return name if name.isprintable() else as_bytes(name).decode("cp1252", "replace")


def _quotes_names(
    rows: list[tuple[int, list[str]]], lines: dict[int, str], ends: list[int]
) -> bool:
    names = [
        (cell, lines.get(n, ""))
        for n, cells in rows
        for cell in (cells[place] for place in ends if place < len(cells))
        if not is_number(cell) and not re.match(PLACEHOLDER, cell)
    ]
    return bool(names) and all(f'"{cell}"' in line or '"' in cell for cell, line in names)


def _sample_rows(
    source: Source, start: int, delimiter: str, markers: str, width: int
) -> tuple[list[list[str]], bool]:
    """A sample of rows, and whether it covers the whole file rather than only its start."""
    lines, whole = source.sampled_lines(start)
    lines = [line for line in lines if line.strip() and not line.startswith(tuple(markers))]
    rows = (
        split(line[:_LONGEST], delimiter) for line in map(lines.__getitem__, sampled(len(lines)))
    )
    return [cells for cells in rows if len(cells) == width], whole


def _has_row_names(body: list[list[str]], in_quotes: bool, hints: Hints) -> bool:
    """For a header with one name too few: whether column 1 has row names, as R writes them."""
    numbers = [n for cells in body if (n := whole_number(cells[0])) is not None]
    second, third = (all(whole_number(cells[i]) is not None for cells in body) for i in (1, 2))
    if len(set(numbers)) < len(body) or second != third or not all(cells[2] for cells in body):
        return False
    if not in_quotes and numbers != sorted(numbers):
        return False
    if second and not in_quotes and hints.columns is None:
        raise Refusal(
            "the header has one name too few; pass --columns 2,3 if the first column numbers the "
            "rows, or else --columns 1,2"
        )
    return in_quotes or not second


def _sample(
    source: Source, markers: str, sure: bool
) -> tuple[list[str], list[tuple[int, str]], str | None]:
    """The leading comments, the first numbered lines, and the delimiter if Excel has named it."""
    comments: list[str] = []
    sample: list[tuple[int, str]] = []
    delimiter = None
    for number, line in _records(source):
        if is_plain_comment(line, markers) or (sure and line.lstrip().startswith(tuple(markers))):
            if not sample and len(comments) < SAMPLE:
                comments.append(line)
        elif line.strip():
            if not sample and (named := re.fullmatch(r'"?sep=([^"])"?\s*', line)):
                delimiter = named[1]
            sample.append((number, line))
        if len(sample) == SAMPLE or (sample and number > sample[0][0] + 100 * SAMPLE):
            break
    return comments, sample, delimiter


def _records(source: Source) -> Iterator[tuple[int, str]]:
    """Numbered lines, joined where a quoted cell holds a few line breaks."""
    lines = ((number, line[:_LONGEST]) for number, line in source.lines())
    ahead = deque(itertools.islice(lines, _MOST_BREAKS))
    while ahead:
        number, text = ahead.popleft()
        if text.count('"') % 2 and any(ends_in_quotes(text, mark) for mark in "\t;,|"):
            joined = itertools.accumulate(
                (line for _, line in ahead), "{}\n{}".format, initial=text
            )
            whole = next((x for x in joined if x.count('"') % 2 == 0), text)
            if not is_plain_comment(text, "#%"):
                for _ in range(whole.count("\n")):
                    ahead.popleft()
                text = whole
        yield number, text
        ahead.extend(itertools.islice(lines, _MOST_BREAKS - len(ahead)))


def _stands_out(table: list[list[str]]) -> bool:
    """Whether nothing below the first row looks like its cells, whatever their digits."""
    below = {re.sub(r"\d+", "0", cell) for cells in table[1:] for cell in cells}
    return len(table) > 1 and not any(re.sub(r"\d+", "0", cell) in below for cell in table[0])


class _Preamble(NamedTuple):
    #: How many rows are a title or a header.
    rows: int
    #: The header's names, if there is one.
    names: list[str]
    doubt: str = ""


def _preamble(rows: list[tuple[int, list[str]]], width: int, hints: Hints) -> _Preamble:
    table = [cells for _, cells in rows]
    wanted = {str(c).casefold() for c in hints.columns or () if not str(c).isdigit()}
    wanted |= (
        {hints.weights.casefold()}
        if isinstance(hints.weights, str) and not hints.weights.isdigit()
        else set()
    )
    body = [cells for cells in table[max(len(table) // 2, 1) :] if len(cells) == width]
    numeric = [
        place
        for place in range(width)
        if body and 4 * sum(is_number(cells[place]) for cells in body) > 3 * len(body)
    ]

    def is_title(cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        shaped = len(filled) > 1 and (len(cells) == width or all(map(is_number, filled)))
        return not shaped and not all(map(is_number, filled))

    def is_heading(cells: list[str]) -> bool:
        """Text where the rows below have numbers, and no number among their first two."""
        over = [cells[place] for place in numeric if place < len(cells)]
        unnamed_index = over[:1] == [""] and numeric[0] == 0 and width > 2
        # A first edge may lack its weight.
        worded = any(
            cell and (place < 2 or not re.match(PLACEHOLDER, cell))
            for place, cell in zip(numeric, over, strict=False)
        )
        return unnamed_index or (worded and not any(map(is_number, over[:2])))

    def names_columns(place: int, cells: list[str]) -> bool:
        if named_columns(cells, SURE_PAIRS) or (wanted and wanted <= {*map(str.casefold, cells)}):
            return True
        if named_columns(cells, PLAIN_PAIRS) and is_heading(cells):
            return True
        # NodeXL has a row of headings over groups of its later columns.
        if not all(is_title(x) or (all(cells[:2]) and not any(x[:2])) for x in table[:place]):
            return False
        if cells == [*map(str, range(width))] and len(table) > place + 1:  # pandas, given no names
            return not any(is_number(cell) for row in table[place + 1 :] for cell in row[:2])
        return bool(
            named_columns(cells, PLAIN_PAIRS)
            or names_a_triple(cells)
            or ((named_columns(cells) or parent_columns(cells)) and _stands_out(table[place:]))
            or heads_its_columns(cells, table[place + 1 :])
        )

    place = next((i for i, cells in enumerate(table[:PREAMBLE]) if names_columns(i, cells)), None)
    if place is not None:
        below = itertools.takewhile(
            is_heading, table[place + 1 : place + 2] if numeric[:2] == [0, 1] else []
        )
        return _Preamble(place + 1 + len(list(below)), table[place])  # a second row may give units
    top = next((i for i, cells in enumerate(table[:PREAMBLE]) if not is_title(cells)), 0)
    if top and hints.header and not is_heading(table[top]):
        return _promised_header(rows, top)
    if top < len(table) and (hints.header or is_heading(table[top])):
        while numeric[:2] == [0, 1] and top + 2 < len(table) and is_heading(table[top + 1]):
            top += 1
            if top == PREAMBLE:
                cause = f"{quoted(table[top][0])} is neither a number nor clearly a header"
                raise Refusal(f"{cause}; pass --no-header if it is a label", rows[top][0])
        return _Preamble(top + 1, table[top])
    return _Preamble(top, [])


def _promised_header(rows: list[tuple[int, list[str]]], top: int) -> _Preamble:
    """The user says that there is a header, but the first `top` rows have another width.

    Either they are a title and the next row is the header, or they include the header.
    """
    line, cells = rows[top]
    could_be_pandas = cells == [*map(str, range(len(cells)))]
    are_numbers = all(is_number(cell) for _, row in rows[top : top + 2] for cell in row[:2])
    if are_numbers and not could_be_pandas:
        worded = [i for i in range(top) if not all(map(is_number, rows[i][1][:2]))]
        names = rows[worded[-1]][1] if worded else []
        return _Preamble(max(worded, default=0) + 1, names if len(names) > 1 else [])
    doubt = (
        f"line {line}: {quoted(' '.join(cells))} was taken as the header, and what is above it as "
        "a title; if it is an edge, name the source and the target with --columns"
    )
    return _Preamble(top + 1, cells, doubt)
