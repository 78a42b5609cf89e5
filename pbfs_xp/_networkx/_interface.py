"""What NetworkX calls: whether we can run a function, whether we should, and the functions."""

import functools
import inspect
import re
import sys
from collections.abc import Callable
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import networkx as nx

from . import MEASURES, TRAVERSALS

#: The options that we honour only at these values.
_ONLY: dict[str, list[object]] = {
    "weight": [None],
    "distance": [None],
    "endpoints": [False],
    "wf_improved": [True],
    "sources": [None],
    "sp": [None],
    "e": [None],
    "usebounds": [False],
    "method": [None, "unweighted"],
}
#: The measures that do not end early on a graph that is not connected.
_ANY_GRAPH = [name for name in MEASURES if name.endswith(("_centrality", "_efficiency"))]
_TOO_OLD = [int(part) for part in re.findall(r"\d+", nx.__version__)[:2]] < [3, 6]
#: With fewer searches than this, NetworkX has finished before we have converted and started.
_FEW_SEARCHES = 40
#: What NetworkX needs for a vertex or an edge of a search, at the least; and what we need to load.
_SECONDS_PER_WORK = 5e-8
_SECONDS_TO_LOAD = 1.0
_declined = 0.0  # seconds left to NetworkX so far, only to save loading


@functools.cache
def _parameters(name: str) -> list[str]:
    return list(inspect.signature(getattr(nx, name)).parameters)


def _named(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    return dict(zip(_parameters(name), args, strict=False)) | kwargs


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    if _TOO_OLD:
        return "it follows NetworkX 3.6 and later"
    if name == "bfs_edges" and _named(name, args, kwargs).get("sort_neighbors") is not None:
        return "it does not honour `sort_neighbors`"
    if name not in MEASURES:
        return True
    options = _named(name, args, kwargs)
    for option in options.keys() & _ONLY.keys():
        value = options[option]
        if not any(type(value) is type(x) and value == x for x in _ONLY[option]):
            weighted = option in ("weight", "distance")
            return "it does not use weights" if weighted else f"it does not honour `{option}`"
    return options.get("k") != 0 or "it needs at least one sample"


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    global _declined
    if name not in MEASURES and name != "all_pairs_shortest_path_length":
        return "converting the graph costs more than NetworkX's one search"
    options = _named(name, args, kwargs)
    G = options["G"]
    if (searches := _searches(G, options)) < _FEW_SEARCHES:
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


def convert_from_nx(graph: Any, **_: Any) -> Any:
    from ._converted import Converted

    return Converted(graph)


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result.original if getattr(result, "__networkx_backend__", None) == "pbfs_xp" else result


def _deferred(module: str, name: str) -> Callable[..., Any]:
    def function(G: Any, *args: Any, **kwargs: Any) -> Any:
        return getattr(import_module(module, __package__), name)(G.current(), *args, **kwargs)

    return function


backend = SimpleNamespace(
    can_run=can_run,
    should_run=should_run,
    convert_from_nx=convert_from_nx,
    convert_to_nx=convert_to_nx,
    **{name: _deferred("._measures", name) for name in MEASURES},
    **{name: _deferred("._traversals", name) for name in TRAVERSALS},
)
