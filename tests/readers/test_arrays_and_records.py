"""JSON tables, NumPy's files, Feather, folders of Parquet, and zstd."""

import io
import json
import tarfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import sparse

from pbfs_xp import read_graph

from .helpers import GROVE, mutual, pairs, rows

FRAME = pd.DataFrame(GROVE, columns=["from_id", "to_id"]).assign(km=[1, 2, 3, 4, 5, 6.5])
EDGES = np.array([(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (5, 0)])
NUMBERED = {*map(tuple, EDGES.tolist())}
MATRIX = sparse.csr_array((np.arange(1.0, 7), tuple(EDGES.T)), (6, 6))


def saved(save, *arrays, **named):
    save(stream := io.BytesIO(), *arrays, **named)
    return stream.getvalue()


def feather(stream, new=pa.ipc.new_file):
    table = pa.table(FRAME)
    with new(stream, table.schema) as writer:
        writer.write_table(table, 4)


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_json(orient="records", lines=True),
        FRAME.rename(columns=lambda x: x.removesuffix("_id")).to_json(orient="records", lines=True),
        FRAME.to_json(orient="records"),
        FRAME.to_json(),
        json.dumps(FRAME.to_dict("list")),
        saved(feather),
        saved(feather, pa.ipc.new_stream),
        saved(np.save, FRAME.to_records(index=False).astype("U3,U3,f8")),
        pa.compress(FRAME.to_csv(index=False).encode(), "zstd", asbytes=True),
    ],
    ids=range(9),
)
def test_tables(read, content):
    graph = read(content, weights=True)
    assert (pairs(graph), graph.weights.sum()) == (set(GROVE), 21.5)
    with pytest.raises(ValueError, match=r"cut off|has 2 of 3"):
        read(content[:-12])


def test_a_dict_of_neighbours(read):
    graph = read('{"1": [2, 3], "2": [3], "9": []}')
    assert (pairs(graph), graph.n_vertices) == ({(1, 2), (1, 3), (2, 3)}, 4)
    for text in [
        '{"a": {"b": 2}, "b": {"data": 3}}',
        '{"a": {"b": {"km": 2}}, "b": {"c": {"km": 3}}}',
    ]:
        assert read(text, weights=True).weights.tolist() == [2, 3]
    with pytest.raises(ValueError, match="no node-link graph"):
        read('{"colours": ["red", "blue"]}')


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, EDGES),
        saved(np.save, EDGES.T.astype(">u2")),
        saved(np.save, np.c_[EDGES, MATRIX.data + 0.5]),
        saved(np.save, MATRIX.toarray()),
        saved(np.savez, EDGES),
        saved(np.savez_compressed, x=np.ones((6, 2)), edge_index=EDGES.T),
        saved(np.savez, dst=EDGES[:, 1], y=[1, 2], src=EDGES[:, 0]),
        saved(np.savez, row=EDGES[:, 0], col=EDGES[:, 1]),
        saved(
            np.savez,
            adj_indptr=MATRIX.indptr,
            adj_indices=MATRIX.indices,
            attr_indptr=[0],
            attr_indices=[],
        ),
        saved(np.savez, csc_indptr=MATRIX.tocsc().indptr, csc_indices=MATRIX.tocsc().indices),
    ],
    ids=range(10),
)
def test_arrays(read, content):
    assert pairs(read(content)) == NUMBERED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(np.save, np.eye(2, dtype=int)), "whether it is a matrix"),
        (saved(np.save, np.ones((9, 5))), r"shape \(9, 5\)"),
        (saved(np.save, np.arange(4)), r"shape \(4,\)"),
        (saved(np.save, np.array([[1, None]])), "allow_pickle"),
        (saved(np.savez, train=EDGES, test=EDGES), "'train', 'test' has the edges"),
        (saved(np.savez, indptr=[0, 1, 2], indices=[0, 7]), "7|range"),
    ],
    ids=range(6),
)
def test_doubtful_arrays(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_member_picks_an_array(read):
    assert pairs(read(saved(np.savez, a=EDGES[:1], b=EDGES), member="b")) == NUMBERED


def test_a_folder_of_parts(tmp_path):
    with pytest.raises(ValueError, match="directory without Parquet parts"):
        read_graph(tmp_path)
    parquet.write_to_dataset(pa.table(FRAME), tmp_path, partition_cols=["from_id"])
    (tmp_path / "_SUCCESS").touch()
    graph = read_graph(tmp_path, weights="km")
    assert (pairs(graph), graph.weights.sum()) == (set(GROVE), 21.5)
    parquet.write_table(pa.table({"name": ["oak"]}), tmp_path / "nodes.parquet")
    with pytest.raises(ValueError, match="different columns"):
        read_graph(tmp_path)


def test_a_tar_archive_in_zstd(read):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        for name, text in [("README", "x" * 2000), ("g.txt", rows("{0} {1}"))]:
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    assert pairs(read(pa.compress(stream.getvalue(), "zstd", asbytes=True))) == set(GROVE)


def test_pace_and_a_described_pajek_file(read):
    graph = read("c roads\np tw 4 2\n1 2\nc more\n2 3\n")
    assert (graph.n_vertices, pairs(graph)) == (4, mutual([(1, 2), (2, 3)]))
    with pytest.raises(ValueError, match=r"starts with '1'|out of range"):
        read("p cnf 3 1\n1 2 0\n")
    assert pairs(read("By me\n*Network n\n*Description d\n*Vertices 2\n*Arcs\n2 1\n")) == {(2, 1)}
