"""Reading a model file and deriving its equation, against the time of `import sympy`."""

from timing import against_import

CASES = [
    (
        "derive the voter model",
        "equation = ops.evolution_equation(ops.load('examples/voter.ruleops')); equation.operator",
        "assert len(equation.jumps) == 2",
        1,
    ),
    (
        "derive the tickets model, with its proofs",
        "equation = ops.evolution_equation(ops.load('examples/tickets.ruleops'))",
        "assert len(equation.jumps) == 6",
        2,
    ),
]


def main():
    against_import(CASES)


if __name__ == "__main__":
    main()
