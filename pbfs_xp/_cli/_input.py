"""The GRAPH argument: a file or a generator."""

import inspect
import os
import re
import sys
from collections.abc import Callable
from typing import Any

from .. import generators
from .._graph import Graph
from .._readers import Reading, read
from .._readers._contents import Hints
from ._terminal import waiting


def is_generator(graph: str) -> bool:
    return bool(re.fullmatch(r"[a-z][\w-]+:[\w,=:.+-]*", graph)) and not os.path.exists(graph)


def parse_generator(
    spec: str, seed: int | None = None
) -> tuple[Callable[..., Graph], dict[str, Any]]:
    """The function that a text such as band:1000,2 names, and its arguments."""
    name, _, rest = spec.partition(":")
    if name.replace("-", "_") not in generators.__all__:
        known = ", ".join(family.replace("_", "-") for family in generators.__all__)
        raise ValueError(f"{spec} is neither a file nor a generator; the generators are {known}")
    family = getattr(generators, name.replace("-", "_"))
    signature = inspect.signature(family)
    positional = []
    named: dict[str, Any] = {} if seed is None else {"seed": seed}
    try:
        for word in re.split("[,:]", rest):
            key, _, text = word.rpartition("=")
            value = [*map(int, text.split("x"))] if name == "grid" and not key else int(text)
            if key:
                named[key.replace("-", "_")] = value
            else:
                positional.append(value)
        return family, dict(signature.bind(*positional, **named).arguments)
    except (TypeError, ValueError):
        usage = f"{name}:{','.join(signature.parameters)}".replace("shape", "AxBx...")
        raise ValueError(f"{spec} does not fit {usage}, which takes whole numbers") from None


def generated(spec: str, directed: bool | None = None, seed: int | None = None) -> Reading:
    family, arguments = parse_generator(spec, seed)
    with waiting("generating"):
        graph = family(**arguments)
        if directed is False and graph.directed:
            return Reading(Graph(graph, directed=False), "generator", "as asked", [])
    return Reading(graph, "generator", "generated so", [])


def load(
    graph: str, directed: bool | None, format: str | None, encoding: str | None, **hints: Any
) -> Reading:
    if is_generator(graph):
        if hints.get("weights"):
            raise ValueError(f"{graph} is generated, and has no weights")
        return generated(graph, directed)
    return read(graph, format, directed, Hints(**hints), encoding, progress=sys.stderr.isatty())
