"""Which columns are the ends; and that following a refusal's first advice gives the right graph."""

import gzip
import json
import re

import networkx as nx
import numpy as np
import pytest

from pbfs_xp._cli import main

from .helpers import GROVE, mutual, pairs, rows

NUMBERS = [(1, 2), (1, 3), (2, 4), (3, 4), (4, 5), (6, 1)]


def random_edges(n, m, seed=0, first=1):
    return [*nx.relabel_nodes(nx.gnm_random_graph(n, m, seed, True), first.__add__).edges]


def shuffled(edges):
    return [edges[i] for i in np.random.default_rng(0).permutation(len(edges))]


def advised(read, text, name="graph.txt"):
    with pytest.raises(ValueError, match="--") as refusal:
        read(text, name)
    option, value = re.search(r"--(\w+) ([\w,]*\w)", str(refusal.value)).groups()
    return read(text, name, **{option: value})


@pytest.mark.parametrize(
    "header",
    [
        "#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B\tSystem",
        "# id\tprotein1\tprotein2\tkind",
        "# id\tcaller\tcallee\ttype",
        "#edge_id\tCiting Paper\tCited Paper\tscore",
        "% time\ti\tj\tlabel",
        "planted:long\t:START_ID(Tree)\t:END_ID(Tree)\t:TYPE",
        "since:int\tname:START_ID\tname:END_ID\trole",
        "Dur\xe9e\tSource\tTarget\tR\xf4le",
    ],
)
@pytest.mark.parametrize("edges", [GROVE, NUMBERS])
def test_a_header_finds_the_ends_behind_an_id(read, header, edges):
    text = f"{header}\n" + rows("90{2}\t{0}\t{1}\tby hand", edges)
    assert pairs(read(text.encode("cp1252"))) == set(edges)


@pytest.mark.parametrize(
    "header", ["subject predicate object", "s p o", "head relation tail", "# subject verb object"]
)
@pytest.mark.parametrize("delimiter", " \t,")
def test_triples(read, header, delimiter):
    text = f"{header}\n" + rows("{0} shades {1}")
    assert pairs(read(text.replace(" ", delimiter).replace(f"#{delimiter}", "#"))) == set(GROVE)


@pytest.mark.parametrize("header", ["object,predicate,subject", "target,relation,source", "o,p,s"])
def test_triples_that_put_the_object_first(read, header):
    assert pairs(read(f"{header}\n" + rows("{1},shades,{0}"))) == set(GROVE)


@pytest.mark.parametrize(
    "header", ["# from page\tto page", "#Page Name\tLinked Page", "# City of origin\tCity"]
)
@pytest.mark.parametrize("form", ["Old {0}\tOld {1}", "{0} tree 1\t{1} tree 1", "{0} b\t{1} b\t1"])
def test_tabs_part_labels_that_hold_spaces(read, header, form):
    expected = {tuple(form.format(*edge).split("\t")[:2]) for edge in GROVE}
    assert pairs(read(f"{header}\n{rows(form)}")) == expected


def test_percent_encoded_labels_are_no_comments(read):
    edges = [("%C3%89cole", "Bridge"), ("Bridge", "Dock"), ("%22Q%22", "Dock"), ("Dock", "Bridge")]
    assert pairs(read("# pages\n" + rows("{0}\t{1}", edges))) == set(edges)


def test_a_western_header_can_be_named(read):
    text = "Dur\xe9e,D\xe9part,Arriv\xe9e\n" + rows("{2},{0},{1}")
    assert pairs(read(text.encode("cp1252"), columns="Départ,Arrivée")) == set(GROVE)
    assert pairs(read(text.encode(), columns="Départ,Arrivée")) == set(GROVE)


def test_a_column_is_numbered_in_ascii_digits(read):
    with pytest.raises(ValueError, match="there is no column"):
        read(rows("{0},{1}"), columns=("\N{ARABIC-INDIC DIGIT TWO}", "1"))


def test_neo4j_ids_are_distinct_only_within_their_space(read):
    header = ":START_ID(Person),:END_ID(Movie)\n"
    assert pairs(read(header + "1,7\n2,7\n")) == {(1, 7), (2, 7)}
    with pytest.warns(UserWarning, match="Movie:1"):
        assert pairs(read(header + "1,2\n2,1\n")) == {("1", "Movie:2"), ("2", "Movie:1")}


def test_thousands_separators(read):
    graph = read('from,to\n2,"1,005"\n3,"1,005"\n2,3\n')
    assert pairs(graph) == {("2", "1,005"), ("3", "1,005"), ("2", "3")}
    assert graph.index_of(1005) == graph.index_of("1005") == graph.index_of("1,005")
    with pytest.raises(ValueError, match="'1,005' and '1005' would be two vertices"):
        read("from\tto\n2\t1,005\n1005\t3\n")
    for body in ["1,2\n2,3\n1,005,7\n3,4\n", "1,2\n2,3\n7,1,205\n3,4\n", "1,005,7\n2,005,8\n"]:
        with pytest.raises(ValueError, match="may write a number with commas"):
            read("from,to\n" + body)


@pytest.mark.parametrize("delimiter", ", ")
def test_a_bare_na_among_quoted_names(read, delimiter):
    text = '"from","to"\n"oak","NA"\n"elm",NA\n'.replace(",", delimiter)
    with pytest.raises(ValueError, match="line 3: a bare NA"):
        read(text)
    assert pairs(read(text, text_labels=True)) == {("oak", "NA"), ("elm", "NA")}
    with pytest.warns(UserWarning, match="'NA' was read as a vertex"):
        read("from,to\noak,elm\nelm,NA\n")


GRAPHS = {
    "tiny": NUMBERS,
    "small": random_edges(40, 150),
    "shuffled": shuffled(random_edges(3000, 9000, first=1000)),
    "names": [(f"v{u}", f"v{v}") for u, v in shuffled(random_edges(60, 200))],
}


@pytest.mark.slow
@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize(
    "row",
    [
        lambda u, v, k: f"{28820 + 20 * (k // 3)} {u} {v}",
        lambda u, v, k: f"{1_600_000_000 + k * 7919 % 5000},{u},{v}",
        lambda u, v, k: f"{28820 + 20 * (k // 3)}\t{u}\t{v}\t{k % 3}A\t{k % 2}A",
        lambda u, v, k: f"2020-01-{1 + k % 28:02} {u} {v}",
        lambda u, v, k: f"2020-01-01 10:{k % 60:02}:00 {u} {v}",
        lambda u, v, k: f"{k / 7 + 0.1:.2f} {u} {v}",
        lambda u, v, k: f"{u} {k / 7 + 0.1:.2f} {v}",
        lambda u, v, k: f"{u} pp {v}",
        lambda u, v, k: f"{u}\t{['likes', 'knows'][k % 2]}\t{v}",
        lambda u, v, k: f"{u} -> {v}",
        lambda u, v, k: f"{900_000 + k},{u},{v}",
    ],
)
def test_ends_in_other_columns_are_refused_with_the_right_ones(read, graph, row):
    text = "".join(row(*edge, k) + "\n" for k, edge in enumerate(GRAPHS[graph]))
    assert pairs(advised(read, text)) == set(GRAPHS[graph])


@pytest.mark.parametrize("row", ["{2},{0},{1}", "{0} 3 {1}"])
@pytest.mark.parametrize("graph", ["small", "shuffled"])
def test_row_numbers_and_numbered_relations(read, graph, row):
    assert pairs(advised(read, rows(row, GRAPHS[graph]))) == set(GRAPHS[graph])


def bipartite(left, right, m, shift):
    rng = np.random.default_rng(m)
    ends = zip(rng.integers(left, size=m) + 1, rng.integers(right, size=m) + shift, strict=True)
    return sorted({(int(u), int(v)) for u, v in ends})


ORDINARY = GRAPHS | {
    "path": [(v, v + 1) for v in range(300)],
    "short path": [(v, v + 1) for v in range(5)],
    "ring": [(v, (v + 1) % 12) for v in range(12)],
    "tree": [(v, v // 2) for v in range(2, 2000)],
    "star": [(0, v) for v in range(1, 9)],
    "upper": sorted({(min(e), max(e)) for e in random_edges(500, 4000)}),
    "large": random_edges(20_000, 120_000),
    "ratings": bipartite(900, 1600, 5000, 1),
    "two sides": bipartite(5, 4, 12, 101),
    "far sides": shuffled(bipartite(50, 30, 400, 10_000)),
    "users and films": [(f"u{u}", f"film{v}") for u, v in bipartite(30, 20, 200, 1)],
    "ids and films": [(str(u), f"film{v}") for u, v in bipartite(6, 20, 40, 1)],
}


@pytest.mark.slow
@pytest.mark.parametrize("graph", ORDINARY)
def test_weighted_timed_and_bipartite_lists_open(read, graph):
    edges, rng = ORDINARY[graph], np.random.default_rng(1)
    m = len(edges)
    for more in [
        np.ones(m, int),
        rng.integers(1, 6, m),
        rng.integers(1, 256, m),
        rng.random(m).round(3),
        1_600_000_000 + np.arange(m),
        [
            f"{w} {1_600_000_000 + k} {1_600_000_900 + k}"
            for k, w in enumerate(rng.integers(5, size=m))
        ],
        rng.choice(["friend", "foe"], m),
        ["2020-01-02"] * m,
    ][:: 4 if m > 10_000 else 1]:
        text = "".join(f"{u} {v} {x}\n" for (u, v), x in zip(edges, more, strict=True))
        assert pairs(read(text)) == set(edges), text[:99]
    assert pairs(read(gzip.compress(text.encode(), 1))) == set(edges)


@pytest.mark.parametrize(
    "graph",
    [nx.cycle_graph(5), nx.petersen_graph(), nx.karate_club_graph(), nx.grid_graph([40, 40], True)],
)
@pytest.mark.parametrize("form", ["{} {}", "{},{}", "{}: {}"])
@pytest.mark.parametrize("label", [int, "v{}".format])
def test_the_advice_for_an_adjacency_list(read, graph, form, label):
    graph = nx.relabel_nodes(graph, {v: label(k + 1) for k, v in enumerate(graph)})
    gap = "," if "," in form else " "
    text = "".join(form.format(v, gap.join(map(str, graph[v]))) + "\n" for v in graph)
    assert pairs(advised(read, text)) == mutual(graph.edges)


def test_the_advice_for_a_sif_file_with_several_targets(read):
    text = "oak pd elm ash\nelm pd fir\nash pp fir\nfir pd yew\nbay pd oak\n"
    assert pairs(advised(read, text)) == set(GROVE)


@pytest.mark.slow
@pytest.mark.parametrize("n", [3, 8, 300])
@pytest.mark.parametrize("delimiter", [" ", ", "])
def test_the_advice_for_a_bare_matrix(read, n, delimiter):
    edges = random_edges(n, n, first=0)
    matrix = np.zeros((n, n), int)
    matrix[tuple(np.transpose(edges))] = 1
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in matrix)
    assert pairs(advised(read, text)) == set(edges)
    header = delimiter.join(f"v{v}" for v in range(n))
    assert pairs(advised(read, f"{header}\n{text}")) == {(f"v{u}", f"v{v}") for u, v in edges}


@pytest.mark.parametrize(
    ("text", "columns"),
    [("1 2\n", ["1", "2"]), ("w,To,From\n1,a,b\n", ["From", "To"]), (",1,2\n,2,3\n", ["2", "3"])],
)
def test_the_summary_says_which_columns_were_taken(tmp_path, capsys, text, columns):
    (tmp_path / "g").write_text(text)
    assert main(["bfs", str(tmp_path / "g"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["columns"] == columns
    assert main(["info", str(tmp_path / "g")]) == 0
    assert re.search(r"columns +{} -> {}".format(*columns), capsys.readouterr().out)
