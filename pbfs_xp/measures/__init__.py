"""Measures that take many searches: eccentricity, closeness, betweenness and their kin.

Each takes a `Graph` or a matrix, directed or not, connected or not. Self-loops and repeated entries
change nothing. `backend`, `threads` and `progress` are as for `bfs`. If a `Graph` has weights,
all but `distance_counts` go by length.
"""

from ._betweenness import betweenness, edge_betweenness
from ._eccentricity import diameter, eccentricity
from ._sums import closeness, distance_counts, harmonic

__all__ = [
    "betweenness",
    "closeness",
    "diameter",
    "distance_counts",
    "eccentricity",
    "edge_betweenness",
    "harmonic",
]
