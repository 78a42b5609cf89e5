"""Sums over the searches from many sources, of which no distance is stored."""

from ._bounds import new_bounds
from ._brandes import dependencies
from ._profiles import profiles

__all__ = ["dependencies", "new_bounds", "profiles"]
