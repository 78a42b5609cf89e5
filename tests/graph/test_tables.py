"""Edge tables and named matrices in memory."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pbfs_xp import Graph, bfs

from ..readers.helpers import GROVE, mutual, pairs

TAILS, HEADS = map(list, zip(*GROVE, strict=True))


@pytest.fixture(params=[dict, pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def table(request):
    return lambda **columns: request.param(columns)


def test_columns_are_told_as_in_a_file(table):
    for edges in [
        table(weight=[0.5] * 6, Target=HEADS, Source=TAILS),
        table(who=TAILS, whom=HEADS, note=["x"] * 6),
        table(subject=TAILS, predicate=["shades"] * 6, object=HEADS),
    ]:
        graph = Graph.from_table(edges)
        assert (pairs(graph), graph.labels[0], graph.directed) == (set(GROVE), "ash", True)
        assert pairs(Graph.from_table(edges, directed=False)) == mutual(GROVE)
    edges = table(when=[*range(1990, 1996)], who=TAILS, whom=HEADS)
    with pytest.raises(ValueError, match=r"pass columns=\('who', 'whom'\)"):
        Graph.from_table(edges)
    for columns in [("who", "whom"), [2, 3], "WHO,whom"]:
        assert pairs(Graph.from_table(edges, columns=columns)) == set(GROVE)


@pytest.mark.parametrize(
    ("source", "target", "edges"),
    [
        ([2**62 + 1, 5], [5, 2**62], {(2**62 + 1, 5), (5, 2**62)}),
        (np.uint64([2**64 - 1]), np.int8([-1]), {(2**64 - 1, -1)}),
        ([1.0, 2.0], [2, 3], {(1, 2), (2, 3)}),
        (["1", " 2"], [2.0, 3.0], {(1, 2), (2, 3)}),
        (["007", "a"], [7, 7], {("007", "7"), ("a", "7")}),
    ],
)
def test_labels(table, source, target, edges):
    assert pairs(Graph.from_table(table(source=source, target=target))) == edges


def test_the_types_of_each_library():
    frame = pd.DataFrame({"u": pd.Categorical(TAILS), "v": pd.array(HEADS, "string")})
    frame.index = [5, 5, 3, 2, 1, 0]
    assert pairs(Graph.from_table(frame)) == set(GROVE)
    frame = pl.DataFrame({"u": TAILS, "v": HEADS}, {"u": pl.Categorical, "v": pl.String})
    assert pairs(Graph.from_table(frame)) == set(GROVE)
    assert pairs(Graph.from_table(pd.DataFrame([[9, 1, 2]]), columns=(1, 2))) == {(1, 2)}
    assert pairs(Graph.from_table({"u": [1, "a"], "v": range(2)})) == {("1", "0"), ("a", "1")}
    assert pairs(Graph.from_table({"u": [2**70], "v": (1,)})) == {(2**70, 1)}
    assert Graph.from_table({"u": [], "v": []}).n_vertices == 0
    typed = {"Source": [1, 2], "Target": [2, 3], "Type": ["Undirected", "Directed"]}
    assert pairs(Graph.from_table(typed)) == {(1, 2), (2, 1), (2, 3)}


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ([1.0, 2.0**60], "may have been rounded"),
        (["2", "N/A"], "'N/A' stands among numbered vertices"),
        ([[1], [2]], "not labels"),
    ],
)
def test_faults(table, target, cause):
    with pytest.raises(ValueError, match=cause):
        Graph.from_table(table(source=[1, 2], target=target))


@pytest.mark.parametrize("target", [["b", None], ["b", " "], [1.0, np.nan]])
def test_a_row_with_one_end_is_a_vertex(table, target):
    with pytest.warns(UserWarning, match="row 2 has no value for 'target'"):
        graph = Graph.from_table(table(source=[7, 8], target=target, km=[2, None]), weights="km")
    assert (graph.n_vertices, graph.weights.tolist()) == (3, [2])
    with pytest.raises(ValueError, match="row 2 has neither end"):
        Graph.from_table(table(source=target, target=target))


def test_ends_in_the_index():
    frame = pd.DataFrame({"source": TAILS, "target": HEADS, "km": range(6)})
    grouped = frame.groupby(["source", "target"]).km
    for table in (grouped.agg(["min", "max"]), grouped.min(), frame.set_index("target")):
        assert pairs(Graph.from_table(table)) == set(GROVE)
    unnamed = grouped.agg(["min", "max"]).rename_axis(["p", "q"])
    with pytest.raises(ValueError, match="index has several levels"):
        Graph.from_table(unnamed)
    assert Graph.from_table(unnamed, columns=["p", "q"], weights="max").weights.sum() == 15


def test_other_shapes_are_refused():
    for lists in ({"a": ["b", "c"], "b": ["c", "d"]}, {0: [1], 1: [2, 3], 2: []}):
        with pytest.raises(ValueError, match="lists each vertex's neighbours"):
            Graph.from_table(lists)
    with pytest.raises(ValueError, match="each column may be an edge"):
        Graph.from_table(pd.DataFrame([TAILS[:4], HEADS[:4]]))


def test_text_labels_and_bipartite(table):
    edges = table(user=["1.0", "2.0"], film=["1", "2"])
    assert Graph.from_table(edges, text_labels=True).n_vertices == 4
    with pytest.raises(ValueError, match="pass bipartite=True"):
        Graph.from_table(edges)
    with pytest.warns(UserWarning, match="film:1"):
        assert Graph.from_table(edges, bipartite=True).n_vertices == 4


def test_what_is_no_edge_table():
    with pytest.raises(TypeError, match="dict of columns, not list"):
        Graph.from_table([(1, 2)])
    with pytest.raises(ValueError, match="differ in length"):
        Graph.from_table({"u": [1], "v": [1, 2]})
    with pytest.raises(ValueError, match="no column 'w'"):
        Graph.from_table({"u": [1], "v": [1]}, columns=("u", "w"))


def test_a_matrix_is_aligned_by_its_names(table):
    matrix = pd.crosstab(pd.Series(TAILS), pd.Series(HEADS))
    names = sorted({*TAILS, *HEADS})
    with pytest.raises(ValueError, match="from_table"):
        Graph(matrix)  # it is square, but bay has only a row, and yew only a column
    matrix = matrix.reindex(index=names, columns=names[::-1])
    for frame in (matrix, matrix.fillna(0) > 0, matrix.astype("Int64")):
        graph = Graph(frame)
        assert (pairs(graph), graph.labels.tolist()) == (set(GROVE), names)
        assert bfs(frame, names.index("oak")).level_sizes.tolist() == [1, 2, 1, 1]
    assert pairs(Graph(table(name=["a", "b"], b=[1, 0], a=[0, 0]))) == {("a", "b")}
    assert pairs(Graph(pd.DataFrame([[0, 1], [0, 0]]))) == {(0, 1)}
    assert pairs(Graph(pd.DataFrame([[1, 0], [0, 0]], [7, 8], ["8", "7"]))) == {(7, 8)}


def test_the_way_to_from_table_is_shown(table):
    for edges in [table(p=TAILS, q=HEADS), table(source=[0, 1], target=[1, 0])]:
        with pytest.raises(ValueError, match="from_table"):
            Graph(edges)
    for sources, targets in [(TAILS, HEADS), ([1.0], [2.0]), ([2**62], [1])]:
        with pytest.raises((TypeError, ValueError), match="from_table"):
            Graph.from_edges(sources, targets)


def test_neither_pandas_nor_polars_is_needed():
    script = """
import sys
class Absent:
    def find_spec(self, name, *_):
        if name in ("pandas", "polars"):
            raise ImportError(name)
sys.meta_path.insert(0, Absent())
from pbfs_xp import Graph
assert Graph.from_table({"u": ["a"], "v": ["b"]}).n_edges == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True)
