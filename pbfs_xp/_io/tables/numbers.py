"""Reading a column's cells as lengths."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._base.checks import first_fault
from ..._base.patterns import Array
from ..refusal import Refusal, quoted
from .cells import GROUPED, is_number

_HEXADECIMAL = re.compile(r"(?i)[+-]?0x[0-9a-f]+\.?[0-9a-f]*p[+-]?[0-9]{1,3}")
#: Gephi's values over time, as in <[2010, 2]; [2011, 5]>. Each ends its bracket.
_OVER_TIME = re.compile(r"<[\[(].*>")
_SEVERAL = r"^[<\[({].*[,;]|[0-9](;|\||, ) *[0-9]"


def has_numbers(cells: Sequence[Any]) -> bool:
    """Whether most of a sample do. One that does not is then refused by its line."""
    texts = [str(cell).strip() for cell in cells if cell is not None]
    filled = [text for text in texts if text]
    numbers = [x for x in filled if is_number(x) or _HEXADECIMAL.match(x) or _OVER_TIME.match(x)]
    return 2 * len(numbers) > len(filled)


def lengths_in(
    cells: Any, where: Callable[[int], str], notes: list[str], decimal_comma: bool = False
) -> Array:
    """A pyarrow column as checked lengths. `where` names the edge of a row, for a refusal.

    With `decimal_comma`, the file is of a kind in which 1,234 is a fraction.
    """
    return checked(numbers_in(cells, where, notes, decimal_comma), where)


def checked(weights: Array, where: Callable[[int], str]) -> Array:
    if fault := first_fault(weights):
        raise Refusal(f"{where(fault[0])} {fault[1]}")
    return np.require(weights, np.float64, ["C", "A"])


def numbers_in(
    cells: Any, where: Callable[[int], str], notes: list[str], decimal_comma: bool = False
) -> Array:
    """As `lengths_in`, but they may be negative, or NaN if they are missing."""
    import pyarrow as pa

    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    kind = cells.type
    if "string" in str(kind) or "binary" in str(kind):
        return _parsed(cells, where, notes, decimal_comma)
    if pa.types.is_decimal(kind):  # a direct cast may round twice
        return _parsed(cells.cast(pa.string()), where, notes, False)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind):
        return np.asarray(cells.cast(pa.float64(), safe=False).fill_null(np.nan))
    raise Refusal(f"the weights are of the type {kind}, and not numbers")


def _parsed(
    cells: Any, where: Callable[[int], str], notes: list[str], decimal_comma: bool
) -> Array:
    import pyarrow as pa
    from pyarrow import compute

    try:
        texts = compute.utf8_trim_whitespace(cells.cast(pa.large_string()))
        commas = compute.match_substring(texts, ",")
        if not compute.any(commas).as_py():
            if decimal_comma:
                _check_points(texts, where)
        elif not compute.any(compute.match_substring_regex(texts, _SEVERAL)).as_py():
            _check_commas(texts, commas, where, decimal_comma)
            texts = compute.replace_substring(texts, ",", ".")
        return np.asarray(texts.cast(pa.float64()).fill_null(np.nan))
    except pa.ArrowInvalid:
        values = [_values(cell, row, where) for row, cell in enumerate(cells.to_pylist())]
    if changing := [row for row, each in enumerate(values) if len({*each}) > 1]:
        notes.append(
            f"{where(changing[0])} has several lengths, since it is dynamic; wherever a length "
            "changes over time, the shortest was taken. Export one moment to get its lengths"
        )
    return np.array([min(each) for each in values], np.float64)


def _check_commas(
    texts: Any, commas: Any, where: Callable[[int], str], decimal_comma: bool
) -> None:
    from pyarrow import compute

    row = compute.index(commas, True).as_py()
    grouped = compute.match_substring_regex(texts.filter(commas), f"^{GROUPED.pattern}$")
    has_points = compute.any(compute.match_substring_regex(texts, r"[0-9]\.[0-9]")).as_py()
    if has_points or (compute.all(grouped).as_py() and not decimal_comma):
        raise _unclear_mark(where(row), texts[row].as_py())


def _check_points(texts: Any, where: Callable[[int], str]) -> None:
    """Where a comma would mark decimals, 950 and 1.200 may both be whole."""
    from pyarrow import compute

    points = compute.match_substring(texts, ".")
    grouped = compute.match_substring_regex(texts.filter(points), r"^[1-9][0-9]{0,2}\.[0-9]{3}$")
    if compute.all(grouped).as_py() and not compute.all(points).as_py():
        row = compute.index(points, True).as_py()
        raise _unclear_mark(where(row), texts[row].as_py())


def _unclear_mark(edge: str, text: str) -> Refusal:
    return Refusal(
        f"{edge} has the length {quoted(text)}, whose mark may be for decimals or thousands; "
        "write all the numbers with one kind of decimal mark, and none for thousands"
    )


def _values(cell: str | bytes | None, row: int, where: Callable[[int], str]) -> list[float]:
    text = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell or "").strip()
    if _HEXADECIMAL.fullmatch(text):
        return [float.fromhex(text)]
    parts = re.findall(r"([^\s,\[(]+)\s*[\])]", text) if _OVER_TIME.fullmatch(text) else [text]
    if text and not (parts and all(map(is_number, parts))):
        cause = "holds several values; keep one" if re.search(_SEVERAL, text) else "is no number"
        raise Refusal(f"{where(row)} has the length {quoted(text)}, which {cause}")
    return [float(part.lower().replace(",", ".").replace("d", "e") or "nan") for part in parts]
