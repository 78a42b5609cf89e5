"""A drop-in for `scipy.sparse.csgraph`: the same answers, with faster breadth-first searches.

The five functions below have SciPy's signatures and results. They also take a `Graph`, and the
keywords `backend` and `threads` of `bfs`. A start vertex out of range raises ValueError. Every
other name, and every case that is not a breadth-first search, is SciPy's own.
"""

from typing import Any as _Any

from scipy.sparse import csgraph as _scipy
from scipy.sparse.csgraph import *  # noqa: F403

from ._paths import dijkstra, shortest_path
from ._traversal import breadth_first_order, breadth_first_tree, connected_components

__all__ = [
    "breadth_first_order",
    "breadth_first_tree",
    "connected_components",
    "dijkstra",
    "shortest_path",
]
__all__ += sorted(set(_scipy.__all__) - set(__all__))


def __getattr__(name: str) -> _Any:
    return getattr(_scipy, name)
