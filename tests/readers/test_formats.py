import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import io as scipy_io
from scipy import sparse

from pbfs_xp import read_graph
from pbfs_xp._cli import main

from ..cases import SHARED, needs_shared
from .helpers import BANNER, mutual, pairs

EXPECTED = [
    entry | {"path": folder / entry["file"]}
    for folder in (SHARED, SHARED.with_name("formats"), SHARED.with_name("guesses"))
    if folder.is_dir()
    for entry in json.loads((folder / "expected.json").read_text())
]
CAUSES = {
    "lp_": "223 x 472",
    "too": "declares 5 entries, but 2",
    "no_": "line 1: the %%Matrix",
    "bar": "looks like an adjacency matrix; pass --format matrix",
    "na_": "line 3: a bare NA among quoted names may be a missing end",
    "bla": "line 3: 'elm,' has no target; its label is empty",
    "tup": "the delimiter is unclear",
    "exp": "line 3: '2e1' is not an index",
    "fra": "line 3: '2.5' is not an index",
    "tim": "the first column looks like a time, with values such as '28820'; pass --columns 2,3",
}


@needs_shared
@pytest.mark.parametrize("entry", EXPECTED, ids=lambda entry: entry["file"])
def test_public_files_give_their_known_answers(entry, capsys):
    command = [
        "bfs",
        str(entry["path"]),
        "--source",
        entry["source"],
        "--json",
        "--verify",
    ]
    if "refuse" in entry:
        assert main(command) == 1
        assert CAUSES[entry["file"][:3]] in capsys.readouterr().err
        return
    if "or_say" in entry and main(command) == 1:
        cause = capsys.readouterr().err.replace(str(entry["path"]), "")
        assert entry["or_say"].lower() in cause.lower()
        return
    capsys.readouterr()
    for flags, key in [([], "level_sizes"), (["--undirected"], "level_sizes_undirected")]:
        assert main(command + flags) == 0
        report = json.loads(capsys.readouterr().out)
        assert (report["vertices"], report["level_sizes"]) == (entry["vertices"], entry[key])


@pytest.mark.parametrize(
    ("text", "directed", "edges"),
    [
        ("# Undirected graph: x\n1 2\n", False, mutual([(1, 2)])),
        ("#This is an undirected graph\n1 2\n", False, mutual([(1, 2)])),
        ("# directed: false\n1 2\n", False, mutual([(1, 2)])),
        ("# Undirected: false\n1 2\n", True, {(1, 2)}),
        ("Source,Target,Edge Type\n1,2,Undirected\n", False, mutual([(1, 2)])),
        (f"% mine\n{BANNER} real general\n3 3 1\n1 2 1\n", True, {(1, 2)}),
        ("# Directed graph (not undirected)\n1 2\n", True, {(1, 2)}),
        ("# Undirected graph\n# Nodes: 2 Edges: 1\n1 2\n2 1\n", False, mutual([(1, 2)])),
        ("Source,Target,Type\n1,2,Undirected\n", False, mutual([(1, 2)])),
        ("Source,Target,type\n1,2,undirected\n2,3,Directed\n", True, {(1, 2), (2, 1), (2, 3)}),
        ("Source,Target,Type\n1,2,friend\n", True, {(1, 2)}),
        ("% sym unweighted\n1 2\n", False, mutual([(1, 2)])),
        ("% asym positive\n% 2 9 9\n1 2  5 77\n2 9\n", True, {(1, 2), (2, 9)}),
        ("% bip unweighted\n1 1\n7 1\n", False, mutual([(1, "right:1"), (7, "right:1")])),
        ("c x\np sp 3 2\nc y\na 1 2 5\nc z\na 03 1 0\n", True, {(1, 2), (3, 1)}),
        ("p max 3 1\nn 1 s\nn 3 t\na 1 2 5\n", True, {(1, 2)}),
        ("p edge 3 1\ne 1 3\n", False, mutual([(1, 3)])),
        ("% c\n4 2\n2\n% c\n1 3\n2\n\n\n", False, mutual([(1, 2), (2, 3)])),
        ("3 3\n2 3\n1 3\n1 2\n", False, mutual([(1, 2), (2, 3), (1, 3)])),
        ("3 1 1\n3 0.5\n\n1 0.5\n", False, mutual([(1, 3)])),
        ("2 1 111 2\n9 8 7 2 5\n9 8 7 1 5\n", False, mutual([(1, 2)])),
        (
            "%MatrixMarket MATRIX Coordinate Real Skew-Symmetric \n\n2 2 1\n% c\n2 1 1D0",
            False,
            mutual([(1, 2)]),
        ),
        (f"{BANNER} integer general\n2 2 1\n1 2 {10**30}\n", True, {(1, 2)}),
        (f"{BANNER} pattern general\n2 2 1\n1 2 0.5\n", True, {(1, 2)}),
        (f"{BANNER} real general\n2 2 0\n", True, set()),
    ],
)
def test_formats_and_their_direction(read, text, directed, edges):
    graph = read(text)
    assert (graph.directed, pairs(graph)) == (directed, edges)
    assert pairs(read(text, directed=False)) == mutual(edges)


def test_a_bare_label_is_on_the_left(read):
    graph = read("% bip unweighted\n% 1 2 3\n2 1\n")
    assert [graph.index_of(label) for label in ("1", "left:2", "right:1", "right:3")] == [
        0,
        1,
        2,
        4,
    ]


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("field", ["integer", "real", "complex"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_as_scipy_writes_it(tmp_path, dense, field, symmetry):
    lower = np.tril(np.random.default_rng(0).integers(2, size=(6, 6)), -1)
    lower = lower * {"integer": 3, "real": 0.5, "complex": 2j}[field]
    mirror = {"general": 0, "symmetric": lower.T, "hermitian": lower.T.conj()}
    matrix = lower + mirror.get(symmetry, -lower.T)
    scipy_io.mmwrite(
        tmp_path / "m.mtx", matrix if dense else sparse.coo_array(matrix), symmetry=symmetry
    )
    graph = read_graph(tmp_path / "m.mtx")
    np.testing.assert_array_equal(graph.to_scipy().toarray() != 0, matrix != 0)
    assert (graph.directed, graph.labels[0]) == (symmetry == "general", 1)


def test_parquet(tmp_path):
    def read(**columns):
        parquet.write_table(pa.table(columns), tmp_path / "edges")
        return read_graph(tmp_path / "edges")

    assert pairs(read(weight=[0.5], Target=[2], src=np.uint8([1]))) == {(1, 2)}
    assert pairs(read(p=np.uint64([2**64 - 1]), q=[3.0])) == {(2**64 - 1, 3)}
    named = read(source=pa.array(["a"]).dictionary_encode(), target=["b"], Type=["Undirected"])
    assert (pairs(named), named.directed) == (mutual([("a", "b")]), False)
    with pytest.raises(ValueError, match="row 2 has no value for 'target'"):
        read(source=[1, 2], target=[2, None])
    with pytest.raises(ValueError, match="holds list"):
        read(source=[[1]], target=[1])
