"""Closed forms with symbolic rates, against the time of `import sympy`."""

import runpy

from timing import ROOT, against_import

FAMILIES = runpy.run_path(str(ROOT / "tests" / "solvable.py"))["FAMILIES"]
VOTER = "solution = ops.solve_evolution(ops.load('examples/voter.ruleops'))"
CASES = [
    (
        f"solve: {name}",
        f"network = ops.ReactionNetwork({reactions}, init={init})\n"
        "solution = ops.solve_evolution(network); solution.pgf",
        "assert solution.check()",
        3,
    )
    for name, (reactions, init) in FAMILIES.items()
]
CASES += [
    ("solve: the voter model", f"{VOTER}; solution.pgf", "assert solution.check()", 3),
    (
        "the voter model's joint distribution",
        f"{VOTER}; table = solution.probabilities(['ww', 'wb', 'bb'], 0.3)",
        "assert len(table) == 1326",
        3,
    ),
]


def main():
    against_import(CASES)


if __name__ == "__main__":
    main()
