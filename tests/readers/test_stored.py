import pickle

import numpy as np
import pytest
from scipy import sparse

from pbfs_xp import Graph, read_graph

from ..cases import ROOT, case
from .helpers import mutual, pairs


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipy_npz(tmp_path, form):
    matrix = case("band").to_scipy().asformat(form)
    sparse.save_npz(tmp_path / "m.npz", matrix)
    assert pairs(read_graph(tmp_path / "m.npz")) == pairs(Graph(matrix))


def test_npz_is_checked_and_never_unpickled(tmp_path, monkeypatch):
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    good = {"format": b"csr", "shape": (2, 2), "indptr": [0, 1, 1], "indices": [1], "data": [1]}
    for change, cause in [
        ({"data": np.array([{}])}, "allow_pickle"),
        ({"indices": [2]}, "out of range"),
        ({"shape": (2, 3)}, "not square"),
        ({"shape": (np.inf, np.inf)}, "damaged"),
        ({"format": 5}, "damaged"),
        ({"pbfs_xp_version": 3}, "version 3, from a newer"),
    ]:
        np.savez(tmp_path / "m.npz", **good | change)
        with pytest.raises(ValueError, match=cause):
            read_graph(tmp_path / "m.npz")


@pytest.mark.parametrize(
    ("name", "directed", "edges"),
    [
        ("text", False, mutual([("oak", "érable"), ("oak", "=1,2")])),
        ("integers", True, {(-5, 2**40), (2**40, 7)}),
        ("range", True, {(1, 3), (3, 2)}),
    ],
)
def test_stored_format_version_1_still_opens(name, directed, edges):
    path = ROOT / "tests" / "stored" / f"v1-{name}.npz"
    graph = read_graph(path)
    assert (graph.directed, pairs(graph)) == (directed, edges)
    assert (sparse.load_npz(path) != graph.to_scipy()).nnz == 0
