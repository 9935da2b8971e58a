"""The Brusselator's moment equations to order 10, against applying the generator with expand."""

from timing import seconds

SETUP = """
import sympy
from sympy_ruleops import evolution_equation, load, moment_equations
equation = evolution_equation(load("examples/brusselator.ruleops"))
(x, y), jumps = equation.counts, equation.jumps.items()
"""
OURS = "assert len(moment_equations(equation, 10).equations) == 65"
EXPAND = """
for i in range(11):
    for j in range(11 - i):
        changes = [r * ((x + a)**i * (y + b)**j - x**i * y**j) for (a, b), r in jumps]
        sympy.expand(sympy.Add(*changes))
"""

if __name__ == "__main__":
    ours, plain = seconds(OURS, SETUP), seconds(EXPAND, SETUP)
    print(
        f"moment_equations {ours:.3f} s, expand {plain:.3f} s: {plain / ours:.1f} x (at least 10)"
    )
