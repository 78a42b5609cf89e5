"""Graphs that every back end must get right, and SciPy's answers for them."""

import functools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph

from pbfs_xp import Graph, generators

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "graphs"
NO_SHARED = "the public graphs are not at hand"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=NO_SHARED)


def edges(n, pairs, directed=True):
    tails, heads = np.array(pairs, int).reshape(-1, 2).T
    return Graph.from_edges(tails, heads, n_vertices=n, directed=directed)


def raw(n, tails, heads, dtype=np.int32):
    """A graph that keeps its repeated edges, in the order given."""
    tails, heads = np.asarray(tails, int), np.asarray(heads, dtype)
    indptr = np.cumsum([0, *np.bincount(tails, minlength=n)]).astype(dtype)
    return Graph.from_csr(indptr, heads[np.argsort(tails, kind="stable")], copy=False)


def broom(width):
    """Two layers of exactly `width` vertices, and a tail."""
    first = np.arange(1, width + 1)
    tails = [*[0] * width, *first, *(first + width)]
    heads = [*first, *(first + width), *[2 * width + 1] * width]
    return Graph.from_edges(tails, heads)


def hubs(count, leaves, shared):
    """A layer of several hubs, whose leaves are their own or common."""
    tails = np.arange(1, count + 1).repeat(leaves)
    heads = count + 1 + np.arange(count * leaves) % (leaves if shared else count * leaves)
    return Graph.from_edges([*[0] * count, *tails], [*range(1, count + 1), *heads])


def with_a_tail(graph, length):
    """A small world and a path in one, so that no ball shows the shape of the whole."""
    tails, heads = graph.to_scipy().nonzero()
    path = graph.n_vertices + np.arange(length)
    return Graph.from_edges(np.r_[tails, path], np.r_[heads, tails[0], path[:-1]], directed=False)


def scrambled(n, m, seed, dtype=np.int32):
    return raw(n, *np.random.default_rng(seed).integers(n, size=(2, m)), dtype)


CASES = {
    "one vertex": lambda: edges(1, []),
    "one loop": lambda: edges(1, [(0, 0)]),
    "no edges": lambda: edges(70, []),
    "self-loops": lambda: edges(4, [(0, 0), (0, 1), (1, 1), (1, 2), (3, 3)]),
    "duplicate edges": lambda: raw(4, [0] * 300 + [1] * 3, [1, 2] * 150 + [3] * 3),
    "isolated vertices": lambda: edges(200, [(0, 199), (199, 64), (64, 63), (5, 6)], False),
    "one-way cycle": lambda: edges(65, [(v, (v + 1) % 65) for v in range(65)]),
    "inward star": lambda: edges(100, [(v, 0) for v in range(1, 100)]),
    "star": lambda: edges(9000, [(0, v) for v in range(1, 9000)], False),
    "hubs": lambda: hubs(3, 8200, shared=False),
    "hubs with common leaves": lambda: hubs(3, 8200, shared=True),
    "medium rows": lambda: hubs(9, 700, shared=False),
    "complete": lambda: Graph(np.ones((70, 70))),
    "path": lambda: generators.band(150, 1),
    "band": lambda: generators.band(600),
    "tree": lambda: generators.tree(2047),
    "torus": lambda: generators.torus(24),
    "hypercube": lambda: generators.hypercube(9),
    "kronecker": lambda: Graph(generators.kronecker(9, seed=1).to_scipy()),
    "rmat": lambda: generators.rmat(10),
    "unsorted rows": lambda: scrambled(900, 3000, 1),
    "64-bit indices": lambda: scrambled(500, 2500, 2, np.int64),
    **{f"layers of {w}": functools.partial(broom, w) for w in (7, 8, 9, 31, 33, 255, 256, 257)},
}


@functools.cache
def case(name):
    return CASES[name]()


def distances(graph, sources):
    """SciPy's answer, in our form."""
    matrix = graph.to_scipy() if isinstance(graph, Graph) else sparse.csr_array(graph)
    found = csgraph.dijkstra(matrix, indices=sources, unweighted=True, min_only=True)
    return np.where(np.isinf(found), -1, found).astype(np.int32)


@st.composite
def graphs(draw, most=150):
    n = draw(st.integers(1, most))
    graph = scrambled(n, draw(st.integers(0, 4 * n)), draw(st.integers(0, 2**32)))
    return graph if draw(st.booleans()) else Graph(graph, directed=False)
