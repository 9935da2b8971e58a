"""How long a hopeless input takes to be refused, for each limit and each analysis."""

from timing import measure, row

SETUP = """
import re
import tempfile
from pathlib import Path
import sympy
from sympy import exp
import sympy_ruleops as ops

t, x = sympy.symbols("t x")
a, c = ops.annihilate(), ops.create()
squeeze = t * (a**2 - c**2)

def example(name):
    return ops.load(f"examples/{name}.ruleops")

def network(*reactions, **init):
    return ops.ReactionNetwork(list(reactions), init=init)

def kappa(*lines):
    return ops.loads("\\n".join(lines), "kappa")

def ring(n):
    sites = " -> ".join(f"v{i}:{'PH'[i % 2]}" for i in range(n))
    return example("exclusion").replace(init=sites + " -> v0")

def dimers():
    return kappa(
        "%agent: A(x y)", "%init: 100 A()", "%obs: 'mixed' |A(x[1]), A(y[1])|",
        "A(x[.] y[.]), A(x[.] y[.]) -> A(x[1] y[.]), A(x[1] y[.]) @ 1",
        "A(x[.] y[.]), A(x[.] y[.]) -> A(x[1] y[.]), A(x[.] y[1]) @ 1",
        "A(x[.] y[.]), A(x[.] y[.]) -> A(x[.] y[1]), A(x[.] y[1]) @ 1",
    )

def polymers(*more):
    return kappa(
        "%agent: A(l r)", "%init: 1000 A()", "%obs: 'free' |A(l[.] r[.])|",
        "A(r[.]), A(l[.]) -> A(r[1]), A(l[1]) @ 1", *more,
    )

def substrate(n):
    sites = [f"s{i}" for i in range(n)]
    return kappa(
        "%agent: K(k)", "%agent: S(" + " ".join(s + "{u p}" for s in sites) + ")",
        "%init: 100 K()", "%init: 100 S()",
        "%obs: 'full' |S(" + " ".join(s + "{p}" for s in sites) + ")|",
        *[f"K(k[.]), S({s}[.]) <-> K(k[1]), S({s}[1]) @ 1, 1" for s in sites],
        *[f"K(k[1]), S({s}{{u}}[1]) -> K(k[.]), S({s}{{p}}[.]) @ 1" for s in sites],
    )

def cascade(n):
    steps = [f"X{i} -> X{i + 1} @ 1" for i in range(n - 1)]
    return network("0 -> X0 @ 20", *steps, f"2 X{n - 1} -> 0 @ 1/20", X0=0)

def sir(s, b=1, g=2):
    return network(f"S + I -> 2 I @ {b}", f"I -> R @ {g}", S=s, I=1, R=0)

def sparse_file(size):
    path = Path(folder.name, "edges.txt")
    with path.open("wb") as file:
        file.truncate(size)
    return path

folder = tempfile.TemporaryDirectory()
"""

CASES = {
    "terms: a power of an observable": 'ops.observable("a -> b -> c") ** 9',
    "formula_size: absorption_time of SIS among 300": (
        'ops.absorption_time(network("S + I -> 2 I @ b", "I -> S @ g", S=299, I=1))'
    ),
    "motif_size: a long path": 'ops.observable(" -- ".join(f"v{i}" for i in range(600)))',
    "graph_size: a start of 10^8 agents": (
        'ops.simulate(kappa("%agent: A(x)", "%init: 1e8 A()", "%obs: \'a\' |A()|",'
        ' "A(x[.]), A(x[.]) -> A(x[1]), A(x[1]) @ 1"), [1], on="graph")'
    ),
    "ad_order: ad_exp of a cubic": "ops.ad_exp(t * (a**3 + c**3), c)",
    "new_observables: find_closure of SIS": 'ops.find_closure(example("sis"))',
    "events: simulate on the counts": (
        'ops.simulate(network("0 -> X @ 1000", "X -> 0 @ 1", X=0), [1e9], seed=0)'
    ),
    "events: simulate on a graph": 'ops.simulate(ring(40), [1e9], seed=0, on="graph")',
    "states: distribution of six counts": "ops.distribution(cascade(6), [20])",
    "result_size: a billion runs": "ops.simulate(sir(10), range(100), runs=10**9)",
    "growth: a graph that doubles": (
        'ops.simulate(ops.Model(["a => a -- b"], {"n": "a"}, init="a"), [99], seed=0, on="graph")'
    ),
    "complex_growth: reaction_network of polymers": "ops.reaction_network(polymers())",
    "exponent: a reactant": 'network("5000 X -> 0 @ 1", X=1)',
    "cumulant_order": 'ops.solve_evolution(network("0 -> X @ 1", X=0)).cumulant(*["X"] * 500)',
    "digits: a parameter": 'ops.loads("param k = (9**999)**999\\nspecies X")',
    "guard_digits: a probability": (
        'ops.solve_evolution(network("X -> 2 X @ 1", "X -> 0 @ 1/2", X=1))'
        '.probability({"X": 3}, t=10**6)'
    ),
    "nesting: brackets": 'ops.loads("param k = " + "(" * 999 + "1" + ")" * 999)',
    "file_size: a text": 'ops.loads("#" * 3_000_000)',
    "data_size: load_graph": "ops.load_graph(sparse_file(2 * 10**8))",
    "normal_order of a power": "ops.normal_order((c + a + x) ** 900)",
    "normal_order of a squeezed power": "ops.normal_order(exp(squeeze) * c**30 * exp(-squeeze))",
    "connected_form of 12 edges": (
        'ops.connected_form(ops.observable(", ".join(f"a{i} -> b{i}" for i in range(12))))'
    ),
    "count of a path in a clique": (
        'ops.count(ops.observable(" -- ".join("abcdefghij")),'
        ' ops.graph(", ".join(f"v{i} -- v{j}" for i in range(30) for j in range(i))))'
    ),
    "Exp series on graphs": (
        'ops.Exp(t * ops.hamiltonian(ops.rule("a, b => a -- b") + ops.rule("a => a -- b")))'
        ".series(t, 9)"
    ),
    "find_closure of triadic closure": 'ops.find_closure(example("triadic_closure"))',
    "find_closure of adaptive SIS": 'ops.find_closure(example("adaptive_sis"))',
    "find_closure of exclusion": 'ops.find_closure(example("exclusion"))',
    "find_closure of Glauber dynamics": 'ops.find_closure(example("glauber"))',
    "find_closure of 4 sites": "ops.find_closure(substrate(4))",
    "find_closure of Remy's trees": 'ops.find_closure(example("remy"))',
    "find_closure of reversible polymers": (
        'ops.find_closure(polymers("A(r[1]), A(l[1]) -> A(r[.]), A(l[.]) @ 1"))'
    ),
    "find_closure of 6 sites": "ops.find_closure(substrate(6))",
    "discrete_bisimulation": 'ops.discrete_bisimulation(network("X -> 0 @ propensity X**900"))',
    "solve_evolution of SIR among 13": "ops.solve_evolution(sir(12)).pgf",
    "moment_equations of order 500": 'ops.moment_equations(example("brusselator"), 500)',
    "moment_equations of SIS to order 12": 'ops.moment_equations(example("sis"), 12)',
    "moment_equations of SIS motifs": 'ops.moment_equations(example("sis"), motif_size=12)',
    "rate_equations of 6 sites": "ops.rate_equations(substrate(6))",
    "rate_equations of 12 sites": "ops.rate_equations(substrate(12))",
    "reaction_network of 12 sites": "ops.reaction_network(substrate(12))",
    "fixed_points of five symbolic species": (
        'ops.fixed_points(ops.rate_equations(network(*[f"2 X{i} <-> X{(i + 1) % 5} + X{(i + 2) % 5}'
        ' @ k{i}, r{i}" for i in range(5)], "0 <-> X0 @ u, v")))'
    ),
    "solve_steps, a probability": (
        'ops.solve_steps(example("preferential_attachment")).probabilities("D1", 40)'
    ),
    "distribution by steps, of trees": (
        'ops.distribution(example("preferential_attachment"), steps=[40])'
    ),
    "distribution of trees": 'ops.distribution(example("preferential_attachment"), [3])',
    "distribution on a ring of 40": "ops.distribution(ring(40), [20])",
    "distribution of dimers": 'ops.distribution(dimers(), [1], on="graph")',
    "distribution of three counts": "ops.distribution(cascade(3), [1000], tolerance=1e-12)",
    "distribution of the Brusselator": 'ops.distribution(example("brusselator"), [1000])',
    "distribution of tickets": 'ops.distribution(example("tickets"), [100])',
    "distribution of tickets, early": 'ops.distribution(example("tickets"), [2])',
    "stationary of the Brusselator": 'ops.stationary(example("brusselator"))',
    "stationary of tickets": 'ops.stationary(example("tickets"))',
    "stationary on a ring of 40": "ops.stationary(ring(40))",
    "stationary of dimers": "ops.stationary(dimers())",
    "stationary of six counts": "ops.stationary(cascade(6))",
    "absorption_time of SIR among 1000": 'ops.absorption_time(sir(999, "b", "g"))',
}

_REFUSED = """
try:
    exec({work!r})
except ops.RuleOpsError as error:
    # Some analyses meet a limit, and then say what was not found.
    assert re.search("past the limit|no short formula|no stationary law", str(error)), error
else:
    raise AssertionError("this input is answered, and no longer belongs here")
"""


def main():
    unit = measure("import sympy", repeats=5).seconds
    for title, work in CASES.items():
        program = _REFUSED.format(work=work)
        taken = measure(program, SETUP, repeats=1, patience=40 * unit)
        # Near the goal, one slow run would decide the verdict.
        if 12 * unit < taken.seconds < 25 * unit:
            taken = min(taken, measure(program, SETUP, repeats=2))
        row(title, taken.seconds / unit, most=15, bound=taken.answer is None)
