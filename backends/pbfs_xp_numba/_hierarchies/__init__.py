"""A contraction hierarchy, for many searches of a map or a mesh.

Vertices of low degree are removed one after another, and shortcuts keep the distances among the
rest (Geisberger and others, 2008). Some shortest path then only rises in that order, and then
falls. So a pair takes two small upward searches. One source to all takes an upward search and one
sweep down over all vertices, which is the same for every source (PHAST: Delling and others, 2011).
"""

from ._choice import for_pairs, for_sources

__all__ = ["for_pairs", "for_sources"]
