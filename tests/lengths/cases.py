"""Graphs whose lengths are awkward in some way."""

import numpy as np
from scipy import sparse

from pbfs_xp import generators

LENGTHS = {
    "uniform": lambda rng, m: rng.uniform(0.01, 1, m),
    "ties": lambda rng, m: rng.integers(1, 4, m).astype(float),
    "tenths": lambda rng, m: rng.integers(1, 7, m) / 10,
    "equal": lambda rng, m: np.full(m, 0.1),
    "zeros": lambda rng, m: rng.integers(0, 3, m).astype(float),
    "all zero": lambda rng, m: np.zeros(m),
    "wide": lambda rng, m: 10 ** rng.uniform(-6, 6, m),
    "vanishing": lambda rng, m: rng.choice([1e-30, 1.0, 1e30], m),
}
SHAPES = {
    "torus": lambda: generators.torus(17),
    "rmat": lambda: generators.rmat(8),
    "crumbs": lambda: generators.uniform(300, 1),
    "path": lambda: generators.band(150, 1),
}


def with_lengths(graph, kind, seed=0):
    """A directed matrix on the graph's pattern."""
    matrix = sparse.csr_array(graph.to_scipy())
    matrix.data = LENGTHS[kind](np.random.default_rng(seed), matrix.nnz)
    return matrix
