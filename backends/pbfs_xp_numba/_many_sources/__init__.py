"""Searches from many sources: in bit-parallel batches, or a serial search for each worker."""

from ._distance_rows import distance_rows
from ._hops import hop_matrix
from ._per_source import predecessor_rows

__all__ = ["distance_rows", "hop_matrix", "predecessor_rows"]
