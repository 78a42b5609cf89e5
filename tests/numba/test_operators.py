"""Vertex tasks and worklists."""

from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph

from pbfs_xp import Graph, bfs, for_each, generators, verify

from ..cases import case, distances, edges, graphs

FAR = np.iinfo(np.int32).max
THREADS = st.sampled_from([1, 2, 3, 7])


@numba.njit
def dawdle(turns):
    total = 0.0
    for turn in range(turns):
        total += np.sqrt(total + turn)
    return total


def count_depth(v, parent, distance, state):
    calls, depths, sink, turns = state
    before = -1 if parent < 0 else depths[parent]
    sink[v] = dawdle(turns)
    calls[v] += 1
    depths[v] = before + 1 if before + 1 == distance else -99


def run_tasks(graph, sources, turns, **options):
    n = graph.n_vertices
    calls, depths = np.zeros(n, int), np.full(n, -1)
    result = bfs(
        graph, sources, task=count_depth, state=(calls, depths, np.zeros(n), turns), **options
    )
    verify(graph, sources, result)
    np.testing.assert_array_equal(calls, result.distances >= 0)
    np.testing.assert_array_equal(depths, result.distances)
    return result


@given(graph=graphs(300), threads=THREADS, max_depth=st.none() | st.integers(0, 3))
def test_each_task_runs_once_after_its_parents(eager, graph, threads, max_depth):
    run_tasks(graph, [0, graph.n_vertices - 1], 200, threads=threads, max_depth=max_depth)


def test_threads_follow_the_cost_of_the_task(monkeypatch):
    monkeypatch.setattr("pbfs_xp._kit.usable_cores", lambda: 2)

    def usual_threads(turns):
        result = run_tasks(generators.band(4000), 2000, turns, threads=2, trace=True)
        return np.median([layer.threads for layer in result.trace])

    assert (usual_threads(0), usual_threads(5000)) == (1, 2)
    assert run_tasks(case("torus"), 0, 0, predecessors=False).predecessors is None


class Mixed(NamedTuple):
    grid: np.ndarray
    scale: float
    rest: tuple


@pytest.mark.slow
def test_state_may_be_any_nest_of_arrays_and_numbers():
    @numba.njit
    def task(v, parent, distance, state):
        state.grid[v] = (np.ones((2, 2)) @ state.rest[0]) * state.scale + state.rest[1]

    grid = np.zeros((2, 6), np.float32).T[::2]
    bfs(generators.band(3), 0, task=task, state=Mixed(grid, 0.5, (np.array([1.0, 3.0]), True)))
    assert (grid == 3).all()


def relax(v, work, depths):
    for u in work.neighbours(v):
        if work.lower(depths, u, depths[v] + 1):
            work.activate(u)


def relax_cautiously(v, work, depths):
    for u in work.neighbours(v):
        if depths[v] + 1 < depths[u]:
            depths[u] = depths[v] + 1
            work.activate(u)


@pytest.mark.slow
@given(graph=graphs(300), threads=THREADS, cautious=st.booleans())
def test_label_correcting_bfs(eager, graph, threads, cautious):
    depths = np.full(graph.n_vertices, FAR, np.int32)
    depths[0] = 0
    operator = relax_cautiously if cautious else relax
    for_each(graph, 0, operator, depths, cautious=cautious, threads=threads)
    np.testing.assert_array_equal(np.where(depths == FAR, -1, depths), distances(graph, 0))


def settle(v, work, state):
    lengths, weights = state
    for k, u in enumerate(work.neighbours(v)):
        length = lengths[v] + weights[work.edges(v)][k]
        if work.lower(lengths, u, length):
            work.activate(u, length)


@given(graph=graphs(300), threads=THREADS, largest=st.sampled_from([1, 3, 10**12]))
def test_ordered_shortest_paths_settle_each_vertex_once(eager, graph, threads, largest):
    matrix = graph.to_scipy()
    matrix.data[:] = weights = np.random.default_rng(0).integers(1, largest + 1, matrix.nnz)
    lengths = np.full(graph.n_vertices, 2**62)
    lengths[0] = 0
    result = for_each(graph, 0, settle, (lengths, weights), priorities=0, threads=threads)
    expected = csgraph.dijkstra(matrix, indices=0)
    np.testing.assert_array_equal(np.where(lengths == 2**62, np.inf, lengths), expected)
    assert result.activities == np.isfinite(expected).sum()


@given(st.lists(st.tuples(st.integers(0, 49), st.integers(-9, 9))))
def test_vertices_run_by_their_least_priority(pairs):
    order, count = np.full(50, -1), np.zeros(1, int)
    active, priorities = np.array(pairs, int).reshape(-1, 2).T
    for_each(edges(50, []), active, note_turn, (order, count), priorities=priorities, threads=1)
    least = {v: min(p for u, p in pairs if u == v) for v, _ in pairs}
    assert [least[v] for v in order[: count[0]]] == sorted(least.values())


def note_turn(v, work, state):
    order, count = state
    order[count[0]] = v
    count[0] += 1


def colour(v, work, state):
    colours, sink = state
    taken = np.zeros(len(work.neighbours(v)) + 1, np.bool_)
    for u in work.neighbours(v):
        if 0 <= colours[u] < len(taken):
            taken[colours[u]] = True
    sink[v] = dawdle(2000)  # leave others time to get in the way
    colours[v] = np.argmin(taken)


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.slow
def test_colouring_needs_the_locks_and_does_not_livelock(eager, threads):
    n = 300
    graph, colours = Graph(1 - np.eye(n)), np.full(n, -1)  # every two activities conflict
    options = {"cautious": True, "threads": threads, "priorities": np.arange(n) // 50}
    result = for_each(graph, range(n), colour, (colours, np.zeros(n)), **options)
    assert (sorted(colours), result.activities) == ([*range(n)], n)


def hold(v, work, state):
    """Stay in the neighbourhood for a while, and see whether anyone else enters it."""
    inside, intruders, sink = state
    inside[0] += 1
    sink[v] = dawdle(100_000)
    intruders[v] = inside[0] - 1
    inside[0] -= 1


@pytest.mark.parametrize("cautious", [True, False])
@pytest.mark.slow
def test_locks_keep_out_what_would_otherwise_overlap(eager, cautious):
    star = edges(200, [(v, 0) for v in range(200)])
    for _ in range(100):
        state = np.zeros(1, int), np.zeros(200, int), np.zeros(200)
        order = np.arange(200) // 40  # the first round only measures the cost
        result = for_each(
            star, range(200), hold, state, priorities=order, cautious=cautious, threads=3
        )
        assert not (cautious and state[1].any())
        if result.conflicts if cautious else state[1].any():
            return
    pytest.fail("no two activities ever met")


def count_down(v, work, left):
    left[v] -= 1
    if left[v]:
        work.activate(v)


@pytest.mark.slow
def test_a_long_run_never_runs_out_of_chunks(eager):
    left = np.full(40, 30_000)
    assert for_each(edges(40, []), range(40), count_down, left, threads=3).activities == 1_200_000
    assert not left.any()


@pytest.mark.slow
def test_profile(tmp_path):
    def profile(graph, active, operator, state, **options):
        return for_each(graph, active, operator, state, profile=True, **options)

    depths = np.full(9000, FAR, np.int32)
    depths[0] = 0
    assert profile(generators.band(9000, 1), 0, relax, depths).profile.tolist() == [1] * 9000
    depths[1:] = FAR
    assert profile(generators.tree(15), 0, relax, depths).profile.tolist() == [1, 2, 4, 8]
    # On a path, neighbourhoods overlap unless their vertices are three apart.
    state = np.full(12, -1), np.zeros(12)
    result = profile(generators.band(12, 1), range(12), colour, state, cautious=True)
    assert (result.profile.tolist(), result.conflicts) == ([4, 4, 4], 12)
    assert result.plot(tmp_path / "p.png").axes[0].get_title("left") == "12 activities in 3 steps"
    assert result.plot()._repr_png_().startswith(b"\x89PNG")  # what a notebook shows
    assert (tmp_path / "p.png").stat().st_size
    with pytest.raises(ValueError, match="profile=True"):
        for_each(np.eye(1), [], relax, depths).plot()


def misbehave(v, work, state):
    kind, sink = state
    sink[v] = dawdle(2000)
    if v == 250:
        if kind == 0:
            raise KeyError("no good at", v)
        work.activate(-1 if kind == 1 else 300)


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 3, 7])
@pytest.mark.parametrize("cautious", [False, True])
def test_an_operators_exception_reaches_the_caller(eager, threads, cautious):
    options = {"priorities": np.arange(300) // 50, "cautious": cautious, "threads": threads}
    for kind, error, text in [
        (0, KeyError, "no good at.*250"),
        *[(k, ValueError, "out of range") for k in (1, 2)],
    ]:
        with pytest.raises(error, match=text):
            for_each(
                generators.band(300, 40), range(300), misbehave, (kind, np.zeros(300)), **options
            )


@pytest.mark.slow
def test_mistakes():
    graph = case("torus")
    for operator, state, cause in [
        (lambda v, work, state: open("x"), (), "numba cannot compile the operator"),  # noqa: SIM115
        (lambda v: None, (), "the operator must take"),
        (relax, np.zeros(576, complex), "operator: work.lower needs integer or float items"),
        (relax, [1], "state may hold NumPy arrays"),
        (None, (), "must be a function"),
    ]:
        with pytest.raises(TypeError, match=cause):
            for_each(graph, 0, operator, state)
    with pytest.raises(ZeroDivisionError):
        bfs(graph, 0, task=lambda v, parent, distance, state: 1 // (distance - 3))
    with pytest.raises(ValueError, match="numpy back end cannot run a user's function"):
        bfs(graph, 0, task=count_depth, backend="numpy")
    with pytest.raises(ValueError, match="2 active vertices but 3 priorities"):
        for_each(graph, [0, 1], relax, priorities=[1, 2, 3])
