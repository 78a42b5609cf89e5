"""What kind of thing one cell of a table holds."""

import re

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
