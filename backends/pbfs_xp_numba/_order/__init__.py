"""Breadth-first search in SciPy's order."""

from ._queue import order

__all__ = ["order"]
