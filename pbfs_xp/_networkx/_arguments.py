"""Which calls we can answer exactly as NetworkX would. Where we cannot be sure, we decline."""

import functools
import inspect
import re
from typing import Any

import networkx as nx

from . import HONOURED

#: The options that we know, and honour only at these values. Any other must keep its default.
_ONLY: dict[str, list[object]] = {
    "usebounds": [False],
    "method": [None, "unweighted", "dijkstra"],
}
#: Through these, NetworkX's algorithms read a graph.
_ACCESSORS = {
    "__contains__", "__getitem__", "__iter__", "__len__", "adj", "adjacency", "edges", "neighbors",
    "nodes", "pred", "predecessors", "succ", "successors",
}  # fmt: skip
_TOO_OLD = [int(part) for part in re.findall(r"\d+", nx.__version__)[:2]] < [3, 6]


@functools.cache
def _defaults(name: str) -> dict[str, Any]:
    """Every parameter that the installed NetworkX gives this function, in order."""
    parameters = inspect.signature(getattr(nx, name)).parameters.values()
    return {x.name: x.default for x in parameters if x.kind is not x.VAR_KEYWORD}


def named(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    return dict(zip(_defaults(name), args, strict=False), **kwargs)


@functools.cache
def _is_ordinary(kind: Any) -> bool:
    """A subclass may show other edges than it stores, as NetworkX's own `AntiGraph` does."""
    standard = (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)
    return not any(_ACCESSORS & vars(base).keys() for base in kind.__mro__ if base not in standard)


def _is_one_of(value: object, allowed: list[object]) -> bool:
    return any(value is x or (type(value) is type(x) and value == x) for x in allowed)


def obstacle(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
    """Why we cannot answer this call, or None."""
    if _TOO_OLD:
        return "it follows NetworkX 3.6 and later"
    honoured = HONOURED[name]
    defaults = _defaults(name)
    for option, value in named(name, args, kwargs).items():
        if option == "G":
            if isinstance(value, nx.Graph) and not _is_ordinary(value.__class__):
                return "this class of graph has its own way to list edges"
        elif option == "k" and value == 0:
            return "it needs at least one sample"
        elif option in ("weight", "distance") and callable(value):
            return "it does not call a function for the weights"
        elif option not in honoured and option in defaults:
            if not _is_one_of(value, _ONLY.get(option) or [defaults[option]]):
                return f"it does not honour `{option}`"
        elif option not in honoured:
            return f"it does not know `{option}`"
    return None


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    # An old NetworkX takes any text for a yes.
    return False if _TOO_OLD else obstacle(name, args, kwargs) or True
