"""Everything that compiled back ends need of numba. The core itself never imports this package."""
