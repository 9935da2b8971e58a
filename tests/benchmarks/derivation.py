"""Reading a model file and deriving its equation, against the time of `import sympy`."""

from timing import against_import

CASES = [
    (
        "derive the voter model",
        "equation = ops.evolution_equation(ops.load('examples/voter.ruleops')); equation.operator",
        "assert len(equation.jumps) == 2",
        1,
    ),
]

if __name__ == "__main__":
    against_import(CASES)
