"""What the names of a table's columns say about them."""

import functools
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

_NOUNS = "col|column|user|person|author|gene|protein|item|account|page|entity|actor"
# Best first. Head and tail are left out: graph theory and knowledge graphs use them opposite ways.
_PAIRS = [
    ("source|src", "target|tgt|trg|dst|dest|destination|sink"),
    ("from", "to"),
    ("origin|orig", "destination|dest"),
    ("start", "end"),
    ("sender", "receiver|recipient"),
    ("parent", "child"),
    ("subject|subj", "object|obj"),
    (f"({_NOUNS}|v|var)?0", f"({_NOUNS}|v|var)?1"),
    (f"({_NOUNS}|v|var)?1", f"({_NOUNS}|v|var)?2"),
    ("a", "b"),
    ("u", "v"),
    ("i", "j"),
]
#: The first this many of `_PAIRS` are seldom vertex labels.
PLAIN_PAIRS = 7
#: The first this many are taken for a header even below rows that look like edges.
SURE_PAIRS = 3
#: Beside a noun, these tell two ends apart too, as in bus0 and bus1.
_MORE_PAIRS = [
    *(("begin|init|initial", "end|term|terminal|final"), ("upstream|up", "downstream|down")),
    *(("departure|dep", "arrival|arr"), ("pickup|pu", "dropoff|do"), ("pre", "post")),
    *(("o", "d"), ("f", "t"), ("s", "t"), ("u", "v"), ("i", "j")),
    *(("0", "1"), ("1", "2"), ("a", "b"), ("first", "second")),
]
#: A pair with such a noun describes the ends, as from_lat and to_lat do.
_PROPERTY = re.compile(
    r"(date)?time(stamp)?|date|year|day|hour|lat(itude)?|lo?ng?|longitude|[xyz]|km|mile|measure"
    r"|pos(ition)?|offset|elev(ation)?|type|kind|weight|score|cost|rate|count|degree|size|delay"
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
#: A longer cell is no name, and no more names than this are compared.
_LONGEST = 100
_FILLER = re.compile(r"node|vertex|name|label|index|idx|key|n?id|[\W_]")
_ATTRIBUTE = re.compile(
    r"|(edge)?_?(id|index|no|key)|#|unnamed.*|__index.*|w|.*(weight|score|time|timestamp|date|type)"
    r"|value|cost|length|distance|capacity|count|n|rating|year|label|relation|predicate|interaction"
    r"|ts?|(.*[\W_])?(interaction|edge|link|row|record|event|transaction)[\W_]?(id|no|number)"
)
_RELATION = re.compile(r"(?i)p|r|rel|pred|relation(ship)?|predicate|property|verb|interaction")
_PARENT = re.compile(
    r"(?i)(parent|manager|mgr|supervisor|boss|reports[\W_]?to)([\W_]?\w*(id|name|key|code))?"
)
#: As in `:START_ID(Person)`, where Person is the space in which the ids are distinct.
_NEO4J = re.compile(r"(?i).*:(START|END)_ID(?:\((.*)\))?")


def words_of(name: str) -> list[str]:
    """From, stop and id, for from_stop_id or FromStopID."""
    return [word.casefold() for word in _WORD.findall(name)]


def place_of(column: object, names: Sequence[str], width: int = 0) -> int | None:
    """By its name, first as it is spelled and then in any case; or by its number from 1."""
    text = str(column).strip()
    for form in (str, str.casefold) if isinstance(column, str) else ():
        if form(text) in map(form, names):
            return [*map(form, names)].index(form(text))
    is_number = text.isascii() and text.isdecimal()
    return int(text) - 1 if is_number and 1 <= int(text) <= width else None


def _stem(name: str) -> str:
    if end := _NEO4J.fullmatch(name):
        return "source" if end[1].upper() == "START" else "target"
    stem = _FILLER.sub("", name.casefold())
    # By themselves, 1 and a are more likely labels than names.
    return "" if stem in "12ab" and sum(map(str.isalnum, name)) < 2 else stem


def is_column_word(cell: str) -> bool:
    """Whether this word is common as a column name, and rare as a label."""
    words = f"|{_NOUNS}|friend|follower|followee|neighbou?r|head|tail|subject|object|citing|cited"
    return len(cell) > 1 and cell[0].isalpha() and bool(re.fullmatch(words, _stem(cell)))


def is_attribute(name: str) -> bool:
    """Whether a column of this name describes an edge, as a weight or a time does."""
    return bool(_ATTRIBUTE.fullmatch(name.casefold()))


def names_a_triple(names: Sequence[str]) -> bool:
    """Whether this is a header such as head, relation, tail."""
    if len(names) < 3 or not _RELATION.fullmatch(names[1]):
        return False
    ends = (names[0] + names[2]).casefold()
    return ends in ("so", "os", "ht") or (is_column_word(names[0]) and is_column_word(names[2]))


def are_all_names(cells: Sequence[str]) -> bool:
    """Whether every cell is a common column name."""
    return all(is_column_word(cell) or is_attribute(cell) for cell in cells)


def id_space(name: str) -> str:
    """Person for Neo4j's `:START_ID(Person)`; "" for a name without an id space."""
    end = _NEO4J.fullmatch(name)
    return end[2] if end and end[2] else ""


class Pair(NamedTuple):
    """Two columns whose names differ as a source's and a target's do."""

    source: int
    target: int
    #: The place of their words in `_PAIRS`, or beyond. Lower is surer.
    rank: int
    #: Whether there is more to the names, as in from_bus.
    has_noun: bool


def named_columns(names: Sequence[str], pairs: int | None = None) -> tuple[int, int] | None:
    """The source and target columns, if their names match one of the first `pairs` of `_PAIRS`.

    Any row may be asked, so Room 1 and Room 2 are not enough.
    """
    for pair in pairs_in(names):
        if pair.rank < (pairs or (PLAIN_PAIRS if pair.has_noun else len(_PAIRS))):
            return pair.source, pair.target
    return None


def pairs_in(names: Sequence[str]) -> list[Pair]:
    """Of a header, best first."""
    found = [*_bare_pair(names), *(_with_nouns(names, False) or _with_nouns(names, True))]
    return [x for i, x in enumerate(found) if not any({*x[:2]} & {*y[:2]} for y in found[:i])]


def _bare_pair(names: Sequence[str]) -> list[Pair]:
    stems = {place: stem for place, name in enumerate(names) if (stem := _stem(name))}
    for rank, pair in enumerate(_PAIRS):
        sources, targets = (
            [place for place, stem in stems.items() if words.fullmatch(stem)]
            for words in map(re.compile, pair)
        )
        if sources and targets:
            # source_id goes with target_id, and not with target_name.
            kinds = [[*filter(str.isalpha, _FILLER.findall(name.casefold()))] for name in names]
            both = itertools.product(sources[:9], targets[:9])
            return [Pair(*min(both, key=lambda x: kinds[x[0]] != kinds[x[1]]), rank, False)]
    return []


def _with_nouns(names: Sequence[str], without_fillers: bool) -> list[Pair]:
    sides: tuple[dict[tuple[int, str], int], ...] = {}, {}
    for place, name in enumerate(names[:_LONGEST]):
        for side, rank, rest in _readings(name, without_fillers) if len(name) < _LONGEST else ():
            sides[side].setdefault((rank, rest), place)
    sources, targets = sides
    pairs = [Pair(sources[key], targets[key], key[0], True) for key in sources if key in targets]

    def order(pair: Pair) -> tuple[bool, bool]:
        return pair.rank >= PLAIN_PAIRS, not re.search("(?i)node|vertex|id", names[pair.source])

    return sorted(pairs, key=lambda pair: (*order(pair), pair.rank, pair.source))


@functools.lru_cache(4096)
def _readings(name: str, without_fillers: bool) -> list[tuple[int, int, str]]:
    """For each word in it that could mark an end: which end, its rank, and the rest of the name."""
    words = words_of(name)
    if all(map(str.isdigit, words)) or "unnamed" in words:
        return []
    text = "".join(word for word in words if not (without_fillers and _FILLER.fullmatch(word)))
    readings = []
    for rank, pair in [*enumerate(_PAIRS[:PLAIN_PAIRS]), *enumerate(_MORE_PAIRS, len(_PAIRS))]:
        for side, marks in enumerate(pair):
            for mark in (x for word in marks.split("|") for x in re.finditer(word, text)):
                before, after = text[: mark.start()], text[mark.end() :]
                is_part_of_a_word = before and after and mark[0] not in words
                nouns = [before + after, *words]
                if nouns[0] and not is_part_of_a_word and not any(map(_PROPERTY.fullmatch, nouns)):
                    readings.append((side, rank, f"{before}*{after}"))
    return readings


def heads_its_columns(cells: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether two cells such as bus0 and bus1 are names, since no label below has their form."""
    for source, target, *_ in pairs_in(cells)[:1] if below else ():
        a, b = (words_of(cells[place]) for place in (source, target))
        noun = [word for word, other in zip(a, b, strict=False) if word == other]
        labels = (words_of(cell) for row in below for cell in row)
        is_label = any(len(words) == len(a) and {*noun} <= {*words} for words in labels)
        return len("".join(noun)) > 2 and not is_label
    return False


def are_named_ends(names: Sequence[str]) -> bool:
    """Whether the header says which columns are the ends."""
    return names_a_triple(names) or bool(pairs_in(names))


def described(names: Sequence[str], places: Sequence[int]) -> list[str]:
    """The source and the target column, as `--columns` would name them."""
    return [names[i] if i < len(names) and names[i] else str(i + 1) for i in places[:2]]


def parent_columns(names: Sequence[str]) -> list[int]:
    """Those that are named as referring to another row of their table."""
    return [place for place, name in enumerate(names) if _PARENT.fullmatch(name)]


def vertex_column(names: Sequence[str]) -> int | None:
    """Neo4j exports vertices and edges in one table. A row without ends has its vertex here."""
    folded = [name.casefold() for name in names]
    if {"_id", "_start", "_end"} <= {*folded}:
        return folded.index("_id")
    return next((i for i, name in enumerate(folded) if name.endswith(":id")), None)


def is_misplaced(first: str, second: str) -> bool:
    """Whether the first is named as a target, or the second as a source."""
    return any(
        re.fullmatch(source, _stem(second)) or re.fullmatch(target, _stem(first))
        for source, target in _PAIRS[:SURE_PAIRS]
    )
