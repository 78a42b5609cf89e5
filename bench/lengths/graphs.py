"""Matrices with lengths: real ones, nearest neighbours, and generated graphs."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import KDTree

from pbfs_xp import Graph, generators, read_graph

from ..suite import SHARED, SHRINK, build, scaled


def drawn(graph, draw):
    """An undirected graph has each length both ways."""
    entries = graph.to_scipy().tocoo()
    lengths = draw(np.random.default_rng(0), entries.nnz)
    once = graph.directed | (entries.row < entries.col)
    ends = entries.row[once], entries.col[once]
    options = {"n_vertices": graph.n_vertices, "directed": graph.directed}
    return Graph.from_edges(*ends, weights=lengths[once], **options).to_scipy()


def uniform(rng, count):
    return rng.uniform(0.01, 1, count)


def neighbours(points, k=10):
    lengths, heads = KDTree(points).query(points, range(2, k + 2))
    n = len(points)
    return sparse.csr_array((lengths.ravel(), heads.ravel(), np.arange(n + 1) * k), (n, n))


def rolled_sheet(n):
    turns, height = np.random.default_rng(0).uniform(
        [[1.5 * np.pi], [0]], [[4.5 * np.pi], [21]], (2, n)
    )
    return np.column_stack([turns * np.cos(turns), height, turns * np.sin(turns)])


def public(pattern):
    if SHRINK or not (paths := sorted(SHARED.parent.rglob(pattern))):
        pytest.skip(f"{pattern} is not at hand, or cannot shrink")
    return paths[0]


def with_own_lengths(pattern):
    return read_graph(public(pattern), weights=True).to_scipy()


def of_suite(name):
    return lambda: drawn(build(name), uniform)


ALL_PAIRS = {
    "rolled sheet": lambda: neighbours(rolled_sheet(20 + scaled(5000))),
    "20-dimensional cloud": lambda: neighbours(
        np.random.default_rng(0).normal(size=(20 + scaled(4000), 20))
    ),
    "rome99": lambda: with_own_lengths("rome99*"),
    "as20graph": lambda: drawn(
        read_graph(public("as20graph*")), lambda rng, m: rng.lognormal(size=m)
    ),
}
ONE_SOURCE = {
    "highways": lambda: with_own_lengths("world_highways.npz"),
    **{name: of_suite(name) for name in ("road", "sparse-random", "rmat", "small-world")},
}
AWKWARD = {
    "torus, 12 orders of magnitude": lambda: drawn(
        generators.torus(scaled(700, 2)), lambda rng, m: 10 ** rng.uniform(-6, 6, m)
    ),
    "torus, a third of the lengths 0": lambda: drawn(
        generators.torus(scaled(700, 2)), lambda rng, m: rng.integers(3, size=m)
    ),
    "path": lambda: drawn(generators.band(scaled(1_000_000), 1), uniform),
}
