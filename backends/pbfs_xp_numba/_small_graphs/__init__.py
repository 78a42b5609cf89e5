"""Searches on one thread, in one native call: for graphs too small or too narrow to share out."""

from ._calls import small_order, small_search

__all__ = ["small_order", "small_search"]
