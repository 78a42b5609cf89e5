"""The building blocks, and the passes over whole graphs that stand on them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph as theirs

from pbfs_xp import Graph, csgraph, distance_matrix, generators, measures
from pbfs_xp._backends.offers import EdgeList
from pbfs_xp._base import patterns
from pbfs_xp._graph import numpy_passes
from pbfs_xp._planner import only
from pbfs_xp.frontier import Adjacency, with_lengths
from pbfs_xp_numba import _passes
from pbfs_xp_numba._blocks.counting_sort import Edges, counting_sort
from pbfs_xp_numba._blocks.prefix_sum import members, prefix_sum
from pbfs_xp_numba._blocks.reduction import largest_index
from pbfs_xp_numba._engines import batches

from ..cases import graphs

threads = st.sampled_from([1, 3, 33])
widths = st.sampled_from([np.int32, np.int64])
same = np.testing.assert_array_equal


@given(size=st.integers(0, 2000), threads=threads, width=widths)
def test_prefix_sum_reduction_and_filter(eager, size, threads, width):
    items = np.random.default_rng(size).integers(9, size=size, dtype=width)
    assert largest_index(items, threads) == items.max(initial=-1)
    assert largest_index(np.append(items, width(-1)), threads) is None
    bitmap = np.packbits(np.append(items < 3, np.zeros(-size % 64, bool)), bitorder="little")
    same(members(bitmap.view(np.int64), threads), np.flatnonzero(items < 3))
    expected = items.cumsum() - items
    prefix_sum(items, threads)
    same(items, expected)


@given(
    n=st.sampled_from([1, 7, 65_536, 65_537, 300_000]),
    size=st.integers(0, 3000),
    skew=st.sampled_from([0.05, 1, 20]),
    threads=threads,
    width=widths,
)
def test_the_counting_sort_is_stable(eager, n, size, skew, threads, width):
    keys = (n * np.random.default_rng(size).random(size) ** skew).astype(width)
    edges = Edges(keys, np.arange(size, dtype=width), keys[:0], np.arange(size) / 2)
    rows, lengths = counting_sort(edges, n, (width, width), threads)
    same(lengths, rows.indices / 2)
    same(rows.indices, keys.argsort(kind="stable"))
    same(np.diff(rows.indptr, prepend=0), [0, *np.bincount(keys, minlength=n)])


def same_graph(found, expected):
    for ours, theirs_ in zip(found.csr, expected.csr, strict=True):
        same(ours, theirs_, strict=True)
    np.testing.assert_equal(found.lengths, expected.lengths)


@given(
    graph=graphs(300),
    threads=threads,
    width=widths,
    form=st.sampled_from(["untidy", "long rows", "symmetric"]),
    has_lengths=st.booleans(),
)
def test_the_compiled_passes_equal_numpys(eager, graph, threads, width, form, has_lengths):
    matrix = graph.to_scipy()
    if form == "long rows":
        matrix = matrix @ matrix @ matrix
        matrix.sum_duplicates()
    matrix.data = np.random.default_rng(0).integers(1, 5, matrix.nnz) / 2
    if form == "symmetric":
        matrix = matrix + matrix.T
    csr = patterns.CSR(matrix.indptr.astype(width), matrix.indices.astype(width))
    edges = with_lengths(Adjacency(csr), matrix.data if has_lengths else None)
    for name in ("is_canonical", "has_repeats"):
        assert getattr(_passes, name)(csr, threads) == getattr(numpy_passes, name)(csr, threads)
    assert _passes.summary(matrix.data, threads) == numpy_passes.summary(matrix.data, threads)
    assert _passes.is_symmetric(edges, threads) >= numpy_passes.is_symmetric(edges, threads)
    assert numpy_passes.is_symmetric(edges, threads) >= (form == "symmetric")
    narrow = _passes.narrowed(edges, False, threads)
    both = _passes.mirrored(narrow, threads)
    same_graph(_passes.transposed(edges, threads), numpy_passes.transposed(edges, threads))
    same_graph(both, numpy_passes.mirrored(narrow, threads))
    for untidy in (edges, both):
        tidy = _passes.canonical(untidy, True, threads)
        same_graph(tidy, numpy_passes.canonical(untidy, True, threads))
        assert not np.shares_memory(tidy.csr.indices, csr.indices)
    for mirrored in (False, True):
        tails = patterns.tails_of(csr)[::-1].copy()
        listed = EdgeList(tails, csr.indices, graph.n_vertices, edges.lengths, mirrored)
        found = _passes.from_edges(listed, threads)
        same_graph(found, numpy_passes.from_edges(listed, threads))
        least = np.full(matrix.shape, np.inf)
        np.minimum.at(least, (tails, csr.indices), matrix.data)
        least = np.minimum(least, least.T) if mirrored else least
        same(found.csr.indices, np.nonzero(least < np.inf)[1])
        assert not has_lengths or found.lengths.tolist() == least[least < np.inf].tolist()


@given(graph=graphs(300), form=st.sampled_from(["csc", "coo"]), directed=st.booleans())
def test_csc_and_coo_input(eager, graph, form, directed):
    matrix = graph.to_scipy().asformat(form)
    found = csgraph.breadth_first_order(matrix, 0, directed, backend="numba")
    np.testing.assert_equal(found, theirs.breadth_first_order(matrix, 0, directed))
    same(Graph(matrix).to_scipy().toarray() > 0, matrix.toarray() > 0)


@pytest.mark.parametrize("form", ["graph", "csr", "coo"])
@pytest.mark.parametrize("degree", [1, 2, 9])
@pytest.mark.parametrize("threads", [1, 2, 33])
def test_components_beside_a_giant_whose_edges_go_one_way(eager, form, degree, threads):
    """Only edges that leave the giant reach the last vertices."""
    rng, n = np.random.default_rng(degree), 40_000
    ends = rng.integers(n // 2, size=degree * n), rng.integers(n // 2, size=degree * n)
    ends[1][::97] += n // 2
    matrix = sparse.coo_array((np.ones(degree * n), ends), (n, n))
    given_as = Graph(matrix, directed=False) if form == "graph" else matrix.asformat(form)
    found = csgraph.connected_components(given_as, threads=threads)
    np.testing.assert_equal(found, theirs.connected_components(matrix))


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("size", [5, 64, 100])
@pytest.mark.parametrize("make", [lambda: generators.rmat(10, 6), lambda: generators.uniform(999)])
def test_a_batch_gives_the_same_alone_or_shared(eager, monkeypatch, shared, size, make):
    graph = make()
    monkeypatch.setattr(batches, "plan_batches", lambda *_: batches.Plan(size, 5, shared))
    sources = np.arange(230) % 200
    for function in (distance_matrix, measures.harmonic):
        expected = function(graph, sources, backend="numpy")
        with only("bit-parallel"):
            same(function(graph, sources), expected)


def test_a_few_sources_share_one_batch_among_all_workers(monkeypatch):
    monkeypatch.setattr("pbfs_xp._kit.usable_cores", lambda: 16)
    graph = generators.uniform(100_000)._adjacency
    for count in (8, 128):
        assert batches.plan_batches(graph, count, True, True, 16) == (count, 16, True)
    assert batches.plan_batches(graph, 4096, True, True, 16) == (128, 16, False)


@pytest.mark.parametrize(
    ("row", "expected"), [([4101, 5, 8197], False), ([5, 4101, 5], True), ([9, 2, 9], True)]
)
def test_repeats_among_entries_with_the_same_low_bits(row, expected):
    indptr = np.r_[0, np.full(9000, len(row))].astype(np.int32)
    assert _passes.has_repeats(patterns.CSR(indptr, np.array(row, np.int32)), 1) == expected
