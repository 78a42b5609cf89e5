"""Putting our functions in SciPy's module."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, Self

from ._paths import dijkstra, shortest_path
from ._traversal import breadth_first_order, breadth_first_tree, connected_components

_OURS: list[Callable[..., Any]] = [
    breadth_first_order,
    breadth_first_tree,
    connected_components,
    dijkstra,
    shortest_path,
]


class Patch:
    """What `patch_scipy` returns."""

    def __init__(self) -> None:
        self._module = import_module("scipy.sparse.csgraph")
        # What was ours already is left to the patch that put it there.
        self._replaced = {
            ours: theirs
            for ours in _OURS
            if (theirs := getattr(self._module, ours.__name__)) is not ours
        }
        for ours in self._replaced:
            setattr(self._module, ours.__name__, ours)

    def undo(self) -> None:
        """Put back what this call replaced."""
        while self._replaced:
            ours, theirs = self._replaced.popitem()
            if getattr(self._module, ours.__name__) is ours:
                setattr(self._module, ours.__name__, theirs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.undo()


def patch_scipy() -> Patch:
    """Put our five functions in `scipy.sparse.csgraph`, to speed up other libraries.

    Call it before you import them: `from scipy.sparse.csgraph import ...` keeps what it found.
    It lasts until the result's `undo()` is called, or until the end of a `with` block on it.

    >>> import scipy.sparse.csgraph
    >>> with csgraph.patch_scipy():
    ...     scipy.sparse.csgraph.dijkstra is csgraph.dijkstra
    True
    """
    return Patch()
