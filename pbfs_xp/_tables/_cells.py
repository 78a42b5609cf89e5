"""What kind of thing one cell of a table holds."""

import re
from collections.abc import Callable, Collection, Sequence

from .._labels import whole_number

#: What exports write for a missing number, or in a row of totals.
PLACEHOLDER = (
    r"(?i)^(n/?a|[+-]?(nan|inf|infinity)|null|none|nil|total|sum|#[a-z/0]+[!?]|#n/a|\\N|[-?])$"
)
#: A whole number with commas between its thousands.
GROUPED = re.compile(r"-?[1-9][0-9]{0,2}(,[0-9]{3})+")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE)
_TIME = re.compile(
    r"(\d{4}([-/])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(19|20)\d\d|\d\d?:\d\d)([ T:][\d:.+ APMUTCZ-]+)?"
)


def is_number(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER.fullmatch(cell))


def kind_of(cell: str) -> str:
    """ "integer" for 7, "whole" for 7.0, "fraction", "time" or "word"."""
    if len(cell) < 100 and (cell.removeprefix("-").isdecimal() or GROUPED.fullmatch(cell)):
        return "integer"
    if is_number(cell):
        return "fraction" if whole_number(cell) is None else "whole"
    return "time" if _TIME.fullmatch(cell) else "word"


def items_of(cell: str) -> list[str]:
    """Those of a list such as a;b or ['a', 'b']. A space parts only numbers."""
    if GROUPED.fullmatch(cell):
        return [cell]
    inner = cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "{}", "()") else cell
    items = inner.split() if re.fullmatch(r"[0-9 ]*", inner) else re.split(r"[,;|]", inner)
    return [bare for item in items if (bare := item.strip().strip("'\""))]


def list_among(
    cells: Sequence[str], others: Sequence[str], labels: Callable[[], Collection[str]]
) -> str | None:
    """A cell of one column that lists vertices, if the other column's cells never do."""
    lists = [cell for cell in cells if items_of(cell) != [cell]]
    if not lists or 4 * sum(items_of(cell) != [cell] for cell in others) > len(lists):
        return None
    items = [item for cell in lists for item in items_of(cell)]
    has_many = len({len(items_of(cell)) for cell in cells}) > 1
    is_marked = all(cell[:1] in "[{" for cell in lists) and len(lists) == len(cells)
    if has_many and (is_marked or all(text.isdecimal() for text in [*items, *others[1:]])):
        return max(lists, key=len)
    known = labels()
    return max(lists, key=len) if 2 * sum(item in known for item in items) > len(items) else None
