"""The Heisenberg-Weyl algebra, as rules and in SymPy's `BosonOp`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from sympy import Add, Expr, Mul, S, Symbol

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check, metered, spend
from sympy_ruleops.algebra._basis import Rule, rule_text
from sympy_ruleops.algebra._boson_reader import BosonReader, PolynomialReader
from sympy_ruleops.algebra._element import Kind, gathered
from sympy_ruleops.algebra._hooks import Basis, to_expr
from sympy_ruleops.algebra._operations import operator
from sympy_ruleops.algebra._scalars import as_expr
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.rewriting._weyl import Word, falling_factorials, rule_of, word_of

#: The terms of the coefficient of each word.
Coefficients = Mapping[Word, Iterable[Expr]]


def _colour(colour: object) -> str:
    if not isinstance(colour, str):
        raise RuleOpsError(f"expected a colour as text, such as 'X', but got {colour!r}.")
    return Graph({"a": colour})._data.colours[0]


def create(c: str = "") -> Expr:
    """a-dagger: the rule that creates a vertex of colour `c`.

    >>> annihilate("X") * create("X") ** 2
    2*create('X') + create('X')**2*annihilate('X')
    """
    return Rule(rule_of(((_colour(c), 1, 0),)))


def annihilate(c: str = "") -> Expr:
    """a: the rule that deletes a vertex of colour `c` that has no edges."""
    return Rule(rule_of(((_colour(c), 0, 1),)))


def number(c: str = "") -> Expr:
    """``create(c) * annihilate(c)``, which counts the vertices of colour `c` without edges."""
    return Rule(rule_of(((_colour(c), 1, 1),)))


def from_rules(x: Expr) -> Coefficients:
    found = {}
    for rule, terms in operator(x).coefficients().items():
        word = word_of(rule)
        if word is None:
            raise RuleOpsError(
                f"{{{rule_text(rule)}}} is not a product of create() and annihilate(): it keeps a "
                "vertex or has an edge. For its effect on counts, put it in a Model."
            )
        found[word] = terms
    return found


def as_rules(x: Coefficients) -> Expr:
    layers = ((terms, {rule_of(word): 1}) for word, terms in x.items())
    return to_expr(gathered(((t, 1, rule) for terms, rule in layers for t in terms), Kind.OPERATOR))


def _as_bosons(x: Coefficients, labels: Mapping[str, Expr]) -> Expr:
    from sympy.physics.quantum.boson import BosonOp

    @cache
    def power(mode: str, deletes: bool, n: int) -> Expr:
        return BosonOp(labels[mode] if deletes else mode, deletes) ** n

    result = []
    for word, terms in x.items():
        ordered = [power(mode, False, p) for mode, p, _ in word if p]
        ordered += [power(mode, True, q) for mode, _, q in word if q]
        for term in terms:
            # The factors are already as `Mul` would leave them, and it is slow to find that out.
            scalars = () if term is S.One else Mul.make_args(term)
            result.append(Mul._from_args((*scalars, *ordered), not ordered))
    return Add(*result)


def normal_order(expr: Any) -> Expr:
    """A polynomial in SymPy's `BosonOp`, with each creation left of each annihilation.

    It may be factored and hold `Commutator`, `AntiCommutator` and `Dagger`. Different modes
    commute, and are sorted by name. Coefficients come back expanded.

    >>> from sympy.physics.quantum import Dagger
    >>> from sympy.physics.quantum.boson import BosonOp
    >>> a = BosonOp("a")
    >>> normal_order(a * (Dagger(a) + a))
    1 + Dagger(a)*a + a**2
    """
    x, reader = as_expr(expr), BosonReader()
    with metered():
        if x.has(Basis):
            return as_rules(from_rules(x))
        return _as_bosons(reader.read(x), reader.labels)


def _modes(symbols: Any, default: str) -> tuple[dict[Expr, str], dict[str, Expr]]:
    """The mode of each symbol, and the labels of the modes if they are `BosonOp`s."""
    given: Any = symbols if isinstance(symbols, Mapping) else {default: symbols}
    if not all(isinstance(n, Symbol) and n.is_commutative for n in given.values()):
        raise RuleOpsError(
            f"expected a Symbol, or {{colour or BosonOp: Symbol}}, but got {symbols!r}."
        )
    labels = {}
    if not all(isinstance(key, str) for key in given):
        from sympy.physics.quantum.boson import BosonOp

        if not all(isinstance(key, BosonOp) for key in given):
            raise RuleOpsError("the modes must be all colours, as text, or all BosonOps.")
        labels = {str(key.name): key.name for key in given}
    modes = dict(zip(given.values(), labels or map(_colour, given), strict=False))
    if len(modes) < len(given):
        raise RuleOpsError("give each mode once, with a symbol of its own.")
    return modes, labels


def to_number_polynomial(x: Any, symbols: Any) -> Expr:
    """A sum of products of a-dagger^k a^k, as a polynomial in the number operators.

    `x` is in rules or in `BosonOp`s. `symbols` is ``{colour or BosonOp: Symbol}``, or one
    `Symbol` if `x` has one mode.

    >>> to_number_polynomial(create() ** 2 * annihilate() ** 2, Symbol("n"))
    n**2 - n
    """
    x = as_expr(x)
    with metered():
        words = from_rules(x) if x.has(Basis) else BosonReader().read(x)
        present = sorted({mode for word in words for mode, _, _ in word})
        symbol = {mode: n for n, mode in _modes(symbols, min(present, default=""))[0].items()}
        if missing := [mode for mode in present if mode not in symbol]:
            raise RuleOpsError(
                f"the mode {missing[0]!r} has no symbol. Give {{colour or BosonOp: Symbol}}."
            )
        result = []
        for word, terms in words.items():
            for mode, p, q in word:
                if p != q:
                    raise RuleOpsError(
                        f"a term changes the number of {mode or 'vertices'} by {p - q}, so it is "
                        "not a polynomial in number operators."
                    )
            for term in terms:
                if clash := term.free_symbols & set(symbol.values()):
                    raise RuleOpsError(f"{clash.pop()} is in a coefficient. Use another symbol.")
                for powers, s in falling_factorials(q for _, _, q in word).items():
                    spend(50)
                    monomial = [symbol[a[0]] ** j for a, j in zip(word, powers, strict=True)]
                    result.append(Mul(s, term, *monomial))
        total = Add(*result)
        check("terms", len(Add.make_args(total)), "the number of terms in a polynomial")
        return total


def from_number_polynomial(polynomial: Any, symbols: Any) -> Expr:
    """A polynomial in number operators, in normal order.

    With ``{colour: Symbol}`` it comes back in rules, with ``{BosonOp: Symbol}`` in `BosonOp`s.
    One `Symbol` stands for ``number()``.

    >>> n = Symbol("n")
    >>> from_number_polynomial(n**2, {"X": n})
    create('X')*annihilate('X') + create('X')**2*annihilate('X')**2
    """
    modes, labels = _modes(symbols, "")
    with metered():
        words = PolynomialReader(modes).read(as_expr(polynomial))
        return _as_bosons(words, labels) if labels else as_rules(words)
