"""Tensors on the CPU, from the real PyTorch."""

import numpy as np
import pytest

from pbfs_xp import Graph, bfs, pair_distances, shortest_paths

pytestmark = pytest.mark.slow


def test_tensors_work_as_arrays_do():
    torch = pytest.importorskip("torch")
    edge_index = torch.tensor([[0, 1, 2, 0], [1, 2, 3, 4]])
    graph = Graph.from_edges(*edge_index)
    found = bfs(graph, torch.tensor([0]), mask=torch.arange(5) < 4, target=torch.tensor(3))
    assert found.distances.tolist() == [0, 1, 2, 3, -1]
    assert pair_distances(graph, *edge_index).tolist() == [1] * 4
    assert graph.subgraph(torch.arange(5) < 2).n_edges == 1
    assert graph.indices_of(torch.tensor([4, 2])).tolist() == [4, 2]
    assert graph.to_table(x=torch.arange(5))["x"].to_pylist() == [*range(5)]
    same = Graph.from_csr(torch.tensor([0, 2, 3, 4, 4, 4]), torch.tensor([1, 4, 2, 3]).int())
    dense = torch.tensor(graph.to_scipy().toarray())
    for other in (same, Graph(dense)):
        assert np.array_equal(bfs(other, 0).distances, bfs(graph, 0).distances)
    weighted = Graph.from_edges(*edge_index, weights=torch.full((4,), 0.5))
    assert shortest_paths(weighted, 0).distances.tolist() == [0, 0.5, 1, 1.5, 0.5]
