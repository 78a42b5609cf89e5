"""State spaces."""

import itertools
import pickle
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbfs_xp import bfs, explore, generators

from ..cases import ROOT, graphs
from . import spaces

PUZZLE = (spaces.packed(range(9)), 0), spaces.slides


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2, 7])
def test_published_counts(eager, threads):
    result = explore(*PUZZLE, threads=threads)
    assert (result.level_sizes.tolist(), result.complete, result.found) == (
        spaces.PUZZLE,
        True,
        None,
    )
    result = explore(spaces.packed(range(10)), spaces.flips, 10, threads=threads)
    assert result.level_sizes.tolist() == spaces.PANCAKES[10]


@pytest.mark.slow
def test_the_pocket_cube():
    assert (
        explore(spaces.SOLVED_CUBE, spaces.turns, spaces.FACES).level_sizes.tolist() == spaces.CUBE
    )


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"max_depth": 3}, {"max_states": 500}])
def test_the_states_come_in_order_of_distance(eager, limits):
    result = explore(spaces.packed(range(7)), spaces.flips, 7, threads=3, **limits)
    depths = [len(result.path_to(s)) - 1 for s in result.states]
    assert depths == np.arange(len(result.level_sizes)).repeat(result.level_sizes).tolist()
    assert len(result) == len(set(result.states))
    assert (result.states[-1] in result, -5 in result) == (True, False)


#: Labels that a table with a reserved word, or with hashes in place of states, would get wrong.
ODD = np.array([0, -1, 1, -(2**63), 2**63 - 1, 2**32, 2**31, -(2**32)])


def along_edges(s, work, state):
    indptr, indices, labels = state
    v = np.flatnonzero(labels == s)[0]
    for u in indices[indptr[v] : indptr[v + 1]]:
        work.add(labels[u])


@pytest.mark.slow
@given(graph=graphs(), data=st.data())
def test_a_stored_graph_gives_what_bfs_gives(eager, graph, data):
    matrix, n = graph.to_scipy(), graph.n_vertices
    labels = np.append(ODD, np.arange(2, n + 2) << 33)[:n]
    sources = data.draw(st.lists(st.integers(0, n - 1), min_size=1, max_size=3))
    state = matrix.indptr.astype(int), matrix.indices.astype(int), labels
    result, expected = explore(labels[sources].tolist(), along_edges, state), bfs(graph, sources)
    assert result.level_sizes.tolist() == expected.level_sizes.tolist()
    for v, distance in enumerate(expected.distances):
        if distance < 0:
            with pytest.raises(ValueError, match="was not reached"):
                result.path_to(labels[v])
            continue
        path = [labels.tolist().index(s) for s in result.path_to(labels[v])]
        assert (len(path), path[-1], path[0] in sources) == (distance + 1, v, True)
        assert all(
            graph.to_scipy()[[u]].indices.tolist().count(w) for u, w in itertools.pairwise(path)
        )


class Point(NamedTuple):
    x: int
    y: int
    z: int


def walk(p, work, side):
    work.add(Point((p.x + 1) % side, p.y, p.z))
    work.add((p.x, np.int32((p.y + 1) % side), p.z))
    work.add((p.x, p.y, (p.z + 1) % side))


def is_far(p, side):
    return p.x + p.y + p.z == 30 and p.z < 20


@pytest.mark.parametrize("threads", [1, 5])
def test_the_goal_is_the_least_of_the_nearest(eager, threads):
    result = explore(Point(0, 0, 0), walk, 40, goal=is_far, threads=threads)
    assert (result.found, result.found.y, result.complete) == ((0, 11, 19), 11, False)
    assert result.level_sizes.tolist() == [(d + 1) * (d + 2) // 2 for d in range(31)]
    steps = np.diff(pickle.loads(pickle.dumps(result)).path_to(result.found), axis=0)
    assert (steps.min(), steps.sum(axis=1).tolist()) == (0, [1] * 30)
    assert explore(Point(30, 0, 0), walk, 40, goal=is_far).level_sizes.tolist() == [1]
    assert explore(Point(0, 0, 0), walk, 40, goal=is_far, max_depth=30).found == (0, 11, 19)
    assert explore(Point(0, 0, 0), walk, 40, goal=is_far, max_depth=29).found is None
    unmet = explore(Point(0, 0, 0), walk, 9, goal=is_far, threads=threads)
    assert (unmet.found, unmet.complete, unmet.level_sizes.sum()) == (None, True, 729)


@pytest.mark.parametrize("threads", [1, 5])
def test_limits_leave_finished_layers(eager, threads):
    totals = np.cumsum(spaces.PUZZLE)
    for most in [1, 2, 3, 1000, totals[20] - 1, totals[20], totals[-1] - 1, totals[-1], 10**30]:
        result = explore(*PUZZLE, max_states=most, threads=threads)
        assert result.level_sizes.tolist() == spaces.PUZZLE[: (totals <= most).sum()]
        assert result.complete == (most >= totals[-1])
    for depth in (0, 5, 40):
        result = explore(*PUZZLE, max_depth=depth, threads=threads)
        assert result.level_sizes.tolist() == spaces.PUZZLE[: depth + 1]
        assert result.complete == (depth == 40)


def fan_out(s, work, state):
    width, last = state
    if s == 7 and last < 0:
        raise KeyError("seven", s)
    for k in range(1, width + 1 if s < abs(last) else 0):
        work.add(s * width + k)


def test_extreme_shapes(capsys):
    assert explore(0, fan_out, (1, 100_000)).level_sizes.tolist() == [1] * 100_001
    assert explore(0, fan_out, (300_000, 1)).level_sizes.tolist() == [1, 300_000]
    many = explore([*range(5000), 7], fan_out, (1, 5001), progress=True)
    assert many.level_sizes.tolist() == [5000, 1, 1]
    assert "5002 states" in capsys.readouterr().err
    tree = bfs(generators.tree(2**16 - 1), 0).level_sizes.tolist()
    assert explore(np.int8(0), fan_out, (2, 2**15 - 1)).level_sizes.tolist() == tree


def test_the_users_exception_arrives(eager):
    with pytest.raises(KeyError, match="'seven', 7"):
        explore(0, fan_out, (2, -99), threads=3)


def test_mistakes():
    for initial, error, cause in [
        ([], ValueError, "no initial state"),
        (0.5, TypeError, "an integer or a tuple"),
        ([(1, 2), (1,)], ValueError, "a tuple of 2 integers"),
        (2**63, ValueError, "does not fit"),
    ]:
        with pytest.raises(error, match=cause):
            explore(initial, fan_out, (1, 1))
    with pytest.raises(TypeError, match=r"work\.add needs an integer, .* not float64"):
        explore(0, lambda s, work, state: work.add(s / 2))
    with pytest.raises(TypeError, match=r"work\.add needs a tuple of 2 integers"):
        explore((0, 0), lambda s, work, state: work.add((s[0], 1, 2)))
    with pytest.raises(OverflowError, match="does not fit in int64"):
        explore(0, lambda s, work, state: work.add(state), np.uint64(2**63))


ENDLESS = """
import resource, signal
from pbfs_xp import explore
from tests.numba.test_explore import fan_out
explore(0, fan_out, (2, 9))
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.2)
try:
    explore(0, fan_out, (1, 2**62))
except KeyboardInterrupt:
    print("heard")
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + (400 << 20),) * 2)
try:
    explore(0, fan_out, (2, 2**61))
except MemoryError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's RLIMIT_AS")
def test_an_endless_space_hears_ctrl_c_or_ends_in_memory_error():
    said = subprocess.check_output([sys.executable, "-c", ENDLESS], cwd=ROOT, text=True)
    assert said.startswith("heard\nthe state space does not fit in memory")
    assert "states: 1, 2, 4, 8, 16" in said


def test_memory_that_others_hold_is_not_counted_on(monkeypatch):
    monkeypatch.setattr("pbfs_xp._kit.free_memory", lambda: 30 << 20)
    with pytest.raises(MemoryError, match=r"Its first \d+ layers have .* 1, 2, 4, 8"):
        explore(0, fan_out, (2, 2**23))
