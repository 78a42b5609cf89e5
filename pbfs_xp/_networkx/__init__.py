"""The NetworkX back end: a thin layer over the public API.

NetworkX loads this file at every import, and `_interface` before it knows whether we will run, so
neither imports NumPy or SciPy.
"""

from typing import Any

#: These search from every vertex. Each has the arguments that we honour at any value.
MEASURES = {
    "average_shortest_path_length": (),
    "betweenness_centrality": ("k", "normalized", "seed"),
    "center": (),
    "closeness_centrality": ("u",),
    "diameter": (),
    "eccentricity": ("v",),
    "edge_betweenness_centrality": ("k", "normalized", "seed"),
    "global_efficiency": (),
    "harmonic_centrality": ("nbunch",),
    "periphery": (),
    "radius": (),
    "wiener_index": (),
}
TRAVERSALS = {
    "all_pairs_shortest_path_length": ("cutoff",),
    "ancestors": ("source",),
    "bfs_edges": ("source", "reverse", "depth_limit"),
    "bfs_layers": ("sources",),
    "connected_components": (),
    "descendants": ("source",),
    "descendants_at_distance": ("source", "distance"),
    "has_path": ("source", "target"),
    "is_connected": (),
    "is_weakly_connected": (),
    "number_connected_components": (),
    "number_weakly_connected_components": (),
    "single_source_shortest_path_length": ("source", "cutoff"),
    "single_target_shortest_path_length": ("target", "cutoff"),
    "weakly_connected_components": (),
}
HONOURED: dict[str, tuple[str, ...]] = {**MEASURES, **TRAVERSALS}


def info() -> dict[str, Any]:
    return {
        "backend_name": "pbfs_xp",
        "project": "pbfs-xp",
        "package": "pbfs_xp",
        "short_summary": "Compiled, parallel breadth-first search, for unweighted graphs.",
        "functions": {name: {} for name in HONOURED},
    }
