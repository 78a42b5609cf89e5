"""Telling the source and the target column by their names."""

import itertools
import re
from collections.abc import Sequence

from ._base import Refusal, quoted

_NOUNS = "col|column|user|person|author|gene|protein|item|account|page|entity|actor"
# Best first. Head and tail are missing: graph theory and knowledge graphs read them opposite ways.
_PAIRS = [
    ("source|src", "target|tgt|trg|dst|dest|destination|sink"),
    ("from", "to"),
    ("origin|orig", "destination|dest"),
    ("start", "end"),
    ("sender", "receiver|recipient"),
    ("parent", "child"),
    (f"({_NOUNS}|v|var)?1", f"({_NOUNS}|v|var)?2"),
    ("a", "b"),
    ("u", "v"),
]
#: So many pairs are seldom labels; and so many are names even below rows that look like edges.
PLAIN_PAIRS, SURE_PAIRS = 6, 3
_FILLER = re.compile(r"node|vertex|name|label|index|idx|key|n?id|[\W_]")
_ATTRIBUTE = re.compile(
    r"|(edge)?_?(id|index|no|key)|#|unnamed.*|__index.*|w|.*(weight|score|time|timestamp|date|type)"
    r"|value|cost|length|distance|capacity|count|rating|year|label|relation|predicate|interaction"
)


def _stem(name: str) -> str:
    stem = _FILLER.sub("", name.casefold())
    # By themselves, 1 and a are more likely labels than names.
    return "" if stem in "12ab" and sum(map(str.isalnum, name)) < 2 else stem


def is_column_word(cell: str) -> bool:
    """Whether this is a word that people put over a column, and seldom in one."""
    words = f"|{_NOUNS}|friend|follower|followee|neighbou?r|head|tail|subject|object|citing|cited"
    return len(cell) > 1 and cell[0].isalpha() and bool(re.fullmatch(words, _stem(cell)))


def named_columns(names: Sequence[str], pairs: int | None = None) -> tuple[int, int] | None:
    """The places of the source and the target, if the best `pairs` of names give both away."""
    stems = [_stem(name) for name in names]
    for pair in _PAIRS[:pairs]:
        sources, targets = (
            [place for place, stem in enumerate(stems) if re.fullmatch(words, stem)]
            for words in pair
        )
        if sources and targets:
            # source_id goes with target_id, and not with target_name.
            kinds = [[*filter(str.isalpha, _FILLER.findall(name.casefold()))] for name in names]
            both = itertools.product(sources[:9], targets[:9])
            return min(both, key=lambda ends: kinds[ends[0]] != kinds[ends[1]])
    return None


def choose_columns(
    names: Sequence[str], width: int, wanted: Sequence[str | int] | None
) -> tuple[int, int]:
    """The places of the source and the target. `names` is empty if there is no header."""
    if wanted is not None:
        source, target = (_place(names, width, column) for column in wanted)
        if source == target:
            raise Refusal("--columns names one column twice")
        return source, target
    if not names:
        return 0, 1
    plain = [i for i, name in enumerate(names) if not _ATTRIBUTE.fullmatch(name.casefold())]
    # Beside two more columns that could be vertices, start and end may well be times.
    times = [i for i in plain[2:] if names[i].casefold() in ("start", "end") and len(plain) > 3]
    if found := named_columns(["" if i in times else name for i, name in enumerate(names)]):
        return found
    if len(names) == 2 and "id" in map(str.casefold, names):
        plain = [0, 1]
    if len(plain) == 2 or (plain[:2] == [0, 1] and not times):
        first, second = (_stem(names[place]) for place in plain[:2])
        if not any(re.fullmatch(s, second) or re.fullmatch(t, first) for s, t in _PAIRS[:3]):
            return plain[0], plain[1]
    raise Refusal(
        f"it is not clear which of the columns {_listed(names)} are the source and the target; "
        "name them with --columns"
    )


def direction_column(names: Sequence[str]) -> tuple[int, ...]:
    """Gephi's column that says Directed or Undirected, if there may be one."""
    found = (i for i, name in enumerate(names) if re.fullmatch(r"(?i)(edge[ _]?)?type", name))
    return tuple(found)[:1]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:12]))


def _place(names: Sequence[str], width: int, column: str | int) -> int:
    text = str(column).strip()
    for form in (str, str.casefold):
        if isinstance(column, str) and form(text) in map(form, names):
            return [*map(form, names)].index(form(text))
    if text.isascii() and text.isdigit() and 1 <= int(text) <= width:
        return int(text) - 1
    known = f"the names are {_listed(names)}" if names else "there is no header"
    raise Refusal(f"there is no column {column!r}: {known}, and the numbers are 1 to {width}")
