"""Finding the two ends among a table's columns: by their names, or else by their values."""

import itertools
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..refusal import Refusal, quoted
from .cells import FEW, SAMPLE_ROWS, Column, advice_on, likeliest, likeness
from .names import (
    PLAIN_PAIRS,
    Pair,
    described,
    is_attribute,
    is_column_word,
    is_misplaced,
    named_columns,
    names_a_triple,
    pairs_in,
    parent_columns,
    place_of,
)

#: Gives the cells of one column, for the same sample of rows each time.
Sample = Callable[[int], Sequence[str]]

_MOST_COLUMNS = 12


class Ends(NamedTuple):
    #: The source and the target, and then any other columns that could be ends too.
    places: list[int]
    #: Whether the user, the header or a parent's values have told which are the first two.
    are_named: bool
    #: Two other columns that the header names as ends.
    rival: Sequence[int] = ()


def find_ends(
    names: Sequence[str], width: int, wanted: Sequence[str | int] | None, sample: Sample
) -> Ends:
    """`names` is empty if there is no header."""
    if wanted is not None:
        source, target = (_place(names, width, column) for column in wanted)
        if source == target:
            raise Refusal("--columns names one column twice")
        return Ends([source, target], True)
    if not names:
        return Ends([*range(width)], width < 3)
    if width > 2 and not named_columns(names) and (places := _child_and_parent(names, sample)):
        return Ends(places, True)
    if names_a_triple(names):
        backwards = named_columns(names) == (2, 0) or names[0].casefold() == "o"
        return Ends([2, 0] if backwards else [0, 2], True)
    plain = [i for i, name in enumerate(names) if not is_attribute(name)]
    # Beside two more columns that could be vertices, start and end may well be times.
    times = [i for i in plain[2:] if names[i].casefold() in ("start", "end") and len(plain) > 3]
    names = ["" if i in times else name for i, name in enumerate(names)]
    if ends := _by_names(names, plain, sample):
        return ends
    if len(names) == 2 and "id" in map(str.casefold, names):
        plain = [0, 1]
    are_first = len(plain) == 2 or (plain[:2] == [0, 1] and not times)
    if are_first and not is_misplaced(names[plain[0]], names[plain[1]]):
        return Ends(plain, width < 3)
    columns = _columns(width, sample)
    candidates = [column for column in columns if column.place in plain and column.holds_labels]
    raise Refusal(
        f"it is not clear which of the columns {_listed(names)} are the source and the target; "
        + advice_on(likeliest(columns) or candidates[:2], columns)
    )


def _by_names(names: Sequence[str], plain: list[int], sample: Sample) -> Ends | None:
    """`plain` has the columns that are not named as an id, a time or a weight."""
    pairs = pairs_in(names)
    if len(names) == 2 or (len(pairs) == 1 and not pairs[0].has_noun):  # it needs no sample
        return Ends([*pairs[0][:2]], True) if pairs else None

    def columns(places: Sequence[int]) -> list[Column]:
        return [Column(place, sample(place)) for place in places[:2]]

    def may_be_ends(pair: Pair) -> bool:
        is_plain = pair.rank < PLAIN_PAIRS and len(pairs) == 1 and {*plain} <= {*pair[:2]}
        return is_plain or all(column.kind not in ("time", "fraction") for column in columns(pair))

    usable = [*filter(may_be_ends, pairs)] or [pair for pair in pairs if not pair.has_noun]
    if not usable:
        return None
    best, *others = usable
    if best.has_noun and len(plain) > 3 and not {*plain[:2]} & {*best[:2]}:
        first, second = columns(plain)  # as in caller, callee, from_tower, to_tower
        are_alike = likeness(first, second) > 0.5 and first.holds_labels and second.holds_labels
        are_people = all(is_column_word(names[place]) for place in plain[:2])
        is_paired = any({*pair[:2]} == {*plain[:2]} for pair in pairs)
        if not is_paired and (are_people or (are_alike and not first.counts_rows)):
            if are_people or not first.numbers or best.rank >= PLAIN_PAIRS:
                return Ends(plain[:2], True, best[:2])
            return Ends([*best[:2]], True, plain[:2])
    for other in others:
        is_as_good = other.rank < (PLAIN_PAIRS if best.has_noun else best.rank)
        if (is_as_good or (best.has_noun and best.rank >= PLAIN_PAIRS)) and not _are_renamed(
            columns(best), columns(other)
        ):
            return Ends([*best[:2]], True, other[:2])
    return Ends([*best[:2]], True)


def _are_renamed(ours: list[Column], theirs: list[Column]) -> bool:
    """Whether both pairs give the same graph, as the ids and the names of stations do."""
    a, b = ([*first.cells, *second.cells] for first, second in (ours, theirs))
    return len({*zip(a, b, strict=True)}) == len({*a}) == len({*b})


def settled(ends: Ends, names: Sequence[str], sample: Sample, notes: list[str]) -> list[int]:
    """The source and the target; with a warning, if two other columns could be them as well."""
    ours = ends.places[:2]
    rival = [*ends.rival] if ends.are_named else _rival(ends.places, names, sample)
    if not rival:
        return ours

    def loops(places: list[int]) -> int:
        return sum(map(operator.eq, *map(sample, places)))

    if Column(0, sample(ours[0])).counts_rows and loops(ours) > 1 and not loops(rival):
        ours, rival = rival, ours
    source, target = map(quoted, described(names, ours))
    taken, other = (",".join(str(place + 1) for place in pair) for pair in (ours, rival))
    notes.append(
        f"the columns {source} and {target} were guessed to be the source and the target; pass "
        f"--columns {taken} if they are, or else others, such as --columns {other}"
    )
    return ours


def _rival(places: list[int], names: Sequence[str], sample: Sample) -> list[int]:
    if len(places) < 3 or (names and all(is_column_word(names[i]) for i in places[:2])):
        return []
    first, second, *later = (Column(place, sample(place)) for place in places[:_MOST_COLUMNS])
    columns = [first, second, *(column for column in later if column.holds_labels)]
    if len(columns) < 3:
        return []
    others = [*itertools.combinations(columns, 2)][1:]
    if first.counts_rows and (names or not _is_forest(first, second)):
        a, b = max(itertools.combinations(columns[1:], 2), key=lambda pair: likeness(*pair))
        return [a.place, b.place]
    a, b = max(others, key=lambda pair: likeness(*pair))
    ours, theirs = likeness(first, second), likeness(a, b)
    untimed = [column for column in later if column.kind != "time" and not column.is_unix_time]
    if len(untimed) > 1 or not untimed[0].numbers:
        is_possible = ours < 0.5 or theirs > 0.8 * ours
    elif names:
        is_possible = not ours or theirs > max(0.5, ours)
    else:  # two ids and a weight, unless much speaks against that
        is_possible = len(first.cells) > FEW and theirs > max(0.5, ours * (2 - first.counts_rows))
    return [a.place, b.place] if is_possible else []


def _is_forest(children: Column, parents: Column) -> bool:
    """Or a ring. Only there does each vertex have a row of its own, with another vertex in it."""
    if not parents.numbers:
        return False
    if len(children.cells) == SAMPLE_ROWS:  # too few of the rows to see a cycle
        return likeness(children, parents) > 0.3
    parent_of = dict(zip(children.cells, parents.cells, strict=True))
    remaining = {*parent_of}
    while leaves := remaining - {parent_of[child] for child in remaining}:
        remaining -= leaves
    is_ring = len(remaining) == len(parent_of) and all(map(operator.ne, parent_of, parents.cells))
    return (len(remaining) < 2 or is_ring) and len(parents.distinct - children.distinct) <= FEW


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:12]))


def _place(names: Sequence[str], width: int, column: str | int) -> int:
    if (place := place_of(column, names, width)) is not None:
        return place
    known = f"the names are {_listed(names)}" if names else "there is no header"
    raise Refusal(f"there is no column {column!r}: {known}, and the numbers are 1 to {width}")


def _columns(width: int, sample: Sample) -> list[Column]:
    return [Column(place, sample(place)) for place in range(min(width, _MOST_COLUMNS))]


def _child_and_parent(names: Sequence[str], sample: Sample) -> list[int] | None:
    """A column named as a parent, and the key that it refers to, in the table's order."""
    for place in parent_columns(names):
        # A root's missing parent makes pandas write all the others as floats.
        parent = Column(place, [cell.removesuffix(".0") for cell in sample(place)])
        for column in _columns(len(names), sample):
            is_key = column.place != place and len(column.distinct) == len(column.cells)
            least = 0 if len(column.cells) == SAMPLE_ROWS and not column.numbers else 0.5
            is_index = not names[column.place] or names[column.place].startswith("Unnamed")
            if is_key and not is_index and parent.share_within(column) > least:
                return sorted([column.place, place])
    return None


def check_evidence(names: Sequence[str], width: int, ends: Sequence[int], sample: Sample) -> None:
    """Ends with no label in common must at least look like the two sides of a bipartite graph."""
    names = [] if all(map(str.isdigit, names)) else names  # as pandas numbers them
    first, second = (Column(place, sample(place)) for place in ends)
    if first.share_within(second) or second.share_within(first):
        return
    is_part = len(first.cells) >= SAMPLE_ROWS
    is_thin = is_part and 2 * min(len(first.distinct), len(second.distinct)) > len(first.cells)
    if (is_thin and first.kind == second.kind) or (first.numbers and second.numbers and not names):
        return  # a sample of a large graph seldom meets a label twice
    columns = _columns(width, sample)
    better = likeliest(columns)
    if better and better[0].numbers and first.kind == second.kind:
        better = []  # any two columns of numbers may share a range
    if better or _lists_things(names, first, second):
        a, b = (quoted(names[i]) if i < len(names) and names[i] else i + 1 for i in ends)
        cause = f"the columns {a} and {b} have no label in common, so may not be the ends of edges"
        raise Refusal(f"{cause}; {advice_on(better, columns)}")


def _lists_things(names: Sequence[str], first: Column, second: Column) -> bool:
    """Whether each row has a name or an id of its own, as in a table of vertices."""
    rows = len(first.cells)
    has_key = any(len(column.distinct) == rows for column in (first, second))
    if names and has_key and first.place and first.kind != second.kind:
        return True
    if not names or not has_key or rows < FEW or (rows >= SAMPLE_ROWS and not first.counts_rows):
        return False
    others = [name for i, name in enumerate(names) if i not in (first.place, second.place)]
    has_only_weights = first.place == 0 and all(map(is_attribute, others))
    return first.kind != second.kind or not has_only_weights
