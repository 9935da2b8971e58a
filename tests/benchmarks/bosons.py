"""Normal ordering against pyBoLaNO, SymPy and OpenFermion."""

from importlib.util import find_spec

from timing import faster, measure, row

_BOSONS = """
import sympy
from sympy.physics.quantum import Dagger
from sympy.physics.quantum.boson import BosonOp
a = [BosonOp(f"a{i}") for i in range(3)]; c = [Dagger(x) for x in a]
"""
# An answer is {powers of c[0], a[0], c[1], ...: coefficient}, to ten digits for OpenFermion's sake.
_READ = """
def read(result):
    found = {}
    for term in sympy.Add.make_args(sympy.expand(result)):
        number, word = term.as_coeff_Mul()
        powers = [f.as_base_exp() for f in sympy.Mul.make_args(word)]
        key = tuple(int(sum(n for x, n in powers if x == y)) for pair in zip(c, a) for y in pair)
        found[key] = found.get(key, 0) + int(number)
    return sorted((key, f"{n:.9e}") for key, n in found.items() if n)
"""
#: For each library: what makes the modes a[i] and c[i], and what orders an expression.
LIBRARIES = {
    "sympy_ruleops": (
        _BOSONS + _READ + "from sympy_ruleops import normal_order",
        "normal_order({})",
    ),
    "sympy": (
        _BOSONS + _READ + "from sympy.physics.quantum.operatorordering import normal_ordered_form",
        "normal_ordered_form(({}).expand(), recursive_limit=10**4, independent=True)",
    ),
    # In one process, as the others are.
    "pybolano": (
        "import sympy, pybolano; pybolano.mp_config['enable'] = False\n"
        "a, c = zip(*[pybolano.ops(i) for i in range(3)])" + _READ,
        "pybolano.normal_ordering(({}).expand())",
    ),
    "openfermion": (
        "from openfermion import BosonOperator as B, normal_ordered\n"
        "a = [B(f'{i}') for i in range(3)]; c = [B(f'{i}^') for i in range(3)]\n"
        "read = lambda x: sorted((tuple(word.count((i, j)) for i in range(3) for j in (1, 0)),"
        " f'{n:.9e}') for word, n in x.terms.items())",
        "normal_ordered({})",
    ),
}
CASES = [
    ("(a + a+)^12", "(a[0] + c[0])**12", 100),
    ("(a1+ a2 + a2+ a3 + a3+ a1 + a1)^6", "(c[0]*a[1] + c[1]*a[2] + c[2]*a[0] + a[0])**6", 30),
    ("(a+ a)^20", "(c[0]*a[0])**20", 1),
    ("a^20 a+^20", "a[0]**20 * c[0]**20", 1),
]


def ordering(library, expression):
    setup, call = LIBRARIES[library]
    # A first, trivial call loads whatever SymPy imports late.
    setup += "\n" + call.format("a[1]*c[1] + 2*a[2]")
    return measure(f"result = {call.format(expression)}", setup, "read(result)", patience=15)


def main():
    peers = [
        name
        for name in list(LIBRARIES)[1:]
        if find_spec(name) or print(f"{name} is not installed: skipped")
    ]
    for title, expression, least in CASES:
        ours = ordering("sympy_ruleops", expression)
        for name in peers:
            goal = None if name == "openfermion" else least
            faster(
                f"normal order of {title}, against {name}", ours, ordering(name, expression), goal
            )
    large, small = (ordering("sympy_ruleops", f"(a[0] + c[0])**{n}").seconds for n in (100, 50))
    row("(a + a+)^100, against (a + a+)^50", large / small, most=12)


if __name__ == "__main__":
    main()
