"""Events per second of `simulate`, as a share of bare rebop's on the same network."""

import time
from importlib.util import find_spec

import numpy as np
from timing import row

import sympy_ruleops as ops

OSCILLATOR = """Da + A -> Dpa @ 1; Dpa -> Da + A @ 50; Dr + A -> Dpr @ 1; Dpr -> Dr + A @ 100;
Da -> Da + Ma @ 50; Dpa -> Dpa + Ma @ 500; Dr -> Dr + Mr @ 0.01; Dpr -> Dpr + Mr @ 50;
Ma -> Ma + A @ 50; Mr -> Mr + R @ 5; A + R -> C @ 2; C -> R @ 1; Ma -> 0 @ 10; Mr -> 0 @ 0.5;
A -> 0 @ 1; R -> 0 @ 0.2"""
SIR = "S + I -> 2 I @ 1e-4; I -> R @ 0.01"
CASES = [
    ("birth and death", "0 -> X @ 1000; X -> 0 @ 1", {"X": 0}, 5000, 1),
    ("A + B", "A + B -> 2 A @ 0.01; 2 A -> A + B @ 0.01", {"A": 1, "B": 999}, 2000, 1),
    ("oscillator, 16 reactions", OSCILLATOR, {"Da": 1, "Dr": 1}, 500, 1),
    ("Michaelis-Menten", "0 -> X @ 900; X -> 0 @ propensity 1000*X/(20 + X)", {"X": 0}, 5000, 1),
    ("SIR, 500 short runs", SIR, {"S": 999, "I": 1}, 250, 500),
]


def compare(text, init, end, runs):
    import rebop

    network = ops.ReactionNetwork([line.strip() for line in text.split(";")], init=init)
    bare = rebop.Gillespie()
    for r in network.reactions:
        sides = [[s for s, n in x.items() for _ in range(n)] for x in (r.reactants, r.products)]
        bare.add_reaction(float(r.rate) if r.mass_action else str(r.rate), *sides)
    ours = theirs = float("inf")
    # The process is the same, so both take the same number of events, up to sampling.
    for _ in range(7):
        start = time.process_time()
        result = ops.simulate(network, np.linspace(0, end, 101), runs, seed=1)
        middle = time.process_time()
        for seed in range(runs):
            bare.run(init, end, 100, rng=seed)
        ours, theirs = min(ours, middle - start), min(theirs, time.process_time() - middle)
    last = [
        bare.run(init, end, 1, rng=seed)[network.species[0]][-1] for seed in range(min(runs, 50))
    ]
    path = result.samples[network.species[0]]
    assert path.min() <= np.mean(last) <= 1.5 * path.max() + 10, "the runs differ"
    return theirs / ours


def main():
    if not find_spec("rebop"):
        print("rebop is not installed: skipped")
        return
    for title, *case in CASES:
        row(f"events per second, {title}, against bare rebop", compare(*case), 0.8)


if __name__ == "__main__":
    main()
