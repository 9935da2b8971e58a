import io
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pytest

from sympy_ruleops import (
    EvolutionEquation,
    LimitError,
    ReactionNetwork,
    RuleOpsError,
    distribution,
    limits,
    simulate,
    solve_evolution,
)
from sympy_ruleops.numerics import _gillespie, _progress
from tests.random_cases import FUZZ

SMALL = "a:W -- c:B, a -- d:B, b:W -- e:B, a -- c"
DIMERS = ReactionNetwork("2 P <-> Q @ 0.01, 0.1", {"mass": "P + 2*Q"}, init={"P": 100})
EXPLOSIVE = ReactionNetwork("2 X -> 3 X @ 1", init={"X": 10})


def assert_agrees(sample, exact):
    runs = len(sample.events)
    for name in exact.names:
        error = exact.sd[name] / np.sqrt(runs)
        assert np.all(np.abs(sample.mean[name] - exact.mean[name]) <= 4 * error + 1e-9), name
        assert np.all(np.abs(sample.sd[name] - exact.sd[name]) <= 8 * error + 1e-9), name


def test_no_symmetry_factor_is_applied():
    network = ReactionNetwork("A + B <-> 2 A @ 0.01, 0.01", init={"A": 1, "B": 999})
    assert simulate(network, [5], runs=40, seed=1).mean["A"] == pytest.approx(500, abs=10)


@pytest.mark.parametrize(
    "times", [[0.3, 0.3, 0.35, 2], np.linspace(0, 2, 41), np.arange(5, 30) / 9]
)
def test_any_grid_of_times(times):
    assert_agrees(simulate(DIMERS, times, runs=1000, seed=2), distribution(DIMERS, times))


@pytest.mark.parametrize(
    ("reaction", "engine"),
    [
        ("exp -> 0 @ propensity 9*exp/(4 + exp)", "on rebop"),
        ("exp -> 2 exp @ propensity exp*(1 - exp/21)/3", "on rebop"),
        ("0 -> exp @ propensity 2^(-exp/9) * sqrt(exp) + exp^2/99", "on rebop"),
        ("exp -> 0 @ propensity log(1 + exp)", "in Python"),
        ("2 exp -> 0 @ propensity floor(exp/2)", "in Python"),
    ],
)
def test_general_propensities_and_awkward_names(reaction, engine):
    network = ReactionNetwork([reaction, "clock -> λ @ 1"], init={"exp": 12, "clock": 2})
    result = simulate(network, [0.4, 1], runs=1500, seed=3)
    assert engine in result.method
    assert_agrees(result, distribution(network, [0.4, 1]))


def test_fractional_and_negative_counts():
    walk = EvolutionEquation(["x"], {(-0.5,): 8}, init={"x": 1})
    assert simulate(walk, [1], runs=1000, seed=4).mean["x"] == pytest.approx(-3, abs=0.2)
    halves = EvolutionEquation(["x"], {(-0.5,): "2*x"}, init={"x": 4.5})
    assert_agrees(simulate(halves, [1], runs=1000, seed=4), distribution(halves, [1]))


def test_a_closed_model_goes_through_its_counts(voter):
    result, solution = simulate(voter, [0.3], runs=2000, seed=5), solve_evolution(voter)
    assert result.method == "simulation of the counts, on rebop"
    values = {solution.t: 0.3} | {voter.symbols[name]: x for name, x in voter.params.items()}
    for name in voter.observables:
        assert result.mean[name] == pytest.approx(float(solution.mean(name).subs(values)), abs=0.3)
    assert np.array_equal(result.events, 50 - result.samples["wb"][:, 0])


def test_an_open_model_goes_to_its_graph(recolouring):
    model, params = recolouring.replace(init=SMALL), {"kappa01": 0.3, "kappa10": 0.2}
    result = simulate(model, [0.5], runs=400, seed=6, params=params)
    assert result.method == "simulation on the graph"
    assert len(result.graphs) == 400
    assert result.graphs[-1].number_of_edges() == 4
    assert_agrees(result, distribution(model, [0.5], params, tolerance=1e-5))


def test_one_run_and_its_fresh_seed():
    result = simulate(DIMERS, [1, 2])
    assert not result.sd["P"].any()
    assert simulate(DIMERS, [1, 2], seed=result.seed).to_csv() == result.to_csv()


def assert_same_as_serial(executor, voter):
    for system, runs, on in (DIMERS, 131, None), (voter.replace(init=SMALL), 5, "graph"):
        serial = simulate(system, [0.5, 2], runs + 9, seed=7, on=on)
        parallel = simulate(system, [0.5, 2], runs, seed=7, on=on, executor=executor)
        for name in serial.names:
            assert np.array_equal(serial.samples[name][:runs], parallel.samples[name])
    with limits(events=77), pytest.raises(LimitError, match="events=77"):
        simulate(EXPLOSIVE, [9], runs=2, seed=1, executor=executor)


@pytest.mark.slow
def test_pools_of_threads_and_processes(voter):
    for executor in (
        ThreadPoolExecutor(3),
        ProcessPoolExecutor(2 if FUZZ else 1, get_context("spawn")),
    ):
        with executor:
            assert_same_as_serial(executor, voter)


@pytest.mark.slow
def test_a_dask_cluster(voter):
    from dask.distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    # Tasks are pickled over TCP either way, and a new process must import everything again.
    local |= {"protocol": "tcp://", "processes": bool(FUZZ)}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, scheduler_kwargs=quiet, **local) as cluster,
        Client(cluster) as client,
    ):
        assert_same_as_serial(client.get_executor(), voter)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_in_a_terminal(monkeypatch, terminal):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    simulate(DIMERS, [1], runs=17)
    assert "/17" in stream.getvalue() if terminal else not stream.getvalue()


@pytest.mark.parametrize(
    ("reaction", "options", "message"),
    [
        ("2 X -> 3 X @ 1", {}, "may explode: it reached X = 10004,"),
        ("X -> 2 X @ propensity X^2/(1 + 1/(X + 1))", {}, "may explode"),
        ("X -> 2 X @ propensity X^2*log(X)", {}, "may explode"),
        ("X -> 0 @ propensity 1", {}, "X was driven negative: X = -1"),
        ("2 X -> 0 @ propensity X", {}, "X was driven negative: X = -1"),
        ("Y -> X @ propensity 5.5 - X", {}, r"negative \(-0.5\) at X = 6"),
        ("Y -> X @ propensity 5.5 - floor(X)", {}, r"negative \(-0.5\) at X = 6"),
        ("0 -> X @ propensity 1/(5 - X)^2", {}, "not a finite number at X = 5"),
        ("X -> 0 @ k", {}, "a value for k"),
        ("X -> 0 @ 1", {"runs": 0}, "runs must"),
        ("X -> 0 @ 1", {"runs": 10**12}, "values to record"),
        ("X -> 0 @ 1", {"seed": -1}, "seed must"),
        ("X -> 0 @ 1", {"executor": 4}, "executor must"),
    ],
)
def test_refusals(reaction, options, message):
    # A second channel keeps the total rate positive.
    network = ReactionNetwork([reaction, "Z -> Z + W @ 1e-9"], species=["X", "Y"], init={"X": 3})
    network = network.replace(init={"X": 3, "Y": 50, "Z": 10**9 * ("negative" in message)})
    with limits(events=1000), pytest.raises(RuleOpsError, match=message):
        simulate(network, [100], **{"seed": 1} | options)


def test_a_missing_initial_state_is_named():
    with pytest.raises(RuleOpsError, match="initial state is missing for X"):
        simulate(ReactionNetwork("X -> 0 @ 1"), [1])


@pytest.mark.slow
def test_ctrl_c_still_raises_after_rebop_is_loaded():
    program = """
import signal, sympy_ruleops as ops
ops.simulate(ops.ReactionNetwork("X -> 0 @ 1", init={"X": 1}), [1])
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""
    handled = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    assert subprocess.run([sys.executable, "-c", handled + program]).returncode == 0


def test_an_explosion_in_python_stops_before_the_limit_is_spent():
    network = ReactionNetwork("X -> 2 X @ propensity X^2*tanh(X)", init={"X": 2})
    with limits(events=100_000), pytest.raises(LimitError, match=r"X = 10002 .*at its pace"):
        simulate(network, [100], seed=1)


@pytest.mark.parametrize(
    ("reactions", "init", "end"),
    [
        (["X -> 0 @ propensity min(X, 1)"], {"X": 8000}, 0),
        (["S + X -> 2 X @ propensity S*X*tanh(X)"], {"S": 7999, "X": 1}, 8000),
        (["X -> 2 X @ propensity X^2*max(0, 8000 - X)"], {"X": 1}, 8000),
        (["X -> 2 X @ propensity X^4*abs(8000 - X)"], {"X": 1}, 8000),
    ],
)
def test_a_run_in_python_that_ends_within_the_limit_is_not_refused(reactions, init, end):
    with limits(events=10_000):
        result = simulate(ReactionNetwork(reactions, init=init), [1e12], seed=1)
    assert "in Python" in result.method and result.mean["X"][0] == end


@pytest.mark.parametrize("switch", ["G -> 0 @ 1/4000", "0 -> Z @ propensity (1 - Z)/4000"])
def test_growth_that_a_rare_event_switches_off_is_not_refused(switch):
    reactions = ["0 -> X @ propensity min(G, 1 - Z)", switch, "G + Z -> 0 @ 0"]
    network = ReactionNetwork(reactions, init={"X": 0, "G": 1, "Z": 0})
    expected = simulate(network, [1e12], runs=3, seed=1).to_csv()
    with limits(events=20_000):
        result = simulate(network, [1e12], runs=3, seed=1)
    assert result.to_csv() == expected and result.mean["X"][0] > 2000


@pytest.mark.parametrize(("size", "sparse"), [(2, False), (100, True)])
def test_rebop_is_told_to_be_sparse_if_there_are_many_species(monkeypatch, size, sparse):
    ring = [f"S{i} -> S{(i + 1) % size} @ 1" for i in range(size)]
    network = ReactionNetwork([*ring, "2 S0 -> S1 @ propensity S0*(S0 - 1)/(9 + S1)"])
    network, solver_of, passed = network.replace(init={"S0": 50}), _gillespie.OnRebop._solver, set()
    expected = simulate(network, [1, 5], runs=3, seed=1).to_csv()

    def other_way(process):
        solver = solver_of(process)

        def run(*args, sparse, **options):
            passed.add(sparse)
            return solver.run(*args, sparse=not sparse, **options)

        return SimpleNamespace(set_init=solver.set_init, run=run)

    monkeypatch.setattr(_gillespie.OnRebop, "_solver", other_way)
    assert simulate(network, [1, 5], runs=3, seed=1).to_csv() == expected
    assert passed == {sparse}


RING = [f"S{i} + S{(i + 3) % 40} -> 2 S{(i + 1) % 40} @ 0.01" for i in range(40)]
ON_RING = {f"S{i}": 20 for i in range(40)}


def test_a_large_network_runs_alike_with_either_way_to_count_events(monkeypatch):
    others = ["2 S0 -> S1 @ propensity S0*(S0 - 1)/(9 + S1)", "3 S5 -> S6 @ 1/100", "0 -> S2 @ 3"]
    network = ReactionNetwork(RING + others, init=ON_RING)
    with_alarm = simulate(network, [1, 5], runs=3, seed=1)
    monkeypatch.setattr(_gillespie, "_ALARM_FROM", 1000)
    without = simulate(network, [1, 5], runs=3, seed=1)
    assert with_alarm.to_csv() == without.to_csv() and with_alarm.events == without.events


@pytest.mark.parametrize(
    ("reaction", "message"),
    [
        ("2 X -> 3 X @ 1", "may explode"),
        ("X -> 0 @ propensity 5", "X was driven negative"),
        ("X -> 2 X @ propensity 12.5 - X", "the reaction X -> 2 X @ .* is negative"),
        ("9 X -> 0 @ 1e305", "the reaction 9 X -> 0 @ .* not a finite number"),
    ],
)
def test_a_large_network_is_stopped_at_a_fault(reaction, message):
    network = ReactionNetwork([*RING, reaction], init=ON_RING | {"X": 10})
    with limits(events=1000), pytest.raises(RuleOpsError, match=message):
        simulate(network, [100], seed=1)


def test_mass_action_is_neither_compiled_nor_printed(monkeypatch):
    network = ReactionNetwork([*RING, "2 S0 -> S1 @ k + 1"], params={"k": 2}, init=ON_RING)
    monkeypatch.setattr("sympy.lambdify", None)
    monkeypatch.setattr(type(network.reactions[0]), "_description", None)
    assert simulate(network, [1], seed=1).events[0] > 100


def test_another_thread_may_set_a_handler_while_rebop_loads(monkeypatch):
    handled = []

    def load(module, extra):
        signal.signal(signal.SIGINT, "rebop's")
        with ThreadPoolExecutor(1) as pool:
            pool.submit(signal.signal, signal.SIGINT, "the user's").result()

    monkeypatch.setattr(signal, "signal", lambda number, handler: handled.append(handler))
    monkeypatch.setattr(_gillespie, "require", load)
    monkeypatch.delitem(sys.modules, "rebop", raising=False)
    _gillespie._rebop()
    assert handled == ["the user's"]
