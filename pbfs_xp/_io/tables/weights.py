"""Which column or attribute has the lengths."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from ..._base.checks import Wanted, is_wanted
from ..refusal import Refusal, quoted
from .cells import FEW, SAMPLE_ROWS, Column
from .names import place_of, words_of
from .numbers import has_numbers

#: A name with such a word is that of a length.
_LENGTH = re.compile(
    r"w|weight|length|len|dist(ance)?|cost|value|k?m|miles?|met(er|re)s?|min(ute)?s?|sec(ond)?s?"
    r"|duration|travel|traversal"
)
#: One with such a word is never guessed to be.
_NO_LENGTH = re.compile(
    r"(osm|edge|link)?id|index|idx|key|no|code|unnamed|year|date|timestamp|ts|start|end|x?label|name"
    r"|type|class|(un)?directed|bidirectional|oneway|dir|direction|reverse|color|penwidth|fontsize"
)
_YEARS = range(1800, 2101)


def chosen(
    wanted: Wanted,
    names: Sequence[str],
    cells_of: Callable[[str], Sequence[Any]],
    what: str,
    notes: list[str],
) -> str:
    """One of the `names`, which are those of `what`: the other columns, or edges' attributes."""
    listed = ", ".join(map(quoted, names[:20]))
    there = f"the {what} are {listed}" if names else f"there are no {what}"
    if wanted is not True:
        if (place := place_of(str(wanted), names)) is not None:
            return names[place]
        raise Refusal(f"there are no weights called {wanted!r}: {there}")
    own = [x for x in names if x.casefold() == "weight"]
    own = own or [x for x in names if x.casefold() == "cost" and "reverse_cost" in names]
    if len(own) == 1:
        return own[0]
    samples = {name: cells_of(name)[:SAMPLE_ROWS] for name in own or names}
    numeric = [name for name, cells in samples.items() if has_numbers(cells)]
    columns = {name: Column(0, [str(cell).strip() for cell in samples[name]]) for name in numeric}
    candidates = [name for name in numeric if _may_be_lengths(name, columns[name])]
    named = [name for name in candidates if names_a_length(name)]
    if named:  # beside them, a column that only counts the rows is no rival
        candidates = [x for x in candidates if x in named or not columns[x].counts_rows]
    if len(candidates) > 1:
        raise Refusal(f"it is not clear which are the weights: {there}; name one with --weights")
    if not candidates:
        advice = "; name one with --weights if it does" * bool(numeric)
        raise Refusal(
            f"it has no weights: {there}" + ", and none holds lengths" * bool(names) + advice
        )
    (name,) = candidates
    may_be_an_id = columns[name].counts_rows and len(samples[name]) > FEW
    is_odd = name.casefold() in ("t", "time") or may_be_an_id
    rivals = [*filter(_may_be_named_so, numeric), *filter(names_a_length, names)]
    has_rivals = any(rival != name for rival in rivals)
    if not names_a_length(name) and (has_rivals or is_odd):
        notes.append(
            f"{quoted(name)} was guessed to hold the lengths; name it with --weights if it does"
        )
    return name


def names_a_length(name: str) -> bool:
    return _may_be_named_so(name) and any(map(_LENGTH.fullmatch, words_of(name)))


def _may_be_named_so(name: str) -> bool:
    words = words_of(name)
    return bool(words) and not any(map(_NO_LENGTH.fullmatch, words))


def _may_be_lengths(name: str, column: Column) -> bool:
    """Whether it is neither a time, a year, an id nor a label."""
    are_years = column.low in _YEARS and column.high in _YEARS
    is_time = bool(column.numbers) and (are_years or column.is_unix_time)
    return names_a_length(name) or (_may_be_named_so(name) and not is_time)


def without_weights(names: Sequence[str], wanted: Wanted) -> list[str]:
    """The names, by which the ends are told. That of the weights becomes one that no end has."""
    place = place_of(wanted, names, len(names)) if is_wanted(wanted) else None
    return [f"{name}, the weight" if i == place else name for i, name in enumerate(names)]


def weights_column(
    wanted: Wanted,
    names: Sequence[str],
    width: int,
    ends: Sequence[int],
    sample: Callable[[int], Any],
    notes: list[str],
) -> int:
    """Its place. `names` is empty if there is no header; `sample` gives some cells of a column."""
    place = place_of(wanted, names, width)
    if place in ends:
        raise Refusal(f"the column {wanted!r} holds ends; set --columns if it holds the weights")
    if place is not None:
        return place
    others = {names[i] if i < len(names) else str(i + 1): i for i in range(width) if i not in ends}
    return others[chosen(wanted, list(others), lambda x: sample(others[x]), "other columns", notes)]


def own_weights(wanted: Wanted, are_there: bool) -> bool:
    """For a format whose weights have no name: whether to read them."""
    if not is_wanted(wanted):
        return False
    if not are_there:
        raise Refusal("it has no weights")
    chosen(wanted, ["weight"], list, "weights", [])
    return True
