import bz2
import gc
import gzip
import io
import json
import lzma
import pickle

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet
from scipy import io as scipy_io
from scipy import sparse

from pbfs_xp import Graph, read_graph
from pbfs_xp._cli import main
from pbfs_xp._readers import _source

from .cases import ROOT, SHARED, case, needs_shared

EXPECTED = json.loads((SHARED / "expected.json").read_text()) if SHARED.is_dir() else []
BANNER = "%%MatrixMarket matrix coordinate"


@pytest.fixture
def read(tmp_path):
    def read(content, name="graph.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(tmp_path / name, **options)

    return read


def pairs(graph):
    matrix, labels = graph.to_scipy().tocoo(), graph.labels.tolist()
    return {(labels[u], labels[v]) for u, v in zip(matrix.row, matrix.col, strict=True)}


def mutual(edges):
    return set(edges) | {(v, u) for u, v in edges}


@needs_shared
@pytest.mark.parametrize("entry", EXPECTED, ids=lambda entry: entry["file"])
def test_public_files_give_their_known_answers(entry, capsys):
    command = [
        "bfs",
        str(SHARED / entry["file"]),
        "--source",
        entry["source"],
        "--json",
        "--verify",
    ]
    if "refuse" in entry:
        assert main(command) == 1
        cause = {
            "lp_": "223 x 472",
            "too": "declares 5 entries, but 2",
            "no_": "line 1: the %%Matrix",
        }
        assert cause[entry["file"][:3]] in capsys.readouterr().err
        return
    for flags, key in [([], "level_sizes"), (["--undirected"], "level_sizes_undirected")]:
        assert main(command + flags) == 0
        report = json.loads(capsys.readouterr().out)
        assert (report["vertices"], report["level_sizes"]) == (entry["vertices"], entry[key])


NUMBERED = [
    "1 2\n2 30\n30 4\n",
    "1\t2\r\n2\t30\r\n30\t4",
    "1 2\r2 30\r30 4\r",
    "\n  1   2 \n\n2\t 30\n \n30 4\n\n\n",
    "1,2\n2,30\n30,4\n",
    "1, 2,\n2, 30,\n,,\n30, 4,\n",
    ",1,2\n,2,30\n,30,4\n",
    "1|2\n2|30\n30|4\n",
    '"1";"2";"0,5"\n"2";"30";"1,5"\n"30";"4";"2"\n',
    "1 2 0,5\n2 30 1,5\n30 4 2,5\n",
    "1.0,2\n2.0,30\n30.0,4\n",
    "1.000e+00 2.000e+00\n2.000e+00 3.000e+01\n3.000e+01 4.000e+00\n",
    "# a note\n#another\n% more\n1 2\n#9 9\n2 30 # why not\n30 4\n",
    "1 2\n2 30 0.5\n30 4\n",
    "1 2 {}\n2 30 {'weight': 1, 'c': 'x'}\n30 4 {'weight': 2}\n",
    "id_1,id_2\n1,2\n2,30\n30,4\n",
    "who,whom\n1,2\n2,30\n30,4\n",
    "weight,TARGET,Source\n.5,2,1\n.5,30,2\n,4,30\n",
    "Source Node\tTarget Node\n1\t2\n2\t30\n30\t4\n",
    "# ToNodeId\tFromNodeId\n2\t1\n30\t2\n4\t30\n",
    "#target source\n2 1\n30 2\n4 30\n",
    "My graph, 2024\nExported today\n\nfrom,to\n1,2\n2,30\n30,4\n",
    "A small graph of mine\n1 2\n2 30\n30 4\n",
    "sep=;\nsrc;dst\n1;2\n2;30\n30;4\n",
    "source,target\n-,-\n1,2\n2,30\n30,4\n",
    "source,target\n(id),(id)\n1,2\n2,30\n30,4\n",
    "source,target\n1,2\nsource,target\n2,30\n30,4\n",
    ",0,1\n0,1,2\n1,2,30\n2,30,4\n",
    "id,user,item,time\n7,1,2,5\n8,2,30,5\n9,30,4,5\n",
    'source,target,note\n1,2,"two\nlines"\n2,30,5" disk\n30,4\n',
    "# Nodes: 4 Edges: 3\n1 2\n2 30\n30 4\n",
    '"from" "to"\n"1" 1 2\n"2" 2 30\n"3" 30 4\n',
    '"V1" "V2" "w"\n"7" 1 2 1\n"2" 2 30 1\n"3" 30 4 1\n',
    "from to\n1 2 0.5\n2 30 0.5\n30 4 0.5\n",
    "from,to\n1,2\n2,3e+01\n30,4\n",
    "\ufeffsource,target\n1,2\n\ufeffsource,target\n2,30\n30,4\n",
    "1,2,{}\n2,30,{'weight': 1, 'c': 2}\n30,4,{}\n",
    "u,v,start,end\n1,2,1999,2001\n2,30,1999,2002\n30,4,2000,2001\n",
    "source_id,source_name,target_name,target_id\n1,a,b,2\n2,b,c,30\n30,c,d,4\n",
]


@pytest.mark.parametrize("text", NUMBERED)
def test_one_edge_list_in_many_hands(read, text):
    graph = read(text)
    assert (pairs(graph), graph.directed) == ({(1, 2), (2, 30), (30, 4)}, True)
    assert graph.labels.tolist() == [1, 2, 4, 30]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a b\n", {("a", "b")}),
        ("Ann,Bo\nCy,Di\n", {("Ann", "Bo"), ("Cy", "Di")}),
        ("a,b\nstart,end\nc,d\n", {("a", "b"), ("start", "end"), ("c", "d")}),
        ("a,b,NA\nc,d,1\n", {("a", "b"), ("c", "d")}),
        ("0,1\na,b\nb,c\n", {("a", "b"), ("b", "c")}),
        (",0,1\n0,a,b\n1,b,c\n", {("a", "b"), ("b", "c")}),
        ('"V1","V2"\n"a","b"\n', {("a", "b")}),
        ("from\tto\n1\ta\tb\n2\tb\tc\n", {("a", "b"), ("b", "c")}),
        ("node1,node2\nnode3,node4\n", {("node1", "node2"), ("node3", "node4")}),
        ("node1,node2\nann,bo\n", {("ann", "bo")}),
        ("u v\nv w\n", {("u", "v"), ("v", "w")}),
        ("a b\nc d\n", {("a", "b"), ("c", "d")}),
        (
            "New York,Los Angeles\nLos Angeles,Rio\n",
            {("New York", "Los Angeles"), ("Los Angeles", "Rio")},
        ),
        ("a, b\tc d\nc d\te\n", {("a, b", "c d"), ("c d", "e")}),
        ('"a b" c\nc "say ""hi"""\n', {("a b", "c"), ("c", 'say "hi"')}),
        ('from,to\n"x\ny", "p,q"\n', {("x\ny", "p,q")}),
        ("Doe, J;Roe, R\nRoe, R;Poe, E\n", {("Doe, J", "Roe, R"), ("Roe, R", "Poe, E")}),
        ("who,whom,n\nann,bo,1\ncy,di,2\n", {("ann", "bo"), ("cy", "di")}),
        ("Friends\nann,bo\nbo,cy\n", {("ann", "bo"), ("bo", "cy")}),
        ("# languages\nC C#\nC# 100%\n", {("C", "C#"), ("C#", "100%")}),
        ("#a #b\n#b #c\n", {("#a", "#b"), ("#b", "#c")}),
        ("a #b\n#b %c\n%c d\n# no\n", {("a", "#b"), ("#b", "%c"), ("%c", "d")}),
        ("source,target\n#a,b\nb,c\n", {("#a", "b"), ("b", "c")}),
        ("from,to\nNA,null\nnull,US\n", {("NA", "null"), ("null", "US")}),
        ("007 7\n7 0x10\n", {("007", "7"), ("7", "0x10")}),
        ("0 -0\n", {("0", "-0")}),
        ("1.1 1.10\n1.10 2.0\n", {("1.1", "1.10"), ("1.10", "2.0")}),
        ("1 2\n2 hub\n", {("1", "2"), ("2", "hub")}),
        ("-5 0\n0 9000000000\n", {(-5, 0), (0, 9000000000)}),
        (f"{2**63 - 1} {-(2**63)}\n", {(2**63 - 1, -(2**63))}),
        (f"{2**70} {2**70 + 1}\n1 {2**70}\n", {(2**70, 2**70 + 1), (1, 2**70)}),
    ],
)
def test_labels_are_what_the_file_says(read, text, edges):
    graph = read(text)
    assert pairs(graph) == edges
    assert [graph.index_of(str(label)) for label in graph.labels] == [*range(graph.n_vertices)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_compression_encoding_and_line_ends(read, pack, encoding, end):
    def packed(text):
        return pack(text.replace("\n", end).encode(encoding))

    assert pairs(read(packed("source,target\nérable,橡\n"))) == {("érable", "橡")}
    assert pairs(read(packed(f"{BANNER} pattern general\n%é\n2 2 1\n1 2\n"))) == {(1, 2)}
    assert pairs(read_graph(io.BytesIO(packed("3 1\n3\n\n1\n")))) == mutual([(1, 3)])


def test_a_harmless_guess_is_only_mentioned(read):
    with pytest.warns(UserWarning, match="'Ann Bo' was read as an edge"):
        assert read("Ann Bo\nCy Di\nDi Ed\n").n_edges == 3
    with pytest.warns(UserWarning, match="'4x' is a vertex, though most labels are numbers"):
        assert read("1 2\n2 3\n3 4x\n").n_edges == 3


def test_code_pages(read):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert pairs(read("érable,Müller\n".encode("cp1252"))) == {("érable", "Müller")}
    assert pairs(read("# Москва\n1 2\n".encode("cp1251"))) == {(1, 2)}
    for text, encoding in [("Москва", "cp1251"), ("東京", "cp932")]:
        with pytest.raises(ValueError, match="--encoding"):
            read(f"{text},b\n".encode(encoding))
        assert pairs(read(f"{text},b\n".encode(encoding), encoding=encoding)) == {(text, "b")}


@pytest.mark.parametrize(
    ("text", "option", "settled", "edges"),
    [
        ("person,friend\nann,bo\nbo,cy\n", "--header", {"header": True}, 2),
        ("person,friend\nann,bo\nbo,cy\n", "--no-header", {"header": False}, 3),
        ("source,target\ntarget,x\n", "--header", {"header": False}, 2),
        ("Graph 7\n1 2\n2 3\n", "--header", {"header": True}, 2),
        (
            "30 29\n" + "".join(f"{v} {v + 1}\n" for v in range(1, 30)),
            "--header",
            {"header": True},
            29,
        ),
        ("weight,p,q,r\n1,2,3,4\n", "--columns", {"columns": ["R", "p"]}, 1),
        ("source,weight\n1,2\n", "--columns", {"columns": "1,2"}, 1),
        ("0.5 1 2\n0.7 2 3\n", "--columns", {"columns": (2, 3)}, 2),
        ("1 2\n2 3 4 5\n3 4\n", "--columns", {"columns": (1, 2)}, 3),
        ("a b\nb c\nNew York c\n", "--delimiter", {"columns": (1, 2)}, 3),
        ("a,b;c\nc,d;e\n", "--delimiter", {"delimiter": ";"}, 2),
        ("a:b\nb:c\n", "--delimiter", {"delimiter": ":"}, 2),
        ("#a b\nb c\n", "--comments", {"comments": ""}, 2),
        ("Name,Friend\nann,bo\n", "--header", {"header": True}, 1),
        ("WHO,WHOM\nann,bo\nbo,cy\n", "--header", {"header": True}, 2),
        ("4 3\n1 2\n2 3\n3 4\n", "--header", {"header": True}, 3),
        ("from to\n1 5 6\n2 6 7\n", "--columns 2,3", {"columns": (2, 3)}, 2),
        ("a pp b\nb pp c\n", "--columns", {"columns": (1, 3)}, 2),
        ("1 -> 2\n2 -> 3\n", "--columns", {"columns": (1, 3)}, 2),
        ("0,a,b\n1,b,c\n", "--columns", {"columns": (2, 3)}, 2),
        ("0 1 0\n0 0 1\n1 0 0\n", "adjacency matrix.*--columns", {"columns": (1, 2)}, 3),
        ("1,2\n2,1.23457E+11\n", "rounded.*--text-labels", {"text_labels": True}, 2),
        ("#a b\nb c\n", "--comments", {"comments": "#"}, 1),
        ("1,2\n2,N/A\n2,3\n", "line 2.*--text-labels", {"text_labels": True}, 3),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, text, option, settled, edges):
    with pytest.raises(ValueError, match=f"graph.txt: .*{option}"):
        read(text)
    assert read(text, **settled).n_edges == edges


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


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("", "a", "empty"),
        ("source,target\n", "a", "no edges"),
        ("1 2\n3\n4 5\n", "a", "line 2: '3' has no target"),
        ("(1, 2)\n(2, 3)\n", "a", "split inside its brackets"),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", "a", "--columns"),
        ("New York Rio\nRio Lima\nLima Quito\n", "a", "line 1.*'Rio' is also a vertex"),
        ("1,2\nsource,target\n2,3\n", "a", "line 1.*above the header"),
        ("#Nodes: 4 Edges: 3\n1 2\n", "a", "declares 3 edges, but 1"),
        ("1,2\n,3\n4,5\n", "a", "line 2: ',3' has no source"),
        ("1,2,7\n#REF!,3,7\n4,5,7\n", "a", "line 2: '#REF!'"),
        ("1 2 0.5\n2 3 0.5\n3 4", "a", "line 3.*cut off"),
        ('from,to\na,b\nc,"d', "a", "line 3: a quote is never closed"),
        ("1 2\n\0\0\0\n", "a", "line 2: a NUL byte"),
        ("# Nodes: 4 Edges: 3\n1 2\n2 3\n", "a", "declares 3 edges, but 2"),
        ("# Nodes: 4 Edges: 2\n1 2\n2 3\n3 4\n", "a", "declares 2 edges, but 3"),
        ("# Nodes: 2 Edges: 2\n1 2\n2 3\n", "a", "declares 2 vertices, but 3"),
        ("2 2 1\n1 2 1\n", "a.MTX", "line 1: the %%MatrixMarket banner is missing"),
        (f"{BANNER} real\n", "a", "line 1: the banner has '' for one of: general"),
        (f"{BANNER} real general\n% c\n", "a", "cut off before its size line"),
        (f"{BANNER} real general\n2 2\n", "a", "line 2: the size line"),
        (f"{BANNER} real general\n2 3 0\n", "a", "line 2.*not square.*2 x 3"),
        (f"{BANNER} real general\n2 2 2\n1 2 1\n", "a", "declares 2 entries, but 1"),
        (f"{BANNER} real general\n2 2 1\n1 2 1\n2 1 1\n", "a", "declares 1 entries, but 2"),
        (f"{BANNER} real general\n2 2 0\n1 2 1\n", "a", "declares 0 entries, but 1"),
        (f"{BANNER} real general\n%\n2 2 2\n1 2 1\n3 1 1\n", "a", "line 5: the index '3' is out"),
        (f"{BANNER} pattern general\n2 2 1\n0 1\n", "a", "line 3: the index '0' is out of range"),
        (f"{BANNER} pattern general\n2 2 1\n1 1.5\n", "a", "line 3: the index '1.5'"),
        (f"{BANNER} real general\n2 2 1\n1 2.5\n", "a", "line 3: an entry has 3 numbers"),
        (f"{BANNER} real general\n{2**31} {2**31} 0\n", "a", "at most 2,147,483,647"),
        (
            "%%MatrixMarket matrix array real symmetric\n2 2\n1\n1\n",
            "a",
            "declares 3 entries, but 2",
        ),
        ("%%MatrixMarket matrix array real general\n1 1\nx\n", "a", "line 3: 'x' is not a number"),
        ("% sym x\n% 2 2 2\n1 2\n", "a", "declares 2 edges, but 1"),
        ("% bip x\n% 1 3 2\n1 3\n", "a", "line 3: the vertex '3' is out of range"),
        ("p sp 2 2\na 1 2 1\n", "a", "declares 2 arcs, but 1"),
        ("p sp 2 2\na 1 2 1\na 1 3 1\n", "a", "line 3: the vertex '3' is out of range"),
        ("p sp 2 2\na 1 2 1\nx 1 2 1\n", "a", "line 3: it starts with 'x'"),
        ("c x\na 1 2 1\n", "a.gr", "line 2: expected 'p sp"),
        ("3 1\n2\n1\n", "a.graph", "declares 3 vertices, but 2"),
        ("2 1\n2\n1\n1\n", "a.graph", "line 4: the header declares 2 vertices"),
        ("2 2\n2\n1\n", "a.graph", "declares 2 edges.* 2 neighbours"),
        ("2 1\n2\n3\n", "a.graph", "line 3: the vertex '3' is out of range"),
        ("3 1\n2\n3\n\n", "a.graph", "vertex 1 lists 2 as its neighbour, but"),
        ("2 1 1\n2 5\n1\n", "a.graph", "line 3: a weight"),
        ('<?xml version="1.0"?>\n<graphml>\n', "a", "XML"),
        ("*Vertices 2\n1 a\n", "a", "Pajek"),
        ("1 2\n", "a.npz", "cut off or damaged"),
        ("PAR1 1 2\n", "a", "cut off or damaged"),
        ("1 2\n".encode("utf-16")[:-1], "a", "cut off"),
        *[
            (f(b"1 2\n" * 999)[:-5], "a", "cut off")
            for f in (gzip.compress, bz2.compress, lzma.compress)
        ],
        (gzip.compress(b"1 2\n", mtime=0)[:-8] + bytes(8), "a", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_faults_are_refused_with_file_line_and_cause(read, content, name, cause):
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read(content, name)


def test_faults_far_into_a_file_keep_their_line(read):
    rows = "".join(f"{v} {v + 1}\r\n" for v in range(1, 60_000))
    with pytest.raises(ValueError, match="line 60000: '5' has no target"):
        read(rows + "5\n" + rows)
    with pytest.raises(ValueError, match="line 60002: the index '60001'"):
        read(f"{BANNER} pattern general\n60000 60000 60000\n{rows}60001 1\n")
    with pytest.raises(ValueError, match="cut off"):
        read(gzip.compress(f"{BANNER} pattern general\n60000 60000 59999\n{rows}".encode())[:-99])
    graph = read(rows + "007 1\n" + rows)
    assert (graph.n_vertices, graph.n_edges, graph.labels[0]) == (60_001, 60_000, "007")


def test_a_refused_matrix_is_not_kept_in_memory():
    def sources():
        gc.collect()
        return sum(type(thing) is _source.Source for thing in gc.get_objects())

    before = sources()
    with pytest.raises(ValueError, match="declares 2 entries"):
        read_graph(io.BytesIO(f"{BANNER} pattern general\n3 3 2\n1 2".encode()))
    assert sources() <= before


LABELS = st.text(st.sampled_from('ab#%1 ,;"\né\t'), min_size=1, max_size=4).filter(
    lambda label: label == label.strip()
)


@given(edges=st.lists(st.tuples(LABELS, LABELS), min_size=1, max_size=9), block=st.integers(1, 40))
def test_quoted_labels_survive_any_block_size(read, monkeypatch, edges, block):
    monkeypatch.setattr(_source, "BLOCK", block)
    rows = [",".join('"' + label.replace('"', '""') + '"' for label in edge) for edge in edges]
    graph = read("\r\n".join(["source,target", *rows]), text_labels=True, delimiter=",")
    assert pairs(graph) == set(edges)


@pytest.mark.parametrize("window", range(1, 8))
@pytest.mark.parametrize("place", range(6))
def test_faults_are_seen_at_the_edge_of_a_window(read, monkeypatch, window, place):
    def table(cell):
        cells = ["1", "20", "20", "3", "3", "4"]
        cells[place] = cell
        return "{} {}\n{} {}\n{} {}\n".format(*cells)

    monkeypatch.setattr(_source, "WINDOW", window)
    assert "07" in read(table("07"), header=False).labels.tolist()
    banner = "%%MatrixMarket matrix coordinate pattern general\n20 20 3\n"
    assert read(banner + table("7")).n_edges == 3
    with pytest.raises(ValueError, match=f"line {3 + place // 2}"):
        read(banner + table("2.5"))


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
        ({"pbfs_xp_version": 2}, "version 2, from a newer"),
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


def test_parquet(tmp_path):
    def read(**columns):
        parquet.write_table(pa.table(columns), tmp_path / "edges")
        return read_graph(tmp_path / "edges")

    assert pairs(read(weight=[0.5], Target=[2], src=np.uint8([1]))) == {(1, 2)}
    assert pairs(read(p=np.uint64([2**64 - 1]), q=[3.0])) == {(2**64 - 1, 3)}
    named = read(source=pa.array(["a"]).dictionary_encode(), target=["b"], Type=["Undirected"])
    assert (pairs(named), named.directed) == (mutual([("a", "b")]), False)
    with pytest.raises(ValueError, match="row 2 has no value for 'target'"):
        read(source=[1, 2], target=[1, None])
    with pytest.raises(ValueError, match="holds list"):
        read(source=[[1]], target=[1])


def test_what_networkx_writes(tmp_path):
    graph = nx.les_miserables_graph()
    for write in (nx.write_edgelist, nx.write_weighted_edgelist):
        write(graph, tmp_path / "g")
        assert pairs(read_graph(tmp_path / "g")) == set(graph.edges)


def test_near_matches(read):
    with pytest.raises(ValueError, match="Did you mean 'Maple'"):
        read("Maple,oak\noak,fir\n").index_of("mapel")
    with pytest.raises(ValueError, match="Did you mean 10 or 20 or 30"):
        read("10 20\n30 9000\n").index_of(21)
    many = read("from to\n" + "".join(f"user{v}x hub\n" for v in range(20_000)))
    with pytest.raises(ValueError, match="'user12345x'"):
        many.index_of("zser12345x")


def test_bad_options(read):
    for options, cause in [
        ({"format": "gml"}, "format must be one of"),
        ({"encoding": "rot13"}, "unknown text encoding"),
        ({"columns": [1]}, "the source and the target"),
        ({"columns": [0, 1]}, "no column 0.* 1 to 2"),
        ({"columns": [1, 1]}, "twice"),
        ({"delimiter": "::"}, "one character"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read("1 2\n", **options)
    assert read("2 2 1\n1 2 1\n", "a.mtx", format="edgelist").n_edges == 2
