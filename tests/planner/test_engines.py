"""The safety net: every engine against every sink, by hops and by length, beside SciPy."""

import contextlib
import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csgraph as theirs

from pbfs_xp import (
    Graph,
    csgraph,
    distance_matrix,
    find_path,
    find_paths,
    generators,
    k_hop,
    measures,
    pair_distances,
    shortest_paths,
    verify,
    within,
)
from pbfs_xp._backends import registry
from pbfs_xp._planner import only
from pbfs_xp_numba import _tuning

from ..cases import case, graphs, scrambled
from ..lengths.cases import LENGTHS

same = functools.partial(np.testing.assert_array_equal, strict=True)


class Case:
    """A graph, SciPy's distances, and how closely an engine has to match them."""

    def __init__(self, graph, kind, engine, options):
        matrix = graph.to_scipy()
        if kind != "hops":
            lengths = LENGTHS[kind](np.random.default_rng(0), matrix.nnz)
            graph = Graph.from_csr(
                matrix.indptr, matrix.indices, weights=lengths, directed=graph.directed
            )
        self.graph = graph
        self.matrix = graph.to_scipy()
        self.n = graph.n_vertices
        self.by_hops = kind == "hops"
        self.options = options
        self.all = theirs.dijkstra(self.matrix, unweighted=self.by_hops)
        self.finite = np.where(self.all < np.inf, self.all, 0)
        self.limit = float(np.quantile(self.all[self.all < np.inf], 0.6, method="lower"))
        self.some = np.random.default_rng(1).integers(self.n, size=150)
        is_whole = (self.matrix.data % 1 == 0).all() and self.matrix.data.sum() < 2**53
        rounds = engine in ("hierarchy", "from the columns", "nearest columns")
        self.tolerance = 1e-13 if rounds and not is_whole and kind != "equal" else 0
        #: A limit at which no rounding can decide.
        self.safe_limit = self.limit * (1 + 1e-9 * bool(self.tolerance))

    def check(self, found, expected):
        """Distances, in the form in which the functions give them."""
        if self.by_hops:
            same(found, np.where(expected < np.inf, expected, -1).astype(found.dtype))
        else:
            np.testing.assert_allclose(found, expected.astype(found.dtype), rtol=self.tolerance)


def rows(c):
    for sources in (c.some, c.some[:1]):
        c.check(distance_matrix(c.graph, sources, **c.options), c.all[sources])


def limited_rows(c):
    limit = c.safe_limit
    bound = {"max_depth": int(limit)} if c.by_hops else {"limit": limit}
    dtype = np.int16 if c.by_hops else np.float32
    found = distance_matrix(c.graph, c.some, dtype=dtype, **bound, **c.options)
    assert found.dtype == dtype
    c.check(found, np.where(c.all <= limit, c.all, np.inf)[c.some])


def table(c):
    """Targets may repeat."""
    for sources, targets in [(c.some, c.some[:20].repeat(2)), (c.some[:70], c.some[-1:])]:
        expected = c.all[sources][:, targets]
        found = distance_matrix(c.graph, sources, targets=targets, **c.options)
        assert found.flags.c_contiguous
        c.check(found, expected)
        found = distance_matrix(
            c.graph, sources, targets=targets, limit=c.safe_limit, dtype=float, **c.options
        )
        near = np.where(expected <= c.safe_limit, expected, np.inf)
        np.testing.assert_allclose(found, near, c.tolerance)


def check_within(c, limit=None, targets=None, k=None):
    found = within(c.graph, c.some, limit, targets=targets, k=k, **c.options)
    expected = c.all[c.some][:, slice(None) if targets is None else targets]
    assert (found.shape, found.dtype) == (expected.shape, np.float64)
    for row, (low, high) in zip(expected, itertools.pairwise(found.indptr), strict=True):
        nearest = row.argsort(kind="stable")[:k]
        nearest = nearest[(row[nearest] < np.inf) & (limit is None or row[nearest] <= limit)]
        columns = found.indices[low:high]
        assert (np.diff(columns) > 0).all()
        assert c.tolerance or columns.tolist() == sorted(nearest)
        np.testing.assert_allclose(found.data[low:high], row[columns], c.tolerance)
        np.testing.assert_allclose(np.sort(row[columns]), row[nearest], c.tolerance)


def nearby(c):
    check_within(c, c.limit)
    check_within(c, k=5)
    check_within(c, c.limit, k=40)


def nearby_targets(c):
    check_within(c, c.safe_limit, c.some[:20].repeat(2))


def nearest_targets(c):
    check_within(c, None, c.some[:20].repeat(2), 3)
    check_within(c, c.safe_limit, c.some[:30], 1)


def reach(c):
    values = np.random.default_rng(2).integers(-9, 9, c.n)
    same(measures.reach(c.graph, c.limit, values, **c.options), (c.all <= c.limit) @ (1.0 * values))


def limited_sums(c):
    near = np.where(c.all <= c.limit, c.finite, 0)
    reached = (c.all <= c.limit).sum(axis=0) - 1
    total = near.sum(axis=0)
    closeness = np.divide(reached**2 / max(c.n - 1, 1), total, np.zeros(c.n), where=total > 0)
    harmonic = np.divide(1, near, np.zeros_like(near), where=near > 0).sum(axis=0)
    counts = measures.reach(c.graph, c.limit, **c.options)
    same(counts, (c.all <= c.limit).sum(axis=1, dtype=np.float64))
    # Searches against the edges add in the other order, so the limit must leave them room.
    limit = c.limit * (1 + 1e-12)
    if ((c.all <= limit) == (c.all <= c.limit)).all():
        for measure, expected in [(measures.closeness, closeness), (measures.harmonic, harmonic)]:
            np.testing.assert_allclose(measure(c.graph, limit=limit, **c.options), expected, 1e-12)


def scipys_rows(c, **more):
    for directed in (True, False):
        options = {"indices": c.some[:40], "return_predecessors": True, "limit": c.limit} | more
        found = csgraph.dijkstra(c.graph, directed, **options, **c.options)
        expected = theirs.dijkstra(c.matrix, directed, unweighted=c.by_hops, **options)
        for ours, scipys in zip(found, expected, strict=True):
            same(ours, scipys)


def tree(c):
    scipys_rows(c, min_only=True, indices=c.some[:3])
    sources = c.some[:2]
    nearest = c.all[sources].min(axis=0)
    target = int(c.some[2])
    for bound, limit in [
        ({}, np.inf),
        ({"limit": c.limit}, c.limit),
        ({"target": target}, nearest[target]),
    ]:
        found = shortest_paths(c.graph, sources, **bound, **c.options)
        same(found.distances, np.where(nearest <= limit, nearest, np.inf))
        verify(c.graph, sources, found)
    same(shortest_paths(c.graph, 0, predecessors=False, **c.options).distances, c.all[0])


def sums(c):
    reached = (c.all < np.inf).sum(axis=0) - 1
    total = c.finite.sum(axis=0)
    closeness = np.divide(reached**2 / max(c.n - 1, 1), total, np.zeros(c.n), where=total > 0)
    harmonic = np.divide(1, c.finite, np.zeros_like(c.finite), where=c.finite > 0).sum(axis=0)
    for some in (None, c.some[:40]):
        places = slice(None) if some is None else some
        for measure, expected in [(measures.closeness, closeness), (measures.harmonic, harmonic)]:
            np.testing.assert_allclose(measure(c.graph, some, **c.options), expected[places], 1e-12)
    if c.by_hops:
        counts = np.bincount(c.all[c.all < np.inf].astype(np.int64)).astype(np.int64)
        same(measures.distance_counts(c.graph, **c.options), counts)


def eccentricities(c):
    c.check(measures.eccentricity(c.graph, **c.options), c.finite.max(axis=1))
    c.check(
        measures.eccentricity(c.graph, c.some[:9], **c.options), c.finite.max(axis=1)[c.some[:9]]
    )


def diameter(c):
    c.check(np.array(measures.diameter(c.graph, **c.options)), np.array(c.finite.max()))


def pairs(c):
    for sources, targets in [
        (c.some, c.some[::-1]),
        (c.some[:3].repeat(50), c.some),
        (c.some, c.some[:2].repeat(75)),
    ]:
        c.check(pair_distances(c.graph, sources, targets, **c.options), c.all[sources, targets])


def check_paths(c, sources, targets):
    found = find_paths(c.graph, sources, targets, **c.options)
    sources, targets = np.broadcast_arrays(sources, targets)
    np.testing.assert_allclose(found.distances, c.all[sources, targets], 1e-13)
    entries = c.matrix.tocoo()
    for i, vertices in enumerate(found):
        assert (vertices.dtype, len({*vertices})) == (np.int32, len(vertices))
        assert bool(len(vertices)) == (found.distances[i] < np.inf)
        if len(vertices):
            first, *edges = found.edges[found.offsets[i] : found.offsets[i + 1]]
            assert (first, vertices[0], vertices[-1]) == (-1, sources[i], targets[i])
            assert entries.row[edges].tolist() == vertices[:-1].tolist()
            assert entries.col[edges].tolist() == vertices[1:].tolist()
            assert np.cumsum([0, *entries.data[edges]])[-1] == found.distances[i]


def paths(c):
    check_paths(c, c.some[:40], c.some[:-41:-1])
    check_paths(c, np.append(c.some[:30], [0, c.n - 1]), c.some[0])


def path(c):
    check_paths(c, c.some[0], c.some[:30])
    for source, target in [*zip(c.some[:4], c.some[6:10], strict=True), (0, 0)]:
        found = find_path(c.graph, source, target, **c.options)
        assert found.dtype == np.int32
        if c.all[source, target] == np.inf:
            assert not len(found)
            continue
        assert (found[0], found[-1], len({*found})) == (source, target, len(found))
        total = c.matrix.toarray()[found[:-1], found[1:]].sum()
        assert c.by_hops or total == pytest.approx(c.all[source, target], 1e-13)
        assert not c.by_hops or len(found) - 1 == c.all[source, target]


def neighbourhoods(c):
    hops = theirs.dijkstra(c.matrix, unweighted=True, indices=c.some, limit=3)
    found = k_hop(c.graph, c.some, 3, **c.options)
    same(found.toarray(), np.where(hops < np.inf, hops, 0).astype(np.int32))
    assert found.data.all()
    assert all((np.diff(row) > 0).all() for row in np.split(found.indices, found.indptr))


def dependencies(c):
    """Each pair adds to the edges of its shortest paths, whose lengths make its distance."""
    if (c.matrix.data == 0).any():
        return
    for limit in (np.inf, c.limit):
        flows = measures.edge_betweenness(c.graph, normalized=False, limit=limit, **c.options)
        flows = flows.tocoo()
        lengths = np.ones(flows.nnz) if c.by_hops else c.matrix.toarray()[flows.row, flows.col]
        np.testing.assert_allclose(flows.data @ lengths, c.finite[c.all <= limit].sum(), 1e-9)


ROWS = [rows, limited_rows, table, scipys_rows]
SUMS = [sums, limited_sums, eccentricities, diameter]
LISTS = [nearby, nearby_targets, nearest_targets]
PAIRS = [pairs, paths, path]
SINGLE = [*ROWS, tree, *SUMS, reach, *LISTS]
WHOLE = [*SINGLE, *PAIRS]
ALL = [*WHOLE, neighbourhoods, dependencies]
#: What each engine of each back end answers: by hops, by whole lengths, and by fractions.
ANSWERS = {
    ("numba", "queue"): ([*SINGLE, neighbourhoods], [], []),
    ("numba", "one end"): (PAIRS, [], []),
    ("numba", "both ends"): (PAIRS, [], []),
    ("numba", "dijkstra"): ([], WHOLE, WHOLE),
    ("numba", "frontier"): ([*WHOLE, neighbourhoods], [], []),
    ("numba", "delta-stepping"): ([], WHOLE, WHOLE),
    ("numba", "from the targets"): ([pairs, paths], [pairs, paths], [paths]),
    ("numba", "nearest columns"): ([nearest_targets],) * 3,
    ("numba", "bit-parallel"): ([*ROWS, *SUMS], [], []),
    ("numba", "vectors"): ([], [*ROWS, *SUMS], [*ROWS, *SUMS]),
    ("numba", "hierarchy"): (
        [*ROWS, *SUMS, *PAIRS],
        [*ROWS, *SUMS, *PAIRS],
        [rows, limited_rows, table, sums, eccentricities, diameter, *PAIRS],
    ),
    ("numba", "brandes"): ([dependencies],) * 3,
    ("numpy", "products"): ([neighbourhoods], [], []),
    ("numpy", "scipy"): (ROWS, WHOLE, WHOLE),
    ("numpy", "frontier"): ([*WHOLE, neighbourhoods], [], []),
}
#: These are the planner's own, and stand on any back end's.
SHARED = {
    "bounds": ([eccentricities, diameter], [eccentricities, diameter], [diameter]),
    "from the columns": ([table, nearby_targets],) * 3,
}
ANSWERS |= {(backend, name): SHARED[name] for backend in ("numba", "numpy") for name in SHARED}
#: Their threads would meet after every layer of every search, which is slow on a busy machine. So
#: only the random graphs give them several.
ON_ALL_THREADS = ["frontier", "delta-stepping", "from the targets"]
#: Each kind of length, and its column above. Equal lengths are searched as hops.
KINDS = {"hops": 0, "equal": 0, "ties": 1, "zeros": 1, "uniform": 2, "wide": 2}
GRAPHS = {
    "map": lambda: generators.road(130),
    "one-way": lambda: generators.rmat(7, 3),
    "crumbs": lambda: generators.uniform(140, 1),
    "untidy": lambda: scrambled(90, 260, 2, np.int64),
}


@pytest.fixture(autouse=True)
def _any_graph_gets_a_hierarchy(monkeypatch):
    monkeypatch.setattr(_tuning, "HIERARCHY_GROWTH", 1000)


def test_the_table_has_every_engine():
    listed = {(name, x.name) for name in ("numba", "numpy") for x in registry.load(name).engines()}
    assert listed == {key for key in ANSWERS if key[1] not in SHARED}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("backend", "engine"),
    [pytest.param(*key, marks=[pytest.mark.slow] * (key[1] in ON_ALL_THREADS)) for key in ANSWERS],
)
def test_every_engine_against_every_sink(eager, backend, engine, kind):
    answered = ANSWERS[backend, engine][KINDS[kind]]
    if (backend, engine, kind) == ("numba", "bounds", "equal"):
        answered = [eccentricities, diameter]
    threads = 1 if engine in ON_ALL_THREADS else 3
    for make in GRAPHS.values() if answered else [GRAPHS["map"]]:
        c = Case(make(), kind, engine, {"backend": backend, "threads": threads})
        for sink in ALL:
            is_by_hops = sink is neighbourhoods and sink in ANSWERS[backend, engine][0]
            is_refused = sink is dependencies and kind == "zeros"
            with only(engine), contextlib.ExitStack() as stack:
                if not (sink in answered or is_by_hops or is_refused):
                    stack.enter_context(pytest.raises((LookupError, ValueError), match="cannot"))
                sink(c)


@settings(max_examples=150)
@given(
    graph=graphs(),
    key=st.sampled_from([key for key in ANSWERS if key[0] == "numba"]),
    kind=st.sampled_from(["hops", "ties", "zeros", "tenths"]),
    threads=st.sampled_from([1, 5]),
    data=st.data(),
)
def test_engines_on_random_graphs(eager, graph, key, kind, threads, data):
    c = Case(graph, kind, key[1], {"backend": "numba", "threads": threads})
    answered = ANSWERS[key][KINDS.get(kind, 2)]
    is_uniform = len({*c.matrix.data}) < 2 and not c.by_hops
    if answered and not is_uniform and c.n > 1 and c.matrix.nnz:
        with only(key[1]):
            data.draw(st.sampled_from(answered))(c)


@pytest.mark.parametrize(
    "kind", ["hops", *(pytest.param(x, marks=[pytest.mark.slow] * (x != "ties")) for x in LENGTHS)]
)
@pytest.mark.parametrize("shape", ["map", "small world", "one-way", "crumbs and a giant"])
def test_the_plans_themselves(eager, monkeypatch, shape, kind):
    """With costs to start that are small, so that engines take turns even on these graphs."""
    monkeypatch.setattr("pbfs_xp._tuning.PLANNING_WORK", 256)
    monkeypatch.setattr("pbfs_xp._tuning.LEAST_TRIAL", 100)
    monkeypatch.setattr("pbfs_xp._tuning.UNPLANNED_WORK", 1024)
    for name in ("LEAST_CONTRACTION", "CONTRACTION_ROUND", "BATCH_SETUP", "BUCKET_SETUP"):
        monkeypatch.setattr(_tuning, name, 100)
    graph = {
        "map": lambda: generators.road(500),
        "small world": lambda: generators.uniform(300, 4),
        "one-way": lambda: generators.rmat(8, 3),
        "crumbs and a giant": lambda: generators.uniform(500, 1),
    }[shape]()
    c = Case(graph, kind, "hierarchy", {"backend": "numba"})
    for sink in ALL[:-1]:
        sink(c)


@pytest.mark.parametrize("engine", ["queue", "frontier", "bit-parallel", "hierarchy"])
def test_a_distance_must_fit(eager, engine):
    with only(engine):
        assert distance_matrix(generators.band(128, 1), dtype=np.int8).max() == 127
        with pytest.raises(ValueError, match="does not fit int8"):
            distance_matrix(generators.band(129, 1), dtype=np.int8)


@pytest.mark.parametrize("name", ["one vertex", "one loop", "no edges", "self-loops", "star"])
@pytest.mark.parametrize("engine", ["queue", "frontier", "bit-parallel", "hierarchy"])
def test_awkward_graphs(eager, name, engine):
    graph = case(name)
    some = np.arange(min(graph.n_vertices, 70))
    expected = theirs.dijkstra(graph.to_scipy(), indices=some, unweighted=True)
    with only(engine):
        found = distance_matrix(graph, some)
        same(found, np.where(expected < np.inf, expected, -1).astype(np.int32))
        same(measures.eccentricity(graph, some), found.max(axis=1))


@pytest.mark.parametrize("kind", ["hops", "uniform"])
@pytest.mark.parametrize("backend", ["numba", "numpy"])
def test_lists_that_outgrow_their_pool(eager, monkeypatch, backend, kind):
    monkeypatch.setattr("pbfs_xp._tuning.GREATEST_POOL", 50)
    c = Case(GRAPHS["map"](), kind, "hierarchy", {"backend": backend})
    for sink in [*LISTS, paths, path, neighbourhoods]:
        sink(c)


@pytest.mark.parametrize("engine", ["queue", "frontier", "bit-parallel", "hierarchy"])
def test_only_the_targets_distances_must_fit(eager, engine):
    line = generators.band(200, 1)
    with only(engine):
        assert distance_matrix(line, range(9), targets=range(128), dtype=np.int8).max() == 127
        with pytest.raises(ValueError, match="does not fit int8"):
            distance_matrix(line, range(9), targets=range(129), dtype=np.int8)
