"""Searches by length: `shortest_paths`, and what the other functions need of a weighted graph."""

from ._searches import LengthSearches, by_lengths
from ._shortest_paths import shortest_paths

__all__ = ["LengthSearches", "by_lengths", "shortest_paths"]
