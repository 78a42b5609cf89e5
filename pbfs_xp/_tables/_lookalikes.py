"""Labels that differ only by a character which nobody can see."""

import re
import unicodedata
from collections.abc import Sequence

#: Copying from a web page or a word processor brings these in. They never change a meaning.
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f]")
_MARKS = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
#: In some scripts these do.
_JOINERS = re.compile("[\u200c\u200d\ufe0e\ufe0f]")


def cleaned(word: str) -> str:
    """With plain spaces, and without the marks that have no width."""
    return _SPACES.sub(" ", _MARKS.sub("", word)).strip()


def _as_seen(word: str) -> str:
    return unicodedata.normalize("NFC", _JOINERS.sub("", cleaned(word)))


def lookalikes(words: Sequence[str]) -> list[tuple[int, int]]:
    """The places of each word that has an invisible character, and of one that looks the same."""
    text = "".join(words)
    if text.isascii() or _as_seen(text) == text:
        return []
    seen = [word if word.isascii() else _as_seen(word) for word in words]
    first = {word: place for place, word in enumerate(words) if word == seen[place]}
    return [(i, j) for i, word in enumerate(seen) if (j := first.setdefault(word, i)) != i]


def note_on(odd: str, plain: str, are_merged: bool) -> str:
    outcome = "were read as one vertex" if are_merged else "are two vertices"
    pair = f"{odd[:60]!a} and {plain[:60]!a}"
    return f"{pair} differ only by an invisible character or a kind of space, and {outcome}"
