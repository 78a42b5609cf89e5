"""What the planner chooses, as its log tells. Work is counted and not timed, so plans repeat."""

import collections
import logging
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csgraph as theirs

from pbfs_xp import Graph, distance_matrix, find_path, generators, measures, pair_distances, within
from pbfs_xp._planner import OneAtATime, only

from ..cases import with_a_tail

BUILT = "contraction has built a hierarchy"


@pytest.fixture
def finished(caplog):
    """Makes a call, and gives the searches that each engine finished in it."""
    caplog.set_level(logging.DEBUG, "pbfs_xp")

    def finished(function, *arguments, **options):
        caplog.clear()
        function(*arguments, backend="numba", **options)
        counts = collections.Counter()
        for name, count in re.findall(r"^(.+) finished (\d+) of", "\n".join(caplog.messages), re.M):
            counts[name] += int(count)
        return +counts

    return finished


@pytest.fixture
def whole_searches(monkeypatch):
    """The sources of every search that passes over all vertices, by hops."""
    made = []
    search = OneAtATime.search

    def counted(self, graph, sources, target=None):
        made.append(sources)
        return search(self, graph, sources, target)

    monkeypatch.setattr(OneAtATime, "search", counted)
    monkeypatch.setattr("pbfs_xp_numba._tuning.SERIAL_WORK", 0)
    return made


def weighted(graph, draw=lambda rng, count: rng.integers(1, 256, count)):
    matrix = graph.to_scipy()
    matrix.data[:] = draw(np.random.default_rng(0), matrix.nnz)
    return Graph(matrix, directed=graph.directed, weights=True)


def anywhere(graph, count, seed=0):
    return np.random.default_rng(seed).choice(graph.n_vertices, count, replace=False)


def adjacent_pairs(graph, count):
    tails, heads = graph.to_scipy().nonzero()
    some = np.random.default_rng(0).choice(len(tails), count, replace=False)
    return tails[some], heads[some]


def rings(n):
    tails = np.arange(n)
    return Graph.from_edges(tails, tails - tails % 8 + (tails + 1) % 8, directed=False)


def test_the_log_is_silent_until_it_is_asked():
    call = "import pbfs_xp as p; p.distance_matrix(p.generators.torus(9))"
    asked = "import logging; logging.basicConfig(); logging.getLogger('pbfs_xp').setLevel('DEBUG');"
    silent, told = (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
        for code in (call, asked + call)
    )
    assert silent.stdout + silent.stderr == ""
    assert "finished 81 of 81 searches" in told.stderr


@pytest.mark.parametrize("make", [generators.road, lambda n: generators.uniform(n, 4)])
def test_k_eccentricities_take_about_k_searches(whole_searches, make):
    graph = make(100_000)
    measures.eccentricity(graph, anywhere(graph, 40), backend="numba")
    assert len(whole_searches) <= 44


def test_bounds_find_a_maps_diameter_in_a_few_searches(finished, whole_searches):
    graph = generators.road(100_000)
    assert finished(measures.diameter, graph)["bounds"] > 0.9 * graph.n_vertices
    assert 0 < len(whole_searches) < graph.n_vertices / 300


@pytest.mark.parametrize("measure", [measures.diameter, measures.eccentricity, measures.closeness])
def test_small_components_get_no_whole_search_each(finished, whole_searches, measure):
    assert finished(measure, rings(200_000))["queue"] > 199_000
    assert len(whole_searches) < 20


def test_a_small_world_is_searched_in_batches(finished):
    assert finished(measures.closeness, generators.uniform(5000, 8))["bit-parallel"] > 4900


def test_equal_lengths_are_hops_for_every_sink(finished):
    graph = weighted(generators.uniform(5000, 8), lambda _, count: np.full(count, 0.1))
    some = anywhere(graph, 50)
    for call in [
        (measures.closeness, graph),
        (pair_distances, graph, some, some[::-1]),
        (distance_matrix, graph, some),
        (find_path, graph, 0, 1),
    ]:
        assert finished(*call) == finished(call[0], graph.unweighted(), *call[2:])


def test_near_pairs_stay_local_whatever_came_before(finished):
    graph = weighted(generators.road(100_000))
    near = adjacent_pairs(graph, 20_000)
    before = finished(pair_distances, graph, *near)
    far = anywhere(graph, 1000), anywhere(graph, 1000, 1)
    assert finished(pair_distances, graph, *far)["hierarchy"] > 900
    assert set(before) == {"dijkstra"}
    assert finished(pair_distances, graph, *near) == before
    assert finished(pair_distances, graph, far[0][:15], far[1][:15])["hierarchy"] > 10


def test_the_order_of_the_pairs_does_not_matter(finished):
    sources, targets = adjacent_pairs(generators.road(100_000), 20_000)
    targets[0] = (sources[0] + 50_000) % 100_000
    first, last = (
        finished(pair_distances, weighted(generators.road(100_000)), sources[::x], targets[::x])
        for x in (1, -1)
    )
    assert first == last
    assert "hierarchy" not in first


def test_a_sweep_is_not_used_where_searches_reach_little(finished):
    heights = np.random.default_rng(0).random(200 * 200)
    tails, heads = generators.grid((200, 200)).to_scipy().nonzero()
    down = heights[tails] > heights[heads]
    graph = weighted(Graph.from_edges(tails[down], heads[down], n_vertices=len(heights)))
    assert set(finished(measures.closeness, graph)) == {"dijkstra"}


def test_eight_threads_build_one_hierarchy(caplog):
    caplog.set_level(logging.DEBUG, "pbfs_xp")
    graph = weighted(generators.road(60_000))
    sources, targets = (anywhere(graph, 4000, seed).reshape(8, -1) for seed in (0, 1))
    with ThreadPoolExecutor(8) as pool:
        found = [*pool.map(lambda *x: pair_distances(graph, *x, backend="numba"), sources, targets)]
    assert caplog.text.count(BUILT) == 1
    expected = theirs.dijkstra(graph.to_scipy(), indices=sources[:, 0])[range(8), targets[:, 0]]
    np.testing.assert_array_equal(np.array(found)[:, 0], expected)


def test_a_loop_of_small_calls_earns_the_in_edges(finished):
    graph = generators.rmat(15, 8)
    ends = adjacent_pairs(graph, 400)
    used = [finished(find_path, graph, u, v) for u, v in zip(ends[0], ends[1][::-1], strict=True)]
    assert "both ends" not in used[0]
    assert all(set(x) == {"both ends"} for x in used[-20:])


def test_digits_depend_on_neither_threads_nor_earlier_calls(caplog):
    caplog.set_level(logging.DEBUG, "pbfs_xp")

    def answers(graph, threads):
        options = {"backend": "numba", "threads": threads}
        return [
            function(graph, *[anywhere(graph, count, seed) for seed in range(lists)], **options)
            for count in (3, 40, 600)
            for function, lists in [(pair_distances, 2), (measures.closeness, 1)]
        ]

    used, new = (weighted(generators.road(30_000), lambda rng, m: rng.random(m)) for _ in range(2))
    measures.closeness(used, anywhere(used, 3000), backend="numba")
    assert BUILT in caplog.text
    for first, second in zip(answers(used, 4), answers(new, 1), strict=True):
        np.testing.assert_array_equal(first, second)


def test_a_table_is_searched_from_its_smaller_side(finished):
    graph = weighted(generators.uniform(30_000, 6))
    counts = finished(distance_matrix, graph, anywhere(graph, 5000), targets=[1, 2, 3])
    assert counts.pop("from the columns") > 4900
    assert counts.total() < 100


def test_the_nearest_of_a_few_targets_take_one_search(finished):
    graph = weighted(generators.road(50_000))
    counts = finished(within, graph, range(graph.n_vertices), targets=anywhere(graph, 30), k=3)
    assert counts["nearest columns"] > 49_000


def test_a_table_of_near_places_stays_local(finished):
    graph = weighted(generators.grid((400, 400)))
    assert finished(distance_matrix, graph, range(20), targets=range(30)) == {"dijkstra": 20}


def test_a_loop_of_far_routes_earns_the_hierarchy(finished):
    graph = weighted(generators.road(50_000))
    pairs = zip(anywhere(graph, 400), anywhere(graph, 400, 1), strict=True)
    engines = [set(finished(find_path, graph, *pair)) for pair in pairs]
    assert "hierarchy" not in engines[0]
    assert engines[-1] == {"hierarchy"}


def test_routes_can_be_prepared_where_the_graph_suits(finished):
    roads = generators.road(20_000)
    fractions = roads.to_scipy()
    fractions.data = np.random.default_rng(0).random(fractions.nnz)
    for graph in (roads, Graph(fractions, weights=True), Graph(roads.to_scipy() / 3, weights=True)):
        graph.prepare(routes=True, backend="numba")
        assert finished(find_path, graph, 0, 19_000) == {"hierarchy": 1}
        assert finished(pair_distances, graph, 0, 19_000) == {"hierarchy": 1}
    social = generators.uniform(20_000, 8).prepare(routes=True, backend="numba")
    assert "hierarchy" not in finished(find_path, social, 0, 19_000)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("n_sources", [100, 3000])
def test_batches_give_up_on_a_tail_that_the_survey_missed(caplog, threads, n_sources):
    caplog.set_level(logging.DEBUG, "pbfs_xp")
    graph = with_a_tail(generators.uniform(3000, 20), 30_000)
    sources = np.r_[: n_sources // 2 + 10, anywhere(graph, n_sources // 2 - 10)]
    found = measures.closeness(graph, sources, backend="numba", threads=threads)
    done, given = re.search(r"bit-parallel finished (\d+) of (\d+)", caplog.text).groups()
    assert int(done) < 0.7 * int(given)
    hops = theirs.dijkstra(graph.to_scipy(), indices=sources[::50], unweighted=True)
    np.testing.assert_allclose(found[::50], (graph.n_vertices - 1) / hops.sum(axis=1))


def test_a_batch_that_gives_up_leaves_no_counts(monkeypatch, finished):
    graph = with_a_tail(generators.uniform(1500, 8), 3)
    expected = measures.distance_counts(graph, backend="numpy")
    monkeypatch.setattr("pbfs_xp_numba._engines.batches.Batches._budget", lambda *_: 50_000)
    assert finished(measures.distance_counts, graph)["bit-parallel"] < graph.n_vertices
    np.testing.assert_array_equal(measures.distance_counts(graph, backend="numba"), expected)


def test_a_batch_that_has_reached_the_depth_limit_is_kept(monkeypatch, finished):
    graph = generators.uniform(3000, 40)
    seeds_alone = 16 * 512
    monkeypatch.setattr("pbfs_xp_numba._engines.batches.Batches._budget", lambda *_: seeds_alone)
    with only("bit-parallel"):
        assert finished(measures.reach, graph, 1) == {"bit-parallel": 3000}


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_only_grows_when_batches_give_up(monkeypatch, finished, threads):
    ticks = []
    monkeypatch.setattr("tqdm.tqdm.update", lambda _, count: ticks.append(count))
    monkeypatch.setattr("pbfs_xp_numba._engines.batches.Batches._budget", lambda *_: 50_000)
    graph = with_a_tail(generators.uniform(1500, 8), 3)
    done = finished(measures.distance_counts, graph, threads=threads, progress=True)
    assert done["bit-parallel"] < graph.n_vertices
    assert min(ticks) >= 0
    assert sum(ticks) == graph.n_vertices


def test_a_table_is_not_turned_where_far_more_leads_to_its_columns(finished):
    n = 60_000
    tails = np.arange(n).repeat(4)
    heads = np.minimum(tails + np.random.default_rng(0).integers(1, 300, 4 * n), n - 1)
    graph = weighted(Graph.from_edges(tails, heads))
    late = np.arange(n - 2000, n - 1700)
    assert "from the columns" not in finished(distance_matrix, graph, late, targets=late[:200])


def test_the_nearest_of_many_targets_stay_local(finished):
    graph = weighted(with_a_tail(generators.rmat(13, 16), 40_000))
    targets = anywhere(graph, 5000, 1)
    assert set(finished(within, graph, anywhere(graph, 500), targets=targets, k=3)) == {"dijkstra"}


def test_one_source_with_many_targets_takes_one_plain_search(finished):
    graph = generators.band(100_000, 1)
    assert "both ends" not in finished(pair_distances, graph, 0, anywhere(graph, 5000))
