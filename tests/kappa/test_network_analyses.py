"""What the analyses make of a network of complexes: legends, refusals and tolerances."""

import shutil
from pathlib import Path

import pytest
from scipy.stats import poisson

import sympy_ruleops as ops
from sympy_ruleops import Model, ReactionNetwork, RuleOpsError, graph, reaction_network
from sympy_ruleops.models._network import INCOMPLETE
from tests.kappa.tex import assert_compiles_cleanly

BINDING = """
%agent: A(x) %agent: B(y)
A(x[.]), B(y[.]) <-> A(x[1]), B(y[1]) @ 2, 3
%init: 1 A() %init: 1 B()
"""


@pytest.fixture(scope="module")
def binding():
    return reaction_network(ops.loads(BINDING, format="kappa"))


@pytest.fixture(scope="module")
def polymer():
    """Its two monomers run out, however many catalysts there are."""
    init = {graph("a:E"): 1, graph("a:M"): 2, graph("a:C"): "N"}
    model = Model(
        ["{a:E, b:M, c:C => a:I -> b:E, c}"], {"free": "{a:M}"}, params={"N": 1}, init=init
    )
    with ops.limits(complex_growth=10):
        network = reaction_network(model)
    assert not network.is_complete
    return network


@pytest.mark.parametrize("analysis", [ops.rate_equations, ops.linear_noise, ops.fokker_planck])
def test_large_counts_are_refused_where_the_vertices_ran_out(polymer, analysis):
    equation = ops.evolution_equation(polymer)
    derived = [
        equation.replace(params={"N": 2}),
        equation.fix_conserved(),
        ops.evolution_equation(equation, list(polymer.species)),
        ops.discrete_bisimulation(equation),
    ]
    for system in polymer, equation, *derived:
        with pytest.raises(RuleOpsError, match="takes counts to be large"):
            analysis(system)


def test_the_equation_of_such_a_network_keeps_its_initial_state(polymer):
    with pytest.raises(RuleOpsError, match="only the reactions"):
        ops.evolution_equation(polymer).replace(init={"S1": 5, "S2": 50})


def test_parameters_cannot_add_to_the_vertices_that_ran_out(polymer):
    # Each monomer joins the one end at the rate N.
    mean = ops.distribution(polymer, [0.1], {"N": 7}).mean["free"][0]
    assert mean == pytest.approx(2 * poisson.pmf(0, 0.7), rel=1e-6)


@pytest.mark.parametrize("suffix", ["ruleops", "ka", "xml"])
def test_a_saved_file_says_that_the_vertices_ran_out(polymer, tmp_path, suffix):
    path = tmp_path / f"polymer.{suffix}"
    ops.save(polymer, path)
    assert INCOMPLETE in path.read_text()


@pytest.fixture(scope="module")
def results(binding):
    rates = ops.rate_equations(binding)
    analyses = ops.moment_equations, ops.linear_noise, ops.fokker_planck, ops.solve_evolution
    return [rates, ops.fixed_points(rates), ops.stationary(binding)] + [
        analysis(binding) for analysis in analyses
    ]


def test_results_say_what_the_species_are(binding, results):
    for result in results:
        assert str(result).count(f"S3 is {binding.graphs['S3']}") == 1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_legends_compile(binding, polymer, results, tmp_path):
    body = "\n".join(ops.to_latex(x, pictures=False) for x in (binding, polymer, *results))
    assert_compiles_cleanly(body, tmp_path)


def chain(length):
    """One copy walks down a chain, so its place is Poisson."""
    reactions = [f"X{i} -> X{i + 1} @ 1" for i in range(length)]
    return ops.rate_equations(ReactionNetwork(reactions, init={"X0": 1}))


@pytest.mark.filterwarnings("error")
def test_a_long_chain_is_confirmed():
    with ops.limits(work=30_000):
        means = chain(25).integrate([10, 20]).mean
    for i in (0, 10, 24):
        assert means[f"X{i}"] == pytest.approx(poisson.pmf(i, [10, 20]), rel=1e-6, abs=0)


@pytest.mark.filterwarnings("error")
def test_tiny_values_down_a_chain_keep_their_digits():
    means = chain(12).integrate([1e-4, 1]).mean
    assert means["X11"] == pytest.approx(poisson.pmf(11, [1e-4, 1]), rel=1e-6, abs=0)


@pytest.mark.slow
def test_the_noise_of_nearly_independent_species_is_integrated():
    """The sites of the scaffold are independent, so many covariances cancel to almost 0."""
    network = reaction_network(ops.load(Path(__file__).parents[2] / "examples/scaffold.ka"))
    noise = ops.linear_noise(network).integrate([30])
    runs = ops.simulate(network, [30], runs=1000, seed=0)
    assert noise.sd["signal"][0] == pytest.approx(runs.sd["signal"][0], rel=0.1)
