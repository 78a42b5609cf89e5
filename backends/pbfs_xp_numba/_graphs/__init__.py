"""Passes over a whole graph that search nothing: drawing, building, reversing and checking."""

from .._blocks._reduction import largest_index
from ._build import from_edges, narrowed, undirected
from ._check import edges_agree, is_canonical, is_sound
from ._kronecker import kronecker_edges
from ._subgraph import subgraph
from ._transpose import both_ways, in_edges, transposed

__all__ = [
    "both_ways",
    "edges_agree",
    "from_edges",
    "in_edges",
    "is_canonical",
    "is_sound",
    "kronecker_edges",
    "largest_index",
    "narrowed",
    "subgraph",
    "transposed",
    "undirected",
]
