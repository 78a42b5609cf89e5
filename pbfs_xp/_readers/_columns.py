"""Telling the source and the target column by their names."""

import re
from collections.abc import Sequence

from ._base import Refusal, quoted

# Best first. Head and tail are missing: graph theory and knowledge graphs read them opposite ways.
_PAIRS = [
    ("source|src", "target|tgt|trg|dst|dest|destination|sink"),
    ("from", "to"),
    ("origin|orig", "destination|dest"),
    ("start", "end"),
    ("sender", "receiver|recipient"),
    ("parent", "child"),
    ("1", "2"),
    ("a", "b"),
    ("u", "v"),
]
_FILLER = re.compile(r"node|vertex|name|label|index|idx|key|n?id|[\W_]")
_ATTRIBUTE = re.compile(
    r"|(edge)?_?(id|index|no|key)|#|unnamed.*|__index.*|w|.*(weight|score|time|timestamp|date|type)"
    r"|value|cost|length|distance|capacity|count|rating|year|label|relation|predicate|interaction"
)


def _stem(name: str) -> str:
    stem = _FILLER.sub("", name.casefold())
    # By themselves, 1 and a are more likely labels than names.
    return "" if stem in "12ab" and sum(map(str.isalnum, name)) < 2 else stem


def named_columns(names: Sequence[str], plainly: bool = False) -> tuple[int, int] | None:
    """The places of the source and the target, if the names give both away.

    Names such as node1 and node2 could be labels too, and do not count `plainly`.
    """
    stems = [_stem(name) for name in names]
    for pair in _PAIRS[:-3] if plainly else _PAIRS:
        sources, targets = (
            [place for place, stem in enumerate(stems) if re.fullmatch(words, stem)]
            for words in pair
        )
        if sources and targets:
            return sources[0], targets[0]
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
    if found := named_columns(names):
        return found
    plain = [i for i, name in enumerate(names) if not _ATTRIBUTE.fullmatch(name.casefold())]
    if len(names) == 2 and "id" in map(str.casefold, names):
        plain = [0, 1]
    if len(plain) == 2 or plain[:2] == [0, 1]:
        first, second = (_stem(names[place]) for place in plain[:2])
        if not any(re.fullmatch(s, second) or re.fullmatch(t, first) for s, t in _PAIRS[:3]):
            return plain[0], plain[1]
    raise Refusal(
        f"it is not clear which of the columns {_listed(names)} are the source and the target; "
        "name them with --columns"
    )


def direction_column(names: Sequence[str]) -> tuple[int, ...]:
    """Gephi's column that says Directed or Undirected, if there may be one."""
    return tuple(place for place, name in enumerate(names) if name.casefold() == "type")[:1]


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
