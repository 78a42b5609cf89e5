"""What NetworkX calls: whether we can run a function, whether we should, and the functions."""

import inspect
import sys
import weakref
from collections.abc import Callable
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import networkx as nx

from . import HONOURED, MEASURES, TRAVERSALS
from ._arguments import can_run, named, obstacle

#: These do not end early on a graph that is not connected.
_ANY_GRAPH = [name for name in MEASURES if name.endswith(("_centrality", "_efficiency"))]
_ALL_PAIRS = ["all_pairs_shortest_path_length", "all_pairs_dijkstra_path_length"]
_ANY_GRAPH += _ALL_PAIRS
#: With fewer searches than this, NetworkX has finished before we have converted and started.
_FEW_SEARCHES = 40
#: What NetworkX needs for a vertex or an edge of a search, at the least; and what we need to load.
_SECONDS_PER_WORK = 5e-8
_SECONDS_TO_LOAD = 1.0
_declined = 0.0  # seconds left to NetworkX so far, only to save loading


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    global _declined
    if name not in MEASURES and name not in _ALL_PAIRS:
        return "converting the graph costs more than NetworkX's one search"
    G = args[0] if args else kwargs["G"]
    if len(G) < _FEW_SEARCHES:
        return "the graph is too small to repay converting it"
    if name.endswith("betweenness_centrality") and _is_called_by_networkx():
        return "NetworkX's own algorithms break ties by the last digits of its own sums"
    if (searches := _searches(G, named(name, args, kwargs))) < _FEW_SEARCHES:
        return "there are too few searches to repay converting the graph"
    reached, work = _probe(G)
    if reached < len(G) and name not in _ANY_GRAPH:
        return "NetworkX soon finds that the graph is not connected"
    if name == "all_pairs_shortest_path_length" and (G.is_directed() or len(G) < 8 * _FEW_SEARCHES):
        return "building the dictionaries may cost more than the searches"
    if name == "center" and work < 3 * len(G) and not G.is_directed():
        return "NetworkX finds the center of a tree in one pass"
    if searches * reached * work < _FEW_SEARCHES * len(G) ** 2:
        return "its searches are too short to repay converting the graph"
    if f"{__package__}._converted" not in sys.modules:
        seconds = searches * reached / len(G) * work * _SECONDS_PER_WORK
        # Load if this call repays it; or once it adds under a tenth to the calls that came before.
        if seconds < _SECONDS_TO_LOAD and _declined < 10 * _SECONDS_TO_LOAD:
            _declined += seconds
            return "NetworkX would finish before NumPy and SciPy had loaded"
    return True


def _is_called_by_networkx() -> bool:
    frame = inspect.currentframe()
    while frame and not str(frame.f_globals.get("__name__")).startswith("networkx.algorithms."):
        frame = frame.f_back
    return frame is not None


def _searches(G: Any, options: dict[str, Any]) -> int:
    """About how many whole searches NetworkX would make."""
    if options.get("cutoff") is not None or options.get("u") is not None:
        return 1
    for some in (options.get("v"), options.get("nbunch")):
        if some is not None:
            return 1 if some in G or not hasattr(some, "__len__") else len(some)
    return int(options.get("k") or len(G))


def _probe(G: Any) -> tuple[int, int]:
    """The vertices that one search from a hub reaches, and those plus their edges."""
    rows = dict(G.adjacency())
    queue = [max(rows, key=lambda u: len(rows[u]))]
    seen = set(queue)
    work = 0
    for u in queue:
        fresh = [v for v in rows[u] if v not in seen]
        seen.update(fresh)
        queue += fresh
        work += 1 + len(rows[u])
    return len(queue), work


class _Handle:
    """What NetworkX keeps in the graph's cache. It holds the graph weakly, to make no cycle."""

    __networkx_backend__ = "pbfs_xp"

    def __init__(self, graph: Any) -> None:
        cache = getattr(graph, "__networkx_cache__", None)
        # A shallow copy shares the cache, and may outlive the graph.
        self.original = weakref.ref(graph, lambda _: cache and cache.clear())
        self.conversions: dict[str, Any] = {}

    def is_directed(self) -> bool:
        return bool(convert_to_nx(self).is_directed())

    def is_multigraph(self) -> bool:
        return bool(convert_to_nx(self).is_multigraph())

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled NetworkX graph takes its cache along, and must not need us."""
        return type(None), ()


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Any:
    return _Handle(graph)


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result.original() if isinstance(result, _Handle) else result


def _deferred(module: str, name: str) -> Callable[..., Any]:
    def function(*args: Any, **kwargs: Any) -> Any:
        if reason := obstacle(name, args, kwargs):  # not every NetworkX heeds `can_run`
            raise NotImplementedError(f"pbfs_xp cannot run {name}: {reason}")
        options = named(name, args, kwargs)
        handle = options.pop("G")
        if not isinstance(handle, _Handle):
            raise TypeError(f"G must be a NetworkX graph, not {type(handle).__name__}")
        G = convert_to_nx(handle)
        if not len(G):  # each function has its own way to refuse this
            return getattr(nx, name)(G, **options, backend="networkx")
        from ._converted import Converted

        honoured = {option: options[option] for option in HONOURED[name] if option in options}
        if options.get("method") == "unweighted":
            honoured["weight"] = None
        ours = getattr(import_module(module, __package__), name)
        return ours(Converted(G, handle.conversions), **honoured)

    return function


backend = SimpleNamespace(
    can_run=can_run,
    should_run=should_run,
    convert_from_nx=convert_from_nx,
    convert_to_nx=convert_to_nx,
    **{name: _deferred("._measures", name) for name in MEASURES},
    **{name: _deferred("._traversals", name) for name in TRAVERSALS},
)
