"""What `pbfs-xp path` does."""

import time
from typing import Any

from .._graph import labels_of
from .._lengths import shortest_paths
from .._queries._pairs import find_path
from . import _input
from ._report import described, report
from ._terminal import duration


def path(
    source: str, target: str, backend: str, threads: int | None, as_json: bool, **options: Any
) -> None:
    reading = _input.load(**options)
    graph = reading.graph
    first = graph.index_of(source)
    last = graph.index_of(target)
    length: float | None = None
    start = time.perf_counter()
    if graph.weights is None:
        vertices = find_path(graph, first, last, backend=backend, threads=threads).tolist()
        length = len(vertices) - 1 if vertices else None
    else:
        found = shortest_paths(graph, first, target=last, backend=backend, threads=threads)
        vertices = found.path_to(last).tolist() if found.distances[last] < float("inf") else []
        length = float(found.distances[last]) if vertices else None
    seconds = time.perf_counter() - start

    labels = labels_of(graph).of(vertices)
    facts, rows = described(options["graph"], reading)
    facts["source"], facts["target"] = labels_of(graph).of([first, last])
    facts |= {"path": labels or None, "length": length, "seconds": seconds}
    if length is None:
        rows["path"] = f"none: {facts['target']} is not reached from {facts['source']}"
    else:
        edges = f"{len(labels) - 1:,} edge" + "s" * (len(labels) != 2)
        rows["path"] = " -> ".join(map(str, labels))
        rows["length"] = edges if graph.weights is None else f"{length:,.12g}, over {edges}"
    report(as_json, facts, rows | {"time": duration(seconds)})
