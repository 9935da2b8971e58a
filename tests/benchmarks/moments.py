"""The Brusselator's moment equations to order 10, against applying the generator with expand."""

from timing import faster, measure

SETUP = """
import sympy
from sympy_ruleops import evolution_equation, load, moment_equations
equation = evolution_equation(load("examples/brusselator.ruleops"))
(x, y), jumps = equation.counts, equation.jumps.items()
"""
OURS = "found = moment_equations(equation, 10).equations"
EXPAND = """
found = []
for i in range(11):
    for j in range(not i, 11 - i):
        changes = [r * ((x + a)**i * (y + b)**j - x**i * y**j) for (a, b), r in jumps]
        found.append(sympy.expand(sympy.Add(*changes)))
"""
# Each moment stands for its monomial.
AS_POLYNOMIALS = """
monomials = lambda f: {m: sympy.Mul(*m.factors) for m in f.free_symbols if hasattr(m, "factors")}
found = [sympy.expand(f.xreplace(monomials(f))) for f in found.values()]
"""
ANSWER = "sorted(map(str, found))"


def main():
    ours = measure(OURS, SETUP, ANSWER, AS_POLYNOMIALS)
    faster(
        "Brusselator moments to order 10, against expand", ours, measure(EXPAND, SETUP, ANSWER), 10
    )


if __name__ == "__main__":
    main()
