"""GraphML, GEXF, GML, Pajek, DOT, JSON, lists and matrices."""

import gzip
import json

import networkx as nx
import pandas as pd
import pytest

from .helpers import GROVE, mutual, pairs, rows


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


WRITERS = {
    "graphml": nx.write_graphml_xml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "net": nx.write_pajek,
    "json": as_json(nx.node_link_data),
    "cyjs": as_json(nx.cytoscape_data),
    "adjacency": as_json(nx.adjacency_data),
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("label", [int, "é & <{}>".format])
def test_what_networkx_writes(read, tmp_path, suffix, kind, label):
    graph = kind([(3, 1), (1, 7), (1, 7), (7, 7), (0, 3)])
    graph.add_node(9)
    graph = nx.relabel_nodes(graph, label)
    nx.set_edge_attributes(graph, 0.5, "weight")
    WRITERS[suffix](graph, tmp_path / "written")
    content = (tmp_path / "written").read_bytes()
    for data, name in [(content, "graph"), (gzip.compress(content), f"g.{suffix}.gz")]:
        ours = read(data, name)
        assert (ours.labels.tolist(), ours.directed) == (list(graph), graph.is_directed())
        assert pairs(ours) == set(graph.to_directed().edges())
    if suffix != "net":  # the others have an end that shows
        with pytest.raises(ValueError, match="cut off"):
            read(content[:-9])


def graphml(body, keys="", default='edgedefault="directed"'):
    return f"<graphml>{keys}<graph {default}>{body}</graph></graphml>"


AB = '<node id="a"/><node id="b"/><edge source="a" target="b"/>'
NAMED = (
    '<node id="a"><data key="k">{}</data></node><node id="b"><data key="k">{}</data></node>'
    '<edge source="a" target="b"><data key="k">e</data></edge>'
)
KEY = '<key id="k" for="node" attr.name="Name"/>'
YED = '<node id="{}"><data key="d"><y:Shape><y:NodeLabel>{}<y:Model/> </y:NodeLabel></y:Shape></data></node>'  # noqa: E501


@pytest.mark.parametrize(
    ("text", "directed", "edges"),
    [
        (graphml(AB, default=""), True, {("a", "b")}),
        (f"\n<?xml version='1.0'?><!-- by <hand> -->{graphml(AB)}", True, {("a", "b")}),
        (graphml(AB).replace("<", "<g:").replace("<g:/", "</g:"), True, {("a", "b")}),
        (graphml(NAMED.format("A &amp; Co", "B"), KEY), True, {("A & Co", "B")}),
        (graphml(NAMED.format("twin", "twin"), KEY), True, {("a", "b")}),
        (graphml(NAMED.format("A", ""), KEY), True, {("a", "b")}),
        (graphml('<edge source="a" target="b"/>' + YED.format("b", "B") + YED.format("a", "A")),
         True, {("A", "B")}),
        (graphml(AB.replace('"b"/>', '"b" directed="false"/>')), False, mutual([("a", "b")])),
        (graphml(AB + '<node id="c"><graph edgedefault="undirected"><node id="d"/>'
                 '<edge source="c" target="d"/></graph></node>'),
         True, {("a", "b"), ("c", "d"), ("d", "c")}),
        ('<gexf><graph><nodes><node id="0" label="A"/><node id="1" label="B"/></nodes><edges>'
         '<edge source="0" target="1"/><edge source="1" target="1" type="mutual"/></edges>'
         "</graph></gexf>", True, {("A", "B"), ("B", "B")}),
        ('# c\nCreator "x [y]"\nVersion 2\ngraph [ edge [ source 1 target 0 ] directed 1\n'
         'node [ id 0 label "a#&quot;&#233;" graphics [ id 5 ] ] node [ id 1 label "R&D" ] ]',
         True, {("R&D", 'a#"é')}),
        ("graph[node[id 5]node[id 7]edge[source 5 target 7]]", False, mutual([(5, 7)])),
        ("% c\n*Network x\n*vertices 3\n1 a\n*Arcs\n*Edges\n1 2 0.5\n", False, mutual([(1, 2)])),
        ('*Vertices 3\n1 "a b" 0.1 0.2\n2 "c"\n3 d\n*Arcs :1 "likes"\n1 2\n*Edges\n2 3\n',
         True, {("a b", "c"), ("c", "d"), ("d", "c")}),
        ("*Vertices 3\n*Arcslist\n1 2 3\n2\n", True, {(1, 2), (1, 3)}),
        ("*Vertices 2\n*Matrix\n0 1\n0.0 0\n*Partition p\n*Vertices 2\n1\n2\n", True, {(1, 2)}),
        ("*Vertices 3 1\n*Matrix\n0 1\n", False, mutual([(1, 3)])),
        ("/* c */ strict GRAPH {a--b--c // d--e\n# f\n}", False, mutual([("a", "b"), ("b", "c")])),
        ('digraph "x y" {rankdir=LR; node [label="->"]; a:p:n -> {b c} [x=1, y="]"][z=2]}',
         True, {("a", "b"), ("a", "c")}),
        ("digraph {subgraph s {a -> b} subgraph s {} -> c, d}",
         True, {("a", "b"), ("a", "c"), ("a", "d"), ("b", "c"), ("b", "d")}),
        ('digraph G\n{\n0 [label="A \\"x\\""] 1 [label=<<b>B</b>>] 0->1 [label=e]}',
         True, {('A "x"', "<b>B</b>")}),
        ('digraph {"a" + "b" -> é_1 -> -1.5 -> "node"}',
         True, {("ab", "é_1"), ("é_1", "-1.5"), ("-1.5", "node")}),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}',
         True, {("b", "a")}),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]}',
         True, {("b", "a")}),
        ('{"nodes": [{"id": "1"}, {"id": "0"}], "links": [{"source": 1, "target": 0}]}',
         True, {(1, 0)}),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": [{"source": 1, "target": "1"}]}',
         True, {(1, "1")}),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "a", "target": "b"}]}',
         True, {("a", "b")}),
        ('{"nodes": [{"id": 1, "label": "A"}, {"id": 2, "label": "B"}], '
         '"edges": [{"from": 1, "to": 2}]}', True, {("A", "B")}),
        ('{"graph": {"directed": false, "nodes": {"a": {}, "b": {}}, "edges": [["a", "b"]]}}',
         False, mutual([("a", "b")])),
        ('[{"source": [0, 0], "target": [0, 1]}]', True, {("(0, 0)", "(0, 1)")}),
    ],
)  # fmt: skip
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_documents_are_told_by_content(read, text, directed, edges, encoding):
    graph = read(text.encode(encoding))
    assert (graph.directed, pairs(graph)) == (directed, edges)


def test_code_pages(read):
    text = graphml(AB.replace('"a"', '"été"'))
    declared = f"<?xml version='1.0' encoding='ISO-8859-1'?>{text}"
    assert pairs(read(declared.encode("latin-1"))) == {("été", "b")}
    assert pairs(read(text.encode("cp1252"), encoding="cp1252")) == {("été", "b")}
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert pairs(read("digraph {été -> b}".encode("cp1252"))) == {("été", "b")}


def test_an_edge_to_an_unlisted_node_is_mentioned(read):
    with pytest.warns(UserWarning, match="an edge names 'c'"):
        assert read(graphml(AB + '<edge source="a" target="c"/>')).n_vertices == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE graphml [<!ENTITY a "b">]>' + graphml(AB), "line 1: it has XML entities"),
        ('<!DOCTYPE graphml [<!ENTITY a SYSTEM "other.xml">]>' + graphml(AB), "XML entities"),
        ('<!DOCTYPE graphml SYSTEM "graphml.dtd">' + graphml(AB), "never fetched"),
        (graphml('<xi:include href="other.xml"/>'), "never fetched"),
        (graphml("<hyperedge/>"), "hyperedges"),
        (graphml('\n<edge source="a"/>'), "line 2.*lacks its attribute 'target'"),
        ("<graphml><graph/><graph/></graphml>", "more than one graph"),
        ("<graphml/>", "no <graph>"),
        (graphml("<a>" * 9999), "limit of 100 levels"),
        ("graph [ a 1 " + "a [ " * 9999, "limit of 100 levels"),
        ("digraph " + "{ " * 9999, "limit of 100 levels"),
        ('{"nodes": ' + "[" * 9999, "limit of 100 levels"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "names '2'"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: two nodes have the id 1"),
        ("graph [ node [ x 1 ] ]", "this node has no 'id'"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3: the vertex '3' is out of range"),
        ("*Vertices 2\n*Arcs\n1 2\n2", "line 4.*cut off"),
        ("*Vertices 2\n1 a\n", "cut off"),
        ("*Vertices 2\n*Matrix\n0 1\n", "declares 2 rows of the matrix, but 1"),
        ("digraph {\na -- b}", "line 2: expected '->', not '--'"),
        ("digraph {a -> b", "cut off"),
        ("digraph {a} digraph {b}", "more than one graph"),
        ('{"a": ["b"]}', "no node-link graph"),
        ('{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 0, "target": 1}]}', "names '0'"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1}]}', "edge 1 lacks a source or a target"),
        (",a,b,c\na,0,1,0\nb,0,0,1\n", "3 columns, but only 2 rows"),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0", "line 4: the matrix is not square"),
        ("who,x,y,z\na,0,1,0\nb,0,0,1\nc,1,1,0\nd,1,0,0\n", "different names"),
    ],
    ids=lambda value: value[:30],
)
def test_faults(read, text, cause):
    with pytest.raises(ValueError, match=f"graph.txt: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("oak elm ash\nelm fir\nash fir\nfir yew\nyew\nbay oak\nbox\n", "g"),
        ("# c\noak elm ash\nelm fir\nash fir\nfir yew\nbay oak\nbox\n", "g.adjlist"),
        ("oak;elm;ash\nelm;fir;\nash;fir;\nfir;yew;\nbay;oak;\nbox;;\n", "g.adjlist"),
        ("oak: elm, ash\nelm: fir\nash: fir\nfir: yew\nbay: oak\nbox:\n", "g.adj"),
        (rows("{0} pd {1}") + "box\n", "g.sif"),
        (rows("{0}\tgrows by\t{1}") + "oak\tpp\telm\tash\nbox\n", "g.SIF"),
    ],
)
def test_lists_keep_their_isolated_vertices(read, text, name):
    graph = read(text, name)
    assert (pairs(graph), graph.n_vertices, graph.directed) == (set(GROVE), 7, True)


def test_adjacency_lists_that_networkx_writes(read, tmp_path):
    graph = nx.DiGraph([(0, 1), (0, 2), (1, 2), (1, 0), (2, 0), (2, 1)])
    nx.write_adjlist(graph, tmp_path / "g")
    assert pairs(read((tmp_path / "g").read_text())) == set(graph.edges)
    nx.write_multiline_adjlist(graph, tmp_path / "g")
    with pytest.raises(ValueError, match="no plain adjacency list"):
        read((tmp_path / "g").read_text())


@pytest.mark.parametrize("n", [3, 6, 40])
@pytest.mark.parametrize("label", [int, "tree {}".format])
@pytest.mark.parametrize(
    "options", [{}, {"sep": "\t", "index_label": "name"}, {"sep": ";", "decimal": ","}]
)
def test_matrices_with_names_in_any_order(read, n, label, options):
    graph = nx.relabel_nodes(nx.gnm_random_graph(n, n, 1, directed=True), label)
    frame = nx.to_pandas_adjacency(graph)
    for matrix in (frame, frame.iloc[:, ::-1], frame.where(frame > 0), frame.astype(int)):
        ours = read(matrix.to_csv(**options))
        assert (pairs(ours), ours.n_vertices) == (set(graph.edges), n)


@pytest.mark.parametrize("n", [3, 6, 40])
@pytest.mark.parametrize("place", [0, 2, -1])
@pytest.mark.parametrize("corner", ["", "name"])
@pytest.mark.parametrize("ending", ["\n", ",\n"])
def test_the_rows_names_may_stand_in_any_column(read, n, place, corner, ending):
    graph = nx.relabel_nodes(nx.gnm_random_graph(n, n, 1, directed=True), "tree {}".format)
    frame = nx.to_pandas_adjacency(graph, dtype=int)
    frame.insert(place % (n + 1), corner, frame.index)
    ours = read(frame.to_csv(index=False, lineterminator="\n").replace("\n", ending))
    assert (pairs(ours), ours.n_vertices) == (set(graph.edges), n)


def test_a_matrix_as_r_writes_it_or_under_a_title(read):
    assert pairs(read('"a" "b"\n"a" 0 2.5\n"b" NA 0\n')) == {("a", "b")}
    assert pairs(read("Who knows whom,,\n,a,b\na,,x\nb,,\n")) == {("a", "b")}
    edges = pd.DataFrame([[0, 5, 2], [5, 7, 3], [7, 0, 4]]).to_csv()
    with pytest.raises(ValueError, match=r"--format matrix.*--columns"):
        read(edges)
