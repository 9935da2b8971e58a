"""Rational functions of the rates, with the roots of characteristic polynomials adjoined.

Denominators are kept factored, so that nothing here needs a multivariate gcd, and the factors
that a formula divides by can be read off.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

import sympy
from sympy import QQ, Expr, Mul
from sympy.core.function import AppliedUndef
from sympy.polys.rings import PolyRing, sring

from sympy_ruleops._limits import spend
from sympy_ruleops.solving._special import Root


class NoClosedForm(Exception):
    """The solver knows no closed form. The argument says what stands in the way."""


class Ratio(NamedTuple):
    """A polynomial over powers of monic irreducible polynomials, in lowest terms."""

    top: Any
    bottom: frozenset[tuple[Any, int]] = frozenset()


class Field:
    """Arithmetic on `Ratio`s in the atoms of some expressions, the Laplace variable, and roots."""

    def __init__(self, expressions: Iterable[Expr], most_roots: int) -> None:
        parts = [part for x in expressions for part in x.as_numer_denom()]
        atoms = sring(parts, domain=QQ)[0].symbols if parts else ()
        self.laplace = sympy.Dummy("s")
        spare = [sympy.Dummy() for _ in range(most_roots)]
        self.ring = PolyRing([self.laplace, *spare, *atoms], QQ)
        self.s = self.ring.gens[0]
        self.zero, self.one = Ratio(self.ring.zero), Ratio(self.ring.one)
        #: Generators for roots yet to be adjoined, since a ring cannot grow.
        self._spare = list(self.ring.gens[1 : 1 + most_roots])
        #: For each adjoined generator, its monic minimal polynomial and what it stands for.
        self._adjoined: dict[Any, tuple[Any, Expr]] = {}
        self._square_roots: dict[Any, Any] = {}
        self._roots: dict[Any, list[Ratio]] = {}
        self._factored: dict[Any, Any] = {}
        self._written: dict[Any, Expr] = {}

    def of(self, expr: Expr) -> Ratio:
        top, bottom = (Ratio(self._polynomial(part.expand())) for part in expr.as_numer_denom())
        return self.times(top, self.inverse(bottom))

    def _polynomial(self, expr: Expr) -> Any:
        try:
            return self.ring(expr)
        except ValueError:
            # The ring does not see that exp(3 b) is a power of its generator exp(b). Poly does.
            return self.ring.from_dict(
                sympy.Poly(expr, *self.ring.symbols, domain=QQ).as_dict(True)
            )

    def number(self, top: int, bottom: int = 1) -> Ratio:
        return Ratio(self.ring.ground_new(QQ(top, bottom)))

    def _numbers(self, ratios: Iterable[Ratio]) -> list[Any]:
        """The values of some ratios if all are numbers other than 0, and otherwise none.

        Where the rates are numbers, so are most ratios, and the ring's arithmetic is slow on them.
        """
        constant, numbers = self.ring.zero_monom, []
        for top, bottom in ratios:
            if bottom or len(top) != 1 or constant not in top:
                return []
            numbers.append(top[constant])
        return numbers

    def _of_number(self, number: Any) -> Ratio:
        top = self.zero.top.new({self.ring.zero_monom: number} if number else {})
        spend(10 + 3 * len(top))
        return Ratio(top)

    def factors(self, polynomial: Any) -> tuple[Any, list[tuple[Any, int]]]:
        """A number, and monic irreducible factors with their multiplicities."""
        if polynomial not in self._factored:
            degree = max(map(sum, polynomial.itermonoms()), default=0)
            if len(polynomial) == 1:
                powers = zip(self.ring.gens, polynomial.LM, strict=True)
                irreducible = [(generator, n) for generator, n in powers if n]
            elif degree > 1:
                irreducible = self._factor(polynomial)
            else:
                irreducible = [(polynomial, 1)] if degree == 1 else []
            self._factored[polynomial] = polynomial.LC, [(f.monic(), n) for f, n in irreducible]
        return self._factored[polynomial]  # type: ignore[no-any-return]

    def _factor(self, polynomial: Any) -> list[tuple[Any, int]]:
        # SymPy factors densely, at a cost that grows with every generator of the ring.
        used = [x for x, n in zip(self.ring.symbols, polynomial.degrees(), strict=True) if n]
        spend(30 * len(polynomial) * len(used) ** 2)
        irreducible = polynomial.set_ring(PolyRing(used, QQ)).factor_list()[1]
        return [(f.set_ring(self.ring), n) for f, n in irreducible]

    def _in_lowest_terms(self, top: Any, bottom: Counter[Any]) -> Ratio:
        spend(10 + len(top) * (3 + len(bottom)))
        if not top:
            return self.zero
        for generator, (minimal, _) in self._adjoined.items():
            if top.degree(generator) >= minimal.degree(generator):
                top = top.rem(minimal)
        if not top:
            return self.zero
        if top.is_ground:
            return Ratio(top, frozenset((+bottom).items()))
        for factor in bottom:
            # Only a variable divides a monomial.
            if len(top) == 1 < len(factor):
                continue
            while bottom[factor] and self.ring.monomial_div(top.LM, factor.LM):
                # SymPy looks through all the terms for each one that it divides.
                spend(len(top) ** 2 // 30)
                quotient, remainder = top.div(factor)
                if remainder:
                    break
                # SymPy hashes a quotient before it is complete; a copy has the right hash.
                top = quotient.copy()
                bottom[factor] -= 1
        # The plus sign drops the factors whose power has fallen to 0.
        return Ratio(top, frozenset((+bottom).items()))

    def times(self, *factors: Ratio) -> Ratio:
        if numbers := self._numbers(factors):
            spend(len(numbers))
            return self._of_number(reduce(mul, numbers))
        top, bottom = self.ring.one, Counter[Any]()
        for factor in factors:
            spend(len(top) * len(factor.top))
            top = top * factor.top
            bottom.update(dict(factor.bottom))
        return self._in_lowest_terms(top, bottom)

    def plus(self, *terms: Ratio) -> Ratio:
        given = [term for term in terms if term.top]
        if len(given) < 2:
            return given[0] if given else self.zero
        if numbers := self._numbers(given):
            return self._of_number(reduce(add, numbers))
        bottom: Counter[Any] = Counter()
        for term in given:
            bottom |= Counter(dict(term.bottom))
        top = self.ring.zero
        for term in given:
            scaled = term.top
            for factor, n in (bottom - Counter(dict(term.bottom))).items():
                spend(len(scaled) * len(factor) * n)
                scaled = scaled * factor**n
            top += scaled
        return self._in_lowest_terms(top, bottom)

    def minus(self, x: Ratio, y: Ratio) -> Ratio:
        return self.plus(x, Ratio(-y.top, y.bottom))

    def inverse(self, x: Ratio) -> Ratio:
        if numbers := self._numbers([x]):
            return self._of_number(QQ.one / numbers[0])
        top, bottom = self.ring.one, x.top
        for factor, n in x.bottom:
            top *= factor**n
        # With square roots kept out of denominators, equal values have equal forms.
        for root in self._square_roots.values():
            if bottom.degree(root) > 0:
                conjugate = bottom.compose(root, -root)
                top, bottom = top * conjugate, self.times(Ratio(bottom), Ratio(conjugate)).top
        if not bottom or self._is_hidden_zero(bottom):
            raise NoClosedForm("two eigenvalues coincide for a reason that the solver cannot use")
        number, irreducible = self.factors(bottom)
        return self._in_lowest_terms(top.quo_ground(number), Counter(dict(irreducible)))

    def _is_hidden_zero(self, polynomial: Any) -> bool:
        """Whether a polynomial that is not 0 in the ring vanishes as a number, at a sample point.

        Distinct roots, or atoms such as k and sqrt(k), may have relations that the ring lacks.
        """
        degrees = zip(self.ring.symbols, self.ring.gens, polynomial.degrees(), strict=True)
        used = [(x, generator) for x, generator, n in degrees if n]
        if sum(g in self._adjoined for _, g in used) < 2 and all(x.is_Symbol for x, _ in used):
            return False
        expr = self._expr(polynomial)
        point = {
            x: sympy.Rational(sympy.prime(i + 5), 7)
            for i, x in enumerate(sympy.ordered(expr.free_symbols | expr.atoms(AppliedUndef)))
        }
        return bool(abs(expr.xreplace(point).evalf(20, maxn=80)) < 1e-60)

    def coefficients(self, polynomial: Any) -> list[Ratio]:
        """The coefficients of a polynomial in the Laplace variable, lowest power first."""
        by_power: dict[int, dict[tuple[int, ...], Any]] = defaultdict(dict)
        # The Laplace variable is the first of the ring.
        for (power, *others), c in polynomial.items():
            by_power[power][0, *others] = c
        return [Ratio(polynomial.new(by_power[n])) for n in range(max(by_power, default=-1) + 1)]

    def roots(self, factor: Any) -> list[Ratio]:
        """The roots in the Laplace variable of an irreducible polynomial."""
        if factor not in self._roots:
            self._roots[factor] = self._find_roots([c.top for c in self.coefficients(factor)])
        return self._roots[factor]

    def _find_roots(self, c: list[Any]) -> list[Ratio]:
        degree, lead = len(c) - 1, self.inverse(Ratio(c[-1]))
        if degree == 1:
            return [self.times(Ratio(-c[0]), lead)]
        if degree == 2:
            root = self._square_root(c[1] ** 2 - 4 * c[0] * c[2])
            return [self.times(Ratio(w - c[1]), lead, self.number(1, 2)) for w in (root, -root)]
        # The roots times the leading coefficient have a monic minimal polynomial.
        monic = [a * c[-1] ** (degree - 1 - n) for n, a in enumerate(c[:-1])] + [self.ring.one]
        shown, roots = [self._expr(a) for a in reversed(monic)], []
        for k in range(degree):
            z = self._spare.pop()
            self._adjoined[z] = sum(a * z**n for n, a in enumerate(monic)), Root(k, *shown)
            roots.append(self.times(Ratio(z), lead))
        return roots

    def _square_root(self, polynomial: Any) -> Any:
        number, irreducible = self.factors(polynomial)
        size = sympy.sqrt(abs(QQ.to_sympy(number))).as_coeff_Mul()[0]
        outside = self.ring(size)
        for factor, n in irreducible:
            outside *= factor ** (n // 2)
        inside = polynomial.quo(outside**2)
        if inside not in self._square_roots:
            z = self._square_roots[inside] = self._spare.pop()
            self._adjoined[z] = z**2 - inside, sympy.sqrt(self._expr(inside))
        return outside * self._square_roots[inside]

    def _expr(self, polynomial: Any) -> Expr:
        if polynomial not in self._written:
            meaning = zip(self.ring.symbols, self.ring.gens, strict=True)
            values = [self._adjoined.get(g, (0, x))[1] for x, g in meaning]
            self._written[polynomial] = polynomial.as_expr(*values)
        return self._written[polynomial]

    def powers(self, x: Ratio) -> tuple[Expr, dict[Expr, int]]:
        """A ratio as a number times powers of expressions with whole coefficients."""
        for root in self._square_roots.values():
            surd = x.top.coeff_wrt(root, 1) * root
            if surd and surd != x.top:
                # Apart, the two halves cancel against the denominator: a + b/sqrt(D).
                halves = [self.times(Ratio(top, x.bottom)) for top in (x.top - surd, surd)]
                scale, common, rests = self.shared(halves)
                return scale, common | {sympy.Add(*rests): 1}
        # Factoring a long numerator takes long and rarely shortens it.
        number, irreducible = self.factors(x.top) if len(x.top) <= 24 else (QQ.one, [(x.top, 1)])
        scale, result = QQ.to_sympy(number), dict[Expr, int]()
        for factor, n in [*irreducible, *((f, -n) for f, n in x.bottom)]:
            content, whole = factor.primitive()
            scale *= QQ.to_sympy(content) ** n
            # Factors that differ in the ring may be one expression, as d and sqrt(d)^2 are.
            base = self._expr(whole)
            result[base] = result.get(base, 0) + n
        return scale, {base: n for base, n in result.items() if n}

    def shared(self, terms: Sequence[Ratio]) -> tuple[Expr, dict[Expr, int], list[Expr]]:
        """A number and powers that all the terms have, and what is left of each."""
        split = [self.powers(term) for term in terms]
        common = {
            base: n
            for base in split[0][1]
            if (n := min((powers.get(base, 0) for _, powers in split), key=abs))
            and all(powers.get(base, 0) * n > 0 for _, powers in split)
        }
        scale = sympy.gcd_list([number for number, _ in split]) * sympy.sign(split[0][0])
        rests = [
            Mul(number / scale, *[base ** (n - common.get(base, 0)) for base, n in powers.items()])
            for number, powers in split
        ]
        return scale, common, rests

    def expr(self, x: Ratio) -> Expr:
        number, powers = self.powers(x)
        return Mul(number, *[base**n for base, n in powers.items()])
