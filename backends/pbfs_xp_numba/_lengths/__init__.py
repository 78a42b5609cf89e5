"""Edges with lengths.

Every method adds lengths from the source outward. A rounded sum is monotone, so any order of
relaxations ends at the very doubles of Dijkstra's algorithm.
"""

from ._betweenness import dependencies
from ._buckets import nearest
from ._many_sources import distance_rows, profiles
from ._pairs import pair_distances
from ._trees import join_ties, predecessor_rows, settling_order
from ._weights import extremes, is_symmetric, looked_up, placed, tails_of

__all__ = [
    "dependencies",
    "distance_rows",
    "extremes",
    "is_symmetric",
    "join_ties",
    "looked_up",
    "nearest",
    "pair_distances",
    "placed",
    "predecessor_rows",
    "profiles",
    "settling_order",
    "tails_of",
]
