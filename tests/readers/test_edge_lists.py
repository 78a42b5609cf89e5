import networkx as nx
import pytest

from pbfs_xp import read_graph

from .helpers import pairs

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
    "id,user,friend,time\n7,1,2,5\n8,2,30,5\n9,30,4,5\n",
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


def test_a_harmless_guess_is_only_mentioned(read):
    with pytest.warns(UserWarning, match="'Ann Bo' was read as an edge"):
        assert read("Ann Bo\nCy Di\nDi Ed\n").n_edges == 3
    with pytest.warns(UserWarning, match="'4x' is a vertex, though most labels are numbers"):
        assert read("1 2\n2 3\n3 4x\n").n_edges == 3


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
