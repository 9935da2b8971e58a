from itertools import combinations, product

import networkx as nx
import pytest

from sympy_ruleops import Edge, Graph, graph, rule
from tests.oracle import Net, Span, isomorphic
from tests.random_cases import Cases, cases, doubled, text


def net_of(g):
    edges = tuple(("", g.is_directed(), (f"v{a}", f"v{b}")) for a, b in g.edges())
    return Net({f"v{v}": "" for v in g}, edges)


def built(net):
    return Graph(net.colours, [Edge(ends, label, ordered) for label, ordered, ends in net.edges])


def torus(steps):
    cells = product(range(4), range(4), steps)
    return nx.Graph((4 * x + y, 4 * ((x + i) % 4) + (y + j) % 4) for x, y, (i, j) in cells)


def on_hubs(parts, hubs):
    g = nx.disjoint_union_all(parts)
    g.add_edges_from(list(product(list(g), range(len(g), len(g) + hubs))))
    return g


def chang(switched):
    """Seidel switching of the triangular graph T(8) keeps it strongly regular."""
    pairs = list(combinations(range(8), 2))
    inside = {tuple(sorted(edge)) for edge in switched}
    return nx.Graph(
        (i, j)
        for (i, p), (j, q) in combinations(enumerate(pairs), 2)
        if bool(set(p) & set(q)) != ((p in inside) != (q in inside))
    )


def cycles(*lengths):
    return [nx.cycle_graph(n) for n in lengths]


SHRIKHANDE, ROOK = torus([(0, 1), (1, 0), (1, 1)]), torus([(0, 1), (0, 2), (1, 0), (2, 0)])
LENGTHS = [(12,), (6, 6), (3, 9), (4, 8), (3, 3, 6), (3, 4, 5), (4, 4, 4), (3, 3, 3, 3)]
#: No two members of a family are isomorphic.
FAMILIES = {
    "strongly regular": [SHRIKHANDE, ROOK],
    "strongly regular on a hub": [
        on_hubs(pair, 1) for pair in ([ROOK, ROOK], [ROOK, SHRIKHANDE], [SHRIKHANDE] * 2)
    ],
    "Chang": [
        chang(nx.disjoint_union_all(parts).edges)
        for parts in ([nx.empty_graph(8)], [nx.path_graph(2)] * 4, cycles(8), cycles(3, 5))
    ],
    "cycles on hubs": [on_hubs(cycles(*n), hubs) for n in LENGTHS for hubs in (1, 2)],
    "complements of cycles": [nx.complement(on_hubs(cycles(*n), 0)) for n in LENGTHS],
    "trees": list(nx.nonisomorphic_trees(8)),
    "twins": [nx.complete_multipartite_graph(*n) for n in [(4, 4), (2, 2, 2, 2), (1, 7), (2, 6)]],
    "atlas": nx.graph_atlas_g()[:209],
}


@pytest.mark.parametrize("family", FAMILIES)
def test_symmetric_graphs_get_one_form_each(family):
    nets = [net_of(g) for g in FAMILIES[family]]
    forms = [built(net) for net in nets]
    assert len(set(forms)) == len(forms)
    for draw in cases(3):
        assert [built(draw.relabelled(net)) for net in nets] == forms


def test_regular_graphs():
    for draw in cases(25):
        degree, size = draw.choice([(3, 8), (3, 10), (4, 8), (4, 9), (5, 8)])
        a, b = (nx.random_regular_graph(degree, size, draw.randrange(10**6)) for _ in "ab")
        assert built(net_of(a)) == built(draw.relabelled(net_of(a)))
        assert (built(net_of(a)) == built(net_of(b))) == nx.is_isomorphic(a, b)


def test_unions_of_permutations():
    """Every vertex looks alike to refinement, with arcs, loops and hyperedges."""
    for draw in cases(150):
        names, edges = [f"v{i}" for i in range(draw.randint(2, 9))], []
        for label, ordered, arity in draw.kinds * draw.randint(1, 2):
            columns = [draw.shuffled(names) for _ in range(arity)]
            edges += [(label, ordered, ends) for ends in zip(*columns, strict=True)]
        net = Net(dict.fromkeys(names, ""), tuple(edges))
        net = doubled(net, names[: draw.randint(0, 2)])
        assert built(net) == built(draw.relabelled(net)), text(net)


def test_fano_plane_is_not_another_regular_triple_system():
    def cyclic(steps):
        lines = [("f", False, tuple(f"v{(i + s) % 7}" for s in steps)) for i in range(7)]
        return built(Cases(0).relabelled(Net({f"v{i}": "" for i in range(7)}, tuple(lines))))

    assert cyclic((0, 1, 3)) == cyclic((0, 2, 3)) != cyclic((0, 1, 2))


def test_graphs_are_equal_just_if_isomorphic():
    verdicts = []
    for draw in cases(250):
        a = draw.graph(5, 7) if draw.random() < 0.7 else doubled(draw.graph(3, 4), ["v0"])
        assert hash(graph(text(a))) == hash(graph(text(draw.relabelled(a)))), text(a)
        b = draw.relabelled(draw.rewired(a))
        verdicts.append(isomorphic(a, b))
        assert (graph(text(a)) == graph(text(b))) == verdicts[-1], (text(a), text(b))
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8


def test_rules_are_equal_just_if_isomorphic():
    verdicts = []
    for draw in cases(200):
        a = draw.rule(5, 5) if draw.random() < 0.7 else doubled(draw.rule(3, 3), ["v0"])
        assert rule(text(a)) == rule(text(draw.relabelled(a))), text(a)
        b = draw.relabelled(Span(*map(draw.rewired, a)))
        verdicts.append(isomorphic(a, b))
        assert (rule(text(a)) == rule(text(b))) == verdicts[-1], (text(a), text(b))
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8
