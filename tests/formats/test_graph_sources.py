"""Graph files as R, pandas, networkx, Gephi and the collections of networks write them."""

import bz2
import gzip
import json
import lzma
import random
import re
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io

from sympy_ruleops import Graph, LimitError, RuleOpsError, graph, limits, load, load_graph
from tests.random_cases import seeds

CASES = Path(__file__).parent / "cases"
TRIANGLE, PATH = "Ann-Bob Bob-Cy Ann-Cy", "1-2 2-3"
CONTACTS = "1-2 1-2 2-3 1-3"
TAKEN = "columns 1.* and 2.*columns="


def read(path, note=None, **options):
    """The graph, once its notes are seen to be the expected one, or none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = load_graph(path, **options)
    notes = "\n".join(str(warning.message) for warning in caught)
    assert re.search(note, notes) if note else not notes, notes
    return result


def edges(g):
    """Every edge by the names of its ends: a-b, or a>b if it is directed."""
    network = g.to_networkx()
    return sorted(
        f"{a}>{b}"
        if network.is_directed() and data.get("directed", True)
        else "-".join(sorted([str(a), str(b)]))
        for a, b, data in network.edges(data=True)
    )


def written(tmp_path, name, text):
    (tmp_path / name).write_bytes(text.encode())
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "options", "expected", "note"),
    [
        ("contacts.csv", {}, CONTACTS, TAKEN),
        ("contacts.txt", {}, CONTACTS, TAKEN),
        ("contacts.csv", {"columns": ("i", "j")}, CONTACTS, None),
        ("contacts.csv", {"columns": [2, 1], "directed": True}, "2>1 2>1 3>2 3>1", None),
        ("contacts.txt", {"columns": (1, 2), "simple": True}, "1-2 2-3 1-3", None),
        ("r-table.txt", {}, TRIANGLE, None),
        ("pandas-index.csv", {}, TRIANGLE, None),
        ("networkx-default.edgelist", {}, "0-1 1-2 2-3", "weights"),
        ("hash-names.csv", {}, "#python-#rstats #python-ann ann-bob", None),
        ("adjacency.csv", {}, "a-b a-c", None),
        ("count-line.txt", {}, "2-3 0-1 1-2", "numbers of vertices and edges.*header="),
        ("count-line.txt", {"header": True}, "0-1 1-2", None),
        ("float-ids.csv", {}, PATH, None),
        ("both-ways.txt", {"simple": True}, PATH, None),
        ("both-ways.txt", {}, "1-2 1-2 2-3 2-3", "simple=True"),
        ("tabs-and-spaces.txt", {}, "1-2 2-3 3-4", None),
        ("path.mtx", {}, PATH, None),
        ("path.net", {}, "a-b b-c", None),
        ("out.path", {}, PATH, None),
        ("mixed.graphml", {}, "a>b a-c", None),
        ("equal-keys.graphml", {}, "a-b a-b", None),
        ("equal-keys.graphml", {"simple": True}, "a-b", None),
        ("comment.graphml", {}, "a-b", None),
        ("index-links.json", {}, "a-b", None),
        ("name-links.json", {}, "a-b", None),
    ],
)
def test_cases(tmp_path, name, options, expected, note):
    packed = tmp_path / f"{name}.gz"
    packed.write_bytes(gzip.compress((CASES / name).read_bytes()))
    for path in (CASES / name, packed):
        result = read(path, note, **options)
        assert edges(result) == sorted(expected.split())
        assert set(result.vertices) == set(re.split("[-> ]", expected))


def test_colours_in_documents(tmp_path):
    text = (CASES / "default-for-all.graphml").read_text()
    for version in (text, text.replace(' for="all"', "")):
        assert read(written(tmp_path, "g.graphml", version)).vertices == {"a": "S", "b": "S"}
    assert read(CASES / "odd-colour.gml").vertices == {0: "multigraph 1", 1: "b"}


@pytest.mark.parametrize(
    ("table", "infected", "note"),
    [
        ((CASES / "nodes-with-row-numbers.csv").read_text(), {"3"}, None),
        ((CASES / "nodes-id-second.csv").read_text(), {"1"}, None),
        ((CASES / "nodes-unmatched.csv").read_text(), {"v1"}, "names no vertex of the graph"),
        ('"id" "state"\n"1" 3 "I"\n"2" 2 "S"\n"3" 1 "S"\n', {"3"}, None),
        ("id state\n1 3 I\n2 2 S\n3 1 S\n", {"3"}, "row numbers"),
        (",state\n3,I\n", {"3"}, None),
        (",id,state\n1,3.0,I\n2,9.0,I\n", {"3", "9"}, None),
        (",person,state\n1,3,I\n2,2,S\n3,1,S\n", {"3"}, "'person' was taken"),
        ("rank,id,state\n1,3,I\n2,2,S\n3,1,S\n", {"3"}, "'id' was taken"),
        ("Id,Label,timeset,state\n2,1,,I\n1,2,,S\n", {"2"}, None),
        ("id,age,state\n2,30,I\n4,30,\n", {"2"}, "'4' has no colour and no edge"),
        ("id,state\n2,\n", set(), "gives no colours"),
        ("# id state\n2 I\n", {"2"}, None),
        ("id,state\n02,I\n3,S\n", {"02"}, "spelt differently"),
    ],
)
def test_tables_of_vertices(tmp_path, table, infected, note):
    nodes = written(tmp_path, "n.csv", table)
    result = read(CASES / "edges.csv", note, nodes=nodes, colour="state", default="S")
    assert {name for name, colour in result.vertices.items() if colour == "I"} == infected
    assert {result.vertices[name] for name in {*"123"} - infected} == {"S"}


def test_tables_of_vertices_without_a_column_of_colours(tmp_path):
    gephi = written(tmp_path, "n.csv", "Id,Label\n1,Ann\n2,Bob\n3,Cy\n4,Di\n")
    assert read(CASES / "edges.csv", nodes=gephi) == graph("a -- b -- c, d")
    bare = written(tmp_path, "n.txt", "1\tMED\n2\tPAT\n3\tPAT\n")
    assert read(CASES / "edges.csv", "no header", nodes=bare).vertices["1"] == "MED"
    with pytest.raises(RuleOpsError, match=r"n.csv.*'state'.*colour="):
        load_graph(CASES / "edges.csv", nodes=written(tmp_path, "n.csv", "id,state\n1,I\n"))
    with pytest.raises(RuleOpsError, match=r"n.csv gives vertex '2'.*'state'.*default="):
        load_graph(CASES / "edges.csv", nodes=tmp_path / "n.csv", colour="state")


MARKET = "%%MatrixMarket matrix coordinate "
KEYED = {"source": "a", "target": "b", "key": "x"}
SOURCES = [
    ("a.dat", "1 2\n2 3\n", PATH, None),
    ("a.dat", "140\t15\t31\tMED\tADM\n140\t7\t8\tMED\tMED\n", "15-31 7-8", TAKEN),
    ("a.txt", "1353303380 454 640\n1353303380 1 939\n", "454-640 1-939", TAKEN),
    ("a.txt", "0.5 1 2\n1.25 2 3\n", PATH, TAKEN),
    ("a.csv", "2024-05-01 10:00,1,2\n2024-05-02 10:00,2,3\n", PATH, TAKEN),
    ("a.csv", "start,end,from,to\n5,6,1,2\n7,8,2,3\n", PATH, "'from'"),
    ("a.csv", "time,who,whom\n1,1,2\n2,2,3\n", PATH, "'who'"),
    ("a.txt", "0 1 2\n0 2 3\n0 3 1\n", "0-1 0-2 0-3", "columns 0 and 1"),
    ("a.txt", "1 2 3\n2 3 1\n3 4 2\n", "1-2 2-3 3-4", "columns 0 and 1"),
    ("a.txt", "10 20 1\n20 30 2\n30 40 1\n", "10-20 20-30 30-40", "columns 0 and 1"),
    ("a.txt", "from to\n1 2 0.5\n2 3 0.1\n", PATH, "weights"),
    ("out.a", "% asym posweighted\n% 2 3 3\n1 2 5 1100\n2 3\t1 1200\n", "1>2 2>3", "weights"),
    ("a.txt", "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", PATH, None),
    ("a.txt", "# Directed graph: a.txt\n1\t2\n2\t3\n", PATH, "directed=True"),
    ("a.csv", "Source,Target,Type\n1,2,Directed\n3,2,Undirected\n", "1>2 2-3", None),
    ("a.csv", "Source,Target,Type,Id,Weight\n1,2,Undirected,0,1.0\n", "1-2", "weights"),
    ("a.csv", '"","V1","V2"\n"1",1,2\n"2",2,3\n', PATH, None),
    ("a.txt", '"V1" "V2"\n"1" 1 2\n"2" 2 3\n', PATH, None),
    ("a.txt", "from to\n1 1 2\n2 2 3\n", PATH, "row numbers"),
    ("a.txt", "V1 V2\n1 1 2\n2 2 3\n", PATH, "row numbers"),
    ("a.csv", ",0,1\n0,1,2\n1,2,3\n", PATH, None),
    ("a.csv", "0,Ann,Bob\n1,Bob,Cy\n2,Ann,Cy\n", TRIANGLE, TAKEN),
    ("a.txt", "1e+05 2\n2.000e+00 100000\n", "100000-2 100000-2", "both ways"),
    ("a.txt", "1.1 1.10\n", "1.1-1.10", None),
    ("a.txt", "u v\nv w\n", "u-v v-w", None),
    ("a.csv", "t,i\n20,1\n", "1-20", "despite its title"),
    ("a.csv", "t,i,j\n#N/A,1,2\n20,2,3\n", PATH, TAKEN),
    ("a.csv", "from,to\n", "", "no edges"),
    ("a.txt", "a b 1\nu v 2\na c 1\n", "a-b u-v a-c", "weights"),
    ("a.csv", "node1,node2\nnode2,node3\n", "node1-node2 node2-node3", None),
    ("a.csv", "from,to\nto,be\n", "be-to", "header=False"),
    ("a.csv", "from,to\n**a**,b\na,b\n", "**a**-b a-b", "spelt differently"),
    ("a.csv", "start,a\na,end\nstart,end\n", "a-start a-end end-start", None),
    ("a.csv", "1,2\n#3,4\n2,3 # twice\n", PATH, "taken for a comment"),
    ("a.csv", "from,to\n1,2\n2,NA\n", "1-2 2-NA", "'NA'"),
    ("a.txt", "3 3 2\n1 2\n2 3\n", PATH, "numbers of vertices"),
    ("a.csv", ";a;b\na;0;1\nb;0;0\n", "a>b", None),
    ("a.txt", '"a" "b"\n"a" 0 2\n"b" 2 0\n', "a-b", "weight"),
    ("a.txt", "0 1 0\n1 0 1\n0 1 0\n", "0-1 1-2", "adjacency matrix"),
    ("a.mtx", MARKET + "real general\n% c\n3 3 3\n1 2 1\n3 2 .5\n1 3 0", "1>2 3>2", "weight"),
    ("a.txt", MARKET[1:] + "pattern symmetric\n3 3 2\n2 1\n3 3\n", "1-2 3-3", None),
    ("a.net", '*Vertices 3\n1 "a"\n*Arcs\n1 2\n*Edges\n2 3 1.0\n', "a>2 2-3", None),
    ("a.net", "*vertices 3\n*Edgeslist\n1 2 3\n*Arcslist\n3 1 2\n", "1-2 1-3 3>1 3>2", None),
    ("a.net", '*Vertices 2\n1 "a"\n2 "a"\n*Matrix\n0 1\n0 0\n', "1>2", "one label"),
    (
        "a.json",
        json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "links": [KEYED] * 2}),
        "a-b a-b",
        None,
    ),
]


@pytest.mark.parametrize(("name", "text", "expected", "note"), SOURCES)
def test_sources(tmp_path, name, text, expected, note):
    assert edges(read(written(tmp_path, name, text), note)) == sorted(expected.split())


def test_the_sides_of_a_bipartite_graph_stay_apart(tmp_path):
    expected = graph("a:left -- x:right -- b:left, y:right, z:right")
    konect = written(tmp_path, "out.b", "% bip unweighted\n% 2 2 3\n1 1\n2 1\n")
    assert read(konect, colour="side") == expected
    market = written(tmp_path, "b.mtx", MARKET + "pattern general\n2 3 2\n1 1\n2 1\n")
    assert read(market, "not square", colour="side") == expected


@pytest.mark.parametrize("seed", seeds(20))
def test_times_are_told_from_weights(tmp_path, seed):
    rng = random.Random(seed)
    size = rng.choice([5, 20, 75])
    people = rng.choice([range(size), rng.sample(range(1100, 1800), size)])
    pairs = sorted(tuple(rng.sample(people, 2)) for _ in range(4 * size))
    expected = sorted(f"{i}>{j}" for i, j in pairs)
    weighted = "".join(f"{i} {j} {rng.randint(1, size)}\n" for i, j in pairs)
    assert edges(read(written(tmp_path, "w.txt", weighted), "0 and 1", directed=True)) == expected
    rng.shuffle(pairs)
    timed = "".join(f"{140 + 20 * (n // 2)}\t{i}\t{j}\n" for n, (i, j) in enumerate(pairs))
    assert edges(read(written(tmp_path, "t.txt", timed), TAKEN, directed=True)) == expected


def write_with_pandas(method, **options):
    def write(network, path):
        pytest.importorskip("pandas")
        method(network).to_csv(path, **options)

    return write


WRITERS = [
    ("g.edgelist", nx.write_edgelist),
    ("g.edgelist.gz", nx.write_weighted_edgelist),
    ("g.net", nx.write_pajek),
    ("g.gexf", nx.write_gexf),
    ("g.mtx", lambda g, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(g))),
    ("g.mtx", lambda g, path: scipy.io.mmwrite(path, nx.to_numpy_array(g))),
    ("g.txt", lambda g, path: np.savetxt(path, nx.to_numpy_array(g))),
    ("g.txt", lambda g, path: np.savetxt(path, list(g.edges))),
    ("g.csv", write_with_pandas(nx.to_pandas_edgelist)),
    ("g.txt", write_with_pandas(nx.to_pandas_edgelist, sep=" ")),
    ("g.csv", write_with_pandas(nx.to_pandas_adjacency)),
    ("g.csv", write_with_pandas(nx.to_pandas_adjacency, index=False)),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "write"), WRITERS)
@pytest.mark.parametrize("directed", [False, True])
def test_what_libraries_write(tmp_path, name, write, directed):
    network = nx.karate_club_graph()
    if directed:
        network = nx.DiGraph(list(network.edges(data=True)))
    write(network, tmp_path / name)
    assert load_graph(tmp_path / name, directed=directed) == Graph.from_networkx(network)


def test_names_and_attributes_from_networkx(tmp_path):
    nx.write_edgelist(nx.grid_2d_graph(2, 2), tmp_path / "g.edgelist")
    assert read(tmp_path / "g.edgelist") == graph("a -- b -- c -- d -- a")
    homes = read(CASES / "networkx-default.edgelist", "weights", label="kind")
    assert homes == graph("a -[home]- b -[home]- c -[home]- d")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_the_size_limit_holds_after_unpacking(tmp_path, packer):
    path = tmp_path / "graph.bin"
    path.write_bytes(packer.compress(b"1 2\n" * 1000))
    assert edges(read(path, format="edgelist", simple=True)) == ["1-2"]
    with limits(data_size=1000), pytest.raises(LimitError, match="unpacked"):
        load_graph(path, format="edgelist")
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(RuleOpsError, match="cannot unpack"):
        load_graph(path, format="edgelist")


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("g.csv", "t,i,j\n1,2,3\n", {"columns": ("i", "jj")}, "g.csv.*no column 'jj'"),
        ("g.csv", "1,2\n", {"columns": (1, 2)}, "g.csv has no column 2"),
        ("g.csv", "1,2\n", {"columns": (1, 1)}, "both ends"),
        ("g.csv", "1,2\n", {"columns": 1}, "two ends"),
        ("g.csv", "from,to\n1,2\n3,\n", {}, r"g.csv:3.*column 1 \('to'\)"),
        ("g.csv", ",a,b\na,0,x\nb,1,0\n", {}, "g.csv:2.*column 'b'"),
        ("g.csv", "1,2\n", {"format": "pajec"}, "Did you mean 'pajek'"),
        ("g.txt", "Mr Hi Bob {}\n", {}, "names hold spaces"),
        ("g.net", "1 2\n", {}, "format='edgelist'"),
        ("g.net", "*Vertices 2\n*Edges\n1 3\n", {}, "g.net:3.*column 1"),
        ("g.net", "*Vertices 99999999999\n", {}, "graph_size"),
        ("g.net", "*Vertices 2\n", {"columns": (0, 1)}, "edge lists only"),
        ("g.mtx", MARKET + "pattern general\n3 3 2\n1 2\n", {}, "g.mtx is not"),
        ("g.mtx", MARKET + "pattern general\n3 3 1\n1 2x\n", {}, "g.mtx:3.*column 1"),
        ("g.mtx", MARKET + "pattern general\n3 3 99999999999\n", {}, "graph_size"),
    ],
)
def test_refusals(tmp_path, name, text, options, message):
    with pytest.raises(RuleOpsError, match=message):
        load_graph(written(tmp_path, name, text), **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("columns", ["(i, j)", "[1, 2]", '"i,j"', '"1, 2"', "i, j", '"i" "j"'])
def test_options_in_a_model_file(tmp_path, columns):
    written(tmp_path, "c.log", (CASES / "contacts.csv").read_text())
    text = f'observe n = {{a -- b}}\ninit "c.log", columns = {columns}, simple = true, format = csv'
    assert load(written(tmp_path, "m.ruleops", text)).init == graph("a -- b -- c -- a")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_mutated_files_raise_only_our_errors(tmp_path):
    rng, outcomes = random.Random(0), set()
    pieces = ["", "0", "\n", '"', ",", " ", "\t", "#", "*", "-", "²", "9" * 400, "1e999", "{}"]
    for name, text, *_ in SOURCES * len(seeds(25)):
        at = rng.randrange(len(text))
        path = written(
            tmp_path, name, text[:at] + rng.choice(pieces) + text[at + rng.randrange(8) :]
        )
        for file, nodes in [(path, None), (CASES / "edges.csv", path)]:
            try:
                outcomes.add(type(load_graph(file, nodes=nodes)))
            except RuleOpsError:
                outcomes.add(RuleOpsError)
    assert outcomes == {Graph, RuleOpsError}


def test_gexf_with_defaults_and_mixed_edges(tmp_path):
    text = """<?xml version="1.0" encoding="UTF-8"?>
    <gexf xmlns="http://www.gexf.net/1.2draft" version="1.2"><graph defaultedgetype="directed">
    <attributes class="node"><attribute id="s" title="state" type="string"><default>S</default>
    </attribute></attributes>
    <nodes><node id="a"><attvalues><attvalue for="s" value="I"/></attvalues></node><node id="b"/>
    </nodes><edges><edge source="a" target="b"/><edge source="a" target="b" type="undirected"/>
    </edges></graph></gexf>"""
    assert read(written(tmp_path, "g.gexf", text), colour="state") == graph("a:I -> b:S -- a")
