"""Finding back ends, and choosing one."""

import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from .frontier import Adjacency, Backend

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

T = TypeVar("T")

GROUP = "pbfs_xp.backends"
VARIABLE = "PBFS_XP_BACKEND"
# Up to this many vertices plus edges, NumPy finishes even a path sooner than numba loads.
SMALL = 1 << 16
# And this many over all the searches of one call, which share their Python overhead.
SMALL_IN_ALL = 1 << 25

_loaded: dict[str, Backend] = {}


@functools.cache
def _entry_points() -> dict[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=GROUP)}


def _obstacle(name: str) -> str | None:
    if name not in _loaded:
        try:
            backend = _entry_points()[name].load()
        except Exception as error:  # a broken plug-in must not hide the others
            return f"it failed to load: {error}"
        if (reason := backend.unavailable()) is not None:
            return str(reason)
        _loaded[name] = backend
    return None


def status() -> dict[str, str | None]:
    """Every installed back end, with the reason why it cannot run, or None."""
    return {name: _obstacle(name) for name in sorted(_entry_points())}


def available_backends() -> list[str]:
    """The names of the back ends that can run here."""
    return [name for name, reason in status().items() if reason is None]


def named(backend: str) -> str | None:
    """The back end that the caller or the environment asks for, or None to let us choose."""
    if not isinstance(backend, str):
        raise TypeError(f"backend must be a name, not {backend!r}")
    name = os.environ.get(VARIABLE, "").strip() if backend == "auto" else backend
    if backend == "auto" and name in ("", "auto"):
        return None
    if name not in _entry_points():
        origin = f" in {VARIABLE}" if backend == "auto" else ""
        names = ", ".join(["auto", *sorted(_entry_points())])
        raise ValueError(f"unknown back end {name!r}{origin}; choose from {names}")
    return name


def load(name: str) -> Backend:
    if (reason := _obstacle(name)) is not None:
        raise RuntimeError(f"the {name} back end cannot run: {reason}")
    return _loaded[name]


def run(
    backend: str,
    graph: Adjacency,
    work: Callable[[str, Backend], T],
    searches: int = 1,
    gpu: bool = True,
) -> T:
    """Call `work` with the back end that `backend` means for this graph, and its name."""
    name = named(backend)
    if name is None:
        size = graph.n_vertices + graph.n_edges
        small = size <= SMALL and searches * size <= SMALL_IN_ALL
        name = "numpy" if small or _obstacle("numba") else "numba"
    return work(name, load(name))
