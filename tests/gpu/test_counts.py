"""The whole device has work, and narrow layers cost no launches."""

import numpy as np
import pytest

from pbfs_xp import Graph, bfs, generators

from ..cases import case
from . import counts

pytestmark = pytest.mark.cuda


@pytest.mark.parametrize("name", ["star", "kronecker"])
def test_blocks_share_a_layers_edges(emulated, name):
    counts.as_an_a100(emulated)
    graph = counts.star(120_000) if name == "star" else generators.kronecker(13)
    hub = int(np.diff(graph.to_scipy().indptr).argmax())
    steps = counts.imbalances(emulated, graph, hub, "top-down")
    assert steps
    assert max(imbalance for _, imbalance in steps) < 1.1


@pytest.mark.parametrize("shape", [(1500,), (400, 12)])
def test_narrow_layers_share_a_launch(emulated, shape):
    counts.as_an_a100(emulated)
    layers, *launches = counts.launches_a_layer(emulated, generators.grid(shape))
    assert layers == sum(shape) - len(shape) + 1
    assert max(launches) < 0.1


@pytest.mark.parametrize(("processors", "occupancy"), [(1, 2), (3, 5)])
def test_the_grid_fills_the_device(emulated, processors, occupancy):
    emulated.processors, emulated.occupancy = processors, occupancy
    bfs(case("star"), 0, backend="cupy")
    assert max(len(accesses) for _, accesses in emulated.history) == processors * occupancy


def test_a_warp_reads_a_long_row_32_entries_at_a_time(emulated):
    """The frontier is the hub's 101st in-neighbour. Its thread tries 16, and then its warp."""
    emulated.occupancy = 1
    graph = Graph.from_edges(np.arange(1, 1000), np.zeros(999, int))
    (first, *_) = counts.imbalances(emulated, graph, 101, "bottom-up", least=0)
    assert first[0] == 16 + 3 * 32


def test_blocks_share_one_long_row_bottom_up(emulated):
    emulated.occupancy = 8
    graph = Graph.from_edges(np.arange(2, 9000), np.zeros(8998, int))
    ((edges, imbalance),) = counts.imbalances(emulated, graph, 1, "bottom-up", least=0)
    assert (edges, imbalance < 2.1) == (8998, True)  # the vertices are the other half of the work


def test_little_is_wasted_on_a_kronecker_graph(emulated):
    emulated.processors, emulated.occupancy = 4, 8
    graph = generators.kronecker(12)
    source = int(np.flatnonzero(np.diff(graph.to_scipy().indptr) == 1)[0])
    launches, idle = counts.idle_launches(emulated, graph, source)
    assert 4 * idle <= launches
    assert counts.loads_an_edge(emulated, graph, source) < 3
    downloads, control = counts.bytes_to_host(emulated, graph, source)
    assert set(downloads) == {control}
