"""The drop-in against the installed SciPy. The back end is named, so SciPy never meets itself."""

import inspect
import logging
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph as theirs

from pbfs_xp import Graph, generators
from pbfs_xp import csgraph as ours
from pbfs_xp._backends import registry
from pbfs_xp._base import patterns
from pbfs_xp.csgraph._input import Input
from pbfs_xp_numba._engines import bare

from ..cases import CASES, case, graphs, with_a_tail

OURS = [
    "breadth_first_order",
    "breadth_first_tree",
    "connected_components",
    "dijkstra",
    "shortest_path",
]
ENGINES = [("numpy", None), ("numba", 1), ("numba", 2), ("numba", 7)]


@pytest.fixture(params=ENGINES, ids=str)
def engine(request, eager):
    return dict(zip(("backend", "threads"), request.param, strict=True))


@st.composite
def matrices(draw, ones=False):
    """Unsorted rows, repeats, stored zeros and odd values, in any container."""
    n, rng = draw(st.integers(1, 40)), np.random.default_rng(draw(st.integers(0, 2**32)))
    m = draw(st.sampled_from([0, n, 2 * n, 4 * n, n * n // 2]))
    dtype = draw(st.sampled_from([np.float64, np.float64, np.float32, np.int8, np.int64, bool]))
    odd = [np.nan, np.inf, 1e-9] if np.dtype(dtype).kind == "f" else []
    data = rng.choice([1] if ones else [0, 1, 2, -2, 100, *odd], m).astype(dtype)
    index = draw(st.sampled_from([np.int32, np.int64]))
    rows, columns = np.sort(rng.integers(n, size=m)), rng.integers(n, size=m).astype(index)
    family = draw(st.sampled_from([sparse.csr_array, sparse.csr_matrix]))
    matrix = family((data, columns, rows.searchsorted(range(n + 1)).astype(index)), (n, n))
    form = draw(
        st.sampled_from(
            ["csr", "csr", "csr", "csc", "coo", "lil", "dok", "bsr", "dia", "dense", "masked"]
        )
    )
    if form in ("dense", "masked"):
        dense = matrix.toarray()
        return dense if form == "dense" else np.ma.masked_array(dense, rng.random((n, n)) < 0.7)
    return matrix.T if form == "csc" else matrix.asformat(form)


def outcome(function, *args, **kwargs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(*args, **kwargs)
        except Exception as error:
            return type(error), False
    return result, any("negative weights" in str(warning.message) for warning in caught)


def assert_same(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif sparse.issparse(expected):
        expected = expected.sorted_indices()
        for name in ("indptr", "indices", "data"):
            assert_same(getattr(found.sorted_indices(), name), getattr(expected, name))
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(found, expected, strict=True)
        assert found.flags.writeable
    else:
        assert found == expected


def compare(name, engine, matrix, *args, **kwargs):
    twin = matrix.to_scipy() if isinstance(matrix, Graph) else matrix.copy()
    found = outcome(getattr(ours, name), matrix, *args, **kwargs, **engine)
    if getattr(matrix, "format", None) == "csr":
        assert_same((matrix.indices, matrix.data), (twin.indices, twin.data))
    assert_same(found, outcome(getattr(theirs, name), twin, *args, **kwargs))


pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")


@given(matrix=matrices(), directed=st.booleans(), start=st.integers(0, 39))
def test_traversals(engine, matrix, directed, start):
    start %= matrix.shape[0]
    compare("breadth_first_order", engine, matrix, start, directed)
    compare("breadth_first_order", engine, matrix, start, directed, False)
    compare("breadth_first_tree", engine, matrix, start, directed)
    compare("connected_components", engine, matrix, directed)
    compare("connected_components", engine, matrix, directed, "Weak", False)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil"])
@pytest.mark.parametrize("n", [100, 5000])
def test_a_tree_has_sorted_rows_whoever_finds_it(form, n):
    matrix = generators.uniform(n, 4).to_scipy().asformat(form)
    compare("breadth_first_tree", {}, matrix, 0)
    tree = ours.breadth_first_tree(matrix, 0)
    assert patterns.is_canonical(patterns.CSR(tree.indptr, tree.indices))


INDICES = st.sampled_from([None, 0, -1, [0], [], [1, 0, 1], [[0, 1], [2, -1]], 1.7, 40, [-41]])


@given(
    matrix=matrices() | matrices(ones=True),
    flags=st.tuples(*[st.booleans()] * 4),
    indices=INDICES,
    limit=st.sampled_from([np.inf, np.inf, 0, 1, 2.5, -1, np.nan]),
)
def test_dijkstra(engine, matrix, flags, indices, limit):
    directed, predecessors, unweighted, min_only = flags
    if (
        not unweighted
        and (
            sparse.coo_array(np.asarray(matrix) if isinstance(matrix, np.ndarray) else matrix).data
            < 0
        ).any()
    ):
        unweighted = True  # SciPy would follow a negative cycle for ever
    compare(
        "dijkstra", engine, matrix, directed, indices, predecessors, unweighted, limit, min_only
    )


@given(
    matrix=matrices(),
    directed=st.booleans(),
    indices=st.none() | INDICES,
    method=st.sampled_from(["auto", "auto", "D"]),
)
def test_shortest_path(engine, matrix, directed, indices, method):
    predecessors = method == "D" or indices is not None  # Floyd-Warshall breaks ties its own way
    if not predecessors and getattr(matrix, "format", "csr") not in ("csr", "csc", "lil"):
        matrix = matrix.tocsr()  # SciPy's Floyd-Warshall refuses the other formats
    compare("shortest_path", engine, matrix, method, directed, predecessors, True, False, indices)


def test_predecessors_are_valid_where_scipy_uses_floyd_warshall(engine):
    matrix = (np.random.default_rng(0).random((30, 30)) < 0.3).astype(float)
    distances, parents = ours.shortest_path(matrix, return_predecessors=True, **engine)
    assert_same(distances, theirs.shortest_path(matrix))
    rows, columns = np.nonzero(distances)
    assert matrix[parents[rows, columns], columns].all()
    assert (distances[rows, parents[rows, columns]] + 1 == distances[rows, columns]).all()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.slow
def test_wide_graphs(engine, name, directed):
    graph = case(name)
    for form in (graph, graph.to_scipy()):
        compare("breadth_first_order", engine, form, 0, directed)
        compare("connected_components", engine, form, directed)
        compare("dijkstra", engine, form, directed, [0, -1], True, True)


@pytest.mark.parametrize("threads", [1, 2, 4])
@pytest.mark.parametrize("graph", [generators.rmat(16), generators.grid3d(45)], ids=repr)
def test_large_graphs_with_the_real_tuning(graph, threads):
    for directed in (True, False):
        compare("breadth_first_order", {"threads": threads}, graph.to_scipy(), 0, directed)
    compare("connected_components", {"threads": threads}, graph.to_scipy())


@pytest.mark.parametrize("degree", [4, 12, 60])
@pytest.mark.parametrize("threads", [1, 3])
def test_order_passes_between_narrow_and_wide_layers(eager, degree, threads):
    """Random clusters on a chain: the textbook loop and the blocks must see each other's finds."""
    cluster, link = generators.uniform(400, degree).to_scipy(), generators.band(700, 9).to_scipy()
    matrix = sparse.block_diag([cluster, link] * 3, format="lil")
    for end in np.cumsum([400, 700, 400, 700, 400]):
        matrix[end - 1, end] = matrix[end, end - 1] = 1
    for start in (0, 1500, 3299):
        options = {"backend": "numba", "threads": threads}
        compare("breadth_first_order", options, sparse.csr_array(matrix), start)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_named_back_end_does_the_work(monkeypatch, backend):
    matrix = case("torus").to_scipy()
    expected = [getattr(theirs, name)(matrix, *[0] * ("first" in name)) for name in OURS]
    for module in ("_input", "_paths", "_traversal"):
        monkeypatch.setattr(f"pbfs_xp.csgraph.{module}.scipys", None)
    monkeypatch.setenv("PBFS_XP_BACKEND", backend)
    for name, result in zip(OURS, expected, strict=True):
        assert_same(getattr(ours, name)(matrix, *[0] * ("first" in name)), result)


@pytest.mark.parametrize("backend", ["auto", "numba"])
def test_other_cases_are_scipys(backend):
    matrix, engine = case("rmat").to_scipy()[:60, :60] * 1.5, {"backend": backend}
    for method in ("auto", "D", "FW", "BF", "J", "wrong"):
        compare("shortest_path", engine, matrix, method, return_predecessors=True)
    compare("connected_components", engine, matrix, connection="strong")
    compare("connected_components", engine, matrix, False, "strong")
    compare("connected_components", engine, matrix, connection="wrong")
    compare("shortest_path", engine, Graph(matrix), "FW")
    compare("dijkstra", engine, matrix, unweighted=True, limit=None)
    for bad in (np.ones((2, 3)), np.ones(3), np.ones((2, 2, 2)), sparse.csr_array((2, 3))):
        compare("breadth_first_order", engine, bad, 0)
    for start in (np.int8(1), True, 1.9, np.float32(2), None, "1"):
        compare("breadth_first_order", engine, matrix, start)
    for name in ("dijkstra", "connected_components"):
        compare(name, engine, sparse.csr_array((0, 0)))


def test_every_name_and_signature():
    assert sorted(ours.__all__) == sorted(theirs.__all__)
    for name in set(theirs.__all__) - set(OURS):
        found = getattr(ours, name)
        assert getattr(found, "__wrapped__", found) is getattr(theirs, name)
        assert pickle.loads(pickle.dumps(found)) is found
    for name in OURS:
        parameters = inspect.signature(getattr(ours, name)).parameters.values()
        positional = [p.replace(annotation=p.empty) for p in parameters if p.kind != p.KEYWORD_ONLY]
        assert positional == list(inspect.signature(getattr(theirs, name)).parameters.values())


@pytest.mark.parametrize("function", [ours.breadth_first_order, ours.breadth_first_tree])
@pytest.mark.parametrize("backend", ["auto", "numpy", "numba"])
@pytest.mark.parametrize("start", [-1, 3, 2**40])
def test_a_start_out_of_range_is_an_error(function, backend, start):
    with pytest.raises(ValueError, match="out of range"):
        function(sparse.eye_array(3, format="csr"), start, backend=backend)


def test_nothing_is_remembered(engine):
    matrix = sparse.csr_array(([1, 1, 1], [1, 2, 0], [0, 2, 3, 3]), dtype=np.int8)
    assert matrix.has_sorted_indices
    for indices in ([1, 2, 0], [2, 1, 0], [0, 0, 0]):
        matrix.indices[:] = indices
        compare("breadth_first_order", engine, matrix, 0, False)


def test_pydata_sparse(engine):
    pydata = pytest.importorskip("sparse")
    matrix = pydata.COO.from_scipy_sparse(case("torus").to_scipy())
    compare("breadth_first_order", engine, matrix, 0)
    tree = ours.breadth_first_tree(matrix, 0, **engine)
    assert type(tree) is pydata.COO
    np.testing.assert_array_equal(tree.todense(), theirs.breadth_first_tree(matrix, 0).todense())


@given(graph=graphs(12))
def test_canonical_rows_across_blocks(monkeypatch, graph):
    monkeypatch.setattr(patterns, "BLOCK", 3)
    assert patterns.is_canonical(graph._adjacency.csr) == graph.to_scipy().has_canonical_format


@pytest.mark.parametrize("format", ["coo", "bsr", "dok"])
@pytest.mark.parametrize(("method", "weight"), [("auto", 1), ("auto", 2), ("FW", 1)])
def test_containers_that_scipys_floyd_warshall_trips_over(format, method, weight):
    lengths = weight * (1 - np.eye(3))
    matrix = sparse.coo_array(lengths).asformat(format)
    assert (ours.shortest_path(matrix, method) == lengths).all()


@pytest.mark.parametrize("n", [100_000, 600_000])
@pytest.mark.parametrize("reached", [1, 50, 0.2, 1.0])
def test_a_search_checks_at_least_what_it_reads(n, reached):
    """A one-way path, which a search follows to its end."""
    count = reached if isinstance(reached, int) else int(n * reached)
    matrix = sparse.eye_array(n, k=1, format="csr") + sparse.eye_array(n, k=2, format="csr")
    compare("breadth_first_order", {}, matrix, n - count)
    compare("dijkstra", {}, matrix, True, n - count, True)
    for array, place, value in [("indices", -1, n), ("indices", -1, -1), ("indptr", -3, 2**30)]:
        corrupt = matrix.copy()
        getattr(corrupt, array)[place] = value
        with pytest.raises(ValueError, match=array):
            ours.breadth_first_order(corrupt, n - max(count, 3))
        with pytest.raises(ValueError, match=array):
            ours.dijkstra(corrupt, True, n - max(count, 3))
    for place in (0, -1):
        negative = matrix.copy()
        negative.data[place] = -1
        compare("dijkstra", {}, negative, True, n - count)


@given(
    matrix=matrices() | matrices(ones=True),
    flags=st.tuples(*[st.booleans()] * 5),
    indices=INDICES,
    limit=st.sampled_from([np.inf, 0, 1, 2.5]),
    budget=st.sampled_from([20, 10**6]),
)
@settings(max_examples=300)
def test_calls_that_need_no_plan(monkeypatch, matrix, flags, indices, limit, budget):
    monkeypatch.setattr(Input, "suits_scipy", lambda *_: False)
    monkeypatch.setattr("pbfs_xp.csgraph._paths.is_tiny_and_sound", lambda *_: False)
    monkeypatch.setattr("pbfs_xp_numba._tuning.BARE_WORK", budget)
    directed, predecessors, unweighted, min_only, is_mirrored = flags
    if sparse.issparse(matrix) and matrix.format in ("csr", "csc", "coo"):
        matrix.data = abs(matrix.data) % 50 if matrix.dtype.kind == "i" else abs(matrix.data)
        matrix = matrix.maximum(matrix.T) if is_mirrored else matrix
        options = directed, indices, predecessors, unweighted, limit, min_only
        compare("dijkstra", {}, matrix, *options)


def test_a_short_search_of_a_matrix_is_not_planned(monkeypatch):
    matrix = sparse.triu(generators.torus(100).to_scipy() * 1.5, format="csr").astype(np.float32)
    options = {"indices": [5, 500], "limit": 9, "min_only": True, "return_predecessors": True}
    ours.dijkstra(matrix, False, **options, backend="numba")
    bare._answer.address(bare._answer.shapes({})[0])  # in case it is not prebuilt
    monkeypatch.setattr("pbfs_xp._planner.answer", None)
    monkeypatch.setattr("pbfs_xp.csgraph._paths.scipys", None)
    compare("dijkstra", {}, matrix, False, **options)


@pytest.mark.parametrize(("core", "is_planned"), [(20, False), (20_000, True)])
def test_a_search_is_not_planned_while_it_stays_narrow(caplog, core, is_planned):
    caplog.set_level(logging.DEBUG, "pbfs_xp")
    matrix = with_a_tail(generators.uniform(core, 8), 100_000).to_scipy()
    matrix.data[:] = np.random.default_rng(0).uniform(1, 2, matrix.nnz)
    for shape in bare._answer.shapes({}):  # in case they are not prebuilt
        bare._answer.address(shape)
    compare("dijkstra", {}, matrix, indices=matrix.shape[0] - 1, return_predecessors=True)
    assert bool(caplog.text) == is_planned


@given(
    matrix=matrices(),
    directed=st.booleans(),
    min_only=st.booleans(),
    limit=st.sampled_from([np.inf, 0, 2, 100]),
)
def test_predecessors_by_length(engine, matrix, directed, min_only, limit):
    if sparse.issparse(matrix) and matrix.format in ("csr", "csc", "coo"):
        matrix.data = np.where(np.isfinite(matrix.data), abs(matrix.data), 1).astype(matrix.dtype)
        matrix.data[matrix.data == 0] = 1
        compare("dijkstra", engine, matrix, directed, [0, -1], True, False, limit, min_only)


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_a_negative_weight_is_seen_in_every_format(eager, form):
    matrix = generators.grid((30, 30)).to_scipy()
    matrix = sparse.triu(matrix, format="csr")
    matrix.data[5] = -1
    compare("dijkstra", {"backend": "numba"}, matrix.asformat(form), True, 0)
    with pytest.raises(ValueError, match="negative"):
        Graph(matrix.asformat(form), weights=True)


@pytest.mark.parametrize("name", OURS)
@pytest.mark.parametrize("scale", [1, 1.5, -1])
def test_a_named_back_end_that_cannot_run_raises(monkeypatch, name, scale):
    monkeypatch.setattr(registry, "obstacle", lambda _: "it is absent")
    registry.forget("cupy")
    with pytest.raises(RuntimeError, match="cupy back end cannot run"):
        getattr(ours, name)(scale * np.eye(3), *[0] * ("first" in name), backend="cupy")


ARGUMENTS = {
    "depth_first_order": (0,),
    "depth_first_tree": (0,),
    "maximum_flow": (0, 5),
    "yen": (0, 5, 2),
    "construct_dist_matrix": (theirs.dijkstra(np.ones((9, 9)), return_predecessors=True)[1],),
    "reconstruct_path": (np.array([-9999] + [0] * 8, np.int32),),
}


@pytest.mark.parametrize("name", sorted({*theirs.__all__} - {*OURS, "NegativeCycleError"}))
def test_scipys_own_functions_take_a_graph(name):
    matrix = sparse.csr_array((np.arange(81) % 7 + 1.0).reshape(9, 9))
    plain = matrix.astype(np.int32) if name == "maximum_flow" else matrix
    if "_from_" in name:
        plain = np.ma.masked_invalid(matrix.toarray()) if "masked" in name[9:] else plain.toarray()
    found, expected = (
        getattr(module, name)(given, *ARGUMENTS.get(name, ()))
        for module, given in [(ours, Graph(matrix, weights=True)), (theirs, plain)]
    )
    if name == "maximum_flow":
        found, expected = found.flow_value, expected.flow_value
    np.testing.assert_equal(*(x.toarray() if sparse.issparse(x) else x for x in (found, expected)))


def test_capacities_are_not_rounded_in_silence():
    with pytest.raises(ValueError, match="whole numbers"):
        ours.maximum_flow(Graph.from_edges([0], [1], weights=[1.5]), 0, 1)


def test_strong_components_of_repeated_entries_have_scipys_labels():
    matrix = sparse.csr_array(([1, 1, 1], [2, 1, 1], [0, 3, 3, 3]), (3, 3))
    compare("connected_components", {}, matrix, True, "strong")
