"""What a user gives to an operator or a task is never changed in silence, and neither is numba."""

import math
import traceback
import tracemalloc
from fractions import Fraction
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph

from pbfs_xp import bfs, for_each, generators, layers
from pbfs_xp_numba import _tuning

from ..cases import case, distances, edges, graphs
from .test_operators import note_turn, relax, settle


class Interval(NamedTuple):
    lower: float
    edges: float
    neighbours: float
    activate: float


def test_other_named_tuples_keep_their_fields():
    for_each(edges(1, []), 0, relax, np.zeros(1, np.int32))
    total = numba.njit(lambda x: x.lower + x.edges + x.neighbours + x.activate)
    assert total(Interval(1.0, 2.0, 3.0, 4.0)) == 10


@given(graph=graphs(300), threads=st.sampled_from([1, 3]))
def test_shortest_paths_with_real_weights(eager, graph, threads):
    matrix = graph.to_scipy()
    matrix.data[:] = np.random.default_rng(0).random(matrix.nnz) + 1e-3
    lengths = np.full(graph.n_vertices, np.inf)
    lengths[0] = 0
    result = for_each(graph, 0, settle, (lengths, matrix.data), priorities=0, threads=threads)
    np.testing.assert_array_equal(lengths, csgraph.dijkstra(matrix, indices=0))
    assert result.activities == np.isfinite(lengths).sum()


def give_out(v, work, state):
    order, count, floats, signed, unsigned = state
    note_turn_compiled(v, work, (order, count))
    if v == 0:
        for k in range(len(floats)):
            work.activate(1 + k, floats[k])
        for k in range(len(signed)):
            work.activate(1 + len(floats) + k, signed[k])
        for k in range(len(unsigned)):
            work.activate(1 + len(floats) + len(signed) + k, unsigned[k])


note_turn_compiled = numba.njit(note_turn)
FLOATS = [
    0.9,
    0.1,
    -0.5,
    math.inf,
    -math.inf,
    1e19,
    2.0**53,
    2.0**53 + 2,
    -(2.0**60),
    2.0**63,
    1e300,
]
SIGNED = [
    0,
    1,
    2**53 - 1,
    2**53 + 1,
    2**53 + 3,
    -(2**60) - 1,
    1 - 2**60,
    -(2**63),
    2**63 - 1,
    2**63 - 2,
]
UNSIGNED = [2**63 + 1, 2**64 - 1, 2**64 - 2, 5]


def exactly(value):
    return value if math.isinf(value) else Fraction(value)


@pytest.mark.slow
def test_every_kind_of_priority_is_ordered_exactly():
    values = [-math.inf, *FLOATS, *SIGNED, *UNSIGNED]
    order, count = np.zeros(len(values), int), np.zeros(1, int)
    state = order, count, np.array(FLOATS), np.array(SIGNED), np.array(UNSIGNED, np.uint64)
    for_each(edges(len(values), []), 0, give_out, state, priorities=0, threads=1)
    assert [values[v] for v in order] == sorted(values, key=exactly)


@pytest.mark.parametrize("values", [FLOATS, SIGNED, np.array(UNSIGNED, np.uint64)], ids=len)
def test_so_are_the_first_priorities(values):
    n = len(values)
    order, count = np.zeros(n, int), np.zeros(1, int)
    for_each(edges(n, []), range(n), note_turn, (order, count), priorities=values, threads=1)
    assert [values[v] for v in order] == sorted(values)


def lower_one(v, work, state):
    array, value, lowered = state
    lowered[0] = work.lower(array, 0, value)


def lowering(array, value):
    lowered = np.zeros(1, bool)
    for_each(edges(1, []), 0, lower_one, (array, value, lowered))
    return array[0], lowered[0]


@pytest.mark.slow
def test_lower_never_wraps_round():
    assert [lowering(np.int8([100]), x) for x in (-128, 100, 300)] == [
        (-128, 1),
        (100, 0),
        (100, 0),
    ]
    assert lowering(np.uint64([2**64 - 1]), np.uint64(2**63 + 1)) == (2**63 + 1, True)
    assert lowering(np.int8([5]), np.uint64(2**64 - 1)) == (5, False)
    for array, value in [(np.int8([100]), -200), (np.uint64([7]), -1), (np.float32([0]), -1e300)]:
        with pytest.raises(OverflowError, match=f"does not fit {array.dtype}"):
            lowering(array, value)


@pytest.mark.slow
def test_nan_is_refused():
    for array, value in [(np.float32([0]), math.nan), (np.float32([math.nan]), 0.0)]:
        with pytest.raises(ValueError, match="NaN"):
            lowering(array, value)
    with pytest.raises(ValueError, match="NaN"):
        for_each(edges(1, []), 0, note_turn, priorities=math.nan)
    state = (
        np.zeros(2, int),
        np.zeros(1, int),
        np.array([math.nan]),
        np.zeros(0, int),
        np.uint64([]),
    )
    with pytest.raises(ValueError, match="priority NaN"):
        for_each(edges(2, []), 0, give_out, state, priorities=0)


@pytest.mark.slow
def test_each_scalar_keeps_its_type():
    def task(v, parent, distance, state):
        tiny, out, (flag, short), single, huge, turn, large = state
        out[0] = tiny == -3 and isinstance(tiny, np.int8) and isinstance(flag, bool) and flag
        out[1] = short == 65535 and single == np.float32(0.1) and isinstance(single, np.float32)
        out[2] = huge == np.uint64(2**64 - 1) and turn == 1j and large > 0

    out = np.zeros(3, bool)
    state = (
        np.int8(-3),
        out,
        (True, np.uint16(65535)),
        np.float32(0.1),
        np.uint64(2**64 - 1),
        1j,
        2**63,
    )
    bfs(edges(1, []), 0, task=task, state=state)
    assert out.all()
    with pytest.raises(ValueError, match="does not fit in 64 bits"):
        bfs(edges(1, []), 0, task=task, state=2**64)


class Mine(Exception):
    pass


def complain(v):
    if v == 250:
        raise Mine("at", v)


def ask_python(v, work, state):
    with numba.objmode():
        complain(v)


@pytest.mark.parametrize("threads", [1, 4])
def test_an_exception_from_python_reaches_the_caller(eager, threads):
    for _ in range(5):
        with pytest.raises(Mine) as caught:
            for_each(
                edges(300, []),
                range(300),
                ask_python,
                priorities=np.arange(300) // 50,
                threads=threads,
            )
        assert caught.value.args == ("at", 250)
    assert for_each(edges(9, []), range(9), ask_python, threads=threads).activities == 9


def first_come(v, work, depths):
    for u in work.neighbours(v):
        if depths[u] < 0:
            depths[u] = depths[v] + 1
            work.activate(u)


@pytest.mark.parametrize("priorities", [None, 0])
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.slow
def test_a_round_that_is_cut_short_ends_before_the_next(eager, monkeypatch, priorities, threads):
    monkeypatch.setattr(_tuning, "LAUNCH_TIME", 0)  # the deadline has always passed
    graph = generators.uniform(3000, 6)
    depths = np.where(np.arange(3000) == 0, 0, -1)
    for_each(graph, 0, first_come, depths, priorities=priorities, threads=threads)
    np.testing.assert_array_equal(depths, distances(graph, 0))


def test_edges_are_refused_where_the_data_lies_in_another_order():
    matrix = sparse.csr_array([[0, 5.0, 1], [9, 0, 0], [0, 2, 0]])

    def lengths(given):
        found = np.array([0, np.inf, np.inf])
        for_each(given, 0, settle, (found, given.data), priorities=0)
        return found.tolist()

    assert lengths(matrix) == lengths(matrix.tocoo()) == [0, 3, 1]
    for other in (matrix.tocsc(), matrix.tocsc().tocoo()):
        with pytest.raises(ValueError, match=r"another order; pass matrix.tocsr"):
            lengths(other)
        assert for_each(other, 0, relax, np.int32([0, 9, 9])).activities == 3


def test_tasks_add_little_memory():
    def note(v, parent, distance, out):
        out[0] = distance

    graph, out = generators.uniform(600_000, 6), np.zeros(1)
    bfs(graph, 0, task=note, state=out, threads=2)
    tracemalloc.start()
    try:
        bfs(graph, 0, task=note, state=out, threads=2)
        assert tracemalloc.get_traced_memory()[1] < 14 * graph.n_vertices
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_layers_do_not_see_later_changes_to_their_matrix(backend):
    matrix = case("torus").to_scipy()
    walk = layers(matrix, 0, backend=backend)
    next(walk)
    matrix.indices[:], matrix.indptr[1:] = 2**30, -1
    assert [1, *map(len, walk)] == bfs(case("torus"), 0).level_sizes.tolist()


def misspelt(v, work, state):
    work.successors(v)


def halfway(v, work, state):
    work.activate(v / 2)


def mismatched(v, work, state):
    state[v] = "text"


@pytest.mark.parametrize(
    ("operator", "cause"),
    [
        (misspelt, "'successors'"),
        (halfway, "integer vertex, not float64"),
        (mismatched, "no setitem"),
    ],
)
@pytest.mark.slow
def test_a_mistake_gets_one_line_first(operator, cause):
    with pytest.raises(TypeError) as caught:
        for_each(edges(1, []), 0, operator, np.zeros(1))
    message, line = str(caught.value), operator.__code__.co_firstlineno + 1
    assert ("\n" in message, cause in message) == (False, True)
    assert message.endswith(f"test_users_values.py, line {line})")
    assert len(traceback.format_exception_only(caught.value)) == 1
    assert "nopython" in str(caught.value.__context__)
