"""The names that vertices have outside the library, and their lookup by name."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Hashable, Iterable
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np

from ._base._cache import cached_property
from ._base._csr import Array

# Near matches are sought among this many labels on either side in sorted order.
NEAR = 2000


class Labels:
    """A distinct label for each vertex: a range, an integer array, or an array of objects."""

    #: The same as an Arrow array, once a table or a lookup of many has needed that.
    column: Any = None

    def __init__(self, values: range | Array) -> None:
        self.values = values

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.values,)

    @cached_property
    def array(self) -> Array:
        values = self.values
        array = (
            np.arange(values.start, values.stop, dtype=np.int64)
            if isinstance(values, range)
            else values.view()
        )
        array.flags.writeable = False
        return array

    @cached_property
    def _indices(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.array.tolist())}

    def of(self, vertices: Iterable[int]) -> list[Any]:
        """The labels of these vertices, as Python objects."""
        found = [self.values[v] for v in vertices]
        return [int(label) if isinstance(label, np.integer) else label for label in found]

    def extended(self, n: int) -> "Labels":
        """Labels for n vertices. New ones get the next integers, or else names like "new:7"."""
        values = self.values
        if n == len(values):
            return self
        if isinstance(values, range):
            return Labels(range(values.start, values.start + n))
        if values.dtype != object and values.max(initial=0) < 2**62:
            return Labels(
                np.append(
                    values, values.max(initial=-1) + 1 + np.arange(n - len(values), dtype=np.int64)
                )
            )
        names = (f"new:{index}" for index in itertools.count(len(values)))
        fresh = (name for name in names if name not in self._indices)
        return Labels(np.fromiter(itertools.chain(values.tolist(), fresh), object, n))

    def index_of(self, label: Hashable) -> int:
        if (index := self.find(label)) is None:
            raise ValueError(f"no vertex has the label {label!r}{self._advice(label)}")
        return index

    def find(self, label: Hashable, is_one_of_many: bool = False) -> int | None:
        if type(label).__hash__ is None:
            raise TypeError(f"index_of takes one label, not a {type(label).__name__}")
        for spelling in _spellings(label):
            if (index := self._find(spelling, is_one_of_many)) is not None:
                return index
        return None

    def _find(self, label: Hashable, is_one_of_many: bool) -> int | None:
        if not isinstance(self.values, range) and self.values.dtype == object:
            return self._indices.get(label)
        if not isinstance(label, int):
            return None
        if isinstance(self.values, range):
            return self.values.index(label) if label in self.values else None
        if is_one_of_many:  # then a dict repays its making
            return self._indices.get(label)
        matches = np.flatnonzero(self.values == label)
        return int(matches[0]) if len(matches) else None

    def _advice(self, label: Hashable) -> str:
        values = self.values
        if not len(values):
            return ": the graph is empty"
        if isinstance(values, range):
            return f": the labels run from {values[0]} to {values[-1]}"
        numbers = [spelling for spelling in _spellings(label) if isinstance(spelling, int)]
        if values.dtype != object and numbers:
            number = max(min(numbers[0], int(values.max())), int(values.min()))
            near = sorted(values[np.argsort(np.abs(values - float(number)))[:3]].tolist())
        else:
            near = _similar(str(label), [str(value) for value in values.tolist()])
        if near:
            return f". Did you mean {' or '.join(map(repr, near))}?"
        return f". The first labels are {', '.join(map(repr, values[:3].tolist()))}"


def _spellings(label: Hashable) -> list[Hashable]:
    """A command line has only text, so 7 and "7" name the same vertex unless both exist."""
    if isinstance(label, float | np.floating) and _is_whole(label):
        label = int(label)
    if isinstance(label, Integral):
        return [int(label), str(label), f"{int(label):,}"]
    if not isinstance(label, str):
        return [label]
    number = whole_number(label.removeprefix("left:"))  # in a bipartite graph, left:7 is 7
    accents = [unicodedata.normalize(form, label) for form in ("NFC", "NFD")]
    return [label, *accents, *([] if number is None else [number, f"{number:,}"])]


def _is_whole(number: Any) -> bool:
    """And small enough that it cannot be another integer, rounded."""
    return bool(number.is_integer() and abs(np.spacing(number)) <= 1)


def whole_number(text: str) -> int | None:
    """The integer that `text` spells as 7, 7.0, 7.00e+00 or 7e+05. But 007 and 7e1 are names."""
    if re.fullmatch(r"0|-?[1-9][0-9]{0,3999}", text):
        return int(text)
    tail = r"\.0{1,30}|\.[0-9]{1,30}[eE]\+?[0-9]{1,2}|[eE]\+[0-9]{2}"
    if re.fullmatch(rf"-?(0|[1-9][0-9]{{0,18}})({tail})", text):
        number = Decimal(text)
        return int(number) if number == int(number) else None
    return None


def _similar(wanted: str, labels: list[str]) -> list[str]:
    by_folded = {label.casefold(): label for label in labels}
    wanted = wanted.casefold()
    pool = list(by_folded)
    if len(pool) > 4 * NEAR:  # one typo leaves either the start or the end of a label intact
        pool = list({*_around(wanted, pool, 1), *_around(wanted, pool, -1)})
    return [by_folded[match] for match in difflib.get_close_matches(wanted, pool)]


def _around(wanted: str, pool: list[str], step: int) -> list[str]:
    """The labels near `wanted` in sorted order. A `step` of -1 sorts them by their ends."""
    ordered = sorted([wanted, *pool], key=lambda label: label[::step])
    at = ordered.index(wanted)
    return ordered[max(at - NEAR, 0) : at] + ordered[at + 1 : at + NEAR]
